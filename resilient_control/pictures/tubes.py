"""The tube of a law, with a name that says no more than is proved."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..certify.tube import tube
from ..laws.law import Law
from ..laws.loop import History
from ..problem.model import Problem


@dataclass(frozen=True, eq=False)
class Tube:
    """Bounds `(N + 1, n + m)` on every run within ε; NaN where there is none.

    Attributes:
        certified: whether those runs are proved to meet the spec. Under a probabilistic ε some
            of them break it.
    """

    low: Array
    high: Array
    certified: bool

    @property
    def name(self) -> str:
        return "certified tube" if self.certified else "reach within ε (no proof of the spec)"


def tube_of(
    problem: Problem, law: Law, epsilon: float, guarantee: str | None, history: History
) -> Tube | None:
    """None where no ε holds, or where every one does."""
    if not 0 < epsilon < math.inf:
        return None
    low, high = tube(problem, law, epsilon, history)
    bounded = np.isfinite(low) & np.isfinite(high)
    low, high = (np.where(bounded, bound, np.nan) for bound in (low, high))
    return Tube(low, high, guarantee in ("exact", "certified"))
