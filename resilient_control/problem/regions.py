"""Sets of states. A margin is positive inside a set, zero on its edge and negative outside."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .solids.outline import Outline, planar


@dataclass(frozen=True, eq=False)
class Polytope:
    """G x ≤ H, with G `(q, n)` and H `(q,)`; G x < H if `strict`. A box is one too.

    `faces` holds each row as people write it, such as `y <= 1.25`.
    """

    G: Array
    H: Array
    faces: tuple[str, ...]
    strict: bool = False

    def margin(self, states: Array) -> Array:
        """The least of H − G x: `(..., n)` to `(...)`."""
        margin = np.full(states.shape[:-1], np.inf)
        for normal, bound in zip(self.G, self.H, strict=True):
            margin = np.minimum(
                margin, bound - sum(states[..., i] * normal[i] for i in _used(normal))
            )
        return margin

    def slacks(self, states: Array) -> Array:
        """H − G x, rounded as in `margin`: `(..., n)` to `(q, ...)`."""
        slacks = np.empty((len(self.H), *states.shape[:-1]))
        for row, (normal, bound) in enumerate(zip(self.G, self.H, strict=True)):
            slacks[row] = bound - sum(states[..., i] * normal[i] for i in _used(normal))
        return slacks


@dataclass(frozen=True, eq=False)
class Ball:
    """‖x[axes] − center‖₂ ≤ radius. The other states are free."""

    axes: tuple[int, ...]
    center: Array
    radius: float

    def offset(self, states: Array) -> Array:
        """`(..., n)` to `(..., len(axes))`."""
        return states[..., list(self.axes)] - self.center

    def margin(self, states: Array) -> Array:
        """The radius less the distance to the centre: `(..., n)` to `(...)`."""
        sides = zip(self.axes, self.center.tolist(), strict=True)
        return self.radius - np.sqrt(sum((states[..., i] - middle) ** 2 for i, middle in sides))


@dataclass(frozen=True, eq=False)
class Grown:
    """The two states `axes` lie within the distance `by` of a polygon, or of a map's walls."""

    shape: Outline
    axes: tuple[int, ...]
    by: float

    def points(self, states: Array) -> Array:
        """`(..., n)` to complex `(...)`."""
        return planar(states, self.axes)

    def margin(self, states: Array) -> Array:
        """`by` less the distance: `(..., n)` to `(...)`."""
        return self.margin_along(states, states)

    def margin_along(self, starts: Array, ends: Array) -> Array:
        """The same for the straight line between each two states, where it comes nearest."""
        return self.by - self.shape.distances(self.points(starts), self.points(ends))


Region = Polytope | Ball | Grown


def states_of(region: Region) -> set[int]:
    """Those that it constrains."""
    if isinstance(region, Polytope):
        return set(np.flatnonzero(region.G.any(axis=0)).tolist())
    return set(region.axes)


def face_text(
    row: Iterable[float],
    relation: str,
    bound: float,
    states: Sequence[str],
    digits: Callable[[float], str] = "{:.10g}".format,
) -> str:
    """A face as people write it: `x - 2 * y <= 1`."""
    terms = [
        f"{'-' if a < 0 else '+'} {state if abs(a) == 1 else f'{digits(abs(a))} * {state}'}"
        for a, state in zip(row, states, strict=True)
        if a
    ]
    left = " ".join(terms) or "+ 0"
    return f"{'-' if left[0] == '-' else ''}{left[2:]} {relation} {digits(bound)}"


def _used(normal: Array) -> list[int]:
    return [i for i, coefficient in enumerate(normal.tolist()) if coefficient]
