"""Roughly how far a unit of ε moves each literal's margin, so that margins can be compared."""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Array
from ..laws.law import Law
from ..laws.loop import History, roll_out
from ..problem.literals import Face
from ..problem.model import Problem
from .affine.capacity import capacities
from .affine.loop import affine_loop
from .affine.propagation import respond
from .nonlinear.enclosure import Encloser


def by_probing(problem: Problem, law: Law, history: History, probe: float) -> tuple[Array, Array]:
    """The undisturbed run and the spreads, from a run for each disturbed state and step."""
    weights = np.tile(problem.plant.weights, problem.horizon - history.step)
    pushes = probe * np.vstack([0 * weights, np.diag(weights)[weights > 0]])
    runs = roll_out(problem, law, pushes.reshape(len(pushes), -1, problem.plant.n), history)
    margins = problem.obligations.margins(runs)
    spreads = np.abs(np.nan_to_num(margins[:, 1:] - margins[:, :1])).sum(axis=1) / probe
    of_signals = np.abs(np.nan_to_num(runs[1:] - runs[0])).sum(axis=0) / probe
    return runs[0], _with_balls(problem, spreads, of_signals)


def by_proving(
    problem: Problem, law: Law, history: History, probe: float
) -> tuple[Array, Array, float]:
    """The same in time linear in the horizon, and an ε that is withstood, or 0."""
    obligations, loop = problem.obligations, affine_loop(problem, law, history)
    if loop is None:
        calm = np.zeros((problem.horizon - history.step, problem.plant.n))
        enclosure = Encloser(problem, law, history).enclose_all(np.array([probe]))
        of_signals = np.nan_to_num((enclosure.high - enclosure.low)[..., 0] / (2 * probe), nan=1.0)
        return roll_out(problem, law, calm, history), _by_box(problem, of_signals), 0.0
    response = respond(loop)
    proved, _ = capacities(obligations, response, history, math.inf)
    spreads = obligations.margins(response.nominal) / proved
    spreads = np.where(proved > 0, spreads, _by_box(problem, response.spread))
    return response.nominal, spreads, max(float(obligations.score(proved)), 0.0)


def _by_box(problem: Problem, of_signals: Array) -> Array:
    obligations = problem.obligations
    spreads = np.abs(obligations.condition_normals) @ of_signals.T
    return _with_balls(problem, spreads[obligations.kinds, obligations.steps], of_signals)


def _with_balls(problem: Problem, spreads: Array, of_signals: Array) -> Array:
    """At a ball's centre the gradient vanishes, though every direction leads out."""
    for condition, literals, steps in problem.obligations.by_condition(balls_only=True):
        if not isinstance(condition, Face):
            spreads[literals] = of_signals[steps][:, list(condition.ball.axes)].max(axis=1)
    return spreads
