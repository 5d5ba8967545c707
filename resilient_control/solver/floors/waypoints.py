"""A graph over a map, far smaller than its grid, that still leads through every door."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ...arrays import Array
from ...problem.solids.grid import Grid
from ...problem.solids.outline import coordinates
from .distance_field import joint_distances

_EVEN_NODES, _MOST_RIDGE_NODES = 6000, 30_000
_NARROW = 3.0
"""A passage needs nodes of its own where the body has less room than this many spacings."""
_CREASE = 0.6
"""The distance bends by at least this much across a ridge: by 1 or 2 between facing walls."""
_NEIGHBOURS = 8


class Waypoints:
    """Evenly spaced nodes, and more along the middle of narrow passages, joined to their nearest.

    Edges may cross walls; they are judged for each clearance.

    Attributes:
        points: `(count,)`, in the plane.
        tails, heads: each edge's nodes.
    """

    def __init__(self, grids: tuple[Grid, ...], radius: float) -> None:
        from scipy.spatial import KDTree  # Slow to import, and only maps need it.

        field, values = joint_distances(grids)
        radius /= field.grid.resolution
        spacing = math.ceil(math.sqrt(values.size / _EVEN_NODES))
        even = np.meshgrid(*(np.arange(spacing // 2, size, spacing) for size in values.shape))
        ridges = _ridges(values, radius, spacing)
        cells = np.unique(np.append(np.ravel_multi_index(even, values.shape), ridges))
        self.points = field.centers(*np.divmod(cells, values.shape[1]))
        self._tree = KDTree(coordinates(self.points))
        tails, heads = self.links(self.points, _NEIGHBOURS + 1)
        pairs = np.unique(np.minimum(tails, heads) * len(cells) + np.maximum(tails, heads))
        tails, heads = np.divmod(pairs, len(cells))
        self.tails, self.heads = tails[tails != heads], heads[tails != heads]

    def links(self, points: Array, count: int = _NEIGHBOURS) -> tuple[Array, Array]:
        """Numbers of these points, and of the nodes nearest to each."""
        nearest = self._tree.query(coordinates(points), min(count, len(self.points)))[1]
        return np.arange(len(points)).repeat(nearest.size // len(points)), nearest.ravel()


waypoints = lru_cache(maxsize=4)(Waypoints)


def _ridges(values: Array, radius: float, spacing: int) -> Array:
    """Numbers of cells that lie midway between two walls: the roomiest of each small square."""
    is_narrow = (values > max(radius - 0.5, 0.0)) & (values < radius + _NARROW * spacing)
    is_narrow[[0, -1]] = is_narrow[:, [0, -1]] = False
    cells, flat, width = np.flatnonzero(is_narrow), values.ravel(), values.shape[1]
    beside = np.minimum(
        flat[cells - 1] + flat[cells + 1], flat[cells - width] + flat[cells + width]
    )
    cells = cells[2 * flat[cells] - beside > _CREASE]
    cells = cells[np.argsort(-flat[cells], kind="stable")]
    (rows, columns), side = (
        np.divmod(cells, width),
        max(min(int(radius), spacing // 2), spacing // 4, 1),
    )
    while True:
        kept = np.unique(rows // side * width + columns // side, return_index=True)[1]
        if len(kept) <= _MOST_RIDGE_NODES:
            return cells[kept]
        side += 1 + side // 4
