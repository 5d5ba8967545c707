"""The disturbances that a law with free gains answers, one state and one step at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....arrays import Array
from ...task import Task


@dataclass(frozen=True, eq=False)
class Pushes:
    """Each has a row here, and is a column of a `FeedbackProgram`'s responses.

    Attributes:
        origins, states, weights: its step, the state that it moves, and by how much.
        entries: the step at which the new law first sees it.
        effects: `(count, n)`, what it has done to the scaled state by then.
        is_disturbance: false for one that is only how the law reads a measurement's error.
    """

    origins: Array
    states: Array
    weights: Array
    entries: Array
    effects: Array
    is_disturbance: Array


def pushes_of(task: Task, weights: Array | None) -> Pushes:
    """From the history's end on. `weights` `(N, n)` replaces the plant's."""
    plant, now, n = task.problem.plant, task.history.step, task.problem.plant.n
    weights = np.tile(plant.weights, (task.problem.horizon, 1)) if weights is None else weights
    sizes = weights
    if plant.is_noisy:
        is_misread = np.abs(task.model.jacobians[..., :n]) @ plant.noise + plant.noise > 0
        sizes = np.where(weights > 0, weights, is_misread * task.scale[:n] / task.unit)
    origins, states = np.nonzero(sizes[now:])
    origins += now
    effects, is_committed = np.eye(n)[states], origins + 1 < task.first
    effects[is_committed] = task.responses.T[((origins - now) * n + states)[is_committed]]
    effects = effects * sizes[origins, states, None] * task.unit / task.scale[:n]
    entries = np.maximum(origins + 1, task.first)
    return Pushes(
        origins, states, sizes[origins, states], entries, effects, weights[origins, states] > 0
    )
