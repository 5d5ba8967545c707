"""The robust search for a linear or polynomial law: local optimization from many starts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...laws.affine import LinearLaw
from ...laws.law import from_step
from ...laws.polynomial import PolynomialLaw
from ...problem.limits import MOST_TUBE_SLOPES
from ..numerics.budget import SECOND, Budget
from ..numerics.sqp import Optimum, Stopping, maximize_level
from ..routes.path_program import HIGHEST_LEVEL
from ..task import Candidate, Task
from .families import StaticFamily
from .starts import Patience, Start, Starts
from .tube_program import TubeProgram

_TUBE_PATIENCE = Patience(hits=4, fewest=32, most=64)
_EXCHANGE_PATIENCE = Patience(hits=3, fewest=8, most=16)
_REPLAN_PATIENCE = Patience(hits=1, fewest=1, most=3)
# The best polynomial may curve too much to be proved, so milder ones are proposed too.
_CURVATURE_LIMITS = (0.1, 0.4, 1.6)
_WORK, _REPLAN_WORK, _TRIAL_WORK = 3.5 * SECOND, 0.5 * SECOND, 0.5 * SECOND
_WORK_OF_A_STEP, _WORK_OF_A_LITERAL = 150, 50
_RIVAL_SHARE = 0.7

Climb = Callable[[Start], Optimum]


def static_laws(task: Task, degree: int, most_starts: int = 64) -> Iterator[Candidate]:
    """A first plan's candidates. Each degree starts from the best law of the degree below, too."""
    starts = Starts(task)
    inherited: list[Start] = []
    best = None
    for own_degree in range(1, degree + 1):
        family, budget = StaticFamily(task, starts.center, own_degree), Budget(_WORK)
        climb, patience = _climber(task, family, budget)
        if best is not None:
            start = _start_from(task, family, best)
            is_curved = np.tile(family.exponents.sum(axis=1) == own_degree, task.problem.plant.m)
            for limit in _CURVATURE_LIMITS:
                mild = climb(replace(start, limits=np.where(is_curved, limit, np.inf)))
                yield Candidate(family.law(mild.theta), mild.level * task.unit)
                start = replace(start, theta=mild.theta)
            inherited = [start]
        own_starts, found = (
            chain(inherited, islice(starts.of(family), most_starts)),
            list[Optimum](),
        )
        for optimum in local_optima(task, climb, own_starts, patience, budget):
            if optimum.level > 0 and not any(earlier.level > 0 for earlier in found):
                budget.left += _WORK  # Such a law exists, so a better one is worth more starts.
            found.append(optimum)
            yield Candidate(family.law(optimum.theta), optimum.level * task.unit)
        highest = max(found, key=lambda optimum: optimum.level, default=None)
        if highest is None or _is_final(task, highest):
            return
        best = family.law(highest.theta)


def rival_linear_laws(task: Task, epsilon: float, runs: Sequence[Array]) -> Iterator[Candidate]:
    """The linear search, unless a short trial along these runs stays far below this ε."""
    if task.problem.obligations.maps:
        return
    budget = Budget(_TRIAL_WORK / (8 if task.has_route_choices else 1))
    budget.spend(_WORK_OF_A_LITERAL * len(task.decided) * (1 if _is_closed_form(task, 1) else 40))
    if budget.is_spent or _tube_size(task) > budget.left:
        return
    starts = Starts(task, runs)
    family = StaticFamily(task, starts.center, 1)
    climb, patience = _climber(task, family, budget)
    trials = local_optima(task, climb, starts.of(family), patience, budget)
    if any(optimum.level * task.unit > _RIVAL_SHARE * epsilon for optimum in trials):
        yield from (rival for rival in static_laws(task, 1) if rival.hope > epsilon)


def improved_static_laws(task: Task, degree: int, is_holding: bool) -> Iterator[Candidate]:
    """A re-plan's candidates: from the law in force, and from cold if that no longer holds."""
    law = task.committed and from_step(task.committed, task.first)
    family = StaticFamily(task, task.model.reference[task.first], degree)
    starts: Iterable[Start] = []
    if isinstance(law, (LinearLaw, PolynomialLaw)):
        starts = [_start_from(task, family, law)]
    if not (starts and is_holding):
        starts = chain(starts, Starts(task).of(family))
    budget = Budget(_REPLAN_WORK)
    found = local_optima(task, _climber(task, family, budget)[0], starts, _REPLAN_PATIENCE, budget)
    yield from (Candidate(family.law(o.theta), o.level * task.unit) for o in found)


