"""Headings count whole turns during a mission, and begin each one within ±π."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Array


def whole_turns(state: Array, angles: Sequence[int]) -> Array:
    """What to take off a state `(n,)` to bring those at the indices `angles` within ±π."""
    turns = np.zeros(len(state))
    for i in angles:
        turns[i] = math.tau * round(state[i] / math.tau)
    return turns
