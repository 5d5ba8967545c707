"""Where an undisturbed plant can be at each step, under any inputs within bounds."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..problem.model import Problem
from .form import Form
from .functions import FORM_FUNCTIONS


def reachable_box(problem: Problem, input_low: Array, input_high: Array) -> tuple[Array, Array]:
    """Bounds on the signals `(N + 1, n + m)`, infinite where nothing is proved."""
    n, width = problem.plant.n, problem.plant.n + problem.plant.m
    low, high = np.empty((2, problem.horizon + 1, width))
    low[:, n:], high[:, n:] = input_low, input_high
    low[0, :n] = high[0, :n] = problem.initial_state
    with np.errstate(all="ignore"):
        for k in range(problem.horizon):
            middle, radius = (low[k] + high[k]) / 2, (high[k] - low[k]) / 2
            terms, sizes = np.vstack([middle, np.diag(radius)]), np.abs(middle) + radius
            signal = [Form(terms[:, [i]], 1e-15 * sizes[[i]], sizes[[i]]) for i in range(width)]
            for i, value in enumerate(
                problem.plant.dynamics.apply(signal[:n], signal[n:], FORM_FUNCTIONS)
            ):
                low[k + 1, i], high[k + 1, i] = (
                    np.ravel(value.bounds()) if isinstance(value, Form) else (value, value)
                )
    return np.where(np.isfinite(low), low, -np.inf), np.where(np.isfinite(high), high, np.inf)
