"""Where an undisturbed plant can be at each step, under any inputs within bounds."""

from __future__ import annotations

import math
import time

import numpy as np

from ...arrays import ROUNDOFF, Array
from ...problem.model import Problem
from .forms import bounded
from .graph import plant_graph


def reachable_box(
    problem: Problem, input_low: Array, input_high: Array, deadline: float = math.inf
) -> tuple[Array, Array]:
    """Bounds on the signals `(N + 1, n + m)`, infinite where nothing is proved in time."""
    n, width = problem.plant.n, problem.plant.n + problem.plant.m
    low, high = np.full((2, problem.horizon + 1, width), np.nan)
    low[:, n:], high[:, n:] = input_low, input_high
    low[0, :n] = high[0, :n] = problem.initial_state
    step = plant_graph(problem.plant.dynamics, n, problem.plant.m)
    with np.errstate(all="ignore"):
        for k in range(problem.horizon):
            if time.monotonic() > deadline:
                break
            middle, radius = (low[k] + high[k]) / 2, (high[k] - low[k]) / 2
            radius += 2 * ROUNDOFF * (np.abs(middle) + radius)
            terms = np.zeros((width, 1, 1 + width))
            terms[:, 0, 0], terms[:, 0, 1:] = middle, np.diag(radius)
            moved = step(bounded(terms, np.zeros((width, 1)), low[k, :, None], high[k, :, None]))
            low[k + 1, :n], high[k + 1, :n] = moved.low[:, 0], moved.high[:, 0]
    return np.where(np.isfinite(low), low, -np.inf), np.where(np.isfinite(high), high, np.inf)
