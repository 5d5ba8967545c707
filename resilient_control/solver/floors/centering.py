"""Lead a run along the middle of the passages that it only just fits through.

A line that crosses a door at a slant lies between two slanting planes. Between them no program
can turn it, though straight across it would have more room.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...problem.literals import Clear
from ...problem.regions import Grown
from ...problem.solids.outline import coordinates, direction, from_line
from ..task import Task

_SPARE = 0.5
"""The run is centred until it has this share more room than body and tube take."""
_SAMPLES = 4
"""Along a stretch as long as that room."""
_OFFSETS, _ZOOMS = np.linspace(-1, 1, 7), 5


def centered(task: Task, branch: Array, run: Array, tube: Array) -> Array | None:
    """The run `(N + 1, n + m)`, moved away from the walls; None if nothing moves.

    `tube` `(n + m,)` has its half-widths.
    """
    obligations = task.problem.obligations
    conditions = (obligations.conditions[i] for i in np.unique(obligations.kinds[branch]).tolist())
    regions = list(dict.fromkeys(x.region for x in conditions if isinstance(x, Clear)))
    if not (regions := [region for region in regions if region.axes == regions[0].axes]):
        return None
    points, box = regions[0].points(run[task.first :]), regions[0].points(tube)
    size = float(np.abs(box)) + max(region.by for region in regions)
    along = np.append(0.0, np.cumsum(np.abs(np.diff(points))))
    if not 0 < size * along[-1] < np.inf:
        return None
    marks = np.linspace(0, along[-1], min(int(_SAMPLES * along[-1] / size) + 2, 4 * len(points)))
    behind, here, ahead = (np.interp(marks + way * size / 2, along, points) for way in (-1, 0, 1))
    enough = float(max(box.real, box.imag)) + _SPARE * size
    is_moved = _squares(regions, here) < enough
    moves, across = np.zeros(len(marks), dtype=complex), 1j * size * direction(ahead - behind)
    moves[is_moved] = _to_roomiest(regions, here[is_moved], across[is_moved], enough)
    moves[0] = 0.0
    if np.abs(moves).max() < 1e-3 * size:
        return None
    run = run.copy()
    run[task.first :, list(regions[0].axes)] = coordinates(points + np.interp(along, marks, moves))
    return run


def _squares(regions: list[Grown], points: Array) -> Array:
    """About the half-width of the widest square tube at each point."""
    widths = []
    for region in regions:
        shape = region.shape
        ways = from_line(points, *shape.edges[:, shape.nearest(points, points)[1]])
        sides, distances = np.maximum(np.abs(ways.real), np.abs(ways.imag)), np.abs(ways) + 1e-300
        widths.append(
            np.where(shape.contains(points), -np.inf, sides * (1 - region.by / distances))
        )
    return np.min(widths, axis=0)


def _to_roomiest(regions: list[Grown], points: Array, across: Array, enough: float) -> Array:
    """Each point's move, of at most `across`, to where it has most room, or just `enough`."""
    best, rows = np.zeros(len(points)), np.arange(len(points))
    for zoom in range(_ZOOMS):
        shares = best[:, None] + _OFFSETS * (0.6 / 3**zoom)
        tried = points[:, None] + shares * across[:, None]
        rooms = np.minimum(_squares(regions, tried.ravel()).reshape(tried.shape), enough)
        best = shares[rows, (rooms - 1e-6 * enough * np.abs(shares)).argmax(axis=1)]
    return best * across
