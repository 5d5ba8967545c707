"""A map's walls, under whatever else a plot shows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba

from ...arrays import Array
from ...problem.regions import Grown, Region
from ...problem.solids.outline import coordinates, planar
from ..colours import INK

_PIXELS = 1000
"""Along each side. The edges are drawn as lines, so that no thin wall falls between two."""


def draw_floor(axes: Axes, region: Region, plane: Sequence[int], within: Array) -> None:
    """Shades all that is forbidden: occupied and unknown cells, and what lies off the map."""
    if not isinstance(region, Grown) or sorted(region.axes) != sorted(plane):
        return
    order = [region.axes.index(state) for state in plane]
    shares = (np.arange(_PIXELS) + 0.5) / _PIXELS
    across, up = (within[0] + shares[:, None] * (within[1] - within[0])).T
    is_wall = region.shape.contains(planar(np.stack(np.meshgrid(across, up), axis=-1), order))
    shade = np.where(is_wall[..., None], np.multiply(to_rgba(INK, 0.25), 255).astype(np.uint8), 0)
    axes.imshow(
        shade.astype(np.uint8),
        origin="lower",
        extent=tuple(within.T.ravel()),
        aspect="auto",
        zorder=2,
    )
    edges = coordinates(region.shape.edges.T)[..., order]
    axes.add_collection(LineCollection(list(edges), colors=INK, lw=0.6, zorder=3.5))
