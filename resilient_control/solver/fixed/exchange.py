"""Robust optimization by exchange: solve for a few disturbances, add the worst others, repeat."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...certify.attacks.adversary import Adversary
from ..numerics.budget import SECOND, Budget
from ..numerics.sqp import Optimum
from ..routes.path_program import HIGHEST_LEVEL
from ..task import Task
from .families import Family
from .loop_graph import SAMPLE_TIGHTENING, LoopGraph
from .sampled_program import SampledProgram
from .starts import Start

_MOST_ROUNDS = 30
_WORK_OF_A_START = SECOND
_TOLERANCE = 1e-3
_FIRST_LEVEL = 0.02
_DESCENTS, _REPLAN_DESCENTS = 4, 1
"""A re-plan starts near its optimum, and the next one carries on."""


def exchange_climber(task: Task, family: Family, budget: Budget) -> Callable[[Start], Optimum]:
    """A local search for the θ of this family that withstands the most."""
    graph = LoopGraph(task, family, budget)

    def climb(start: Start) -> Optimum:
        if not start.branch:
            return Optimum(start.theta, np.inf)
        if budget.is_spent:
            return Optimum(start.theta, -np.inf)
        optimum = Optimum(start.theta, 0.0)
        program = SampledProgram(graph, start.branch, optimum)
        if program.table(optimum).min() < -SAMPLE_TIGHTENING:
            optimum = program.solve(optimum, 1e-6, 1e-7, start.limits)
        return optimum if optimum.level < 0 else _exchange(graph, program, start, optimum.theta)

    return climb


def _exchange(graph: LoopGraph, program: SampledProgram, start: Start, theta: Array) -> Optimum:
    """The best θ seen, at the level that the disturbances found leave of it."""
    task, reserve = graph.task, max(graph.budget.available - _WORK_OF_A_START, 0.0)
    optimum, kept, highest = Optimum(theta, _FIRST_LEVEL), Optimum(theta, 0.0), 8 * _FIRST_LEVEL
    program.add(_worst_cases(graph, program, start, optimum)[0], optimum)
    for _ in range(_MOST_ROUNDS):
        optimum = program.solve(optimum, highest, 1e-6, start.limits)
        if optimum.level <= 0:
            break
        directions, margins = _worst_cases(graph, program, start, optimum)
        withstood = optimum.level + min(float(margins.min()), 0.0)
        if withstood > kept.level:
            kept = Optimum(optimum.theta, withstood)
        violated = margins < -_TOLERANCE * optimum.level
        is_capped = 0.999 * highest < optimum.level < HIGHEST_LEVEL / 2
        if task.is_overdue or graph.budget.available < reserve or not (violated.any() or is_capped):
            break
        if violated.any():
            program.keep_tightest(3 * graph.family.size + 16, optimum)
            program.add(np.unique(directions[violated], axis=0), optimum)
        # A few disturbances can be answered by a wild law, so the level may only grow by steps.
        highest = min(max(4 * kept.level, optimum.level), HIGHEST_LEVEL)
    return kept if kept.level > 0 else Optimum(optimum.theta, min(optimum.level, 1e-9))


def _worst_cases(
    graph: LoopGraph, program: SampledProgram, start: Start, at: Optimum
) -> tuple[Array, Array]:
    """Directions against this solution, and the margin that each leaves, as a level."""
    task, epsilon = graph.task, at.level * graph.task.unit
    adversary = Adversary(
        task.problem, task.in_force(graph.family.law(at.theta)), task.history, epsilon, start.branch
    )
    targets, directions = adversary.openings(most=24 if task.committed is None else 16)
    margins = adversary.margins(targets, directions[:, None], epsilon)[:, 0]
    # The costly search inside the box waits until the corners have no more to say.
    if len(program.directions) > 1 and margins.min() >= -_TOLERANCE * epsilon:
        table = program.table(at)
        tightest = np.argsort(table.min(axis=0))[:16]
        targets += tightest.tolist()
        directions = np.vstack([directions, program.directions[table.argmin(axis=0)[tightest]]])
        rounds = _DESCENTS if task.committed is None else _REPLAN_DESCENTS
        directions, margins = adversary.descend(targets, directions, epsilon, rounds)
    return directions, margins / task.unit