def local_optima(
    task: Task, climb: Climb, starts: Iterable[Start], patience: Patience, budget: Budget
) -> Iterator[Optimum]:
    """From as many starts as patience and the budget allow."""
    levels = []
    for start in starts:
        optimum = climb(start)
        yield optimum
        levels.append(optimum.level)
        budget.spend(_WORK_OF_A_STEP * task.problem.horizon + 2 * len(task.decided))
        if _is_final(task, optimum) or patience.is_spent(levels) or budget.is_spent:
            return


def _is_final(task: Task, optimum: Optimum) -> bool:
    is_best = task.is_best(optimum.level * task.unit) or optimum.level >= HIGHEST_LEVEL / 2
    return is_best or task.is_overdue


def _is_closed_form(task: Task, degree: int) -> bool:
    """Whether the worst disturbance is known, and need not be searched for."""
    return task.is_affine and degree == 1 and not task.problem.obligations.has_balls


def _start_from(task: Task, family: StaticFamily, law: LinearLaw | PolynomialLaw) -> Start:
    return Start(family.imitate(law), task.branch_under(law))


def _climber(task: Task, family: StaticFamily, budget: Budget) -> tuple[Climb, Patience]:
    """A local search that changes branch while that helps, and how many starts it is worth."""
    if _is_closed_form(task, family.degree):
        on_branch, patience = _tube_climber(task, family.center, budget), _TUBE_PATIENCE
    else:
        from .exchange import exchange_climber  # Linear problems are spared CasADi's import.

        on_branch, patience = exchange_climber(task, family, budget), _EXCHANGE_PATIENCE

    if task.has_choices:
        # Starts that agree may all have taken the same route.
        patience = replace(patience, hits=patience.fewest // 2)

    def climb(start: Start) -> Optimum:
        best = on_branch(start)
        while task.has_choices and not (budget.is_spent or task.is_overdue):
            budget.spend(_WORK_OF_A_STEP * task.problem.horizon + 10 * len(start.branch))
            branch = task.branch_under(family.law(best.theta))
            if branch == start.branch:
                break
            start = replace(start, theta=best.theta, branch=branch)
            optimum = on_branch(start)
            if optimum.level <= best.level + 1e-3 * abs(best.level):
                break
            best = optimum
        return best

    return climb, patience


def _stopping(task: Task, known: Optimum | None) -> Stopping:
    """A re-plan trades the last digits for time: the next one carries on from its result."""
    if task.committed is None:
        return Stopping(HIGHEST_LEVEL, task.deadline, 1e-7, curvature=0.03, known=known)
    return Stopping(HIGHEST_LEVEL, task.deadline, 1e-4, iterations=12, curvature=1.0)


def _tube_size(task: Task) -> int:
    """The numbers in the tube's derivatives."""
    plant = task.problem.plant
    return task.model.reference.size * plant.m * (1 + plant.n) ** 2


def _tube_climber(task: Task, center: Array, budget: Budget) -> Climb:
    if (size := _tube_size(task)) > MOST_TUBE_SLOPES:
        raise InputError(
            f"steps × signals × states × the law's coefficients is {size:,}, past the limit of "
            f"{MOST_TUBE_SLOPES:,} for a linear law; use `controller: time-varying`",
            key="horizon",
        )
    programs: dict[tuple[int, ...], TubeProgram] = {}
    summits: dict[tuple[int, ...], Optimum] = {}

    def climb(start: Start) -> Optimum:
        if not start.branch:
            return Optimum(start.theta, np.inf)
        branch = tuple(start.branch)
        if branch not in programs:
            budget.spend(_WORK_OF_A_LITERAL * len(branch))
            programs[branch] = TubeProgram(task, start.branch, center)
        program, known = programs[branch], summits.get(branch)
        program.best = (0.0, None)
        end = maximize_level(
            program,
            Optimum(start.theta, 0.0),
            replace(_stopping(task, known), budget=budget, work=size / 10),
        )
        level, theta = program.best
        if end is known and level <= end.level:
            return end
        if theta is None:
            return Optimum(end.theta, min(end.level, 0.0))
        found = Optimum(theta, level)
        if known is None or level > known.level:
            summits[branch] = found
        return found

    return climb
