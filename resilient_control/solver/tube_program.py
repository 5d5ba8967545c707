"""Theorem 1 as a small nonlinear program: an affine plant, a linear law and faces.

The Farkas multipliers are eliminated, which leaves slack(θ) ≥ ε · spread(θ) for each face. Signals
are scaled, states are measured from the start, and θ = [offset | gain] is `(m, 1 + n)`.
"""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .task import TIGHTENING, Task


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
        self._shift = int(task.first == task.history.step + 1)
        pushes = kicks if self._shift else np.hstack([kicks, task.spread])
        self._seeds = np.zeros((1 + n, 1 + pushes.shape[1]))
        self._seeds[0, 0], self._seeds[1:, 1:] = 1.0, pushes * task.unit / scale[:n, None]

        normals = obligations.normals[faces] * scale
        lengths = np.linalg.norm(normals, axis=1)
        bounds = obligations.bounds[faces]
        self._room = (
            bounds - obligations.normals[faces] @ center - 1e-13 * np.abs(bounds)
        ) / lengths - TIGHTENING
        self._signs = np.sign(normals[np.arange(len(faces)), (normals != 0).argmax(axis=1)])
        known: dict[tuple[float, ...], int] = {}
        rows = (normals * (self._signs / lengths)[:, None]).tolist()
        self._of_face = np.array([known.setdefault(tuple(row), len(known)) for row in rows])
        directions = np.array(list(known))
        self._on_state = np.hstack([np.zeros((len(known), 1)), directions[:, :n]])
        self._on_input = directions[:, n:]
        self._steps = obligations.steps[faces] - task.first
        self._last = int(self._steps.max())
        self.best: tuple[float, Array | None] = (0.0, None)
        """The highest level that any θ evaluated so far withstands, and that θ."""

    def margins(self, theta: Array, level: float) -> Array:
        """slack − level · spread, `(faces,)`."""
        theta = theta.reshape(self._B.shape[1], -1)
        self._loop = loop = self._open_loop + self._B @ theta
        self._runs = runs = np.empty((self._last + 1, *self._seeds.shape))
        runs[0] = self._seeds
        for k in range(self._last):
            np.matmul(loop, runs[k], out=runs[k + 1])
        self._outputs = self._on_state + self._on_input @ theta
        self._seen = seen = self._outputs @ runs
        slack = self._room - self._signs * seen[self._steps, self._of_face, 0]
        self._spread, self._level = self._total(np.abs(seen[..., 1:])), level
        withstood = ((slack + TIGHTENING / 2) / (self._spread + 1e-100)).min()
        if withstood > self.best[0]:
            self.best = float(withstood), theta.flatten()
        return slack - level * self._spread

    def jacobian(self) -> Array:
        """That of the latest margins in θ and the level, `(faces, θ.size + 1)`."""
        runs, (count, size, columns) = self._runs, self._runs.shape
        flat = runs.transpose(0, 2, 1)[:, None, :, None, :]
        changes = np.zeros((count, size, columns * self._B.shape[1] * size))
        changes[1:] = (self._B[:, None, :, None] * flat[:-1]).reshape(
            count - 1, size, changes.shape[-1]
        )
        for k in range(1, count - 1):
            changes[k + 1] += self._loop @ changes[k]
        shape = (count, len(self._outputs), columns, -1)
        seen = (self._outputs @ changes).reshape(shape) + (
            self._on_input[:, None, :, None] * flat
        ).reshape(shape)
        slack = -self._signs[:, None] * seen[self._steps, self._of_face, 0]
        spread = self._total(seen[:, :, 1:] * np.sign(self._seen[..., 1:, None]))
        return np.concatenate([slack - self._level * spread, -self._spread[:, None]], axis=1)

    def _total(self, sizes: Array) -> Array:
        """Add up each face's responses, from `(steps, directions, columns, ...)`."""
        totals = np.zeros((len(sizes) + 1, sizes.shape[1], *sizes.shape[3:]))
        np.cumsum(sizes[:, :, : self._kicks].sum(axis=2), axis=0, out=totals[1:])
        spread = totals[self._steps + self._shift, self._of_face]
        if sizes.shape[2] > self._kicks:
            spread += sizes[self._steps, self._of_face, self._kicks :].sum(axis=1)
        return spread
