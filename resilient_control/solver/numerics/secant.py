"""The least horizon or share of the input limits at which trials still keep a needed ε."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

_APART = 10
"""Tolerances. A search's luck swamps the slope between closer settings."""


@dataclass(frozen=True)
class Settings:
    """From `low` to `high`, which is known to keep the needed ε.

    Attributes:
        tolerance: the share of the result within which the trials stop.
        is_steps: whether they are whole steps. ε is then about linear in their inverse.
    """

    low: float
    high: float
    tolerance: float
    is_steps: bool
    most_trials: int


def least_setting(
    settings: Settings,
    epsilon_at: Callable[[float], float | None],
    known: Mapping[float, float],
    needed: float,
    deadline: float,
) -> float:
    """Secants through the trials nearest to the needed ε, and bisection where they mislead.

    `epsilon_at` makes a trial, and gives None where that finds no law. `known` has the ε at `high`,
    and perhaps beyond.
    """
    failed, best, found = settings.low - settings.is_steps, settings.high, dict(known)
    for _ in range(settings.most_trials):
        step = max(settings.tolerance * best, settings.is_steps)
        if best - failed <= step * (1 + 1e-9) or time.monotonic() > deadline:
            break
        aim = _secant(settings, found, needed)
        aim = aim + step / 4 if failed - step / 4 < aim < best + step else (failed + best) / 2
        aim = min(max(aim, failed + step), best - step)
        aim = max(math.ceil(aim - 0.25), failed + 1) if settings.is_steps else aim
        if (epsilon := epsilon_at(aim)) is not None:
            found[aim] = epsilon
        if epsilon is not None and epsilon >= needed:
            best = aim
        else:
            failed = aim
    return best


def _secant(settings: Settings, found: dict[float, float], needed: float) -> float:
    """Where the needed ε is just kept; NaN if the trials do not say."""
    first, *others = sorted(found, key=lambda setting: abs(found[setting] - needed))
    second = next((x for x in others if abs(x / first - 1) > _APART * settings.tolerance), None)
    if second is None:
        # Mostly the path takes about half of the inputs, and feedback the rest.
        return first * (1 + needed / found[first]) / 2
    a, b = (1 / first, 1 / second) if settings.is_steps else (first, second)
    if not 1e-3 * needed * abs(a - b) / max(a, b) < abs(found[first] - found[second]) < math.inf:
        return math.nan
    place = a + (b - a) * (needed - found[first]) / (found[second] - found[first])
    if not place > 0:
        return math.nan
    return 1 / place if settings.is_steps else place
