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
    re-plan's start, which comes once.

    Attributes:
        signals: their numbers in z, the states first.
        outputs: `(count, signals)`: the signals, then the mixtures of them that faces read.
        pushes: `(states, columns)`, per unit of the level.
    """

    def __init__(self, task: Task, signals: Array, rooms: Array) -> None:
        n, scale, self.signals = task.problem.plant.n, task.scale, signals
        self.states, self.inputs = signals[signals < n], signals[signals >= n] - n
        jacobian = task.model.jacobians[task.first] * scale / scale[:n, None]
        self.step = jacobian[np.ix_(self.states, signals)]
        sizes = [task.problem.plant.weights, np.abs(task.spread).sum(axis=1)]
        steady, once = ((size * task.unit / scale[:n])[self.states] for size in sizes)
        self.pushes = np.hstack([np.diag(size)[:, size > 0] for size in (steady, once)])
        self.is_steady = np.arange(self.pushes.shape[1]) < np.count_nonzero(steady)
        A, B = np.hsplit(self.step, [len(self.states)])
        self.regulator = tuned_regulator(
            A, B, steady, rooms[signals], task.problem.horizon - task.first
        )
        normals = (task.problem.obligations.condition_normals * scale)[:, signals]
        mixed = normals[np.count_nonzero(normals, axis=1) > 1]
        mixed /= mixed[np.arange(len(mixed)), np.abs(mixed).argmax(axis=1), None]
        mixed = np.unique(mixed.round(12), axis=0)[:_MOST_MIXED_OUTPUTS]
        self.outputs = np.vstack([np.eye(len(signals)), mixed])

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
    n, links = task.problem.plant.n, np.zeros((len(task.scale),) * 2, dtype=bool)
    links[:n] = task.model.jacobians[task.first] != 0
    labels = connected_components(links, directed=False)[1]
    return [
        Subsystem(task, np.flatnonzero(labels == label), rooms) for label in np.unique(labels[:n])
    ]
