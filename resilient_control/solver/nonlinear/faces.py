"""A branch of the mission as half-spaces, with each ball replaced by tangents near a run."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...certify.zonotopes.distance import unit
from ...problem.literals import Clear, Face, Inside, Outside
from ..floors.planes import separating_planes
from ..task import Task


@dataclass(frozen=True, eq=False)
class Faces:
    """normals[i] · z(steps[i]) ≤ bounds[i], for signals in the task's scale.

    Each normal is a unit vector, and stands for the literal `literals[i]`.
    """

    literals: Array
    steps: Array
    normals: Array
    bounds: Array

    def __len__(self) -> int:
        return len(self.steps)

    def margins(self, path: Array) -> Array:
        return self.bounds - (self.normals * path[self.steps]).sum(axis=1)


def run_of(task: Task, path: Array) -> Array:
    """The task's reference run `(N + 1, n + m)`, ending with this scaled path."""
    return np.vstack([task.model.reference[: -len(path)], path * task.scale])


def faces_of(task: Task, branch: Array, path: Array, generators: Array | None = None) -> Faces:
    """An obstacle gives the tangent that faces the path, and a ball to stay in gives several.

    Some of those are where the tube with these `generators` comes nearest to leaving the ball.
    Steps count from the path's first.
    """
    obligations, n = task.problem.obligations, task.problem.plant.n
    run, origin = run_of(task, path), task.problem.horizon + 1 - len(path)
    plain = branch[obligations.normals[branch].any(axis=1)]
    parts = [
        (plain, obligations.steps[plain], obligations.normals[plain], obligations.bounds[plain])
    ]
    for condition, literals, steps in obligations.by_condition(balls_only=True):
        chosen = np.isin(literals, branch)
        literals, steps = literals[chosen], steps[chosen]
        if isinstance(condition, Face) or not len(steps):
            continue
        if isinstance(condition, Clear):
            own = separating_planes(condition, run, steps)
            normals = np.zeros((len(own.rows), len(task.scale)))
            normals[:, list(condition.axes)] = -own.directions
            for end in sorted({0, condition.since - condition.step}):
                parts.append((literals[own.rows], steps[own.rows] + end, normals, -own.bounds))
            continue
        if isinstance(condition, Outside):
            outward = _facing(condition.nearest(run, steps), condition)
            directions, reach = -outward[:, None], -condition.ball.radius
            ends = sorted({0, condition.since - condition.step})
        else:
            directions = _tangents(
                task,
                condition,
                run[steps],
                None if generators is None else generators[steps - origin],
            )
            reach, ends = condition.ball.radius, [0]
        count, directions = directions.shape[1], directions.reshape(-1, directions.shape[2])
        normals = np.zeros((len(directions), len(task.scale)))
        normals[:, list(condition.ball.axes)] = directions
        bounds = directions @ condition.ball.center + reach
        parts += [
            (literals.repeat(count), steps.repeat(count) + end, normals, bounds) for end in ends
        ]
    literals, steps, normals, bounds = map(np.concatenate, zip(*parts, strict=True))
    lengths = np.linalg.norm(normals * task.scale, axis=1)
    is_open = (steps + normals[:, n:].any(axis=1) > task.first) & (lengths > 0)
    return Faces(
        literals[is_open],
        steps[is_open] - origin,
        (normals * task.scale / lengths[:, None])[is_open],
        (bounds / lengths)[is_open],
    )


def _facing(nearest: Array, obstacle: Outside) -> Array:
    """Unit vectors from the obstacle's centre to the run. Through the centre, any side will do."""
    aside = np.arange(1.0, nearest.shape[1] + 1)
    return unit(nearest + 1e-9 * obstacle.ball.radius * aside)


def _tangents(task: Task, goal: Inside, signals: Array, generators: Array | None) -> Array:
    """Unit directions `(steps, count, d)`."""
    axes, offsets = list(goal.ball.axes), goal.ball.offset(signals)[:, None]
    if len(axes) == 2:
        angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
        fixed = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        fixed = np.vstack([np.eye(len(axes)), -np.eye(len(axes))])
    fixed = np.tile(fixed, (len(signals), 1, 1))
    if generators is None:
        farthest = offsets + 1e-9 * goal.ball.radius * fixed[:, :1]
    else:
        tube = generators[:, axes] * task.scale[axes, None]
        farthest = fixed
        for _ in range(3):
            farthest = offsets + np.sign(farthest @ tube) @ tube.swapaxes(1, 2)
            farthest += 1e-9 * goal.ball.radius * fixed
    return np.concatenate([fixed, unit(farthest)], axis=1)
