"""The smallest demands on a run. Each reads the signal z(k) = [x(k), u(k)] at one or two steps."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from .regions import Ball, Grown
from .solids.outline import coordinates


@dataclass(frozen=True)
class Face:
    """normal · z(step) ≤ bound, or < if `strict`."""

    step: int
    normal: tuple[float, ...]
    bound: float
    strict: bool = False
    name: str = field(default="", compare=False)

    def at(self, step: int) -> Face:
        return replace(self, step=step)

    def margins(self, signals: Array, steps: Array) -> Array:
        """Its margin at each of these steps: `(..., N + 1, n + m)` to `(..., steps)`."""
        used = ((i, a) for i, a in enumerate(self.normal) if a)
        return np.asarray(self.bound - sum(signals[..., steps, i] * a for i, a in used))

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

    @property
    def axes(self) -> tuple[int, ...]:
        return self.ball.axes

    def at(self, step: int) -> Inside:
        return replace(self, step=step)

    def margins(self, signals: Array, steps: Array) -> Array:
        return self.ball.margin(signals[..., steps, :])


@dataclass(frozen=True)
class Outside:
    """The straight line from x(since) to x(step) misses the ball. The two steps may be one."""

    step: int
    since: int
    ball: Ball
    name: str = field(default="", compare=False)

    @property
    def axes(self) -> tuple[int, ...]:
        return self.ball.axes

    def at(self, step: int) -> Outside:
        return replace(self, step=step, since=step - self.step + self.since)

    def nearest(self, signals: Array, steps: Array | None = None) -> Array:
        """The line's nearest point, from the ball's centre: `(..., N + 1, n + m)` to `(..., d)`.

        With `steps`, `(..., steps, d)`: those if it stood at each of them.
        """
        last = self.step if steps is None else steps
        ends = (last - self.step + self.since, last)
        return nearest_to_origin(*(self.ball.offset(signals[..., k, :]) for k in ends))

    def away(self, signals: Array, steps: Array) -> Array:
        """The direction in which each line gains most: `(N + 1, n + m)` to `(steps, d)`."""
        nearest = self.nearest(signals, steps)
        return nearest / np.maximum(np.linalg.norm(nearest, axis=-1, keepdims=True), 1e-300)

    def margins(self, signals: Array, steps: Array) -> Array:
        return np.linalg.norm(self.nearest(signals, steps), axis=-1) - self.ball.radius


@dataclass(frozen=True)
class Clear:
    """The straight line from x(since) to x(step) misses a grown polygon or map."""

    step: int
    since: int
    region: Grown
    name: str = field(default="", compare=False)

    @property
    def axes(self) -> tuple[int, ...]:
        return self.region.axes

    def at(self, step: int) -> Clear:
        return replace(self, step=step, since=step - self.step + self.since)

    def lines(self, signals: Array, steps: Array) -> tuple[Array, Array]:
        """Both ends, if it stood at each step: `(..., N + 1, n + m)` to complex `(..., steps)`."""
        points = self.region.points(signals)
        return points[..., steps - self.step + self.since], points[..., steps]

    def away(self, signals: Array, steps: Array) -> Array:
        """The direction in which each line gains most: `(N + 1, n + m)` to `(steps, 2)`."""
        starts, ends = np.nan_to_num(self.lines(signals.clip(-1e100, 1e100), steps))
        return coordinates(self.region.shape.away(starts, ends))

    def margins(self, signals: Array, steps: Array) -> Array:
        starts = signals[..., steps - self.step + self.since, :]
        return -self.region.margin_along(starts, signals[..., steps, :])


Literal = Face | Inside | Outside | Clear

Obstacle = Outside | Clear
"""The literals that are not convex."""


def nearest_to_origin(start: Array, end: Array) -> Array:
    """The point of each segment `(..., d)` that is nearest to the origin."""
    line = end - start
    length = np.maximum((line * line).sum(axis=-1, keepdims=True), np.finfo(float).tiny)
    return start + line * (np.clip(-(start * line).sum(axis=-1, keepdims=True), 0, length) / length)
