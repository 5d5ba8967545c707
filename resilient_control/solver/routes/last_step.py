"""The path program whose optimum caps ε."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from .path_program import LARGEST_SCALED_EPS, PathProgram


class LastStepProgram(PathProgram):
    """The run that best withstands the latest disturbance alone; the objective is that ε.

    No law can answer d(k − 1) before x(k), so this optimum caps the ε of every law: on an affine
    plant, the mean of a law's runs under all corner disturbances is such a run.
    """

    lowest_objective, highest_objective = 0.0, LARGEST_SCALED_EPS

    def spreads(self, steps: Array, normals: Array) -> Array:
        task = self.task
        pushes = task.problem.plant.weights * task.unit / task.scale[: self.n]
        return np.abs(normals[:, : self.n]) @ pushes * (steps > task.first)
