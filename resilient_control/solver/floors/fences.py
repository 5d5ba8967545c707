"""Planes that keep a run clear of a grown polygon or a map, chosen to suit a guide."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...problem.literals import Clear
from ...problem.regions import Grown
from ...problem.solids.grid import Grid
from ...problem.solids.outline import coordinates, direction, dot, from_edge, from_line
from ...problem.solids.polygon import Polygon

_SIDES = np.array([1, -1, 1j, -1j])
_MOST_PLANES = 24
_LEEWAY = 3.0
"""A piece of a run may move by this many times its distance from the walls."""
_LEAST_LEEWAY = 8
"""In cells."""
_SNAP = 0.02
_SAG, _LENGTH = 0.1, 4.0
"""How far a piece may bend, and how long it may be, as shares of its distance from the walls."""


@dataclass(frozen=True, eq=False)
class Fences:
    """directions · x(step)[axes] > bounds, at both ends of the line of the literal at that step.

    Attributes:
        rows: which of the given steps each is for.
        directions: `(count, 2)`, of unit length.
        joints: the steps at which a run passes from one of a map's convex cells to the next.
    """

    rows: Array
    directions: Array
    bounds: Array
    joints: Array


def fences(condition: Clear, guide: Array, steps: Array) -> Fences:
    """For its literals at these steps, in rising order. `guide` is a run `(N + 1, n + m)`."""
    region = condition.region
    starts, ends = np.nan_to_num(condition.lines(guide.clip(-1e100, 1e100), steps))
    if isinstance(region.shape, Polygon):
        normals, offsets = _facing(region.shape, starts, ends)
        return Fences(np.arange(len(steps)), coordinates(normals), offsets + region.by, steps[:0])
    firsts, rooms = _pieces(region, starts, ends)
    lasts = np.append(firsts[1:], len(steps)) - 1
    pieces, normals, offsets = _cells(region, starts[firsts], ends[lasts], rooms)
    counts = (lasts + 1 - firsts)[pieces]
    planes = np.repeat(np.arange(len(pieces)), counts)
    rows = firsts[pieces[planes]] + np.arange(len(planes)) - (np.cumsum(counts) - counts)[planes]
    return Fences(rows, coordinates(normals)[planes], offsets[planes] + region.by, steps[lasts])


def _facing(polygon: Polygon, starts: Array, ends: Array) -> tuple[Array, Array]:
    """The tangent that leaves each line most room, or that it has least far to go to get beyond."""
    across = direction(1j * (ends - starts))
    to_lines = -direction(from_line(polygon.corners[:, None], starts, ends))
    faces = np.repeat(polygon.normals[:, None], len(starts), axis=1)
    normals = np.vstack([faces, to_lines, across, -across])
    offsets = np.where(normals == 0, np.inf, polygon.support(normals))
    rooms = np.minimum(dot(normals, starts), dot(normals, ends)) - offsets
    best = rooms.argmax(axis=0), np.arange(len(starts))
    return normals[best], offsets[best]


def _pieces(region: Grown, starts: Array, ends: Array) -> tuple[Array, Array]:
    """Runs of lines that are short and straight enough to share their planes.

    Returns the first line of each, and about how far it is from the walls.
    """
    is_break = np.append(True, starts[1:] != ends[:-1])
    some = np.arange(0, len(ends), 1 + len(ends) // 500)
    distances = region.shape.distances(ends[some], ends[some])
    distances = np.interp(np.arange(len(ends)), some, np.maximum(distances, region.by))
    rooms = np.maximum(distances - region.by, 0.1 * region.by)
    while True:
        firsts, piece = np.flatnonzero(is_break), np.cumsum(is_break) - 1
        lasts = np.append(firsts[1:], len(ends)) - 1
        tails, heads = starts[firsts], ends[lasts]
        sags = np.abs(from_line(ends, tails[piece], heads[piece]))
        worst = np.maximum.reduceat(sags, firsts)
        is_bent = worst > _SAG * np.minimum.reduceat(rooms, firsts)
        nearest = np.minimum.reduceat(distances, firsts)
        is_split = (is_bent | (np.abs(heads - tails) > _LENGTH * nearest)) & (lasts > firsts)
        if not is_split.any():
            return firsts, np.maximum.reduceat(distances, firsts)
        at_worst = np.where(sags == worst[piece], np.arange(len(ends)), len(ends))
        cuts = np.where(is_bent, np.minimum.reduceat(at_worst, firsts), (firsts + lasts) // 2)
        is_break[np.minimum(cuts + 1, lasts)[is_split]] = True


def _cells(region: Grown, tails: Array, heads: Array, rooms: Array) -> tuple[Array, Array, Array]:
    """A convex cell round each line that holds no wall: each plane's line, normal and offset.

    It starts as a box. The nearest edge in it is cut off by the plane that faces the line, until
    none is left (as in IRIS, by Deits and Tedrake).
    """
    shape, count = region.shape, len(tails)
    cell = shape.resolution if isinstance(shape, Grid) else 0.0
    leeway = np.maximum(_LEEWAY * rooms, region.by + _LEAST_LEEWAY * cell)
    sides = np.repeat(_SIDES, count).reshape(4, count)
    fronts = np.minimum(dot(sides, tails), dot(sides, heads)) - leeway
    planes = [(np.tile(np.arange(count), 4), sides.ravel(), fronts.ravel())]
    within = np.sqrt(2) * leeway + np.abs(heads - tails) / 2
    pairs = shape.near((tails + heads) / 2, (tails + heads) / 2, within, np.iinfo(int).max)
    lines, numbers = np.zeros((2, 0), dtype=int) if pairs is None else pairs
    edges = shape.edges[:, numbers]
    is_in = (dot(sides[:, lines], edges[:, None]).max(axis=0) > fronts[:, lines]).all(axis=0)
    lines, edges = lines[is_in], edges[:, is_in]
    ways = from_edge(tails[lines], heads[lines], edges)
    order = np.lexsort((np.abs(ways), lines))
    # A line that crosses an edge belongs on its free side.
    normals = direction(np.where(ways == 0, 1j * (edges[1] - edges[0]), ways))
    # A plane that all but runs along the cells is put exactly so, as a wall's own face would be.
    along = direction(edges[1] - edges[0])
    square = along * 1j ** np.round(np.angle(normals * along.conj()) / (np.pi / 2))
    is_square = np.abs(square - normals) * np.abs(heads - tails)[lines] < _SNAP * np.abs(ways)
    normals = np.where(is_square & (np.abs(square - normals) < _SNAP), square, normals)
    lines, edges, normals = lines[order], edges[:, order], normals[order]
    for _ in range(_MOST_PLANES):
        if not len(lines):
            break
        is_nearest = np.append(True, lines[1:] != lines[:-1])
        normal, own = normals[is_nearest], np.cumsum(is_nearest) - 1
        reach = dot(normal[own], edges).max(axis=0)
        planes.append((lines[is_nearest], normal, reach[is_nearest]))
        is_left = reach > reach[is_nearest][own] + 1e-9 * cell
        lines, edges, normals = lines[is_left], edges[:, is_left], normals[is_left]
    planes.append((lines, normals, dot(normals, edges).max(axis=0, initial=-np.inf)))
    numbers, normals, offsets = map(np.concatenate, zip(*planes, strict=True))
    return numbers, normals, offsets
