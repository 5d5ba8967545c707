"""Where an undisturbed plant can be at each step, under any inputs within bounds."""

from __future__ import annotations

import math
import time

import numpy as np

from ...arrays import ROUNDOFF, Array
from ...problem.model import Problem
from ..arithmetic.forms import bounded
from ..arithmetic.graph import plant_graph
from ..integration.probe import Probe, points_in

_NEAR = 0.1
"""The share of its width by which a box may grow before its error's estimate says nothing."""


def reachable_box(
    problem: Problem, input_low: Array, input_high: Array, deadline: float = math.inf
) -> tuple[Array, Array]:
    """Bounds on the signals `(N + 1, n + m)`, infinite where nothing is proved in time.

    Those of an `ode` are its model's, widened by an estimate of the integration error.
    """
    limits, exact = (input_low, input_high), np.zeros((problem.horizon, 1))
    low, high = _widened(problem, limits, exact, deadline)
    if (ode := problem.plant.ode) is None:
        return low, high
    n, ends = problem.plant.n, np.array([low[:-1], high[:-1]])
    is_bounded = np.isfinite(ends).all(axis=0)
    # A state that stays bounded hardly feels an unbounded signal, so any range will do for that.
    # But a substep passes an effect along only four states, and the ODE along all of them.
    is_known = is_bounded.all(axis=1) | (is_bounded[:, :n].any(axis=1) & (n <= 4 * ode.substeps))
    ends = np.where(is_bounded, ends, np.reshape([-1.0, 1.0], (2, 1, 1)))[:, is_known]
    probe = Probe.at(ode, points_in(*ends), most_tries=60 + 10 * ode.substeps)
    found = probe.errors(ode.discretized(ode.substeps)).max(axis=0)
    near = _NEAR * (high - low)[1:, :n][is_known] + 1e-6 * np.abs(probe.successors).max(axis=0)
    errors = np.full((problem.horizon, n), np.inf)
    errors[is_known] = np.where(found <= near, 2 * found, np.inf)
    return _widened(problem, limits, errors, deadline)


def _widened(
    problem: Problem, limits: tuple[Array, Array], errors: Array, deadline: float
) -> tuple[Array, Array]:
    n, width = problem.plant.n, problem.plant.n + problem.plant.m
    low, high = np.full((2, problem.horizon + 1, width), np.nan)
    low[:, n:], high[:, n:] = limits
    low[0, :n] = high[0, :n] = problem.initial_state
    step = plant_graph(problem.plant.dynamics, n, problem.plant.m)
    with np.errstate(all="ignore"):
        for k in range(problem.horizon):
            if time.monotonic() > deadline or not np.isfinite(high[k] - low[k])[:n].any():
                break
            middle, radius = (low[k] + high[k]) / 2, (high[k] - low[k]) / 2
            radius += 2 * ROUNDOFF * (np.abs(middle) + radius)
            terms = np.zeros((width, 1, 1 + width))
            terms[:, 0, 0], terms[:, 0, 1:] = middle, np.diag(radius)
            moved = step(bounded(terms, np.zeros((width, 1)), low[k, :, None], high[k, :, None]))
            low[k + 1, :n], high[k + 1, :n] = (
                moved.low[:, 0] - errors[k],
                moved.high[:, 0] + errors[k],
            )
    return np.where(np.isfinite(low), low, -np.inf), np.where(np.isfinite(high), high, np.inf)
