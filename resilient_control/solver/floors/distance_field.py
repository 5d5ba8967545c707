"""A map's distances to its walls, cell by cell. They are rough, but quick to look up."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np

from ...arrays import Array
from ...problem.solids.grid import Grid

_ROWS_AT_ONCE = 64
_SQUARE_WITHIN = 0.2


class DistanceField:
    """Over the box round the free cells, and a border of blocked ones.

    Attributes:
        values: `(rows, columns)`, in cells, from each centre to that of the nearest blocked cell.
            No point of a cell is further than this from the walls.
    """

    def __init__(self, grid: Grid) -> None:
        from scipy.ndimage import distance_transform_edt  # Slow to import, and only maps need it.

        self.grid = grid
        rows, columns = (np.flatnonzero(~grid.blocked.all(axis=axis)) for axis in (1, 0))
        self._first_center = complex(columns[0] - 0.5, rows[0] - 0.5)
        is_free = np.pad(~grid.blocked[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], 1)
        # SciPy's own distances would take four times the memory.
        up, across = distance_transform_edt(is_free, return_distances=False, return_indices=True)
        up -= np.arange(len(up), dtype=np.int32)[:, None]
        across -= np.arange(up.shape[1], dtype=np.int32)
        self.values: Array = np.empty(is_free.shape, dtype=np.float32)
        for first in range(0, len(up), _ROWS_AT_ONCE):
            own = slice(first, first + _ROWS_AT_ONCE)
            self.values[own] = np.sqrt(
                np.square(up[own], dtype=float) + np.square(across[own], dtype=float)
            )

    def centers(self, rows: Array, columns: Array) -> Array:
        """Of these cells, as points of the plane."""
        return self.grid.to_plane(self._first_center + columns + 1j * rows)

    def cells(self, points: Array) -> tuple[Array, Array]:
        """Rows and columns, not rounded. A point beyond the border is put on it."""
        cells, (rows, columns) = self.grid.to_cells(points) - self._first_center, self.values.shape
        return cells.imag.clip(0.0, rows - 1.001), cells.real.clip(0.0, columns - 1.001)

    def at(self, points: Array) -> Array:
        """Each point's distance from the walls, to within half a cell."""
        return self._between_cells(self.values[None], points)[0]

    def with_squares(self, points: Array) -> Array:
        """`(2, ...)`: those distances, and the half-width of the largest free square at each point.

        The squares lie along x and y, so on a turned map discs have to stand in for them.
        """
        return self._between_cells(self._both, points)[[0, -1]]

    @cached_property
    def _both(self) -> Array:
        from scipy.ndimage import distance_transform_cdt

        if abs(np.sin(2 * self.grid.origin[2])) > _SQUARE_WITHIN:
            return self.values[None]
        both = np.array([self.values, distance_transform_cdt(self.values > 0)], dtype=np.float32)
        self.values = both[0]
        return both

    def _between_cells(self, layers: Array, points: Array) -> Array:
        (up, across), width = self.cells(points), layers.shape[2]
        rows, columns, flat = up.astype(int), across.astype(int), layers.reshape(len(layers), -1)
        first, across = rows * width + columns, across - columns
        corners = flat.take(np.add.outer([[0, 1], [width, width + 1]], first), axis=1)
        sides = corners[:, :, 0] + across * (corners[:, :, 1] - corners[:, :, 0])
        between = sides[:, 0] + (up - rows) * (sides[:, 1] - sides[:, 0])
        return (between - 0.5) * self.grid.resolution


@lru_cache(maxsize=4)
def distance_field(grid: Grid) -> DistanceField:
    return DistanceField(grid)


def joint_distances(grids: tuple[Grid, ...]) -> tuple[DistanceField, Array]:
    """The first map's field, and its values lowered to about those of all the maps together."""
    field, values = distance_field(grids[0]), distance_field(grids[0]).values
    for grid in grids[1:]:
        values, columns = values.copy(), np.arange(values.shape[1])
        for first in range(0, len(values), _ROWS_AT_ONCE):
            own = values[first : first + _ROWS_AT_ONCE]
            centers = field.centers(first + np.arange(len(own))[:, None], columns)
            np.minimum(own, distance_field(grid).at(centers) / grids[0].resolution + 0.5, out=own)
    return field, values
