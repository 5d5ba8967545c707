"""Theorem 1 as a small nonlinear program: an affine plant, a linear law and faces.

The Farkas multipliers are eliminated, which leaves slack(θ) ≥ ε · spread(θ) for each face. Signals
are scaled, states are measured from the start, and θ = [offset | gain] is `(m, 1 + n)`, flattened.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .task import Task


class TubeProgram:
    """The margins of the chosen faces, with exact derivatives."""

    def __init__(self, task: Task, faces: list[int], center: Array) -> None:
        """`center` `(n + m,)` is the signal from which the law measures states and inputs."""
        plant, obligations, scale = task.problem.plant, task.problem.obligations, task.scale
        n = plant.n
        A, B = (stack[task.first] for stack in task.model.scaled(scale))
        drift = (plant.dynamics.step(center[:n], center[n:]) - center[:n]) / scale[:n]
        # The state [1, x] makes the loop linear.
        self._open_loop, self._B = np.eye(1 + n), np.vstack([np.zeros(plant.m), B])
        self._open_loop[1:, 0], self._open_loop[1:, 1:] = drift, A
        kicks = np.diag(plant.weights)[:, plant.weights > 0]
        self._kicks = kicks.shape[1]
        # With a hand-over after one step, the start's spread is just one more step of kicks.
        shift = int(task.first == task.history.step + 1)
        pushes = kicks if shift else np.hstack([kicks, task.spread])
        self._seeds = np.zeros((1 + n, 1 + pushes.shape[1]))
        self._seeds[0, 0], self._seeds[1:, 1:] = 1.0, pushes * task.unit / scale[:n, None]

        normals, bounds = obligations.normals[faces], obligations.bounds[faces]
        room = (bounds - normals @ center) / task.lengths[faces]
        signs = np.sign(normals[np.arange(len(faces)), (normals != 0).argmax(axis=1)])
        lines = (normals * scale * (signs / task.lengths[faces])[:, None]).tolist()
        # Opposite faces share a direction, and of parallel faces only the nearest matters.
        directions: dict[tuple[float, ...], int] = {}
        nearest: dict[tuple[int, int, float], float] = {}
        for step, line, sign, gap in zip(
            obligations.steps[faces].tolist(), lines, signs.tolist(), room.tolist(), strict=True
        ):
            key = (step - task.first, directions.setdefault(tuple(line), len(directions)), sign)
            nearest[key] = min(gap, nearest.get(key, np.inf))
        steps, of_face, sides = np.array(list(nearest), dtype=int).T
        self._room, self._signs = np.array(list(nearest.values())) - task.tightening, 1.0 * sides
        self._leeway = task.tightening / 2
        self._places = steps * len(directions) + of_face
        outputs = np.array(list(directions))
        self._on_state, self._on_input = (
            np.hstack([np.zeros((len(outputs), 1)), outputs[:, :n]]),
            outputs[:, n:],
        )
        self._older = np.tri(steps.max() + 1, k=shift - 1)
        self.best: tuple[float, Array | None] = (0.0, None)
        """The highest level that any θ so far withstands, and that θ: kinks make SQP overshoot."""

    def margins(self, theta: Array, level: float) -> Array:
        """slack − level · spread, `(rows,)`."""
        law = theta.reshape(self._B.shape[1], -1)
        self._loop = loop = self._open_loop + self._B @ law
        self._runs = runs = np.empty((len(self._older), *self._seeds.shape))
        runs[0] = self._seeds
        for k in range(1, len(runs)):
            np.dot(loop, runs[k - 1], out=runs[k])
        self._outputs = self._on_state + self._on_input @ law
        seen = self._outputs @ runs
        self._sides = np.sign(seen)[..., None, :]
        slack = self._room - self._signs * seen[..., 0].take(self._places)
        self._spread, self._level = self._total(seen[..., None])[:, 0], level
        withstood = ((slack + self._leeway) / (self._spread + 1e-100)).min()
        if withstood > self.best[0]:
            self.best = float(withstood), theta.copy()
        return slack - level * self._spread

    def jacobian(self) -> Array:
        """That of the latest margins in θ and the level, `(rows, θ.size + 1)`."""
        steps, size, columns = self._runs.shape
        runs, parameters = self._runs.swapaxes(1, 2)[:, None, :, None, :], self._B.size
        changes = (self._B[:, None, :, None] * runs).reshape(steps, size, columns * parameters)
        for k in range(1, steps - 1):
            changes[k] += self._loop.dot(changes[k - 1])
        seen: Array = (self._on_input[:, None, :, None] * runs).reshape(
            steps, -1, columns * parameters
        )
        seen[1:] += self._outputs @ changes[:-1]
        seen = seen.reshape(steps, -1, columns, parameters)
        slack = -self._signs[:, None] * seen[:, :, 0].reshape(-1, parameters)[self._places]
        on_law = slack - self._level * self._total(seen)
        return np.concatenate([on_law, -self._spread[:, None]], axis=1)

    def _total(self, seen: Array) -> Array:
        """Sum each row's responses `(steps, directions, columns, size)` with their latest signs."""
        last = 1 + self._kicks
        by_age = self._sides[..., 1:last] @ seen[:, :, 1:last]
        totals = self._older.dot(by_age.reshape(len(seen), -1))
        if seen.shape[2] > last:
            totals += (self._sides[..., last:] @ seen[:, :, last:]).reshape(totals.shape)
        return totals.reshape(-1, seen.shape[-1])[self._places]
