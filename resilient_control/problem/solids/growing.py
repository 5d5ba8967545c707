"""From a solid region to the states at which the body touches it."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np

from ...arrays import Array
from ..regions import Ball, Grown, Polytope, Region
from .outline import coordinates, direction, planar
from .polygon import Polygon

_CHORDS = 16
"""In a full turn. They come within 2% of the radius of the arcs that they stand for."""


def grown(region: Region, position: tuple[int, ...], by: float, n: int) -> Region:
    """All states within this distance of the region; if that is negative, so deep within it.

    The region may read no other states than those of the `position`, of the n that there are.
    """
    if not by:
        return region
    if isinstance(region, Grown):
        return replace(region, by=region.by + by)
    if isinstance(region, Ball):
        if region.radius + by < 0:
            return Polytope(np.zeros((1, n)), -np.ones(1), ("false",))
        return replace(region, radius=region.radius + by)
    normals = planar(region.G, position)
    sizes, is_face = np.abs(normals), normals != 0
    polygon = Polygon(direction(normals[is_face]), region.H[is_face] / sizes[is_face])
    if polygon.is_empty or (region.H[~is_face] < 0).any():
        return region
    if by > 0 and len(polygon.corners):
        return Grown(polygon, position, by)
    return replace(region, H=region.H + by * sizes)


@lru_cache(maxsize=256)
def pieces(region: Grown, n: int) -> list[Polytope | Ball]:
    """Their union is the grown polygon: one with chords for its arcs, and a disc at each corner."""
    polygon, axes, by = region.shape, region.axes, region.by
    if not isinstance(polygon, Polygon):
        raise TypeError("a map has no convex pieces")
    normals, offsets = chords(polygon, by, _CHORDS)
    G = np.zeros((len(normals), n))
    G[:, list(axes)] = coordinates(normals)
    body = Polytope(G, offsets, ("touched",) * len(normals))
    return [body, *(Ball(axes, corner, by) for corner in coordinates(polygon.corners))]


def chords(polygon: Polygon, by: float, count: int) -> tuple[Array, Array]:
    """The faces, normals · p ≤ offsets, of a polygon that just fits in the grown one."""
    angles = np.append(np.angle(polygon.normals), 2 * np.pi * np.arange(count) / count)
    angles = np.sort(angles % (2 * np.pi))
    halves = np.diff(angles, append=angles[0] + 2 * np.pi) / 2
    across = np.exp(1j * (angles + halves))
    offsets = polygon.support(across) + by * np.cos(halves)
    is_chord = (halves > 1e-9) & np.isfinite(offsets)
    return (
        np.append(polygon.normals, across[is_chord]),
        np.append(polygon.offsets + by, offsets[is_chord]),
    )
