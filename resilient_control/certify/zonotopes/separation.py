"""Planes between a tube's line from one step to the next, and the edges of an obstacle.

If the line of the tube's centre is outside the obstacle, and a plane keeps each edge away from the
tube at both steps, then no line within the tube touches it. Any plane is sound, so their choice
affects only how tight a proof is. Points, directions and a box's half-widths are complex numbers.
"""

from __future__ import annotations

import numpy as np

from ...arrays import ROUNDOFF, Array
from ...problem.regions import Grown
from ...problem.solids.outline import coordinates, direction, dot, from_edge

MOST_PAIRS = 1_000_000
"""Of a line and an edge in one measurement: about a second."""

_ROUNDING = 64 * ROUNDOFF


def rounding(region: Grown, ends: Array) -> Array:
    """A bound on the error of a distance from each line `(2, ...)`, and of the edges themselves."""
    size = np.abs(ends).max(axis=0) + region.by + region.shape.size
    return _ROUNDING * size + 2 * region.shape.tolerance


def likely_normals(ends: Array, boxes: Array, edges: Array) -> Array:
    """Unit normals `(7, pairs)`, among them the best for boxes at the ends. All are `(2, pairs)`.

    The nearest points are a corner of the edge and one box, or else lie on the edge's side, or on
    the side that joins the two boxes.
    """
    away = from_edge(ends[0], ends[1], edges)
    offsets = (ends[:, None] - edges).reshape(4, -1)
    sizes = boxes.repeat(2, axis=0)
    to_boxes = offsets - offsets.real.clip(-sizes.real, sizes.real)
    to_boxes -= 1j * offsets.imag.clip(-sizes.imag, sizes.imag)

    def across(line: Array) -> Array:
        return 1j * line * np.sign(dot(1j * line, away))

    side = across(ends[1] - ends[0])
    corners = ends - np.sign(side.real) * boxes.real - 1j * np.sign(side.imag) * boxes.imag
    sides = across(edges[1] - edges[0]), across(corners[1] - corners[0])
    return direction(np.vstack([to_boxes, *sides, away]))


def gaps(normals: Array, ends: Array, edges: Array) -> Array:
    """How far each end lies beyond its edge: `(normals, pairs)` to `(2, normals, pairs)`."""
    ends = ends[:, None]
    return np.minimum(dot(normals, ends - edges[0]), dot(normals, ends - edges[1]))


def box_reach(normals: Array, boxes: Array) -> Array:
    """Of the boxes `(2, pairs)` along the normals, `(2, normals, pairs)`."""
    boxes = boxes[:, None] * (1 + _ROUNDING)
    return np.abs(normals.real) * boxes.real + np.abs(normals.imag) * boxes.imag


def zonotope_reach(normals: Array, generators: Array) -> Array:
    """The same for generators `(2, pairs, 2, columns)`."""
    along = np.abs(coordinates(normals.T) @ generators).sum(axis=-1).swapaxes(1, 2)
    size = np.abs(generators).sum(axis=(2, 3))[:, None]
    return along + (generators.shape[-1] + 4) * 2 * ROUNDOFF * size
