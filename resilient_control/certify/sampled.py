"""Check a law against sampled disturbances, for the scenario method."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..laws.law import Law
from ..laws.loop import History, roll_out, satisfied
from ..problem.model import Problem
from .nonlinear.enclosure import Encloser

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


def broken_by_noise(
    problem: Problem, law: Law, epsilon: float, samples: Array
) -> tuple[Array, Array]:
    """The samples that are not proved harmless under all noise, and their least margins.

    `(broken,)` and `(literals, broken)`.
    """
    obligations, weights = problem.obligations, problem.plant.weights
    encloser, found = Encloser(problem, law, History.at_start(problem)), []
    chunk = max(1, _CHUNK_FLOATS // len(obligations))
    for first in range(0, len(samples), chunk):
        centers = (samples[first : first + chunk] * weights * epsilon)[..., weights > 0]
        centers = centers.reshape(len(centers), -1)
        margins = encloser.margins(centers, 0 * centers)
        broken = np.flatnonzero(obligations.score(1.0 * obligations.met(margins)) <= 0)
        found.append((first + broken, margins[:, broken]))
    indices, margins = map(np.hstack, zip(*found, strict=True))
    return indices, margins


def withstands(problem: Problem, law: Law, epsilon: float, samples: Array) -> bool:
    if problem.plant.is_noisy:
        return not len(broken_by_noise(problem, law, epsilon, samples)[0])
    return next(broken_runs(problem, law, epsilon, samples), None) is None
