"""Closed sets in the plane, known by their edges. Points and directions are complex numbers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...arrays import Array

MOST_PAIRS_AT_ONCE = 8_000
"""Of a line and an edge. Their arrays then stay in the processor's cache."""


def planar(values: Array, axes: Sequence[int] = (0, 1)) -> Array:
    """Two entries of each `(..., n)` as a point `(...)`."""
    points = np.empty(values.shape[:-1], dtype=complex)
    points.real, points.imag = values[..., axes[0]], values[..., axes[1]]
    return points


def coordinates(points: Array) -> Array:
    """`(...)` to `(..., 2)`."""
    return np.stack([points.real, points.imag], axis=-1)


def dot(first: Array, second: Array) -> Array:
    return first.real * second.real + first.imag * second.imag


def direction(vectors: Array) -> Array:
    """At length one; zero stays zero."""
    return vectors * (1 / np.maximum(np.abs(vectors), 1e-300))


def from_line(points: Array, starts: Array, ends: Array) -> Array:
    """To each point, from the nearest point of its line."""
    return _from_line(points - starts, ends - starts)[0]


def from_edge(starts: Array, ends: Array, edges: Array) -> Array:
    """The shortest way from each edge `(2, ...)` to its line; zero where they cross."""
    # The line's ends as seen from the edge, then the edge's as seen from the line, mirrored.
    offsets, lines = np.empty((2, 2, *edges.shape), dtype=complex)
    offsets[0, 0], offsets[0, 1], offsets[1] = starts - edges[0], ends - edges[0], starts - edges
    lines[0], lines[1] = edges[1] - edges[0], starts - ends
    ways, sides = _from_line(offsets, lines)
    squares, sides = dot(ways, ways), np.sign(sides)
    ways = np.where(squares[0] <= squares[1], ways[0], ways[1])
    squares = squares.min(axis=0)
    # The second test keeps rounding from joining two parts of one straight line.
    crosses = (sides[:, 0] != sides[:, 1]).all(axis=0)
    crosses &= squares.min(axis=0) <= np.abs(ends - starts) ** 2
    return np.where(crosses, 0.0, np.where(squares[0] <= squares[1], ways[0], ways[1]))


def _from_line(offsets: Array, lines: Array) -> tuple[Array, Array]:
    """Also a number whose sign tells the side of the line."""
    products, squares = offsets * lines.conj(), np.maximum(dot(lines, lines), 1e-300)
    return offsets - lines * (
        np.minimum(np.maximum(products.real, 0), squares) / squares
    ), products.imag


class Outline(ABC):
    """Lines are given by their `starts` and `ends`, both `(count,)` and finite.

    Attributes:
        tolerance: by how much `distances` may be off, beyond rounding.
    """

    tolerance = 0.0

    @property
    @abstractmethod
    def edges(self) -> Array:
        """`(2, edges)`: the tails and the heads."""

    @property
    def corners(self) -> Array:
        """`(count,)`."""
        return self.edges[0]

    @cached_property
    def bounds(self) -> Array:
        """Low and high `(2, 2)`, round its corners."""
        corners = coordinates(self.corners)
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    @cached_property
    def size(self) -> float:
        """How far its edges reach from the origin."""
        return float(np.abs(self.edges).max())

    @abstractmethod
    def contains(self, points: Array) -> Array: ...

    @abstractmethod
    def nearest(self, starts: Array, ends: Array) -> tuple[Array, Array]:
        """Each line's distance to the outline, and the number of the edge that is that near."""

    @abstractmethod
    def near(self, starts: Array, ends: Array, within: Array, most: int) -> Array | None:
        """Numbers of lines and of edges `(2, pairs)`, with all that are this near to each other.

        The lines are in order. None if there would be more than `most`.
        """

    def distances(self, starts: Array, ends: Array) -> Array:
        """For lines `(...)`: how far each keeps away, or less than zero, how deep an end lies."""
        lines, distances = np.array([starts, ends]).reshape(2, -1), np.full(starts.size, -np.inf)
        is_finite = (np.abs(lines) < 1e100).all(axis=0)
        lines = lines[:, is_finite]
        is_in, depths = self.contains(lines), np.zeros(lines.shape)
        if is_in.any():
            depths[is_in] = self._depths(lines[is_in])
        found, is_out = -depths.max(axis=0), ~is_in.any(axis=0)
        found[is_out] = self.nearest(lines[0, is_out], lines[1, is_out])[0]
        distances[is_finite] = found
        return distances.reshape(starts.shape)

    def away(self, starts: Array, ends: Array) -> Array:
        """The direction in which each line gains most distance; zero where it crosses an edge."""
        is_in = self.contains(ends)
        starts = np.where(is_in, ends, starts)
        ways = from_edge(starts, ends, self.edges[:, self.nearest(starts, ends)[1]])
        return direction(np.where(is_in, -ways, ways))

    @abstractmethod
    def _depths(self, points: Array) -> Array:
        """Of points `(count,)` that lie in it."""

    def _nearest_among(self, starts: Array, ends: Array, numbers: Array) -> tuple[Array, Array]:
        """`numbers` `(count, each)` are the edges that each line is held against."""
        edges = self.edges[:, numbers]
        if np.array_equal(starts, ends):
            ways = from_line(starts[:, None], *edges)
        else:
            ways = from_edge(starts[:, None], ends[:, None], edges)
        best = np.arange(len(starts)), dot(ways, ways).argmin(axis=1)
        return np.abs(ways[best]), numbers[best]
