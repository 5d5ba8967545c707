"""The robust search for a linear or polynomial law: local optimization from many starts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import ClassVar

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...laws.affine import LinearLaw
from ...laws.law import from_step
from ...laws.polynomial import PolynomialLaw
from ...problem.limits import MOST_TUBE_SLOPES
from ..numerics.budget import SECOND, Budget
from ..numerics.sqp import Optimum, Stopping, maximize_epsilon
from ..proposal import Proposal
from ..routes.path_program import LARGEST_SCALED_EPS
from ..task import Task
from .families import StaticFamily
from .starts import Multistart, Start, Starts
from .tube_program import TubeProgram


@dataclass(frozen=True)
class _Tuning:
    tube_starts: ClassVar[Multistart] = Multistart(hits=4, fewest=32, most=64)
    exchange_starts: ClassVar[Multistart] = Multistart(hits=3, fewest=8, most=16)
    """Each of these costs tens of times as much."""
    replan_starts: ClassVar[Multistart] = Multistart(hits=1, fewest=1, most=3)
    curvature_limits: tuple[float, ...] = (0.1, 0.4, 1.6)
    """The best polynomial may curve too much to be proved, so milder ones are proposed too."""
    work: float = 3.5 * SECOND
    replan_work: float = 0.5 * SECOND
    trial_work: float = 0.5 * SECOND
    trial_share_with_routes: float = 1 / 8
    """A linear law seldom follows a route, so there its trial is shorter."""
    rival_share: float = 0.7
    """Of the ε to beat. A trial that stays below it is not worth the whole search."""


_TUNING = _Tuning()
_WORK_OF_A_STEP, _WORK_OF_A_LITERAL = 150, 50

LocalSolver = Callable[[Start], Optimum]


def static_laws(task: Task, degree: int) -> Iterator[Proposal]:
    """A first plan's proposals. Each degree starts from the best law of the degree below, too."""
    starts = Starts(task)
    inherited: list[Start] = []
    best = None
    for own_degree in range(1, degree + 1):
        family, budget = StaticFamily(task, starts.center, own_degree), Budget(_TUNING.work)
        optimize, multistart = _local_solver(task, family, budget)
        if best is not None:
            start = _start_from(task, family, best)
            is_curved = np.tile(family.exponents.sum(axis=1) == own_degree, task.problem.plant.m)
            for limit in _TUNING.curvature_limits:
                mild = optimize(replace(start, limits=np.where(is_curved, limit, np.inf)))
                yield Proposal(family.law(mild.theta), mild.scaled_eps * task.unit)
                start = replace(start, theta=mild.theta)
            inherited = [start]
        own_starts, found = (
            chain(inherited, starts.of(family)),
            list[Optimum](),
        )
        for optimum in local_optima(task, optimize, own_starts, multistart, budget):
            if optimum.scaled_eps > 0 and not any(earlier.scaled_eps > 0 for earlier in found):
                budget.left += (
                    _TUNING.work
                )  # Such a law exists, so a better one is worth more starts.
            found.append(optimum)
            yield Proposal(family.law(optimum.theta), optimum.scaled_eps * task.unit)
        highest = max(found, key=lambda optimum: optimum.scaled_eps, default=None)
        if highest is None or _is_final(task, highest):
            return
        best = family.law(highest.theta)


def rival_linear_laws(task: Task, epsilon: float, runs: Sequence[Array]) -> Iterator[Proposal]:
    """The linear search, unless a short trial along these runs stays far below this ε."""
    if task.problem.obligations.maps:
        return
    budget = Budget(
        _TUNING.trial_work * (_TUNING.trial_share_with_routes if task.has_route_choices else 1)
    )
    budget.spend(_WORK_OF_A_LITERAL * len(task.decided) * (1 if _is_closed_form(task, 1) else 40))
    if budget.is_spent or _tube_size(task) > budget.left:
        return
    starts = Starts(task, runs)
    family = StaticFamily(task, starts.center, 1)
    optimize, multistart = _local_solver(task, family, budget)
    trials = local_optima(task, optimize, starts.of(family), multistart, budget)
    if any(optimum.scaled_eps * task.unit > _TUNING.rival_share * epsilon for optimum in trials):
        yield from (rival for rival in static_laws(task, 1) if rival.estimate > epsilon)


def improved_static_laws(task: Task, degree: int, is_holding: bool) -> Iterator[Proposal]:
    """A re-plan's proposals: from the law in force, and from cold if that no longer holds."""
    law = task.committed and from_step(task.committed, task.first)
    family = StaticFamily(task, task.model.reference[task.first], degree)
    starts: Iterable[Start] = []
    if isinstance(law, (LinearLaw, PolynomialLaw)):
        starts = [_start_from(task, family, law)]
    if not (starts and is_holding):
        starts = chain(starts, Starts(task).of(family))
    budget = Budget(_TUNING.replan_work)
    found = local_optima(
        task, _local_solver(task, family, budget)[0], starts, _TUNING.replan_starts, budget
    )
    yield from (Proposal(family.law(o.theta), o.scaled_eps * task.unit) for o in found)


