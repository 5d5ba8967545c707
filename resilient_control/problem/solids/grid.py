"""An occupancy grid as a set in the plane: its blocked cells, and all that lies outside it."""

from __future__ import annotations

import hashlib
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from ...arrays import Array
from .outline import MOST_PAIRS_AT_ONCE, Outline, coordinates

_LONGEST_EDGE = 4
"""In cells. Edges are looked up by their middles, which serves only while they are short."""
_FIRST_NEIGHBOURS = 6
_TOLERANCE = 1e-9
"""In cells."""
_LONG_RUN = 64


class Grid(Outline):
    """Each edge has the free cells to its left. All that is derived is worked out on demand.

    Attributes:
        blocked: `(rows, columns)`. Rows run along the grid's x, and the first is the lowest.
        resolution: a cell's width.
        origin: x, y and yaw of the first cell's outer corner.
    """

    def __init__(self, blocked: Array, resolution: float, origin: tuple[float, ...]) -> None:
        self.blocked, self.resolution, self.origin = blocked, resolution, origin
        self._corner, self._cell = complex(*origin[:2]), resolution * np.exp(1j * origin[2])
        self.tolerance = 2.0 ** np.floor(np.log2(_TOLERANCE * resolution))
        self._latest = np.zeros((2, 0), dtype=complex), np.zeros(0)

    def to_cells(self, points: Array) -> Array:
        """The cell in row i and column j spans j … j + 1 and i … i + 1."""
        return (points - self._corner) / self._cell

    def to_plane(self, cells: Array) -> Array:
        return self._corner + cells * self._cell

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(np.packbits(self.blocked).tobytes()).hexdigest()

    @cached_property
    def outline_length(self) -> int:
        """The sides of cells that part a free one from a blocked one, or from the outside."""
        walled = np.pad(self.blocked, 1, constant_values=True)
        return sum(int(np.count_nonzero(x[1:] != x[:-1])) for x in (walled, walled.T))

    @property
    def edges(self) -> Array:
        return self._edges

    def contains(self, points: Array) -> Array:
        cells, (rows, columns) = self.to_cells(points), self.blocked.shape
        is_on = (cells.real >= 0) & (cells.real < columns) & (cells.imag >= 0) & (cells.imag < rows)
        cells = np.where(is_on, cells, 0.0)
        return ~is_on | self.blocked[cells.imag.astype(int), cells.real.astype(int)]

    def distances(self, starts: Array, ends: Array) -> Array:
        """Monitors and re-plans ask about nearly the same run again and again, so it is remembered.

        Lines are rounded first, so that the answer does not depend on what was asked before.
        """
        lines = np.round(np.array([starts, ends]) / self.tolerance) * self.tolerance
        if lines.ndim < 2 or lines.shape[-1] < _LONG_RUN or lines[0].size > 16 * lines.shape[-1]:
            return super().distances(lines[0], lines[1])
        runs = lines.reshape(2, -1, lines.shape[-1]).swapaxes(0, 1)
        return np.array([self._remembering(run) for run in runs]).reshape(starts.shape)

    def _remembering(self, lines: Array) -> Array:
        (before, known), distances = self._latest, np.empty(lines.shape[1])
        count, is_new = min(len(distances), len(known)), np.ones(len(distances), dtype=bool)
        is_new[:count] = (lines[:, :count] != before[:, :count]).any(axis=0)
        distances[:count] = known[:count]
        distances[is_new] = super().distances(lines[0, is_new], lines[1, is_new])
        self._latest = lines, distances
        return distances

    def nearest(self, starts: Array, ends: Array) -> tuple[Array, Array]:
        distances, numbers = np.zeros(len(starts)), np.zeros(len(starts), dtype=int)
        middles, slack = coordinates((starts + ends) / 2), self._slack(starts, ends)
        waiting, count, total = np.arange(len(starts)), _FIRST_NEIGHBOURS, self._tree.n
        while len(waiting):
            count, unsure = min(count, total), []
            chunk = max(MOST_PAIRS_AT_ONCE // count, 1)
            for first in range(0, len(waiting), chunk):
                own = waiting[first : first + chunk]
                gaps, among = self._tree.query(middles[own], count)
                distances[own], numbers[own] = self._nearest_among(starts[own], ends[own], among)
                unsure.append(own[distances[own] > np.maximum(gaps[:, -1] - slack[own], 0.0)])
            waiting, count = np.concatenate(unsure)[: len(waiting) * (count < total)], 3 * count
        return distances, numbers

    def near(self, starts: Array, ends: Array, within: Array, most: int) -> Array | None:
        balls = coordinates((starts + ends) / 2), within + self._slack(starts, ends)
        if len(starts) * self._tree.n > most:
            counts = self._tree.query_ball_point(*balls, return_length=True)
            if counts.sum() > most:
                return None
        found = self._tree.query_ball_point(*balls, return_sorted=False)
        lines = np.repeat(np.arange(len(starts)), np.fromiter(map(len, found), int))
        return np.array([lines, np.fromiter(chain.from_iterable(found), int)])

    def _depths(self, points: Array) -> Array:
        """Far from all free cells, where many edges are about as near, this is a little more."""
        count = min(_FIRST_NEIGHBOURS, self._tree.n)
        among = self._tree.query(coordinates(points), count, eps=0.05)[1]
        return self._nearest_among(points, points, among)[0]

    def _slack(self, starts: Array, ends: Array) -> Array:
        """By how much a line and an edge can be nearer to each other than their middles are."""
        return (np.abs(ends - starts) + _LONGEST_EDGE * self.resolution) * (0.5 + 1e-6)

    @cached_property
    def _edges(self) -> Array:
        walled = np.pad(self.blocked, 1, constant_values=True)
        below, above = walled[:-1, 1:-1], walled[1:, 1:-1]
        left, right = walled[1:-1, :-1].T, walled[1:-1, 1:].T
        along_x = np.hstack([_runs(below & ~above), _runs(above & ~below)[::-1]])
        along_y = np.hstack([_runs(right & ~left), _runs(left & ~right)[::-1]])
        return self.to_plane(np.hstack([along_x, 1j * along_y.conj()]))

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree  # Slow to import, and only maps need it.

        return KDTree(coordinates(self.edges.mean(axis=0)), balanced_tree=False)


def _runs(is_edge: Array) -> Array:
    """The ends `(2, count)` of the stretches within each row, as column + i · row."""
    rows, columns = np.divmod(np.flatnonzero(is_edge), is_edge.shape[1])
    is_first = (np.diff(columns, prepend=0) != 1) | (np.diff(rows, prepend=-1) != 0)
    is_first |= columns % _LONGEST_EDGE == 0
    return np.array([columns[is_first], columns[np.roll(is_first, -1)] + 1]) + 1j * rows[is_first]
