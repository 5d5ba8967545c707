"""The scenario method (Theorem 2), with a complexity for which its risk bound holds.

From a start that ignores the samples, the worst-violated sample is added and the program is solved
again, until none is violated. The samples added are a list from which the same algorithm gives the
same solution, and a sample that the solution withstands would not have changed that solution
unless it had entered the list. The list's length is the complexity.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..certify.sampled import broken_runs, withstands
from ..laws.affine import TimeVaryingLaw
from ..problem.obligations import AllOf, join
from .families import Family, StaticFamily, TunedFamily
from .path_program import HIGHEST_LEVEL
from .sampled_program import LoopGraph, SampledProgram
from .sqp import Optimum
from .starts import Patience, Start, Starts
from .static import best_optima
from .task import Task
from .time_varying import time_varying_laws

_PATIENCE = Patience(hits=2, fewest=6, most=24)
_REHEARSAL_PAIRS = 4
SAFE_SIDE = 1 - 1e-5
"""The reported ε is this share of the optimum, so that the binding samples hold in any arithmetic."""


@dataclass(frozen=True, eq=False)
class Opening:
    """Where the scenario program starts. It is found without a look at the samples."""

    graph: LoopGraph
    branch: list[int]
    optimum: Optimum


ScenarioSolver = Callable[[Opening, Array], tuple[Optimum, int]]
"""From an opening and samples `(M, N, n)` to a solution and its complexity."""


def find_opening(task: Task, degree: int | None) -> Opening | None:
    """A law of this degree, or a time-varying one, that does well on some fixed disturbances."""
    family: Family
    if degree is None:
        best = max(time_varying_laws(task), key=lambda candidate: candidate.hope, default=None)
        if best is None or not isinstance(best.law, TimeVaryingLaw):
            return None
        level = float(np.clip(best.hope / task.unit, 1e-6, 1.0))
        family = TunedFamily(task, best.law, level)
        branch = task.scores(task.nominal(best.law)).best_branch(task.root)
        return Opening(LoopGraph(task, family), branch, Optimum(np.zeros(family.size), level))

    starts = Starts(task)
    family = StaticFamily(task, starts.center, degree)
    graph, branches = LoopGraph(task, family), {}
    corners = np.random.default_rng(0).choice([-1.0, 1.0], (_REHEARSAL_PAIRS * degree, graph.axes))

    def rehearse(start: Start) -> Optimum:
        optimum = Optimum(start.theta, 0.0)
        if start.branch:
            program = SampledProgram(graph, start.branch, optimum)
            program.add(np.vstack([corners, -corners]), optimum)
            optimum = program.solve(optimum, HIGHEST_LEVEL, tolerance=1e-5)
        branches[optimum] = start.branch
        return optimum

    found = best_optima(task, rehearse, starts.of(family), _PATIENCE)
    return Opening(graph, branches[found[0]], found[0]) if found else None


def add_worst_until_safe(opening: Opening, samples: Array) -> tuple[Optimum, int]:
    task, family = opening.graph.task, opening.graph.family
    program, root = (
        SampledProgram(opening.graph, opening.branch, opening.optimum),
        join(AllOf, opening.branch),
    )
    # With few samples a wild law would look best, so the level is capped until the cap is reached.
    highest = min(2 * opening.optimum.level, HIGHEST_LEVEL)
    optimum = Optimum(opening.optimum.theta, highest)
    added: list[int] = []
    while optimum.level > 1e-12:
        law, epsilon = family.law(optimum.theta), optimum.level * task.unit * SAFE_SIDE
        if added and not withstands(task.problem, law, epsilon, samples[added]):
            # The solver stopped short. Backing off depends on the list alone, so the bound stands.
            optimum = Optimum(optimum.theta, optimum.level * 0.98)
            continue
        worst, least = None, np.inf
        for indices, runs in broken_runs(task.problem, law, epsilon, samples):
            margins = task.scores(runs)[root]
            if worst is None or margins.min() < least:
                worst, least = int(indices[margins.argmin()]), margins.min()
        if worst is not None:
            added.append(worst)
            program.add(samples[worst].reshape(1, -1), optimum)
        elif 0.999 * highest < optimum.level < HIGHEST_LEVEL / 2:
            highest *= 1.5
        else:
            break
        if task.is_overdue and worst is None:
            break
        solved = optimum if task.is_overdue else program.solve(optimum, highest, tolerance=1e-8)
        optimum = solved if solved.level > 0 else optimum
    return optimum, len(added)
