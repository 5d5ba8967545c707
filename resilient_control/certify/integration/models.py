"""Choose the Runge-Kutta model of a problem's `ode`. Any other problem is its own model."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...digits import epsilon_text
from ...laws.law import Law
from ...laws.loop import History, roll_out
from ...problem.model import Problem
from .probe import Probe, points_in
from .tube_error import TubeError

FINE, ROUGH = 1e-3, 5e-2
"""The share of ε that integration error may take: of a final proof, and during a search."""
_FIRST_SHARE, _CLOSE_SHARE = 0.05, 1e-5
"""Of a step's movement, where no ε is known: to begin with, and after nothing was proved."""


def first_model(problem: Problem, state: Array) -> Problem:
    """One that is roughly right near this state, whatever the input."""
    plant = problem.plant
    if plant.ode is None or plant.ode.is_discretized:
        return problem
    low = np.where(np.isfinite(plant.input_low), plant.input_low, plant.middle_input - 1)
    high = np.where(np.isfinite(plant.input_high), plant.input_high, plant.middle_input + 1)
    points = points_in(np.append(state, low), np.append(state, high))
    return _fitted(problem.discretized(plant.ode.substeps), points, _FIRST_SHARE)


def model_within(model: Problem, low: Array, high: Array) -> Problem:
    """One that is close to the ODE in this box of signals; `model` itself if it is."""
    return _fitted(model, points_in(low, high), _CLOSE_SHARE)


def model_along(model: Problem, problem: Problem, law: Law, history: History) -> Problem:
    """One that is close to the ODE along the law's true undisturbed run."""
    if not _is_adjustable(model):
        return model
    calm = np.zeros((problem.horizon - history.step, problem.plant.n))
    run = roll_out(problem, law, calm, history)[history.step : -1]
    # At rest even an unstable model is exact, so the points are nudged.
    nudge = 1e-4 * np.abs(np.nan_to_num(run)).max(axis=0, initial=1e-3)
    return _fitted(model, points_in(run - nudge, run + nudge), _CLOSE_SHARE)


def model_for(model: Problem, law: Law, history: History, epsilon: float, share: float) -> Problem:
    """One whose error takes at most this share of the law's ε; `model` itself if its own does."""
    if not _is_adjustable(model):
        return model
    return TubeError.over(model, law, history, epsilon).model_within(share)


def close_model(problem: Problem, law: Law, history: History, epsilon: float) -> Problem:
    """One that is close to the ODE under this law, whatever `substeps` the problem states."""
    if problem.plant.ode is None or problem.plant.ode.is_discretized:
        return problem
    model = model_along(first_model(adjustable(problem), history.states[-1]), problem, law, history)
    return model_for(model, law, history, epsilon, FINE) if epsilon else model


def adjustable(problem: Problem) -> Problem:
    """As if the problem stated no `substeps`."""
    if (ode := problem.plant.ode) is None:
        return problem
    return replace(problem, plant=replace(problem.plant, dynamics=replace(ode, is_adjustable=True)))


def coarseness(problem: Problem, epsilon: float, error: float | None) -> str | None:
    """What to tell a user whose stated `substeps` cost more than a final proof should."""
    ode = problem.plant.ode
    if ode is None or ode.is_adjustable or error is None or error <= FINE * (epsilon + error):
        return None
    return (
        f"`substeps: {ode.substeps}` is too coarse: it leaves an integration error of about "
        f"{epsilon_text(error, round_up=True)}, which is taken off ε. Leave `substeps` out to "
        "have them chosen"
    )


def warn_if_coarse(problem: Problem, epsilon: float, error: float | None) -> None:
    if text := coarseness(problem, epsilon, error):
        logging.getLogger("resilient_control").warning("warning: %s", text)


def _is_adjustable(model: Problem) -> bool:
    return model.plant.ode is not None and model.plant.ode.is_adjustable


def _fitted(model: Problem, points: Array, share: float) -> Problem:
    if (ode := model.plant.ode) is None or not ode.is_adjustable:
        return model
    probe = Probe.at(ode, points)
    probe = probe.only(probe.is_solved)
    return model.discretized(probe.substeps_for(ode, share * probe.movement))
