"""Parts of a plant that do not act on each other, and so need no gains between them."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components

from ....arrays import Array
from ...task import Task
from .regulator import tuned_regulator

_MOST_MIXED_OUTPUTS = 6


class Subsystem:
    """States and inputs that act on each other, and the regulator for them. All is scaled.

    A *column* is a push on one state: either one that comes at every step, or the uncertainty of a
    re-plan's start, which comes once. With noise every start is uncertain, and one column for each
    state serves both.

    Attributes:
        signals: their numbers in z, the states first.
        outputs: `(count, signals)`: the signals, then the mixtures of them that faces read.
        pushes: `(states, columns)`.
        steady, once: `(columns,)`, how much of each comes, per unit of ε.
        noise, once_by_noise: the former for each state, and the latter like `once`.
    """

    def __init__(self, task: Task, signals: Array, rooms: Array) -> None:
        n, scale, self.signals = task.problem.plant.n, task.scale, signals
        self.states, self.inputs = signals[signals < n], signals[signals >= n] - n
        jacobian = task.model.jacobians[task.first] * scale / scale[:n, None]
        self.step = jacobian[np.ix_(self.states, signals)]
        sizes = [task.problem.plant.weights, np.abs(task.spread).sum(axis=1)]
        steady, once = ((size * task.unit / scale[:n])[self.states] for size in sizes)
        A, B = np.hsplit(self.step, [len(self.states)])
        self.noise = (task.problem.plant.noise / scale[:n])[self.states]
        if task.problem.plant.is_noisy:
            self._share_columns(task, steady, once)
        else:
            self.pushes = np.hstack([np.diag(size)[:, size > 0] for size in (steady, once)])
            self.steady = 1.0 * (np.arange(self.pushes.shape[1]) < np.count_nonzero(steady))
            self.once = 1 - self.steady
        steps = task.problem.horizon - task.first
        self.regulator = tuned_regulator(A, B, steady, self.noise, rooms[signals], steps)
        normals = (task.problem.obligations.condition_normals * scale)[:, signals]
        mixed = normals[np.count_nonzero(normals, axis=1) > 1]
        mixed /= mixed[np.arange(len(mixed)), np.abs(mixed).argmax(axis=1), None]
        mixed = np.unique(mixed.round(12), axis=0)[:_MOST_MIXED_OUTPUTS]
        self.outputs = np.vstack([np.eye(len(signals)), mixed])

    def _share_columns(self, task: Task, steady: Array, once: Array) -> None:
        lost = (np.abs(task.noise_spread).sum(axis=1) / task.scale[: len(task.start)])[self.states]
        lost = lost if task.first > task.history.step else self.noise
        apparent = self.noise + np.abs(self.step[:, : len(steady)]) @ self.noise
        is_pushed = steady + once + lost + apparent > 0
        self.pushes = np.eye(len(steady))[:, is_pushed]
        self.steady, self.once, self.once_by_noise = (x[is_pushed] for x in (steady, once, lost))

    def shares(self, normals: Array) -> Array:
        """How much of each output's tube walls feel: `(count, n + m)` to `(count, outputs)`."""
        own, size = normals[:, self.signals], len(self.signals)
        shares = np.zeros((len(own), len(self.outputs)))
        shares[:, :size] = np.abs(own)
        for number, output in enumerate(self.outputs[size:], size):
            multiples = own @ output / (output @ output)
            is_along = np.abs(own - np.outer(multiples, output)).sum(axis=1) < 1e-9
            shares[is_along] = 0.0
            shares[is_along, number] = np.abs(multiples[is_along])
        return shares


def subsystems(task: Task, rooms: Array) -> list[Subsystem]:
    """Those with a state; `rooms` `(n + m,)` is how far each signal may stray, scaled."""
    return [Subsystem(task, signals, rooms) for signals in _groups(task)]


def largest_share(task: Task) -> float:
    """Of all pairs of a state and an input, those within the largest subsystem."""
    n, m = task.problem.plant.n, task.problem.plant.m
    return max(int((own < n).sum() * (own >= n).sum()) for own in _groups(task)) / (n * m)


def _groups(task: Task) -> list[Array]:
    n, links = task.problem.plant.n, np.zeros((len(task.scale),) * 2, dtype=bool)
    links[:n] = task.model.jacobians[task.first] != 0
    labels = connected_components(links, directed=False)[1]
    return [np.flatnonzero(labels == label) for label in np.unique(labels[:n])]
