"""The search for a time-varying law on an affine plant. Each stage leaves a law."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from ...laws.affine import LinearLaw
from ...laws.constant import as_time_varying
from ..fixed.static import rival_linear_laws
from ..floors.planes import crosses_walls
from ..numerics.budget import SECOND, Budget
from ..proposal import Proposal
from ..task import Task
from .free.one_branch import free_laws
from .free.stepwise import StepwiseSearch
from .route_choice import RouteChoice, routed_seeds, seed_along
from .shared.fit import Fit
from .shared.subsystems import largest_share


@dataclass(frozen=True)
class _Tuning:
    """Sizes count the gains of a law that remembers everything."""

    route_work: float = 1.3 * SECOND
    map_work: float = 4 * SECOND
    """The routes on a map are few, and each has a large program."""
    free_work: float = 1.6 * SECOND
    convex_work: float = 5 * SECOND
    """Without choices the result is the best of all affine laws, which is worth waiting for."""
    tree_work: float = 0.8 * SECOND
    tiny_tree_work: float = 0.22 * SECOND
    replan_share: float = 0.025
    """Of that work, while the law in force holds. The next re-plan carries on."""
    trial_share: float = 0.15
    """The same in a trial of `objective: time` or `effort`, of which there are a dozen."""
    tiny: int = 400
    """Up to here, the program over all affine laws is as quick as any other."""
    small: int = 1100
    """Up to here, branch and bound over that program may finish."""
    large: int = 20_000
    """From here on, that program cannot be solved even once with the work that is allowed."""
    worthwhile: float = 1.004
    """Times the best ε so far. Free gains that cannot pass this are not worth their proof."""
    nearly_as_good: float = 0.95
    spare_share: float = 0.85
    """A second route gets free gains if it has that share of the best ε, and this of the work."""


_TUNING = _Tuning()


def time_varying_laws(task: Task, floor: float = 0.0) -> Iterator[Proposal]:
    """Ever better proposals. A re-plan needs only those above the ε `floor`."""
    if task.is_affine:
        return iter(_AffineSearch(task, floor))
    from ..nonlinear.search import nonlinear_laws  # Affine plants are spared CasADi's import.

    return nonlinear_laws(task, floor)


class _AffineSearch:
    def __init__(self, task: Task, floor: float) -> None:
        self._task, self._epsilon = task, floor
        plant, steps = task.problem.plant, task.problem.horizon - task.history.step
        self._size = plant.m * plant.n * steps**2 / 2
        self._share = _TUNING.replan_share if floor else 1.0
        self._is_small = self._size <= _TUNING.small
        is_thorough = not (floor or task.is_trial)
        self._may_free_gains = self._is_small or (is_thorough and self._size < _TUNING.large)
        share = _TUNING.trial_share if task.is_trial else self._share
        is_first_on_map = task.problem.obligations.maps and task.committed is None
        work = _TUNING.map_work if is_first_on_map else _TUNING.route_work
        self._routes = RouteChoice(task, work * share)
        self._stepwise = StepwiseSearch(task)

    def __iter__(self) -> Iterator[Proposal]:
        leader = None
        for found in self._stages():
            proposal = found.proposal() if isinstance(found, Fit) else found
            if proposal.estimate >= self._epsilon:
                self._epsilon, leader = proposal.estimate, proposal
            yield proposal
        if leader is not None:
            yield replace(leader, cap=self._stepwise.cap)

    @property
    def _is_over(self) -> bool:
        task = self._task
        return task.is_overdue or task.is_best(self._epsilon) or self._stepwise.is_best

    def _stages(self) -> Iterator[Fit | Proposal]:
        task = self._task
        if not task.has_route_choices:
            yield from self._without_choices()
        else:
            yield from self._first_plan() if task.committed is None else self._replan()
        if task.wants_linear_rivals and not (self._is_over or task.is_trial):
            runs = [fit.signals for fit in self._routes.finalists]
            for rival in rival_linear_laws(task, self._epsilon, runs):
                if isinstance(rival.law, LinearLaw):
                    yield Proposal(as_time_varying(rival.law, task.problem.horizon), rival.estimate)

    def _without_choices(self) -> Iterator[Fit | Proposal]:
        task, plant = self._task, self._task.problem.plant
        work = math.inf if self._size <= _TUNING.tiny else _TUNING.convex_work
        is_tiny = self._size <= _TUNING.tiny
        if not (is_tiny or plant.is_noisy) and task.committed is None and self._may_free_gains:
            # Subsystems that leave each other alone are as quick together as one by one.
            is_tiny = self._size * largest_share(task) <= _TUNING.tiny and task.tree is not None
        if is_tiny:
            yield from self._over_the_tree(work)
        # Where there is no law, this program says by how much the mission is missed.
        if not (is_tiny and self._epsilon):
            yield from self._routes.follow([seed_along(task, task.model.reference)])
        if self._may_free_gains and not is_tiny:
            if task.tree is None:
                yield from self._with_free_gains()
            elif self._is_small or not self._is_over:
                yield from self._over_the_tree(_TUNING.convex_work * self._share)

    def _first_plan(self) -> Iterator[Fit | Proposal]:
        routes, seeds = self._routes, routed_seeds(self._task, self._routes.tube)
        if self._size <= _TUNING.tiny:
            yield from self._over_the_tree(_TUNING.tiny_tree_work)
            if self._stepwise.is_best and self._epsilon:
                return
        if self._is_small:
            yield from routes.follow(islice(seeds, 1))
            # Where no more is to be had, the tree's first program is still worth its cap on ε.
            share = _TUNING.replan_share if self._is_over else 1.0
            yield from self._over_the_tree(_TUNING.tree_work * share)
            if self._is_over:
                return
        yield from routes.follow(seeds)
        yield from routes.rebranch()
        if self._may_free_gains:
            yield from self._with_free_gains()
            if not self._epsilon:
                yield from self._over_the_tree(_TUNING.free_work)

    def _replan(self) -> Iterator[Fit | Proposal]:
        """The route of the law in force is kept. Others are looked at only if that law is void."""
        task, routes = self._task, self._routes
        if task.problem.obligations.maps:
            yield from self._replan_on_a_map()
            return
        if self._share < 1 and self._size <= _TUNING.tiny:
            yield from self._on_the_same_branch()
            return
        yield from routes.follow([seed_along(task, task.model.reference)])
        if self._share == 1:
            is_lost = routes.scaled_eps <= 0
            yield from routes.follow(islice(routed_seeds(task), None if is_lost else 1))
            yield from routes.rebranch() if is_lost else ()
        if self._may_free_gains:
            yield from self._with_free_gains()
        if self._is_small and not self._is_over:
            yield from self._over_the_tree(_TUNING.tree_work * self._share)

    def _on_the_same_branch(self) -> Iterator[Fit | Proposal]:
        """So few steps need no shared feedback first."""
        task, floor = self._task, _TUNING.worthwhile * self._epsilon
        budget = Budget(_TUNING.free_work * self._share)
        yield from free_laws(task, *seed_along(task, task.model.reference), budget, floor)
        if not self._is_over:
            yield from self._over_the_tree(_TUNING.tree_work * self._share)

    def _replan_on_a_map(self) -> Iterator[Fit]:
        """The robot may be waiting, so the first route that gives enough ε is taken."""
        task, routes = self._task, self._routes
        needed = (task.problem.options.epsilon or 0.0) / task.unit
        if not crosses_walls(task.problem.obligations, task.model.reference, task.first):
            yield from routes.follow([seed_along(task, task.model.reference)])
        seeds = routed_seeds(task, routes.tube)
        while self._share == 1 and routes.scaled_eps <= needed and not routes.is_over:
            if (seed := next(seeds, None)) is None:
                return
            yield from routes.take(seed, needed)

    def _with_free_gains(self) -> Iterator[Proposal]:
        """On the best routes."""
        budget, finalists = Budget(_TUNING.free_work * self._share), self._routes.finalists
        for shared in finalists:
            is_behind = shared.scaled_eps < _TUNING.nearly_as_good * finalists[0].scaled_eps
            is_costly = budget.available < _TUNING.spare_share * _TUNING.free_work
            if self._is_over or ((is_behind or is_costly) and shared is not finalists[0]):
                return
            floor = _TUNING.worthwhile * self._epsilon
            yield from free_laws(self._task, shared.branch, shared.signals, budget, floor)

    def _over_the_tree(self, work: float) -> Iterator[Proposal]:
        """Where it finishes, this finds the best of all affine laws."""
        task = self._task
        if task.is_trial and task.has_route_choices and self._size > _TUNING.tiny:
            work *= _TUNING.trial_share
        if task.tree is not None and not task.is_overdue:
            yield from self._stepwise.laws(task.tree, self._epsilon, Budget(work))
