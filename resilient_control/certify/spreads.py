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
from .affine.noise import respond_with_noise
from .nonlinear.enclosure import Encloser


def by_probing(
    problem: Problem, law: Law, history: History, probe: float
) -> tuple[Array, Array, Array]:
    """The undisturbed run, the spreads, and what noise takes of each margin.

    They come from a run for each push at each step.
    """
    plant, steps = problem.plant, problem.horizon - history.step
    sizes = np.tile(plant.pushes(probe), steps)
    is_noise = (np.flatnonzero(sizes) // plant.n % 2 == 1) & plant.is_noisy
    pushes = np.vstack([0 * sizes, np.diag(sizes)[sizes > 0]])
    runs = roll_out(problem, law, pushes.reshape(len(pushes), steps, -1), history)
    margins = problem.obligations.margins(runs)
    losses = np.abs(np.nan_to_num(margins[:, 1:] - margins[:, :1]))
    of_signals = np.abs(np.nan_to_num(runs[1:] - runs[0]))[~is_noise].sum(axis=0) / probe
    spreads = _with_balls(problem, losses[:, ~is_noise].sum(axis=1) / probe, of_signals)
    return runs[0], spreads, losses[:, is_noise].sum(axis=1)


def by_proving(
    problem: Problem, law: Law, history: History, probe: float
) -> tuple[Array, Array, Array, float]:
    """The same in time linear in the horizon, and an ε that is withstood, or 0."""
    obligations, loop = problem.obligations, affine_loop(problem, law, history)
    if loop is None:
        calm = np.zeros((problem.horizon - history.step, problem.plant.n))
        sizes = [probe, 0.0] if problem.plant.is_noisy else [probe]
        enclosure = Encloser(problem, law, history).enclose_all(np.array(sizes))
        radii = (enclosure.high - enclosure.low) / 2
        by_noise = np.nan_to_num(radii[..., 1:].sum(axis=2))
        spreads = _by_box(problem, np.nan_to_num((radii[..., 0] - by_noise) / probe, nan=1.0))
        return roll_out(problem, law, calm, history), spreads, _by_box(problem, by_noise), 0.0
    response = respond_with_noise(loop, problem.plant.noise)
    proved, _ = capacities(problem, response, history, math.inf)
    # Where a capacity is proved, the spread stands for the noise too.
    spreads = obligations.margins(response.nominal) / proved
    spreads = np.where(proved > 0, spreads, _by_box(problem, response.spread))
    by_noise = np.where(proved > 0, 0.0, _by_box(problem, response.fixed * problem.plant.is_noisy))
    return response.nominal, spreads, by_noise, max(float(obligations.score(proved)), 0.0)


def _by_box(problem: Problem, of_signals: Array) -> Array:
    obligations = problem.obligations
    spreads = np.abs(obligations.condition_normals) @ of_signals.T
    return _with_balls(problem, spreads[obligations.kinds, obligations.steps], of_signals)


def _with_balls(problem: Problem, spreads: Array, of_signals: Array) -> Array:
    """At a ball's centre the gradient vanishes, though every direction leads out."""
    for condition, literals, steps in problem.obligations.by_condition(balls_only=True):
        if not isinstance(condition, Face):
            spreads[literals] = of_signals[steps][:, list(condition.axes)].max(axis=1)
    return spreads
