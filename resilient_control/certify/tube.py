"""Bounds on every signal at every step, for pictures and monitors."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..laws.law import Law
from ..laws.loop import History
from ..laws.queue import queued_loop
from ..problem.model import Problem
from .affine.loop import affine_loop
from .affine.noise import respond_with_noise
from .integration.models import close_model
from .integration.tube_error import TubeError
from .nonlinear.cells import cells_a_side, enclose_by_cells
from .nonlinear.enclosure import Encloser


def tube(
    problem: Problem, law: Law, epsilon: float, history: History | None = None
) -> tuple[Array, Array]:
    """Low and high, `(N + 1, n + m)`, that hold every true run under disturbances within ε.

    They are infinite where nothing is proved.
    """
    kept = [*range(problem.plant.n), *range(-problem.plant.m, 0)]
    problem, law, history = queued_loop(problem, law, history)
    with np.errstate(all="ignore"):
        loop = affine_loop(problem, law, history)
        if loop is None:
            low, high = _enclosed(_encloser(problem, law, history, epsilon), epsilon)
        else:
            response = respond_with_noise(loop, problem.plant.noise)
            growth = (response.spread + response.growing) * (1 + 1e-10)
            radius = response.fixed + np.where(growth == 0, 0.0, epsilon * growth)
            low, high = response.nominal - radius, response.nominal + radius
    low, high = low[:, kept], high[:, kept]
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def _encloser(problem: Problem, law: Law, history: History, epsilon: float) -> Encloser:
    if problem.plant.ode is None:
        return Encloser(problem, law, history)
    model = close_model(problem, law, history, epsilon)
    return Encloser(
        model, law, history, drift=TubeError.over(model, law, history, epsilon).per_state
    )


def _enclosed(encloser: Encloser, epsilon: float) -> tuple[Array, Array]:
    """Where one piece is too wide to meet the mission, cells may be what proved this ε."""
    obligations, whole = encloser.problem.obligations, encloser.enclose_all(np.array([epsilon]))
    low, high = whole.low, whole.high
    meets_mission = obligations.score(1.0 * obligations.met(whole.least_margins))[0] > 0
    if not meets_mission and (side := cells_a_side(encloser)):
        cells = enclose_by_cells(encloser, side, epsilon)
        low, high = np.fmax(low, cells.low), np.fmin(high, cells.high)
    return low[..., 0], high[..., 0]
