"""Where a run breaks its spec."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..mission.monitor import literal_margins
from ..problem.literals import Face
from ..problem.model import Problem


def violations(problem: Problem, states: Array) -> Array:
    """Which of x(0) … x(k) are at fault, `(k + 1, n)`, on the branch that does best."""
    obligations = problem.obligations
    margins = literal_margins(problem, states)
    met = obligations.met(margins)
    at_fault = np.zeros(states.shape, dtype=bool)
    branch = obligations.best_branch(np.where(met, np.inf, margins))
    for literal in map(obligations.literal, branch[~met[branch]].tolist()):
        if isinstance(literal, Face):
            at_fault[literal.step, np.flatnonzero(literal.normal)] = True
        else:
            at_fault[literal.step, list(literal.axes)] = True
    return at_fault
