"""Bounds on every signal at every step, for pictures and monitors."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..laws.law import Law
from ..laws.loop import History
from ..problem.model import Problem
from .enclosure import Encloser
from .response import affine_response


def tube(
    problem: Problem, law: Law, epsilon: float, history: History | None = None
) -> tuple[Array, Array]:
    """Low and high, `(N + 1, n + m)`, that hold every run under disturbances within ε.

    They are infinite where nothing is proved.
    """
    history = history or History.at_start(problem)
    with np.errstate(all="ignore"):
        response = affine_response(problem, law, history)
        if response is None:
            enclosure = Encloser(problem, law, history).enclose_all(np.array([epsilon]))
            low, high = (bound[..., 0] for bound in enclosure.bounds())
        else:
            spread, fixed, growing = np.moveaxis(response.reach, -1, 0)
            radius = fixed + np.where(spread > 0, epsilon * (spread + growing), 0.0)
            low, high = response.nominal - radius, response.nominal + radius
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
