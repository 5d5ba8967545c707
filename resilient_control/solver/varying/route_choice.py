"""Fit a path and a shared feedback to each route, and improve the timing of the promising ones."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...arrays import Array
from ...problem.obligations import Branch
from ..floors.blockage import blockage
from ..numerics.budget import SECOND, Budget
from ..routes.search import Tube, timed_routes
from ..task import Task
from .durations import has_exact_timing
from .neighbours import better_branch
from .shared.fit import Fit, shared_fit
from .timing import first_trust, improvements


@dataclass(frozen=True)
class _Tuning:
    most_routes: int = 24
    most_finalists: int = 3
    most_waiting: int = 4
    promising: float = 0.9
    """A route is retimed if, to first order, that gives this share of the best ε so far."""
    exactly_promising: float = 1.004
    """The same where the prediction is exact."""
    head_start: float = 0.003
    """Wider routes come first, so a later one's exact prediction must be this share higher."""
    trials_to_catch_up: int = 3
    caught_up: float = 0.65
    """A route that is below this share of the best ε after so many retimings is dropped."""
    most_rebranched_steps: int = 32
    """With more, a single step matters little, and the tree is too large."""
    near_work: float = 0.2 * SECOND
    far_work: float = 0.2 * SECOND
    """For branch and bound near a route, and anywhere."""
    overdraft: float = 3 * SECOND
    replan_overdraft: float = 0.5 * SECOND
    """Further work for a search with no law yet, and for a first plan's leading route."""


_TUNING = _Tuning()

Seed = tuple[Branch, Array]
"""A branch, and a run `(N + 1, n + m)` that roughly follows it."""


def routed_seeds(task: Task, tube: Tube = lambda: None) -> Iterator[Seed]:
    """From the route search; and staying put, first if that will do and last if all else fails."""
    count = int(task.can_stay)
    if count:
        yield seed_along(task, task.model.reference)
    for timed in islice(timed_routes(task, tube), _TUNING.most_routes):
        count += 1
        yield timed.branch, timed.signals
    if not (count or task.is_overdue or (task.committed is None and blockage(task.problem, False))):
        yield seed_along(task, task.model.reference)


def seed_along(task: Task, run: Array) -> Seed:
    return task.problem.obligations.timed_branch(task.margins(run)), run


