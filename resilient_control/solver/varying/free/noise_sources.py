"""Sensor noise, as the law of a `FeedbackProgram` sees it."""

from __future__ import annotations

import numpy as np

from ....arrays import Array
from ...task import Task


class NoiseSources:
    """A source is one noisy state's error v at one step j, at its bound.

    The law takes v(j) for a push at step j − 1, and −A v(j) for one at step j. So a measured
    signal's response to a source is a mixture of its responses to a few columns.

    Attributes:
        columns, shares: `(sources, 1 + n)`, that mixture.
    """

    def __init__(self, task: Task, origins: Array, states: Array, sizes: Array) -> None:
        """Each column is a push of its size on a state, at the step of its origin."""
        noise, horizon = task.problem.plant.noise, task.problem.horizon
        is_source = np.zeros((horizon + 1, len(noise)), dtype=bool)
        is_source[task.history.step :] = noise > 0
        self._steps, self._states = steps, own = np.nonzero(is_source)
        self._errors = noise[own] / task.scale[own]
        # The last row stands for the steps −1 and N, at which nothing is pushed.
        numbers, units = np.zeros(is_source.shape, dtype=int), np.full(is_source.shape, np.inf)
        numbers[origins, states], units[origins, states] = np.arange(len(origins)), sizes
        slopes = task.model.jacobians[np.minimum(steps, horizon - 1), :, own]
        self.columns = np.column_stack([numbers[steps - 1, own], numbers[steps]])
        self.shares = np.column_stack([1 / units[steps - 1, own], -slopes / units[steps]])
        self.shares *= noise[own, None]

    def true_responses(self, measured: Array, steps: Array, normals: Array) -> Array:
        """Of each normal · z(step): from those to the columns `(count, columns)` to the sources."""
        own = normals[:, self._states] * self._errors * (steps[:, None] == self._steps)
        return (measured[:, self.columns] * self.shares).sum(axis=2) - own
