"""The search for a time-varying law on an affine plant. Each stage leaves a law."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import TypeVar

from ...laws.affine import LinearLaw, TimeVaryingLaw
from ...problem.unrolling.tree import AllOf, join
from ..fixed.static import rival_linear_laws
from ..numerics.budget import SECOND, Budget
from ..task import Candidate, Task
from .route_choice import RouteChoice, seed_along, sketched_seeds
from .stepwise import Verdict, stepwise_laws
from .timing import Timed

_ROUTE_WORK = 0.7 * SECOND
_STEPWISE_WORK = 0.8 * SECOND
_TREE_WORK = 0.3 * SECOND
_REPLAN_SHARE = 0.1
_FEW_GAINS = 400
"""Up to here, the program over all affine laws is as quick as any other."""
_TREE_GAINS = 1000
_MANY_GAINS = 20_000
"""From here on it cannot be finished with the work that is allowed."""
_NEARLY_AS_GOOD = 0.93

_Result = TypeVar("_Result")


def time_varying_laws(task: Task, floor: float = 0.0) -> Iterator[Candidate]:
    """Ever better candidates. A re-plan needs only those above the ε `floor`."""
    if not task.is_affine:
        from ..nonlinear.search import nonlinear_laws  # Affine plants are spared CasADi's import.

        yield from nonlinear_laws(task, floor)
    else:
        yield from _AffineSearch(task, floor)


class _AffineSearch:
    def __init__(self, task: Task, floor: float) -> None:
        self._task, self._best = task, floor
        plant, steps = task.problem.plant, task.problem.horizon - task.history.step
        self._gains = plant.m * plant.n * steps**2 / 2
        self._is_small = self._gains <= _TREE_GAINS
        self._share = _REPLAN_SHARE if floor else 1.0
        self._routes = RouteChoice(task, _ROUTE_WORK * self._share)
        self._leader: Candidate | None = None

    def __iter__(self) -> Iterator[Candidate]:
        task = self._task
        if task.has_route_choices or self._gains > _FEW_GAINS:
            yield from self._recorded(self._candidate(x) for x in self._with_shared_feedback())
        verdict = (yield from self._with_free_gains()) if self._gains < _MANY_GAINS else Verdict()
        if not (self._best or self._routes.finalists or task.is_overdue):
            yield from map(self._candidate, self._with_shared_feedback())  # For the nearest miss.
        if self._leader is not None:
            yield replace(self._leader, cap=verdict.cap)
        if task.committed is None and not (verdict.is_best or self._is_over):
            runs = [timed.fit.signals for timed in self._routes.finalists]
            for rival in rival_linear_laws(task, self._best, runs):
                if isinstance(rival.law, LinearLaw):
                    yield Candidate(
                        TimeVaryingLaw((rival.law.at(0),) * task.problem.horizon), rival.hope
                    )

    @property
    def _is_over(self) -> bool:
        return self._task.is_overdue or self._task.is_best(self._best)

    def _with_shared_feedback(self) -> Iterator[Timed]:
        task, routes = self._task, self._routes
        if task.committed is not None:
            yield from routes.fit([seed_along(task, task.model.reference)])
        is_holding = self._best > 0 and routes.level * task.unit > _NEARLY_AS_GOOD * self._best
        if task.committed is None or (
            task.has_route_choices and not (is_holding and self._share < 1)
        ):
            yield from routes.fit(sketched_seeds(task))
            if task.has_route_choices:
                yield from routes.rebranch()

    def _with_free_gains(self) -> Generator[Candidate, None, Verdict]:
        """On the best routes, and then on all."""
        task, finalists = self._task, self._routes.finalists
        budget = Budget(_STEPWISE_WORK * self._share)
        for timed in finalists if task.has_route_choices or task.tree is None else ():
            if not (self._is_over or budget.is_spent) and timed.level >= 0.97 * finalists[0].level:
                literals = timed.program.branch.literals
                branch = join(AllOf, literals[task.decided[literals] == 0].tolist())
                laws = stepwise_laws(task, branch, 1.002 * self._best, budget, timed.fit.signals)
                yield from self._recorded(laws)
        if task.tree is None or task.is_overdue or (self._is_over and not self._is_small):
            return Verdict()
        floor = self._best if task.has_route_choices or task.committed else 0.0
        if task.has_route_choices:
            if self._best and not self._is_small:
                return Verdict()
            # Where no more is to be had, the first program is still worth its cap on ε.
            work = _TREE_WORK * (_REPLAN_SHARE if self._is_over else self._share)
            budget = Budget(work if self._best else _STEPWISE_WORK)
        elif self._gains <= _FEW_GAINS:
            budget = Budget()
        return (yield from self._recorded(stepwise_laws(task, task.tree, floor, budget)))

    def _candidate(self, timed: Timed) -> Candidate:
        return Candidate(timed.program.law(timed.fit), timed.level * self._task.unit)

    def _recorded(
        self, candidates: Generator[Candidate, None, _Result]
    ) -> Generator[Candidate, None, _Result]:
        while True:
            try:
                candidate = next(candidates)
            except StopIteration as end:
                return end.value
            if candidate.hope > self._best:
                self._best, self._leader = candidate.hope, candidate
            yield candidate
