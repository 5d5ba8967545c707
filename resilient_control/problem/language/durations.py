"""Times with a unit, such as `30s`, `4000ms` or `5 min`, and the steps that they make."""

from __future__ import annotations

import math

from ...errors import InputError
from ..limits import MOST_STEPS

SECONDS = {"us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}
"""In one of each unit."""

UNITS = {
    word: unit
    for unit, words in {
        "us": "us μs",
        "ms": "ms msec millisecond milliseconds",
        "s": "s sec secs second seconds",
        "min": "min mins minute minutes",
        "h": "h hour hours",
    }.items()
    for word in words.split()
}
"""Each spelling's canonical one."""


def whole_steps(seconds: float, dt: float) -> int:
    """Raises `InputError`, with the two nearest times, unless the steps are a whole number."""
    steps = seconds / dt
    if steps < 0:
        raise InputError(f"expected a time of 0 or more, got {seconds:g}s")
    if steps > MOST_STEPS + 0.5:
        raise InputError(f"the time passes the limit of {MOST_STEPS:,} steps of {dt:g}s")
    # `0.3 / 0.1` misses a whole number by a rounding error.
    if abs(steps - round(steps)) > 1e-9 * max(steps, 1.0):
        below, above = (f"{k * dt:.12g}s" for k in (math.floor(steps), math.ceil(steps)))
        raise InputError(
            f"{seconds:.12g}s is no whole number of steps of {dt:g}s; the nearest are {below} "
            f"({math.floor(steps)} steps) and {above} ({math.ceil(steps)})"
        )
    return round(steps)
