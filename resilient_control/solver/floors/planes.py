"""Planes that keep a run clear of a grown polygon or a map, chosen to suit a guide."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...certify.zonotopes.separation import gaps, likely_normals
from ...problem.literals import Clear
from ...problem.obligations import Obligations
from ...problem.regions import Grown
from ...problem.solids.grid import Grid
from ...problem.solids.outline import coordinates, direction, dot, from_edge, from_line
from ...problem.solids.polygon import Polygon
from .distance_field import distance_field

_SIDES = np.array([1, -1, 1j, -1j])
_COMPASS = np.append(_SIDES, _SIDES * (1 + 1j) * 0.5**0.5)
_CLOSE = 2.0
"""Times the least room along a run. Nearer than this, it is passing a corner."""
_NEARLY = 0.85
"""A plane along a compass point is preferred if it leaves this share of the best one's room."""
_MOST_PLANES = 24
_LEEWAY = 3.0
"""A piece of a run may move by this many times its distance from the walls."""
_LEAST_LEEWAY = 8
"""In cells."""
ROUGH, FINE = (0.1, 4.0), (0.03, 2.5)
"""How far a piece may bend, and how long it may be, as shares of its distance from the walls."""


@dataclass(frozen=True, eq=False)
class Planes:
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


def separating_planes(
    condition: Clear, guide: Array, steps: Array, grain: tuple[float, float] = ROUGH
) -> Planes:
    """For its literals at these steps, in rising order. `guide` is a run `(N + 1, n + m)`."""
    region = condition.region
    starts, ends = np.nan_to_num(condition.lines(guide.clip(-1e100, 1e100), steps))
    if isinstance(region.shape, Polygon):
        normals, offsets = _facing(region.shape, starts, ends)
        return Planes(np.arange(len(steps)), coordinates(normals), offsets + region.by, steps[:0])
    if not isinstance(grid := region.shape, Grid):
        raise TypeError("a solid is a polygon or a map")
    firsts, rooms = _pieces(region, grid, starts, ends, *grain)
    lasts = np.append(firsts[1:], len(steps)) - 1
    pieces, normals, offsets = _cells(region, grid, starts[firsts], ends[lasts], rooms)
    counts = (lasts + 1 - firsts)[pieces]
    planes = np.repeat(np.arange(len(pieces)), counts)
    rows = firsts[pieces[planes]] + np.arange(len(planes)) - (np.cumsum(counts) - counts)[planes]
    return Planes(rows, coordinates(normals)[planes], offsets[planes] + region.by, steps[lasts])


def crosses_walls(obligations: Obligations, run: Array, after: int) -> bool:
    """Whether a run's later lines meet a map's walls themselves. No plane then knows its side."""
    required = obligations.required[obligations.steps[obligations.required] > after]
    for kind, condition in obligations.maps.items():
        steps = obligations.steps[required[obligations.kinds[required] == kind]]
        starts, ends = np.nan_to_num(condition.lines(run.clip(-1e100, 1e100), steps))
        if isinstance(grid := condition.region.shape, Grid):
            is_near = distance_field(grid).at(ends) < np.abs(ends - starts) + 2 * grid.resolution
            if is_near.any() and (grid.distances(starts[is_near], ends[is_near]) <= 0).any():
                return True
    return False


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


