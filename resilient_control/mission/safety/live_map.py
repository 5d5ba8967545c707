"""The newest grid from `map`, beside the map that a problem has.

A costmap changes all the time, and mostly where the robot will never be. So a grid goes into a
running mission's problem only when it is in the way, or when a re-plan is needed anyway.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...problem.files.fields import Field
from ...problem.files.packed_map import map_region, read_packed_map
from ...problem.formula import Always, Atom, Not, Window
from ...problem.model import Problem
from ...problem.regions import Grown
from ...problem.solids.grid import Grid
from .promise import Promise
from .signals import atoms

_SAME_PLACE = 1e-3
"""In cells. A message has its resolution in single precision, and a costmap rounds its origin."""

_MOST_DRAWN = 10


@dataclass(frozen=True, eq=False)
class Occupancy:
    """As in nav_msgs/OccupancyGrid: `cells` is `(rows, columns)`, and `origin` is x, y and yaw."""

    cells: Array
    resolution: float
    origin: tuple[float, ...]


def first_map(problem: Problem) -> tuple[str, Grid] | None:
    """The one that a grid replaces. Later ones, such as a keep-out mask, stay."""
    for name, region in problem.regions.items():
        if isinstance(region, Grown) and isinstance(region.shape, Grid):
            return name, region.shape
    return None


class LiveMap:
    """`fault` says why the newest grid cannot serve as a map, if it cannot."""

    def __init__(self) -> None:
        self.fault: str | None = None
        self._newest: tuple[Grid, dict[str, Any]] | None = None
        self._clear_for: Promise | None = None
        self._drawn_since: list[Grid] = []

    def note_drawn(self, changed: Problem, before: Problem) -> None:
        """A spec's own map is newer than the grid. That stays good for problems without it."""
        new, old = first_map(changed), first_map(before)
        if new and self.regions_for(changed) and not (old and is_same_map(old[1], new[1])):
            self._drawn_since = [*self._drawn_since[-_MOST_DRAWN:], new[1]]

    def see(self, occupancy: Occupancy, problem: Problem) -> None:
        if not (own := first_map(problem)):
            return
        resolution, (x, y, yaw) = _placement(occupancy, own[1])
        try:
            region = map_region(occupancy.cells, resolution, (x, y), yaw)
            grid = read_packed_map(Field(region["map"]))[0]
        except InputError as error:
            self.fault = f"the grid on `map` cannot be used: {error.cause}"
            return
        self.fault, self._drawn_since = None, []
        if not (self._newest and is_same_map(grid, self._newest[0])):
            self._newest, self._clear_for = (grid, region), None

    def regions_for(self, problem: Problem) -> dict[str, Any]:
        """The change to `regions` that gives the problem this grid; empty if its own is as new."""
        own, newest = first_map(problem), self._newest
        if not (own and newest):
            return {}
        is_current = any(is_same_map(own[1], grid) for grid in (newest[0], *self._drawn_since))
        return {} if is_current else {own[0]: newest[1]}

    def as_obstacle(self, problem: Problem) -> list[Problem]:
        """For the guard: a problem that forbids the grid, if this one has another map to avoid."""
        if not (walls := self._walls(problem)):
            return []
        return [replace(problem, spec=Always(Window(), Not(Atom("map", walls, walls))))]

    def blocks(self, promise: Promise, step: int) -> bool:
        """Whether a cell that the promise's proof did not know may lie in the rest of its tube."""
        walls, own = self._walls(promise.problem), first_map(promise.problem)
        if self._clear_for is promise or not (walls and own and self._newest):
            return False
        if not promise.keeps_clear_of(replace(walls, shape=_added(self._newest[0], own[1])), step):
            return True
        self._clear_for = promise
        return False

    def _walls(self, problem: Problem) -> Grown | None:
        """The grid, grown by the body as the problem's own map is."""
        names = self.regions_for(problem)
        for atom, _ in atoms(problem.spec) if names else ():
            if self._newest and atom.name in names and isinstance(atom.region, Grown):
                return replace(atom.region, shape=self._newest[0])
        return None


def is_same_map(one: Grid, other: Grid) -> bool:
    return one is other or (
        (one.blocked.shape, one.resolution, one.origin, one.digest)
        == (other.blocked.shape, other.resolution, other.origin, other.digest)
    )


def _placement(occupancy: Occupancy, known: Grid) -> tuple[float, tuple[float, ...]]:
    """That of the known map, where the grid's differs from it by rounding alone."""
    x, y, yaw = occupancy.origin
    corners = np.array([0, complex(*occupancy.cells.shape[::-1])])
    with np.errstate(all="ignore"):
        placed = complex(x, y) + corners * occupancy.resolution * np.exp(1j * yaw)
        if np.abs(known.to_cells(placed) - corners).max() < _SAME_PLACE:
            return known.resolution, known.origin
        return float(str(np.float32(occupancy.resolution))), occupancy.origin


def _added(grid: Grid, known: Grid) -> Grid:
    """Without the cells that were blocked before, where the two grids' cells line up."""
    offset = complex(known.to_cells(grid.to_plane(np.array(0j))))
    row, column = round(offset.imag), round(offset.real)
    is_aligned = (grid.resolution, grid.origin[2]) == (known.resolution, known.origin[2])
    if not is_aligned or abs(offset - complex(column, row)) > 1e-9:
        return grid
    added, (rows, columns) = grid.blocked.copy(), known.blocked.shape
    shared = added[max(-row, 0) : max(rows - row, 0), max(-column, 0) : max(columns - column, 0)]
    shared &= ~known.blocked[max(row, 0) :, max(column, 0) :][: len(shared), : shared.shape[1]]
    return Grid(added, grid.resolution, grid.origin)
