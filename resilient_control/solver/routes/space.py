"""The few states in which a mission's choices lie, and where its conditions hold in them."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...arrays import Array
from ...problem.literals import Face, Inside, Literal, Outside, nearest_to_origin
from ...problem.unrolling.clauses import Holds, top_down
from ..task import Task
from .terms import Group, Term

_PROBES, _PROBE_STEPS = 64, 8
_ALIKE_SPEEDS = 10.0
"""A nonlinear plant can turn, so speeds within this factor say more of its heading than of it."""


class Space:
    """Points `(..., d)` are measured from the start, in units that the plant covers equally fast.

    Attributes:
        axes: the d states. Rates of others, such as velocities, are left to the programs.
        units: `(d,)`, in the plant's units.
        known: the conditions that read these states only.
        normals, bounds: `(conditions, d)` and `(conditions,)`, scaled so that a face's margin is
            the half-width of the largest cube that it leaves room for. Zero for other conditions.
        balls: the known conditions that are not faces.
    """

    def __init__(self, task: Task) -> None:
        self._task, obligations = task, task.problem.obligations
        reach = _reach(task)
        self.axes = _chosen_axes(task, reach > 0)
        self.origin, self.units = task.start[self.axes], reach[self.axes]
        if not task.is_affine and self.axes and self.units.max() < _ALIKE_SPEEDS * self.units.min():
            self.units = np.full(len(self.axes), self.units.max())
        self.known = {
            kind
            for kind, condition in enumerate(obligations.conditions)
            if _axes_of(condition) <= set(self.axes)
        }
        self.balls = {
            kind: condition
            for kind, condition in enumerate(obligations.conditions)
            if kind in self.known and not isinstance(condition, Face)
        }
        normals = obligations.condition_normals[:, self.axes]
        normals = normals * np.isin(np.arange(len(normals)), list(self.known))[:, None]
        sizes = np.abs(normals) @ self.units
        sizes[sizes == 0] = np.inf
        self.normals = normals * self.units / sizes[:, None]
        self.bounds = (obligations.condition_bounds - normals @ self.origin) / sizes

    @cached_property
    def ball_shapes(self) -> dict[int, tuple[list[int], Array, Array]]:
        """Each ball's columns in a point, and its centre and half-axes there."""
        shapes = {}
        for kind, condition in self.balls.items():
            ball, columns = condition.ball, [self.axes.index(i) for i in condition.ball.axes]
            center = (ball.center - self.origin[columns]) / self.units[columns]
            shapes[kind] = columns, center, ball.radius / self.units[columns]
        return shapes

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
        for kind, (columns, center, radii) in self.ball_shapes.items():
            depth = 1 - np.linalg.norm((points[:, columns] - center) / radii, axis=1)
            margins[kind] = (
                depth * radii.min() * (1 if isinstance(self.balls[kind], Inside) else -1)
            )
        return margins

    def truth(self, points: Array, clearance: float) -> Array:
        """Which conditions hold with room to spare, `(conditions, count)`."""
        return self.margins(points) >= _eased(points, clearance)

    def swept(
        self, truth: Array, points: Array, ends: tuple[Array, Array], clearance: float
    ) -> Array:
        """Which conditions hold all along the lines between these pairs of points."""
        along = truth[:, ends[0]] & truth[:, ends[1]]
        for kind, (columns, center, radii) in self.ball_shapes.items():
            if isinstance(self.balls[kind], Outside):
                offsets = (points[:, columns] - center) / radii
                nearest = np.linalg.norm(nearest_to_origin(*(offsets[i] for i in ends)), axis=1)
                along[kind] &= (nearest - 1) * radii.min() >= min(clearance, 0.0)
        return along


def within(place: Term, truth: Array) -> Array:
    """Where a place holds: `(conditions, count)` to `(count,)`."""
    if not isinstance(place, Group):
        return truth[place]
    plain = [member for member in place.members if isinstance(member, int)]
    pick = np.logical_and if place.every else np.logical_or
    holds = pick.reduce(truth[plain], axis=0)
    for member in place.members:
        if isinstance(member, Group):
            pick(holds, within(member, truth), out=holds)
    return holds


def _eased(points: Array, clearance: float) -> Array:
    """The start may be near a wall, so the clearance is asked for only further away."""
    return np.minimum(clearance, 0.4 * np.abs(points).max(axis=1)) - 1e-9 * abs(clearance)


def _axes_of(condition: Literal) -> set[int]:
    if isinstance(condition, Face):
        return {i for i, coefficient in enumerate(condition.normal) if coefficient}
    return set(condition.ball.axes)


def _chosen_axes(task: Task, is_steered: Array) -> list[int]:
    obligations, n = task.problem.obligations, task.problem.plant.n
    clauses = top_down(choice.clause for choice in obligations.choices)
    conditions = [obligations.conditions[x.condition] for x in clauses if isinstance(x, Holds)]
    conditions += [x for x in obligations.conditions if isinstance(x, Outside)]
    read = [i for i in sorted(set().union(*map(_axes_of, conditions))) if i < n and is_steered[i]]
    drives = (task.model.jacobians[task.first, :, :n] != 0) | np.eye(n, dtype=bool)
    for _ in range(n.bit_length()):
        drives = drives @ drives
    return [j for j in read if not (drives[read, j] & ~drives[j, read]).any()]


def _reach(task: Task) -> Array:
    """How far steady inputs move each state in a step, on average over a few, `(n,)`."""
    plant = task.problem.plant
    half = (plant.input_high - plant.input_low) / 2
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, plant.m))
    inputs = plant.middle_input + signs * np.where(np.isfinite(half), half, task.scale[plant.n :])
    states, reach = np.tile(task.start, (_PROBES, 1)), np.zeros(plant.n)
    for _ in range(_PROBE_STEPS):
        states = plant.dynamics.step(states, inputs)
        widths = np.fmax.reduce(states, axis=0) - np.fmin.reduce(states, axis=0)
        reach = np.where(np.isfinite(widths), np.maximum(reach, widths / 2), reach)
    return reach / _PROBE_STEPS
