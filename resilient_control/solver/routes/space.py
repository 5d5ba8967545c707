"""The few states in which a mission's choices lie, and where its conditions hold in them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache, reduce

import numpy as np

from ...arrays import Array
from ...problem.literals import Clear, Face, Inside, Literal, Obstacle, Outside, nearest_to_origin
from ...problem.regions import Grown
from ...problem.unrolling.clauses import Holds, top_down
from ..task import Task
from .solids import Solid
from .terms import Group, Term

_PROBES, _PROBE_STEPS = 64, 8
_ALIKE_SPEEDS = 10.0
"""A nonlinear plant can turn, so speeds within this factor say more of its heading than of it."""


@dataclass(frozen=True, eq=False)
class Balls:
    """Their conditions; their centres and half-axes `(balls, d)`, infinite along a free axis."""

    kinds: Array
    centers: Array
    radii: Array
    is_obstacle: Array

    def offsets(self, points: Array) -> Array:
        """From each centre, in radii: `(count, d)` to `(balls, count, d)`."""
        return (points - self.centers[:, None]) / self.radii[:, None]

    def margins(self, offsets: Array) -> Array:
        sizes = self.radii.min(axis=1) * np.where(self.is_obstacle, -1.0, 1.0)
        return (1 - np.sqrt(np.einsum("bpd,bpd->bp", offsets, offsets))) * sizes[:, None]


class Space:
    """Points `(..., d)` are measured from the start, in units that the plant covers equally fast.

    Attributes:
        axes: the d states. Rates of others, such as velocities, are left to the programs.
        units: `(d,)`, in the plant's units.
        inertia: roughly the steps that are lost in changing speed by one unit a step.
        known: the conditions that read these states only.
        normals, bounds: `(conditions, d)` and `(conditions,)`, scaled so that a face's margin is
            the half-width of the largest cube that it leaves room for. Zero for other conditions.
        balls, solids: the known conditions that are not faces.
    """

    def __init__(self, task: Task) -> None:
        self._task, obligations = task, task.problem.obligations
        halfway, reach = _reaches(task)[[_PROBE_STEPS // 2 - 1, -1]] / _PROBE_STEPS
        self.axes = _chosen_axes(task, reach > 0)
        self.origin, self.units = task.start[self.axes], reach[self.axes]
        if not task.is_affine and self.axes and self.units.max() < _ALIKE_SPEEDS * self.units.min():
            self.units = np.full(len(self.axes), self.units.max())
        shares = halfway[self.axes] / reach[self.axes]
        self.inertia = _PROBE_STEPS * max(1 - 2 * float(shares.min(initial=1.0)), 0.0)
        self.known = {
            kind
            for kind, condition in enumerate(obligations.conditions)
            if _axes_of(condition) <= set(self.axes)
        }
        self.balls, self.solids = self._scaled_balls(), self._scaled_solids()
        self.solid_kinds = {kind for solid in self.solids for kind in solid.kinds}
        self.maps = [solid for solid in self.solids if solid.grid is not None]
        normals = obligations.condition_normals[:, self.axes]
        normals = normals * np.isin(np.arange(len(normals)), list(self.known))[:, None]
        sizes = np.abs(normals) @ self.units
        sizes[sizes == 0] = np.inf
        self.normals = normals * self.units / sizes[:, None]
        self.bounds = (obligations.condition_bounds - normals @ self.origin) / sizes

    def _scaled_balls(self) -> Balls:
        conditions = self._task.problem.obligations.conditions
        balls = {
            i: x for i in sorted(self.known) if isinstance(x := conditions[i], (Inside, Outside))
        }
        centers = np.zeros((len(balls), len(self.axes)))
        radii = np.full(centers.shape, np.inf)
        for row, ball in enumerate(condition.ball for condition in balls.values()):
            own = [self.axes.index(i) for i in ball.axes]
            centers[row, own] = (ball.center - self.origin[own]) / self.units[own]
            radii[row, own] = ball.radius / self.units[own]
        is_obstacle = np.array([isinstance(x, Outside) for x in balls.values()], dtype=bool)
        return Balls(np.array(list(balls), dtype=int), centers, radii, is_obstacle)

    def _scaled_solids(self) -> list[Solid]:
        kinds: dict[Grown, list[int]] = {}
        for kind in sorted(self.known):
            if isinstance(condition := self._task.problem.obligations.conditions[kind], Clear):
                kinds.setdefault(condition.region, []).append(kind)
        return [Solid(*pair, self.axes, self.origin, self.units) for pair in kinds.items()]

    def states(self, points: Array) -> Array:
        """The values of `axes` at these points."""
        return self.origin + points * self.units

    def lengths(self, moves: Array) -> Array:
        """Of moves `(..., d)`. Inputs are limited one by one, so a diagonal is nearly free."""
        straight = np.sqrt((moves * moves).sum(axis=-1))
        return (
            0.9 * np.abs(moves).max(axis=-1) + 0.1 * straight if self._task.is_affine else straight
        )

    def margins(self, points: Array) -> Array:
        """`(count, d)` to `(conditions, count)`; zero for a condition that is not known."""
        margins = self.bounds[:, None] - self.normals @ points.T
        if len(self.balls.kinds):
            margins[self.balls.kinds] = self.balls.margins(self.balls.offsets(points))
        for solid in self.solids:
            margins[solid.kinds] = solid.margins(points)
        return margins

    def truth(self, points: Array, clearance: float) -> Array:
        """Which conditions hold with room to spare, `(conditions, count)`."""
        margins = self.margins(points)
        truth = margins >= _needed_clearance(points, clearance)
        for solid in self.solids:
            truth[solid.kinds] &= margins[solid.kinds[0]] >= solid.least
        return truth

    def swept(
        self, truth: Array, points: Array, ends: tuple[Array, Array], clearance: float
    ) -> Array:
        """Which conditions hold all along the lines between these pairs of points."""
        along = truth[:, ends[0]] & truth[:, ends[1]]
        if (balls := self.balls).is_obstacle.any():
            # Only a line that is longer than its ends are far from a ball can cut it.
            offsets, lines = balls.offsets(points), points[ends[1]] - points[ends[0]]
            is_near = balls.margins(offsets)[:, ends[0]] < np.abs(lines).sum(axis=1)
            ball, line = np.nonzero(is_near & along[balls.kinds] & balls.is_obstacle[:, None])
            nearest = nearest_to_origin(*(offsets[ball, end[line]] for end in ends))
            gaps = (np.linalg.norm(nearest, axis=1) - 1) * balls.radii.min(axis=1)[ball]
            along[balls.kinds[ball], line] = gaps >= min(clearance, 0.0)
        for solid in self.solids:
            own = np.flatnonzero(along[solid.kinds[0]])
            pairs = np.array([ends[0][own], ends[1][own]])
            along[np.array(solid.kinds)[:, None], own] = solid.is_passed(
                points[pairs],
                solid.margins(points)[pairs],
                lambda x: _needed_clearance(x, 0.8 * clearance),
            )
        return along


def within(place: Term, truth: Array) -> Array:
    """Where a place holds: `(conditions, count)` to `(count,)`."""
    if not isinstance(place, Group):
        return truth[place]
    tables, nested = _laid_out(place)
    outer, inner = (np.logical_and, np.logical_or)[:: 1 if place.every else -1]
    parts = [outer.reduce(inner.reduce(truth[table], axis=1), axis=0) for table in tables]
    parts += [within(member, truth) for member in nested]
    return reduce(outer, parts) if parts else np.full(truth.shape[1], place.every)


@lru_cache(maxsize=1024)
def _laid_out(place: Group) -> tuple[list[Array], list[Term]]:
    """Its members that hold only conditions, as tables with a row each; and the other members."""
    rows: dict[int, list[list[Term]]] = {}
    nested = []
    for member in place.members:
        row: list[Term] = list(member.members) if isinstance(member, Group) else [member]
        if all(isinstance(part, int) for part in row):
            rows.setdefault(len(row), []).append(row)
        else:
            nested.append(member)
    return [np.array(table) for table in rows.values()], nested


def _needed_clearance(points: Array, clearance: float) -> Array:
    """The start may be near a wall, so the clearance is asked for only further away."""
    return np.minimum(clearance, 0.4 * np.abs(points).max(axis=1)) - 1e-9 * abs(clearance)


def _axes_of(condition: Literal) -> set[int]:
    if isinstance(condition, Face):
        return {i for i, coefficient in enumerate(condition.normal) if coefficient}
    return set(condition.axes)


def _chosen_axes(task: Task, is_steered: Array) -> list[int]:
    obligations, n = task.problem.obligations, task.problem.plant.n
    clauses = top_down(choice.clause for choice in obligations.choices)
    conditions = [obligations.conditions[x.condition] for x in clauses if isinstance(x, Holds)]
    conditions += [x for x in obligations.conditions if isinstance(x, Obstacle)]
    read = [i for i in sorted(set().union(*map(_axes_of, conditions))) if i < n and is_steered[i]]
    drives = (task.model.jacobians[task.first, :, :n] != 0) | np.eye(n, dtype=bool)
    for _ in range(n.bit_length()):
        drives = drives @ drives
    position = {i for x in conditions if isinstance(x, Clear) for i in x.axes}
    return [j for j in read if j in position or not (drives[read, j] & ~drives[j, read]).any()]


def top_speeds(task: Task) -> Array:
    """About how far the inputs can move each of the plant's own states in a step, `(n,)`."""
    is_own = np.arange(task.problem.plant.n) < task.problem.plant.own_n
    return _reaches(task)[-1] / _PROBE_STEPS * is_own


def _reaches(task: Task) -> Array:
    """How far steady inputs can move each state within each of a few steps, `(steps, n)`."""
    plant = task.problem.plant
    half = (plant.input_high - plant.input_low) / 2
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, plant.m))
    inputs = plant.middle_input + signs * np.where(np.isfinite(half), half, task.scale[plant.n :])
    states, widths = np.tile(task.start, (_PROBES, 1)), []
    states[:, plant.own_n :] = np.tile(inputs, plant.queue)
    for _ in range(_PROBE_STEPS):
        states = plant.dynamics.step(states, inputs)
        widths.append(np.fmax.reduce(states, axis=0) - np.fmin.reduce(states, axis=0))
    return np.maximum.accumulate(np.nan_to_num(widths, posinf=0.0)) / 2
