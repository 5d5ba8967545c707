"""Proofs that a map leaves no way to meet a mission, with the place that is to blame."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...problem.formula import Always, And, Atom, Eventually, Formula, Or, Until
from ...problem.literals import Clear
from ...problem.model import Problem
from ...problem.regions import Polytope, Region, states_of
from ...problem.segments.normal_form import normal_form
from ...problem.solids.grid import Grid
from ...problem.solids.outline import coordinates
from .distance_field import distance_field

_HALVINGS = 7

Blockage = tuple[str, tuple[str, ...]]
"""The reason, and the requirements that clash."""


def blockage(problem: Problem, is_proof: bool) -> Blockage | None:
    """Why no run at all meets the mission, where one map alone shows that.

    A proof grants each passage up to a cell of width. Without that, this is the likely cause.
    """
    obligations, required = problem.obligations, problem.obligations.required
    for kind, condition in obligations.maps.items():
        steps = obligations.steps[required[obligations.kinds[required] == kind]]
        if condition.since == condition.step and 0 in steps:
            found = _at_the_start(problem, condition)
        elif condition.since < condition.step and len(steps) == problem.horizon:
            found = _Reach(problem, condition, is_proof).missed(normal_form(problem.spec))
        else:
            found = None
        if found is not None:
            return found
    return None


def _at_the_start(problem: Problem, condition: Clear) -> Blockage | None:
    region, start = condition.region, problem.initial_state
    distance, name = region.by - float(region.margin(start)), _map_name(condition)
    if distance > region.by:
        return None
    cause = f"is inside a wall or an unknown cell of `{name}`, or off that map"
    if distance > 0:
        cause = (
            f"is {distance:.3g} from a wall of `{name}`, and the body needs more than {region.by:g}"
        )
    return f"the start {_place(region.points(start))} {cause}", (f"{condition.name} at step 0",)


class _Reach:
    """The cells in which the body might be clear. Clear lines cannot leave one patch of them."""

    def __init__(self, problem: Problem, condition: Clear, is_proof: bool) -> None:
        self._problem, self._condition, grid = problem, condition, condition.region.shape
        if not isinstance(grid, Grid):
            raise TypeError("only a map has cells")
        self._field, self._cell = distance_field(grid), grid.resolution
        self._needed = condition.region.by / self._cell * (1 - 1e-6) + (0.0 if is_proof else 0.501)
        rows, columns = self._field.cells(condition.region.points(problem.initial_state[None]))
        self._start = round(rows[0]), round(columns[0])
        self._reached = self._patch(self._needed, self._start)

    def missed(self, formula: Formula) -> Blockage | None:
        """Of a formula in normal form: why it fails at every step, if it does."""
        if isinstance(formula, Atom):
            return self._goal(formula)
        if isinstance(formula, And):
            return next(filter(None, map(self.missed, formula.operands)), None)
        if isinstance(formula, Or):
            each = list(filter(None, map(self.missed, formula.operands)))
            if len(each) < len(formula.operands):
                return None
            names = dict.fromkeys(name for _, own in each for name in own)
            return "; and ".join(dict.fromkeys(reason for reason, _ in each)), tuple(names)
        if isinstance(formula, Until):
            return self.missed(formula.goal)
        # An `always` that opens past the horizon asks for nothing.
        is_due = isinstance(formula, Always) and not formula.window.first
        if isinstance(formula, (Always, Eventually)) and (
            is_due or isinstance(formula, Eventually)
        ):
            return self.missed(formula.operand)
        return None

    def _goal(self, goal: Atom) -> Blockage | None:
        if not (self._reached.any() and states_of(goal.region) <= set(self._condition.axes)):
            return None
        if self._overlap(goal.region, self._reached).size:
            return None
        name, by = _map_name(self._condition), self._condition.region.by
        own = self._overlap(goal.region, self._field.values > 0)
        rooms = self._field.values[own[0], own[1]]
        if not own.size:
            cause = f"lies inside the walls or unknown cells of `{name}`, or off that map"
        elif rooms.max() <= self._needed:
            cause = f"has no place that is the body's {by:g} from the walls of `{name}`"
        else:
            cause = (
                f"cannot be reached from the start: {self._narrows(own[:, rooms > self._needed])}"
            )
        return f"`{goal.name}` {cause}", (self._condition.name, goal.name)

    def _narrows(self, goals: Array) -> str:
        """Where the widest way to these cells `(2, count)` is narrowest."""
        from scipy.ndimage import distance_transform_edt

        region, values = self._condition.region, self._field.values
        passes, sticks, way = 0.0, self._needed, self._patch(0.0, self._start)
        if not way[goals[0], goals[1]].any():
            return f"the walls or unknown cells of `{_map_name(self._condition)}` close it off"
        for _ in range(_HALVINGS):
            patch = self._patch(tried := (passes + sticks) / 2, self._start)
            if patch[goals[0], goals[1]].any():
                passes, way = tried, patch
            else:
                sticks = tried
        goal = goals[:, way[goals[0], goals[1]].argmax()]
        # Of the cells that only the narrower body passes, those between both patches are the gap.
        sides = (self._patch(sticks, cell) for cell in (self._start, (goal[0], goal[1])))
        detours = sum(distance_transform_edt(~side) ** 2 for side in sides)
        row, column = np.unravel_index(np.where(way, detours, np.inf).argmin(), values.shape)
        middle = self._field.centers(np.array([row]), np.array([column]))
        around = middle + self._cell / 2 * np.add.outer([-1, 0, 1], [-1j, 0, 1j]).ravel()
        width = 2 * min(region.shape.distances(around, around).max(), sticks * self._cell)
        return (
            f"the widest way is too narrow near {_place(middle[0])}, where it is about "
            f"{width:.2g} wide and the body needs more than {2 * region.by:g}"
        )

    def _patch(self, radius: float, cell: tuple[int, int]) -> Array:
        from scipy.ndimage import label

        labels = label(self._field.values > radius, np.ones((3, 3)))[0]
        return (labels == labels[cell]) & (labels > 0)

    def _overlap(self, region: Region, among: Array) -> Array:
        """Rows and columns `(2, count)` of those cells that might meet the region."""
        cells, slack = np.array(np.nonzero(among)), 0.71 * self._cell
        points = coordinates(self._field.centers(cells[0], cells[1]))
        states = np.zeros((len(points), max(self._condition.axes) + 1))
        states[:, list(self._condition.axes)] = points
        if isinstance(region, Polytope):
            slacks = region.slacks(states).T + slack * np.linalg.norm(region.G, axis=1)
            return cells[:, (slacks >= 0).all(axis=1)]
        return cells[:, region.margin(states) >= -slack]


def _map_name(condition: Clear) -> str:
    return condition.name.removeprefix("not ")


def _place(point: Array) -> str:
    return f"({point.real:.2f}, {point.imag:.2f})"
