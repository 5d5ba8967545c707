"""The temporal operators on whole signals `(N + 1, ...)`, in about log N passes over them."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .formula import Window


def least(signal: Array, window: Window) -> Array:
    """`always`: at each step, the least value in its window; +∞ where that is past the end."""
    return _sliding(np.minimum, np.inf, signal, window)


def greatest(signal: Array, window: Window) -> Array:
    """`eventually`: at each step, the greatest value in its window; −∞ past the end."""
    return _sliding(np.maximum, -np.inf, signal, window)


def until(hold: Array, goal: Array, window: Window) -> Array:
    """At each step k, the greatest over j in its window of min(goal[j], hold[k] … hold[j − 1])."""
    reached, held, covered = goal.astype(float), hold.astype(float), 1
    while covered < len(goal):
        later = np.minimum(held[:-covered], reached[covered:])
        reached[:-covered] = np.maximum(reached[:-covered], later)
        held[:-covered] = np.minimum(held[:-covered], held[covered:])
        covered *= 2
    # If the best arrival is too late, `hold` lasts through the window, and any arrival in it does.
    value = np.minimum(
        greatest(reached, Window(window.first, window.first)), greatest(goal, window)
    )
    return np.minimum(value, least(hold, Window(0, window.first - 1))) if window.first else value


def _sliding(pick: np.ufunc, empty: float, signal: Array, window: Window) -> Array:
    values = np.full(signal.shape, empty)
    tail = signal[window.first :]
    own = values[: len(tail)]
    width = len(tail) if window.last is None else window.last - window.first + 1
    if width >= len(tail):
        pick.accumulate(tail[::-1], axis=0, out=own[::-1])
        return values
    own[:], covered = tail, 1
    while covered < width:
        shift = min(covered, width - covered)
        own[:-shift] = pick(own[:-shift], own[shift:])
        covered += shift
    return values
