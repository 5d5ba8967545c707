"""Where a run breaks its spec."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..mission.monitor import literal_margins
from ..problem.model import Problem
from ..problem.obligations import Scores


def violations(problem: Problem, states: Array) -> Array:
    """Which of x(0) … x(k) are at fault, `(k + 1, n)`, on the branch that does best."""
    obligations, n = problem.obligations, problem.plant.n
    margins = literal_margins(problem, states)
    met = obligations.met(margins)
    at_fault = np.zeros(states.shape, dtype=bool)
    for index in Scores(np.where(met, np.inf, margins)).best_branch(obligations.root):
        if not met[index]:
            ball = obligations.balls.get(index)
            involved = list(ball.ball.axes) if ball else obligations.normals[index, :n] != 0
            at_fault[obligations.steps[index], involved] = True
    return at_fault
