"""Under a probabilistic ε, a disturbance within it may lose the spec. This notices when."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...certify.past import noise_allowances
from ...laws.law import Law
from ...laws.loop import History, roll_out
from ...problem.model import Problem
from ..monitor import literal_margins


class Prospect:
    """One way to meet the formula that is still open.

    A step is held against that way alone, so its cost does not grow with the horizon. Only when
    the way closes is another sought, as near to the undisturbed run as may be.
    """

    def __init__(self, problem: Problem, law: Law, start: Array) -> None:
        self._problem, self._obligations = problem, problem.obligations
        calm = np.zeros((problem.horizon, problem.plant.n))
        run = roll_out(problem, law, calm, History(start[None], np.zeros((0, problem.plant.m))))
        self._expected = np.nan_to_num(self._obligations.margins(run))
        self._on_states = ~self._obligations.reading_inputs(problem.plant.n)
        self._way = np.zeros(len(self._obligations), dtype=bool)
        self.find_a_way(start[None])

    def is_open(self, states: Array) -> bool:
        """After x(0) … x(k), where it was open a step before."""
        obligations, step = self._obligations, len(states) - 1
        recent = np.zeros((min(step + 1, 2), obligations.width))
        recent[:, : states.shape[1]] = states[-2:]
        for condition, literal in zip(
            obligations.conditions, obligations.index[:, step].tolist(), strict=True
        ):
            is_needed = literal >= 0 and self._way[literal]
            if is_needed and not condition.margins(recent, np.array([len(recent) - 1]))[0] > 0:
                return self.find_a_way(states)
        return True

    def find_a_way(self, states: Array) -> bool:
        """Whether any is left after x(0) … x(k)."""
        obligations, margins = self._obligations, literal_margins(self._problem, states)
        margins += noise_allowances(self._problem)
        ahead = np.where(margins == np.inf, self._expected, np.inf)
        scores = np.where(obligations.met(margins), ahead, -np.inf)
        if obligations.score(scores) == -np.inf:
            return False
        self._way[:] = False
        self._way[obligations.best_branch(scores)] = True
        self._way &= self._on_states
        return True