class RouteChoice:
    """Its methods yield each fit that is better than all before it.

    Attributes:
        finalists: each route's best fit, the best first.
    """

    def __init__(self, task: Task, work: float) -> None:
        self._overdraft = (
            _TUNING.overdraft
            if task.committed is None and not task.is_trial
            else _TUNING.replan_overdraft
        )
        self._task, self._budget = task, Budget(work + self._overdraft)
        self.finalists: list[Fit] = []

    @property
    def scaled_eps(self) -> float:
        return self.finalists[0].scaled_eps if self.finalists else -np.inf

    def tube(self) -> tuple[Array, bool] | None:
        """Of the best law so far: its half-widths, and whether the walls limit its ε."""
        if self.scaled_eps <= 0:
            return None
        best = self.finalists[0]
        return best.widest() * self._task.scale, best.is_wall_limited

    @property
    def is_over(self) -> bool:
        """Whether time or work has run out, or no law can do better."""
        task = self._task
        is_spent = self._budget.available < (self._overdraft if self.scaled_eps > 0 else 0.0)
        return task.is_overdue or is_spent or task.is_best(self.scaled_eps * task.unit * (1 + 1e-3))

    def follow(self, seeds: Iterable[Seed]) -> Iterator[Fit]:
        """Until there is a law, each fit is retimed at once; later only the most promising are."""
        task, is_exact = self._task, has_exact_timing(self._task)
        waiting, reserve = list[tuple[float, Fit]](), (self._budget.available + self._overdraft) / 2
        for branch, guide in seeds:
            if (fit := shared_fit(task, branch, guide, self._budget)) is not None:
                is_urgent = self._is_urgent(fit)
                yield from self._replace(None, fit)
                if is_urgent or (self.is_over and is_exact and fit is self.finalists[0]):
                    yield from self._retime(fit)
                elif (retimed := fit.retimed(first_trust(task).radius)) is not None:
                    predicted = retimed[0] * (1 - _TUNING.head_start * (is_exact and bool(waiting)))
                    waiting = sorted([*waiting, (predicted, fit)], key=lambda pair: -pair[0])
                    del waiting[_TUNING.most_waiting :]
            if self.is_over or (waiting and self._budget.available < reserve):
                break
        for predicted, rival in waiting:
            is_sure = is_exact and not rival.is_wall_limited
            share = _TUNING.exactly_promising if is_sure else _TUNING.promising
            # A rough timing can leave a good route far from any law.
            if predicted > share * self.scaled_eps or rival.scaled_eps < 0:
                yield from self._retime(rival)

    def _is_urgent(self, fit: Fit) -> bool:
        """An exact prediction can wait to be compared with those of other routes."""
        if not has_exact_timing(self._task):
            return self.scaled_eps <= 0
        is_near_the_best = fit.scaled_eps > _TUNING.caught_up * self.scaled_eps
        return max(self.scaled_eps, fit.scaled_eps) <= 0 or (
            fit.is_wall_limited and is_near_the_best
        )

    def take(self, seed: Seed, needed: float) -> Iterator[Fit]:
        """One route, which is retimed only if it falls short of the `needed` scaled ε."""
        if (fit := shared_fit(self._task, *seed, self._budget)) is not None:
            yield from self._replace(None, fit)
            if fit.scaled_eps <= needed:
                yield from self._retime(fit)

    def rebranch(self) -> Iterator[Fit]:
        """Search the branches near the best few routes, and then all branches."""
        steps = self._task.problem.horizon - self._task.first
        if self.scaled_eps > 0 and steps > _TUNING.most_rebranched_steps:
            return
        self._budget.left = max(self._budget.left, self._overdraft + 2 * _TUNING.near_work)
        for fit in self.finalists:
            while not self.is_over and (self.scaled_eps <= 0 or fit is self.finalists[0]):
                better = better_branch(fit, Budget(_TUNING.near_work, self._budget))
                if better is None:
                    break
                yield from self._replace(fit, better)
                fit = better
        if (
            self.finalists
            and not self.is_over
            and (self.scaled_eps <= 0 or steps <= _TUNING.most_rebranched_steps / 2)
        ):
            work = Budget(
                _TUNING.far_work if self.scaled_eps > 0 else self._overdraft / 2, self._budget
            )
            if (better := better_branch(self.finalists[0], work, anywhere=True)) is not None:
                yield from self._replace(None, better)

    def _retime(self, fit: Fit) -> Iterator[Fit]:
        if self._must_leave(fit) or not self._task.has_route_choices:
            return
        if self._task.is_best(fit.scaled_eps * self._task.unit) and fit.scaled_eps > 0:
            return
        for trial, better in enumerate(improvements(fit), 1):
            yield from self._replace(fit, better)
            fit = better
            is_outrun = (
                trial >= _TUNING.trials_to_catch_up
                and fit.scaled_eps < _TUNING.caught_up * self.scaled_eps > 0
            )
            if is_outrun or self._must_leave(fit):
                return

    def _must_leave(self, fit: Fit) -> bool:
        return self.is_over and (fit is not self.finalists[0] or self._task.committed is not None)

    def _replace(self, old: Fit | None, new: Fit) -> Iterator[Fit]:
        is_record = new.scaled_eps > self.scaled_eps
        # Routes that come to the very same ε have most likely become one.
        others = (fit for fit in self.finalists if fit is not old)
        kept = [
            *(
                fit
                for fit in others
                if not 0 <= new.scaled_eps - fit.scaled_eps < 1e-6 * new.scaled_eps
            ),
            new,
        ]
        self.finalists = sorted(kept, key=lambda fit: -fit.scaled_eps)[: _TUNING.most_finalists]
        if is_record:
            yield new