def _pieces(
    region: Grown, grid: Grid, starts: Array, ends: Array, sag: float, length: float
) -> tuple[Array, Array]:
    """Runs of lines that are short and straight enough to share their planes.

    Returns the first line of each, and about how far it is from the walls.
    """
    is_break = np.append(True, starts[1:] != ends[:-1])
    distances = np.maximum(distance_field(grid).at(ends), region.by)
    rooms = np.maximum(distances - region.by, 0.1 * region.by)
    # Close by a corner, each of its sides gets a piece of its own.
    near = np.flatnonzero(rooms < _CLOSE * np.quantile(rooms, 0.05))
    edges = grid.edges[:, grid.nearest(starts[near], ends[near])[1]]
    widths = _widths(_COMPASS[:, None], np.array([starts[near], ends[near]]), edges, region.by)
    is_break[near[1:]] |= (np.diff(near) == 1) & (np.diff(widths.argmax(axis=0)) != 0)
    while True:
        firsts, piece = np.flatnonzero(is_break), np.cumsum(is_break) - 1
        lasts = np.append(firsts[1:], len(ends)) - 1
        tails, heads = starts[firsts], ends[lasts]
        sags = np.abs(from_line(ends, tails[piece], heads[piece]))
        worst = np.maximum.reduceat(sags, firsts)
        is_bent = worst > sag * np.minimum.reduceat(rooms, firsts)
        nearest = np.minimum.reduceat(distances, firsts)
        is_split = (is_bent | (np.abs(heads - tails) > length * nearest)) & (lasts > firsts)
        if not is_split.any():
            return firsts, np.maximum.reduceat(distances, firsts)
        at_worst = np.where(sags == worst[piece], np.arange(len(ends)), len(ends))
        cuts = np.where(is_bent, np.minimum.reduceat(at_worst, firsts), (firsts + lasts) // 2)
        is_break[np.minimum(cuts + 1, lasts)[is_split]] = True


def _cells(
    region: Grown, grid: Grid, tails: Array, heads: Array, rooms: Array
) -> tuple[Array, Array, Array]:
    """A convex cell round each line that holds no wall: each plane's line, normal and offset.

    It starts as a box. The nearest edge in it is cut off by the plane that faces the line, until
    none is left (as in IRIS, by Deits and Tedrake).
    """
    count, cell = len(tails), grid.resolution
    leeway = np.minimum(_LEEWAY * rooms, rooms + (_LEEWAY - 1) * np.quantile(rooms, 0.25))
    leeway = np.maximum(leeway, region.by + _LEAST_LEEWAY * cell)
    sides = np.repeat(_SIDES, count).reshape(4, count)
    fronts = np.minimum(dot(sides, tails), dot(sides, heads)) - leeway
    planes = [(np.tile(np.arange(count), 4), sides.ravel(), fronts.ravel())]
    within = np.sqrt(2) * leeway + np.abs(heads - tails) / 2
    pairs = grid.near((tails + heads) / 2, (tails + heads) / 2, within, np.iinfo(int).max)
    lines, numbers = np.zeros((2, 0), dtype=int) if pairs is None else pairs
    edges = grid.edges[:, numbers]
    # No way out of the free cells crosses an edge from behind.
    normals = 1j * (edges[1] - edges[0])
    is_seen = np.maximum(*(dot(normals, x[lines] - edges[0]) for x in (tails, heads))) >= 0
    lines, edges = lines[is_seen], edges[:, is_seen]
    for side, front in zip(_SIDES, fronts, strict=True):
        is_in = np.maximum(*(edges * side.conjugate()).real) > front[lines]
        lines, edges = lines[is_in], edges[:, is_in]
    order = np.lexsort((np.abs(from_edge(tails[lines], heads[lines], edges)), lines))
    lines, edges = lines[order], edges[:, order]
    while len(lines):
        is_nearest = np.append(True, lines[1:] != lines[:-1]) | (len(planes) > _MOST_PLANES)
        own, cut = np.cumsum(is_nearest) - 1, lines[is_nearest]
        normals = _beside(np.array([tails[cut], heads[cut]]), edges[:, is_nearest], region.by)
        reach = dot(normals[own], edges).max(axis=0)
        planes.append((cut, normals, reach[is_nearest]))
        is_left = reach > reach[is_nearest][own] + 1e-9 * cell
        lines, edges = lines[is_left], edges[:, is_left]
    numbers, normals, offsets = map(np.concatenate, zip(*planes, strict=True))
    return numbers, normals, offsets


def _beside(ends: Array, edges: Array, radius: float) -> Array:
    """The normal that lets the widest square tube pass each edge. Both are `(2, count)`."""
    ways, along = from_edge(ends[0], ends[1], edges), direction(edges[1] - edges[0])
    # A line that crosses an edge belongs on its free side.
    normals, columns = direction(np.where(ways == 0, 1j * along, ways)), np.arange(len(ways))
    for _ in range(2):
        widths = _widths(normals[None], ends, edges, radius)[0]
        tried = np.vstack(
            [normals, likely_normals(ends, np.tile(widths.clip(0) * (1 + 1j), (2, 1)), edges)]
        )
        normals = tried[_widths(tried, ends, edges, radius).argmax(axis=0) * (widths > 0), columns]
    widths = _widths(_COMPASS[:, None], ends, edges, radius)
    is_nearly = widths.max(axis=0) > _NEARLY * np.abs(
        _widths(normals[None], ends, edges, radius)[0]
    )
    return np.where(is_nearly, _COMPASS[widths.argmax(axis=0)], normals)


def _widths(normals: Array, ends: Array, edges: Array, radius: float) -> Array:
    rooms = gaps(normals, ends, edges).min(axis=0) - radius
    return np.where(
        normals == 0, -np.inf, rooms / np.maximum(np.abs(normals.real) + np.abs(normals.imag), 1.0)
    )
