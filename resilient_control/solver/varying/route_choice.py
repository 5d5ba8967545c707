"""Fit a path and a shared feedback to each route, and improve the timing of the promising ones."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from ...arrays import Array
from ...problem.obligations import Branch
from ..numerics.budget import SECOND, Budget
from ..routes.sketches import Tube, sketches
from ..task import Task
from .neighbours import better_branch
from .pace import is_paced
from .shared.corridor_program import CorridorProgram
from .timing import Fit, first_trust, improvements

_MOST_SKETCHES = 24
_PROMISING = 0.9
"""A route is retimed if, to first order, that promises this share of the best level so far."""
_EXACTLY_PROMISING, _HEAD_START = 1.004, 0.003
"""The same where the promise is exact; and the share by which a later route's must be higher."""
_TRIALS_TO_CATCH_UP, _CAUGHT_UP = 3, 0.65
_MOST_FINALISTS, _MOST_WAITING = 3, 4
_MOST_REBRANCHED_STEPS = 32
"""With more, a single step matters little, and the tree is too large."""
_NEAR_WORK, _FAR_WORK = 0.2 * SECOND, 0.2 * SECOND
_PATIENCE, _REPLAN_PATIENCE = 3 * SECOND, 0.5 * SECOND

Seed = tuple[Branch, Array]
"""A branch, and a run `(N + 1, n + m)` that roughly follows it."""


def sketched_seeds(task: Task, tube: Tube = lambda: None) -> Iterator[Seed]:
    """From the route search; and staying put, first if that will do and last if all else fails."""
    count = int(task.committed is None and task.score(task.model.reference) > 0)
    if count:
        yield seed_along(task, task.model.reference)
    for sketch in islice(sketches(task, tube), _MOST_SKETCHES):
        count += 1
        yield sketch.branch, sketch.signals
    if not (count or task.is_overdue):
        yield seed_along(task, task.model.reference)


def seed_along(task: Task, run: Array) -> Seed:
    return task.problem.obligations.timed_branch(task.margins(run)), run


class RouteChoice:
    """Its methods yield each fit that is better than all before it.

    Attributes:
        finalists: each route's best fit, the best first.
    """

    def __init__(self, task: Task, work: float) -> None:
        """A first plan's leading route may overdraw the `work`; so may a search with no law yet."""
        self._patience = (
            _PATIENCE if task.committed is None and not task.is_trial else _REPLAN_PATIENCE
        )
        self._task, self._budget = task, Budget(work + self._patience)
        self.finalists: list[Fit] = []

    @property
    def level(self) -> float:
        return self.finalists[0].level if self.finalists else -np.inf

    def tube(self) -> tuple[Array, bool] | None:
        """Of the best law so far: its half-widths, and whether the walls hem it in."""
        if self.level <= 0:
            return None
        best = self.finalists[0]
        return best.widest() * self._task.scale, best.is_hemmed_in

    @property
    def is_over(self) -> bool:
        """Whether time or work has run out, or no law can do better."""
        task = self._task
        is_spent = self._budget.available < (self._patience if self.level > 0 else 0.0)
        return task.is_overdue or is_spent or task.is_best(self.level * task.unit * (1 + 1e-3))

    def follow(self, seeds: Iterable[Seed]) -> Iterator[Fit]:
        """Until there is a law, each fit is retimed at once; later only the most promising are."""
        waiting, reserve = list[tuple[float, Fit]](), (self._budget.available + self._patience) / 2
        for branch, guide in seeds:
            fit = CorridorProgram(self._task, branch, guide, self._budget).solve()
            if fit is not None:
                # An exact promise can wait to be compared with those of other routes.
                is_urgent = self.level <= 0 and not (is_paced(self._task) and fit.level > 0)
                is_urgent |= (
                    is_paced(self._task)
                    and fit.is_hemmed_in
                    and fit.level > _CAUGHT_UP * self.level
                )
                yield from self._replace(None, fit)
                if is_urgent or (
                    self.is_over and is_paced(self._task) and fit is self.finalists[0]
                ):
                    yield from self._retime(fit)
                elif (promise := fit.retimed(first_trust(self._task))) is not None:
                    promised = promise[0] * (
                        1 - _HEAD_START * (is_paced(self._task) and bool(waiting))
                    )
                    waiting = sorted([*waiting, (promised, fit)], key=lambda pair: -pair[0])
                    del waiting[_MOST_WAITING:]
            if self.is_over or (waiting and self._budget.available < reserve):
                break
        for promised, rival in waiting:
            # A rough timing can leave a good route far from any law.
            is_exact = is_paced(self._task) and not rival.is_hemmed_in
            least = (_EXACTLY_PROMISING if is_exact else _PROMISING) * self.level
            if promised > least or rival.level < 0:
                yield from self._retime(rival)

    def take(self, seed: Seed, needed: float) -> Iterator[Fit]:
        """One route, which is retimed only if it falls short of the `needed` level."""
        if (fit := CorridorProgram(self._task, *seed, self._budget).solve()) is not None:
            yield from self._replace(None, fit)
            if fit.level <= needed:
                yield from self._retime(fit)

    def rebranch(self) -> Iterator[Fit]:
        """Search the branches near the best few routes, and then all branches."""
        steps = self._task.problem.horizon - self._task.first
        if self.level > 0 and steps > _MOST_REBRANCHED_STEPS:
            return
        self._budget.left = max(self._budget.left, self._patience + 2 * _NEAR_WORK)
        for fit in self.finalists:
            while not self.is_over and (self.level <= 0 or fit is self.finalists[0]):
                better = better_branch(fit, Budget(_NEAR_WORK, self._budget))
                if better is None:
                    break
                yield from self._replace(fit, better)
                fit = better
        if (
            self.finalists
            and not self.is_over
            and (self.level <= 0 or steps <= _MOST_REBRANCHED_STEPS / 2)
        ):
            work = Budget(_FAR_WORK if self.level > 0 else self._patience / 2, self._budget)
            if (better := better_branch(self.finalists[0], work, anywhere=True)) is not None:
                yield from self._replace(None, better)

    def _retime(self, fit: Fit) -> Iterator[Fit]:
        if self._must_leave(fit) or not self._task.has_route_choices:
            return
        if self._task.is_best(fit.level * self._task.unit) and fit.level > 0:
            return
        for trial, better in enumerate(improvements(fit), 1):
            yield from self._replace(fit, better)
            fit = better
            is_hopeless = trial >= _TRIALS_TO_CATCH_UP and fit.level < _CAUGHT_UP * self.level > 0
            if is_hopeless or self._must_leave(fit):
                return

    def _must_leave(self, fit: Fit) -> bool:
        return self.is_over and (fit is not self.finalists[0] or self._task.committed is not None)

    def _replace(self, old: Fit | None, new: Fit) -> Iterator[Fit]:
        is_record = new.level > self.level
        # Routes that come to the very same level have most likely become one.
        others = (fit for fit in self.finalists if fit is not old)
        kept = [
            *(fit for fit in others if not 0 <= new.level - fit.level < 1e-6 * new.level),
            new,
        ]
        self.finalists = sorted(kept, key=lambda fit: -fit.level)[:_MOST_FINALISTS]
        if is_record:
            yield new
