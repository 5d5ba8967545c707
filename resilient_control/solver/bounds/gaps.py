"""Quick caps on ε: one step's disturbance must fit between any two opposite faces."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from ...arrays import Array
from ...problem.model import Problem
from ...problem.obligations import Obligations
from ...problem.unrolling.clauses import Holds, Junction, top_down

_MOST_GAPS = 1000


def narrowest_goal(problem: Problem, decided: Array) -> float:
    """A proof keeps to one branch, where a disturbance must fit into each region that is met.

    This is no cap on what a law truly withstands: it might try for a goal more than once.
    `decided` is as in `Task`.
    """
    obligations, weights = problem.obligations, problem.plant.weights
    caps = np.full(len(obligations.conditions), np.inf)
    for clause in top_down(choice.clause for choice in obligations.choices):
        if isinstance(clause, Junction) and clause.every and len(clause.operands) > 1:
            kinds = [x.condition for x in clause.operands if isinstance(x, Holds) and not x.back]
            gaps = obligations.gaps(np.array(kinds, dtype=int), weights)
            caps[kinds] = gaps.min(axis=1, initial=np.inf)
    values = np.where(decided == 0, caps[obligations.kinds], decided)
    return float(obligations.score(values)) if obligations.choices else np.inf


def narrowest_gap(problem: Problem, after: int) -> float:
    """A cap on the ε of any law, from the required faces later than the step `after`."""
    gaps, last_steps = _gaps(problem.obligations, tuple(problem.plant.weights.tolist()))
    return float(gaps[last_steps > after].min(initial=math.inf))


@lru_cache(maxsize=2)
def _gaps(obligations: Obligations, weights: tuple[float, ...]) -> tuple[Array, Array]:
    """Those between required faces, and the last step at which both are asked for."""
    required = obligations.required
    kinds, rows = np.unique(obligations.kinds[required], return_inverse=True)
    is_asked = np.zeros((len(kinds), obligations.horizon + 1), dtype=bool)
    is_asked[rows, obligations.steps[required]] = True
    gaps = obligations.gaps(kinds, np.array(weights))
    first, second = np.nonzero(np.triu(np.isfinite(gaps)))
    narrowest = np.argsort(gaps[first, second], kind="stable")[:_MOST_GAPS]
    first, second = first[narrowest], second[narrowest]
    steps = (is_asked[first] & is_asked[second]) * np.arange(obligations.horizon + 1)
    return gaps[first, second], steps.max(axis=1, initial=0)
