"""Solve an ODE over one step to near rounding, by Dormand and Prince's adaptive method.

Each point of a batch has its own step sizes. So its result does not depend on the others, and one
that leaves the domain spoils no other. SciPy's solvers share one step size and fail as a whole.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import ROUNDOFF, Array

TOLERANCE = 1e-8
"""Of how far a state moves."""
_FLOOR = 1e-13
"""For a state that sets out from rest at zero, where no share of its movement can be met."""
_MOST_TRIES = 2000
_SHORTEST = 1e-11
"""As a share of the step. A solution that needs less is escaping, or leaving the domain."""

_STAGES = (
    (1 / 5,),
    (3 / 40, 9 / 40),
    (44 / 45, -56 / 15, 32 / 9),
    (19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729),
    (9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656),
    (35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84),
)
_ERROR = (71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40)

Rates = Callable[[Array, Array], Array]
"""dx/dt `(n, count)`, from states `(n, count)` and inputs `(m, count)`."""


def flow(
    rates: Rates, starts: Array, inputs: Array, duration: float, most_tries: int | None = None
) -> Array:
    """The states `(n, count)` after this time with the inputs held; NaN where none is found."""
    ends, running = np.full(starts.shape, np.nan), np.arange(starts.shape[1])
    moved, slope = np.zeros(starts.shape), rates(starts, inputs)
    left, size = np.full(len(running), duration), np.full(len(running), duration / 2)
    for _ in range(most_tries or _MOST_TRIES):
        size, slopes = np.minimum(size, left), [slope]
        for weights in _STAGES:
            move = size * _combined(weights, slopes)
            slopes.append(rates(starts + (moved + move), inputs))
        allowed = TOLERANCE * (abs(moved) + abs(move)) + 16 * ROUNDOFF * abs(starts) + _FLOOR
        excess = np.fmin((size * abs(_combined(_ERROR, slopes)) / allowed).max(axis=0), np.inf)
        is_good = excess <= 1
        moved, slope = np.where(is_good, moved + move, moved), np.where(is_good, slopes[-1], slope)
        left = left - size * is_good
        size = size * np.clip(0.9 * (excess + 1e-10) ** -0.2, 0.1, 5.0)
        goes_on = (left > 0) & (size > _SHORTEST * duration)
        if not goes_on.all():
            ends[:, running[left <= 0]] = (starts + moved)[:, left <= 0]
            running, left, size = running[goes_on], left[goes_on], size[goes_on]
            starts, inputs, moved, slope = (x[:, goes_on] for x in (starts, inputs, moved, slope))
        if not len(running):
            break
    return ends


def _combined(weights: Sequence[float], slopes: list[Array]) -> Array:
    total = weights[0] * slopes[0]
    for weight, slope in zip(weights[1:], slopes[1:], strict=True):
        if weight:
            total += weight * slope
    return total
