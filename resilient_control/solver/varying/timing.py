"""Move steps between the pieces of a route while that raises ε."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..floors.centering import centered
from ..numerics.trust_region import TrustRegion
from ..task import Task
from .durations import has_exact_timing
from .shared.fit import Fit


@dataclass(frozen=True)
class _Tuning:
    """A trust region's radius is the share by which a block's duration may change."""

    trust: ClassVar[TrustRegion] = TrustRegion(0.4, poor=0.2)
    trust_on_maps: ClassVar[TrustRegion] = TrustRegion(
        0.05, poor=0.2, good=0.7, after_good=2, largest=0.4
    )
    """A route on a map has many pieces, each of which is timed nearly right from the start."""
    least_trust: float = 0.04
    worthwhile: float = 0.004
    """The least share of ε that a move must be predicted to gain."""
    most_allocations: int = 4
    far_off: float = 0.05
    """A timing that gains this share was far off, and so were the cells that it found."""
    most_centerings: int = 4
    worth_centering: float = 0.03
    """After a smaller gain than this share, the run is as good as in the middle."""


_TUNING = _Tuning()


def improvements(fit: Fit) -> Iterator[Fit]:
    """The best so far after each trial, with other timing or a squarer way between the walls."""
    was_wall_limited, best = fit.is_wall_limited, fit
    for best in _centerings(fit):
        yield best
    timed = best
    for timed in retimings(best):
        yield timed
    if not was_wall_limited:
        yield from _centerings(timed)


def _centerings(fit: Fit) -> Iterator[Fit]:
    """Each that is better than the one before."""
    task = fit.task
    for _ in range(_TUNING.most_centerings if task.has_round_obstacles else 0):
        if not fit.is_wall_limited or task.is_overdue:
            return
        tube = fit.spreads().max(axis=0) * task.scale * max(fit.scaled_eps, 0.0)
        run = centered(task, fit.branch.literals, fit.signals, tube)
        trial = None if run is None else fit.refitted(fit.branch, run)
        if trial is None or trial.scaled_eps <= fit.scaled_eps:
            return
        is_slight, fit = (
            trial.scaled_eps - fit.scaled_eps < _TUNING.worth_centering * abs(fit.scaled_eps),
            trial,
        )
        yield fit
        if is_slight:
            return


def first_trust(task: Task) -> TrustRegion:
    return _TUNING.trust_on_maps if task.problem.obligations.maps else _TUNING.trust


def retimings(fit: Fit) -> Iterator[Fit]:
    """The best so far after each trial, by sequential linear programming in a trust region."""
    task, trust = fit.task, first_trust(fit.task)
    if has_exact_timing(task):
        yield from _reallocations(fit)
        return
    while trust.radius > _TUNING.least_trust and not task.is_overdue:
        if (retimed := fit.retimed(trust.radius)) is None:
            return
        predicted, least = retimed[0] - fit.scaled_eps, _TUNING.worthwhile * abs(fit.scaled_eps)
        guide = retimed[1] if predicted > least else fit.signals
        branch = fit.branch_along(guide, fit.scaled_eps)
        is_same = np.array_equal(branch.literals, fit.branch.literals)
        # The planes round a ball turn to face the guide, so they change even on the same branch.
        trial = None if is_same and not task.has_round_obstacles else fit.refitted(branch, guide)
        gained = -np.inf if trial is None else trial.scaled_eps - fit.scaled_eps
        if trial is not None and gained > 0:
            fit = trial
        yield fit
        if max(predicted, gained) <= least:
            return
        trust = trust.after(gained, predicted)


def _reallocations(fit: Fit) -> Iterator[Fit]:
    """Where the prediction is exact, little but whole steps keeps it from coming true."""
    for _ in range(_TUNING.most_allocations):
        least, retimed = _TUNING.worthwhile * abs(fit.scaled_eps), fit.retimed(_TUNING.least_trust)
        if retimed is None or retimed[0] - fit.scaled_eps <= least or fit.task.is_overdue:
            return
        trial = fit.refitted(fit.retimed_branch(retimed[1]), retimed[1])
        if trial is None or trial.scaled_eps <= fit.scaled_eps:
            return
        gained, fit = trial.scaled_eps - fit.scaled_eps, trial
        yield fit
        if gained < 2 * least or (
            retimed[0] - fit.scaled_eps < least and gained < _TUNING.far_off * abs(fit.scaled_eps)
        ):
            return
