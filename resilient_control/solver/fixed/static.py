"""The robust search for a linear or polynomial law: local optimization from many starts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from ...arrays import Array
from ...laws.affine import LinearLaw
from ...laws.law import from_step
from ...laws.polynomial import PolynomialLaw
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

Climb = Callable[[Start], Optimum]


def static_laws(task: Task, degree: int, most_starts: int = 64) -> Iterator[Candidate]:
    """A first plan's candidates. Each degree starts from the best law of the degree below, too."""
    starts = Starts(task)
    inherited: list[Start] = []
    best = None
    for own_degree in range(1, degree + 1):
        family = StaticFamily(task, starts.center, own_degree)
        climb, patience = _climber(task, family)
        if best is not None:
            start = _start_from(task, family, best)
            is_curved = np.tile(family.exponents.sum(axis=1) == own_degree, task.problem.plant.m)
            for limit in _CURVATURE_LIMITS:
                mild = climb(replace(start, limits=np.where(is_curved, limit, np.inf)))
                yield Candidate(family.law(mild.theta), mild.level * task.unit)
                start = replace(start, theta=mild.theta)
            inherited = [start]
        found = best_optima(
            task, climb, chain(inherited, islice(starts.of(family), most_starts)), patience
        )
        yield from (Candidate(family.law(o.theta), o.level * task.unit) for o in found)
        if not found or _is_final(task, found[0]):
            return
        best = family.law(found[0].theta)


def improved_static_laws(task: Task, degree: int, is_holding: bool) -> Iterator[Candidate]:
    """A re-plan's candidates: from the law in force, and from cold if that no longer holds."""
    law = task.committed and from_step(task.committed, task.first)
    family = StaticFamily(task, task.model.reference[task.first], degree)
    starts: Iterable[Start] = []
    if isinstance(law, (LinearLaw, PolynomialLaw)):
        starts = [_start_from(task, family, law)]
    if not (starts and is_holding):
        starts = chain(starts, Starts(task).of(family))
    found = best_optima(task, _climber(task, family)[0], starts, _REPLAN_PATIENCE)
    yield from (Candidate(family.law(o.theta), o.level * task.unit) for o in found)


def best_optima(
    task: Task, climb: Climb, starts: Iterable[Start], patience: Patience
) -> list[Optimum]:
    """The local optima from as many starts as patience allows, the best first."""
    found = []
    for start in starts:
        found.append(climb(start))
        if _is_final(task, found[-1]) or patience.is_spent([optimum.level for optimum in found]):
            break
    return sorted(found, key=lambda optimum: -optimum.level)


def _is_final(task: Task, optimum: Optimum) -> bool:
    return task.is_overdue or optimum.level >= min(
        0.99999 * task.ceiling / task.unit, HIGHEST_LEVEL / 2
    )


def _start_from(task: Task, family: StaticFamily, law: LinearLaw | PolynomialLaw) -> Start:
    return Start(family.imitate(law), task.branch_under(law))


def _climber(task: Task, family: StaticFamily) -> tuple[Climb, Patience]:
    """A local search that changes branch while that helps, and how many starts it is worth."""
    if task.is_affine and family.degree == 1 and not task.problem.obligations.has_balls:
        on_branch, patience = _tube_climber(task, family.center), _TUBE_PATIENCE
    else:
        from .exchange import exchange_climber  # Linear problems are spared CasADi's import.

        on_branch, patience = exchange_climber(task, family), _EXCHANGE_PATIENCE

    if task.has_choices:
        # Starts that agree may all have taken the same route.
        patience = replace(patience, hits=patience.fewest // 2)

    def climb(start: Start) -> Optimum:
        best = on_branch(start)
        while task.has_choices:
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


def _tube_climber(task: Task, center: Array) -> Climb:
    programs: dict[tuple[int, ...], TubeProgram] = {}
    summits: dict[tuple[int, ...], Optimum] = {}

    def climb(start: Start) -> Optimum:
        if not start.branch:
            return Optimum(start.theta, np.inf)
        branch = tuple(start.branch)
        if branch not in programs:
            programs[branch] = TubeProgram(task, start.branch, center)
        program, known = programs[branch], summits.get(branch)
        program.best = (0.0, None)
        end = maximize_level(program, Optimum(start.theta, 0.0), _stopping(task, known))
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
