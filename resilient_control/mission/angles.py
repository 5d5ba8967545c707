"""Headings, and places in the plane."""

from __future__ import annotations

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array


def whole_turns(state: Array, angles: Sequence[int]) -> Array:
    """What to take off a state `(n,)` to bring those at the indices `angles` within ±π."""
    turns = np.zeros(len(state))
    for i in angles:
        turns[i] = math.tau * round(state[i] / math.tau)
    return turns


class Placement(NamedTuple):
    """Of a body or a frame, within another frame. The position is x + iy."""

    position: complex = 0j
    yaw: float = 0.0

    @property
    def is_finite(self) -> bool:
        return cmath.isfinite(self.position) and math.isfinite(self.yaw)

    @property
    def inverse(self) -> Placement:
        return Placement(-self.position * cmath.rect(1.0, -self.yaw), -self.yaw)

    def moved(self, point: complex) -> complex:
        """A point of this frame, in the outer one."""
        return self.position + point * cmath.rect(1.0, self.yaw)

    def after(self, inner: Placement) -> Placement:
        """The same for a placement."""
        return Placement(self.moved(inner.position), self.yaw + inner.yaw)
