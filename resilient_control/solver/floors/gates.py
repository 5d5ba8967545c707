"""Lead a run squarely through the gates that it only just passes.

A line that crosses a door at a slant is fenced in by two slanting planes. Between them no program
can turn it, though straight across it would have more room.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...problem.literals import Clear
from ...problem.obligations import Obligations
from ...problem.regions import Grown
from ...problem.solids.outline import coordinates, direction

_TIGHT = 1.1
"""A line is tight if it has less room than this many times the tube's radius."""
_APPROACH = 2.0
"""The run is centred until it has this many times the room that body and tube take."""
_GATE = 1.4
"""A gate is at most this many times as wide as they are."""
_OFFSETS, _ZOOMS = np.linspace(-1, 1, 9), 4


def centered(
    obligations: Obligations, branch: Array, run: Array, tube: Array, first: int
) -> Array | None:
    """The run `(N + 1, n + m)`, moved to the middle of each gate after step `first`; None if none.

    `tube` has the half-widths of its tube.
    """
    kinds = np.unique(obligations.kinds[branch]).tolist()
    regions = list(
        dict.fromkeys(x.region for i in kinds if isinstance(x := obligations.conditions[i], Clear))
    )
    regions = [region for region in regions if region.axes == regions[0].axes]
    if not regions:
        return None
    points, radius = regions[0].points(run[first:]), np.abs(regions[0].points(tube[first:])).max()
    size = radius + max(region.by for region in regions)
    along = np.append(0.0, np.cumsum(np.abs(np.diff(points))))
    is_tight = _rooms(regions, points[:-1], points[1:]) <= _TIGHT * radius
    # The steps within the approach of a tight line.
    counts = np.zeros(len(points) + 1, dtype=int)
    np.add.at(counts, np.searchsorted(along, along[:-1][is_tight] - _APPROACH * size), 1)
    np.add.at(counts, np.searchsorted(along, along[1:][is_tight] + _APPROACH * size, "right"), -1)
    is_near = np.cumsum(counts)[:-1] > 0
    is_near[0] = False
    if not is_near.any() or not size:
        return None
    ahead, behind = (np.interp(along[is_near] + way * size / 2, along, points) for way in (1, -1))
    moved, enough = points.copy(), radius + (_APPROACH - 1) * size
    moved[is_near] = _roomiest(
        regions, points[is_near], 1j * size * direction(ahead - behind), enough
    )
    is_gate = is_tight & (_rooms(regions, moved[:-1], moved[1:]) < radius + (_GATE - 1) * size)
    stretches = np.cumsum(np.diff(is_near, prepend=False))
    is_near &= np.isin(stretches, stretches[1:][is_gate])
    if not is_near.any() or np.abs(moved - points)[is_near].max() < 1e-3 * size:
        return None
    run = run.copy()
    run[first + np.flatnonzero(is_near)[:, None], list(regions[0].axes)] = coordinates(
        moved[is_near]
    )
    return run


def _rooms(regions: list[Grown], starts: Array, ends: Array) -> Array:
    return np.min([x.shape.distances(starts, ends) - x.by for x in regions], axis=0)


def _roomiest(regions: list[Grown], points: Array, across: Array, enough: float) -> Array:
    """Each point, moved by at most `across` to where it has most room, or just `enough`."""
    best, rows = np.zeros(len(points)), np.arange(len(points))
    for zoom in range(_ZOOMS):
        shares = best[:, None] + _OFFSETS * (0.7 / 4**zoom)
        tried = points[:, None] + shares * across[:, None]
        rooms = np.minimum(_rooms(regions, tried, tried), enough)
        best = shares[rows, (rooms - 1e-6 * enough * np.abs(shares)).argmax(axis=1)]
    return points + best * across