def local_optima(
    task: Task,
    optimize: LocalSolver,
    starts: Iterable[Start],
    multistart: Multistart,
    budget: Budget,
) -> Iterator[Optimum]:
    """From as many starts as the rule and the budget allow."""
    reached = []
    for start in starts:
        optimum = optimize(start)
        yield optimum
        reached.append(optimum.scaled_eps)
        budget.spend(_WORK_OF_A_STEP * task.problem.horizon + 2 * len(task.decided))
        if _is_final(task, optimum) or multistart.is_spent(reached) or budget.is_spent:
            return


def _is_final(task: Task, optimum: Optimum) -> bool:
    is_best = (
        task.is_best(optimum.scaled_eps * task.unit) or optimum.scaled_eps >= LARGEST_SCALED_EPS / 2
    )
    return is_best or task.is_overdue


def _is_closed_form(task: Task, degree: int) -> bool:
    """Whether the worst disturbance is known, and need not be searched for."""
    return task.is_affine and degree == 1 and not task.problem.obligations.has_balls


def _start_from(task: Task, family: StaticFamily, law: LinearLaw | PolynomialLaw) -> Start:
    return Start(family.imitate(law), task.branch_under(law))


def _local_solver(
    task: Task, family: StaticFamily, budget: Budget
) -> tuple[LocalSolver, Multistart]:
    """A local search that changes branch while that helps, and how many starts it is worth."""
    if _is_closed_form(task, family.degree):
        on_branch, multistart = _tube_solver(task, family.center, budget), _TUNING.tube_starts
    else:
        from .exchange import exchange_solver  # Linear problems are spared CasADi's import.

        on_branch, multistart = exchange_solver(task, family, budget), _TUNING.exchange_starts

    if task.has_choices:
        # Starts that agree may all have taken the same route.
        multistart = replace(multistart, hits=multistart.fewest // 2)

    def optimize(start: Start) -> Optimum:
        best = on_branch(start)
        while task.has_choices and not (budget.is_spent or task.is_overdue):
            budget.spend(_WORK_OF_A_STEP * task.problem.horizon + 10 * len(start.branch))
            branch = task.branch_under(family.law(best.theta))
            if branch == start.branch:
                break
            start = replace(start, theta=best.theta, branch=branch)
            optimum = on_branch(start)
            if optimum.scaled_eps <= best.scaled_eps + 1e-3 * abs(best.scaled_eps):
                break
            best = optimum
        return best

    return optimize, multistart


def _stopping(task: Task, known: Optimum | None) -> Stopping:
    """A re-plan trades the last digits for time: the next one carries on from its result."""
    if task.committed is None:
        return Stopping(LARGEST_SCALED_EPS, task.deadline, 1e-7, curvature=0.03, known=known)
    return Stopping(LARGEST_SCALED_EPS, task.deadline, 1e-4, iterations=12, curvature=1.0)


def _tube_size(task: Task) -> int:
    """The numbers in the tube's derivatives."""
    plant = task.problem.plant
    return task.model.reference.size * plant.m * (1 + plant.n) ** 2


def _tube_solver(task: Task, center: Array, budget: Budget) -> LocalSolver:
    if (size := _tube_size(task)) > MOST_TUBE_SLOPES:
        raise InputError(
            f"steps × signals × states × the law's coefficients is {size:,}, past the limit of "
            f"{MOST_TUBE_SLOPES:,} for a linear law; use `controller: time-varying`",
            key="horizon",
        )
    programs: dict[tuple[int, ...], TubeProgram] = {}
    optima: dict[tuple[int, ...], Optimum] = {}

    def optimize(start: Start) -> Optimum:
        if not start.branch:
            return Optimum(start.theta, np.inf)
        branch = tuple(start.branch)
        if branch not in programs:
            budget.spend(_WORK_OF_A_LITERAL * len(branch))
            programs[branch] = TubeProgram(task, start.branch, center)
        program, known = programs[branch], optima.get(branch)
        program.best = (0.0, None)
        end = maximize_epsilon(
            program,
            Optimum(start.theta, 0.0),
            replace(_stopping(task, known), budget=budget, work=size / 10),
        )
        scaled_eps, theta = program.best
        if end is known and scaled_eps <= end.scaled_eps:
            return end
        if theta is None:
            return Optimum(end.theta, min(end.scaled_eps, 0.0))
        found = Optimum(theta, scaled_eps)
        if known is None or scaled_eps > known.scaled_eps:
            optima[branch] = found
        return found

    return optimize
