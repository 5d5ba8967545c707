"""Bounds on every signal at every step, for pictures and monitors."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..laws.law import Law
from ..laws.loop import History
from ..problem.model import Problem
from .affine.loop import affine_loop
from .affine.propagation import respond
from .enclosure import Encloser


def tube(
    problem: Problem, law: Law, epsilon: float, history: History | None = None
) -> tuple[Array, Array]:
    """Low and high, `(N + 1, n + m)`, that hold every run under disturbances within ε.

    They are infinite where nothing is proved.
    """
    history = history or History.at_start(problem)
    with np.errstate(all="ignore"):
        loop = affine_loop(problem, law, history)
        if loop is None:
            enclosure = Encloser(problem, law, history).enclose_all(np.array([epsilon]))
            low, high = (bound[..., 0] for bound in enclosure.bounds())
        else:
            response = respond(loop)
            growth = (response.spread + response.growing) * (1 + 1e-10)
            radius = response.fixed + np.where(growth == 0, 0.0, epsilon * growth)
            low, high = response.nominal - radius, response.nominal + radius
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
