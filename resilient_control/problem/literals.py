"""The smallest demands on a run. Each reads the signal z(k) = [x(k), u(k)] at one or two steps."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Array
from .regions import Ball


@dataclass(frozen=True)
class Face:
    """normal · z(step) ≤ bound, or < if `strict`."""

    step: int
    normal: tuple[float, ...]
    bound: float
    strict: bool = False
    name: str = field(default="", compare=False)

    def negated(self) -> Face:
        return Face(
            self.step, tuple(-a for a in self.normal), -self.bound, not self.strict, self.name
        )


@dataclass(frozen=True)
class Inside:
    """x(step) lies in the ball."""

    step: int
    ball: Ball
    name: str = field(default="", compare=False)

    def margin(self, signals: Array) -> Array:
        """`(..., N + 1, n + m)` to `(...)`."""
        return self.ball.margin(signals[..., self.step, :])


@dataclass(frozen=True)
class Outside:
    """The straight line from x(since) to x(step) misses the ball. The two steps may be one."""

    step: int
    since: int
    ball: Ball
    name: str = field(default="", compare=False)

    def nearest(self, signals: Array) -> Array:
        """The line's nearest point, from the ball's centre: `(..., N + 1, n + m)` to `(..., d)`."""
        start, end = (self.ball.offset(signals[..., k, :]) for k in (self.since, self.step))
        return nearest_to_origin(start, end)

    def margin(self, signals: Array) -> Array:
        """`(..., N + 1, n + m)` to `(...)`."""
        return np.linalg.norm(self.nearest(signals), axis=-1) - self.ball.radius


Literal = Face | Inside | Outside


def nearest_to_origin(start: Array, end: Array) -> Array:
    """The point of each segment `(..., d)` that is nearest to the origin."""
    line = end - start
    length = np.maximum((line * line).sum(axis=-1, keepdims=True), np.finfo(float).tiny)
    return start + line * (np.clip(-(start * line).sum(axis=-1, keepdims=True), 0, length) / length)
