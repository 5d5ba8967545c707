"""Raise a design's ε by moving its path and its feedback together.

L-BFGS minimizes −log ε + τ Σ exp(−slack / (τ · rate)) over the faces, where a face's rate is how
fast its slack falls with log ε. As the temperature τ falls, the minimum nears the largest ε.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from ...arrays import Array
from ...certify.deadline import OutOfTimeError, check_time
from .coordinates import Coordinates
from .design import Design
from .evaluation import Evaluation
from .tube import Tube
from .tuning import TUNING, Round


def ascended(evaluation: Evaluation, round_: Round, deadline: float) -> Design:
    """The best design that the round reaches."""
    objective = Objective(evaluation, round_, deadline)
    limits = {"maxfun": round_.evaluations, "maxiter": round_.evaluations, "ftol": 1e-5}
    with suppress(OutOfTimeError):
        minimize(
            objective,
            np.zeros(objective.coordinates.size),
            jac=True,
            method="L-BFGS-B",
            options=limits,
        )
    return objective.best


class Objective:
    """In units of the temperature, so that a step of length one changes it by about one."""

    def __init__(self, evaluation: Evaluation, round_: Round, deadline: float) -> None:
        evaluation = evaluation.softened(TUNING.softness * round_.temperature)
        self._evaluation, self._temperature, self._deadline = (
            evaluation,
            round_.temperature,
            deadline,
        )
        memory = 0 if evaluation.task.problem.plant.is_noisy else round_.memory
        tube = evaluation.model.tube(evaluation.design.remembering(memory))
        self.best, self._least, self._scaled_eps = tube.design, math.inf, tube.design.scaled_eps
        self._rates = _rates(evaluation, tube)
        self.coordinates = self._coordinates(tube)

    def __call__(self, vector: Array) -> tuple[float, Array]:
        check_time(self._deadline)
        design = self.coordinates.design(vector)
        tube = self._evaluation.model.tube(design)
        exponents = -self._evaluation.slacks(tube) / (self._temperature * self._rates)
        shares = np.exp(exponents - exponents.max())
        penalty, slope = _tamed_exp(float(exponents.max() + np.log(shares.sum())))
        value = penalty - float(np.log(design.scaled_eps / self._scaled_eps)) / self._temperature
        if not value < self._least + 1e3:
            # A wall of finite height, from which the line search can still interpolate.
            return self._least + 1e3, np.zeros_like(vector)
        if value < self._least:
            self.best, self._least = design, value
        gradient = self._evaluation.pull_back(tube, slope * shares / shares.sum() / self._rates)
        gradient = replace(gradient, scaled_eps=gradient.scaled_eps - 1 / design.scaled_eps)
        total = self.coordinates.gradient(design, gradient) / self._temperature
        return value, np.nan_to_num(total, posinf=0.0, neginf=0.0)

    def _coordinates(self, tube: Tube) -> Coordinates:
        """Faces count by how near they are to binding, as a barrier would count them."""
        evaluation, rates, task = self._evaluation, self._rates, self._evaluation.task
        faces, plant, width = evaluation.faces, task.problem.plant, len(task.scale)
        shares = (1 + np.maximum(evaluation.slacks(tube), 0.0) / (TUNING.nearness * rates)) ** -2
        shares /= shares.sum()
        stiffness = np.zeros((len(tube.radii), width, width))
        pulls = faces.normals * (shares / self._temperature / rates**2)[:, None]
        np.add.at(stiffness, faces.steps, pulls[:, :, None] * faces.normals[:, None])
        is_free = np.tile(plant.input_low < plant.input_high, (len(tube.pushes), 1))
        is_free[: task.first - task.history.step] = False
        multipliers = evaluation.pull_back(tube, shares / rates).radii
        return Coordinates(
            evaluation.model.plant, tube, stiffness, multipliers, is_free, self._temperature
        )


def _rates(evaluation: Evaluation, tube: Tube) -> Array:
    """At least a face's margin, so that one far from the tube is felt before it is hit."""
    faces, scaled_eps = evaluation.faces, tube.design.scaled_eps
    rates = (
        evaluation.slacks(evaluation.tube_at(0.99 * scaled_eps)) - evaluation.slacks(tube)
    ) / 0.01
    kinds = evaluation.task.problem.obligations.kinds[faces.literals]
    typical = np.bincount(kinds, rates)[kinds] / np.bincount(kinds)[kinds]
    return np.max(
        [rates, TUNING.least_rate * typical, faces.margins(tube.design.path)], axis=0
    ).clip(scaled_eps / 100)


def _tamed_exp(x: float) -> tuple[float, float]:
    """exp and its slope up to 0; then a parabola, and then a line, so that no trial overflows."""
    if x < 0:
        return math.exp(x), math.exp(x)
    return (1 + x + x * x / 2, 1 + x) if x < 2 else (3 * x - 1, 3.0)
