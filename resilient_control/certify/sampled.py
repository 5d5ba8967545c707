"""Check a law against sampled disturbances, for the scenario method."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..laws.law import Law
from ..laws.loop import roll_out, satisfied
from ..problem.model import Problem

_CHUNK_FLOATS = 1_000_000


def broken_runs(
    problem: Problem, law: Law, epsilon: float, samples: Array
) -> Iterator[tuple[Array, Array]]:
    """The samples `(count, N, n)` in [−1, 1] that break the law when scaled to ε.

    Yields their indices and their signals, in chunks that are never empty.
    """
    obligations = problem.obligations
    floats = (len(obligations) + problem.horizon + 1) * obligations.width
    chunk = max(1, _CHUNK_FLOATS // floats)
    for first in range(0, len(samples), chunk):
        runs = roll_out(
            problem, law, samples[first : first + chunk] * (problem.plant.weights * epsilon)
        )
        broken = np.flatnonzero(~satisfied(problem, runs))
        if len(broken):
            yield first + broken, runs[broken]


def withstands(problem: Problem, law: Law, epsilon: float, samples: Array) -> bool:
    return next(broken_runs(problem, law, epsilon, samples), None) is None
