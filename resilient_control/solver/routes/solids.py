"""Grown polygons and maps, as a route search sees them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...problem.regions import Grown
from ...problem.solids.grid import Grid
from ...problem.solids.outline import planar
from ..floors.distance_field import distance_field

_FIELD_ERROR = 0.6
"""In cells."""


class Solid:
    """Points `(..., d)` are in a space whose `origin` and `units` are those of its `axes`.

    Attributes:
        kinds: the conditions that keep clear of it.
        columns: the two of the space's that it lies in.
        least: the margin that a route needs however hard it is pressed.
    """

    def __init__(
        self, region: Grown, kinds: list[int], axes: list[int], origin: Array, units: Array
    ) -> None:
        self.region, self.kinds, self.columns = region, kinds, [axes.index(i) for i in region.axes]
        self._origin, self._units = origin[self.columns], units[self.columns]
        self._unit, self.least = float(self._units.max()), 0.0
        self.grid = region.shape if isinstance(region.shape, Grid) else None
        if self.grid is not None:
            self._field, self._cell = distance_field(self.grid), self.grid.resolution
            self.least = -min(_FIELD_ERROR * self._cell, region.by / 2) / self._unit
            start = planar(self._origin[None])
            self._at_start = max(self.grid.distances(start, start)[0] - self._field.at(start)[0], 0)

    def in_plane(self, points: Array) -> Array:
        return planar(self._origin + points[..., self.columns] * self._units)

    def in_space(self, points: Array) -> Array:
        """From the plane `(count,)` to its two columns `(count, 2)`."""
        return (np.column_stack([points.real, points.imag]) - self._origin) / self._units

    def margins(self, points: Array) -> Array:
        """`(count, d)` to `(count,)`."""
        points = self.in_plane(points)
        if self.grid is None:
            return (self.region.shape.distances(points, points) - self.region.by) / self._unit
        # The field's error must not put a start that is just clear into the wall.
        is_at_start = np.abs(points - complex(*self._origin)) < 4 * self._cell
        distances, squares = self._field.with_squares(points) + is_at_start * self._at_start
        # A tube is a box, so it has less room in a gap that slants.
        shares = np.where(distances > self.region.by, squares / np.maximum(distances, 1e-300), 1.0)
        return (distances - self.region.by) * shares / self._unit

    def is_passed(self, lines: Array, margins: Array, needed: Callable[[Array], Array]) -> Array:
        """Whether lines `(2, count, d)`, whose ends have these margins, are clear of it.

        `needed` gives the margin that points are to have. A polygon's is only asked of the ends.
        """
        is_clear, own = np.ones(lines.shape[1], dtype=bool), np.arange(lines.shape[1])
        lengths = np.abs(np.subtract(*self.in_plane(lines))) / self._unit
        if self.grid is None:
            is_near = margins.sum(axis=0) < lengths
            distances = self.region.shape.distances(*self.in_plane(lines[:, is_near]))
            is_clear[is_near] = distances > self.region.by
            return is_clear
        # Halve each line until its ends have room enough to cover it, or it is too short to matter.
        while len(own):
            middles = lines.mean(axis=0)
            wanted = np.maximum(needed(middles), self.least)
            short = np.maximum(
                (wanted + self.region.by / self._unit) / 2, 0.4 * self._cell / self._unit
            )
            left = (margins.sum(axis=0) - lengths < 2 * wanted) & (lengths > short)
            found = self.margins(middles[left])
            is_clear[own[left][found < wanted[left]]] = False
            found, left = found[is_clear[own[left]]], left & is_clear[own]
            own, lengths = np.tile(own[left], 2), np.tile(lengths[left] / 2, 2)
            lines, margins = (
                _halves(lines[:, left], middles[left]),
                _halves(margins[:, left], found),
            )
        return is_clear

    def marks(self, clearance: float) -> Array:
        """Points `(count, 2)` that a route may turn at; of a map, only the corners of its box."""
        if self.grid is not None:
            return self.in_space(planar(self.grid.bounds))
        turns = np.array([1 + 1j, -1 - 1j]) * np.array([[1.0], [0.5**0.5]])
        beside = (self.region.by + max(clearance, 0.0) * self._unit) * (1 + 1e-6) * turns.ravel()
        corners = self.region.shape.corners
        return self.in_space((corners[:, None] + beside).ravel())


def _halves(ends: Array, middles: Array) -> Array:
    return np.array([np.concatenate([ends[0], middles]), np.concatenate([middles, ends[1]])])
