"""Robust optimization by exchange: solve for a few disturbances, add the worst others, repeat."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...certify.attacks.adversary import Adversary
from ..numerics.budget import SECOND, Budget
from ..numerics.sqp import Optimum
from ..routes.path_program import LARGEST_SCALED_EPS
from ..task import Task
from .families import Family
from .loop_graph import SAMPLE_TIGHTENING, LoopGraph
from .sampled_program import SampledProgram
from .starts import Start


@dataclass(frozen=True)
class _Tuning:
    most_rounds: int = 30
    work_of_a_start: float = SECOND
    tolerance: float = 1e-3
    """The share of ε by which a disturbance must break the law to join the list."""
    first_scaled_eps: float = 0.02
    first_growth: float = 8.0
    growth: float = 4.0
    """A few disturbances can be answered by a wild law, so ε may only grow by these factors."""
    targets: int = 24
    replan_targets: int = 16
    """The literals that are attacked in a round."""
    descents: int = 4
    replan_descents: int = 1
    """A re-plan starts near its optimum, and the next one carries on."""


_TUNING = _Tuning()


def exchange_solver(task: Task, family: Family, budget: Budget) -> Callable[[Start], Optimum]:
    """A local search for the θ of this family that withstands the most."""
    graph = LoopGraph(task, family, budget)

    def optimize(start: Start) -> Optimum:
        if not start.branch:
            return Optimum(start.theta, np.inf)
        if budget.is_spent:
            return Optimum(start.theta, -np.inf)
        optimum = Optimum(start.theta, 0.0)
        program = SampledProgram(graph, start.branch, optimum)
        if program.table(optimum).min() < -SAMPLE_TIGHTENING:
            optimum = program.solve(optimum, 1e-6, 1e-7, start.limits)
        return (
            optimum if optimum.scaled_eps < 0 else _exchange(graph, program, start, optimum.theta)
        )

    return optimize


def _exchange(graph: LoopGraph, program: SampledProgram, start: Start, theta: Array) -> Optimum:
    """The best θ seen, at the ε that the disturbances found leave of it."""
    task, reserve = graph.task, max(graph.budget.available - _TUNING.work_of_a_start, 0.0)
    optimum, kept, highest = (
        Optimum(theta, _TUNING.first_scaled_eps),
        Optimum(theta, 0.0),
        _TUNING.first_growth * _TUNING.first_scaled_eps,
    )
    program.add(_worst_cases(graph, program, start, optimum)[0], optimum)
    for _ in range(_TUNING.most_rounds):
        optimum = program.solve(optimum, highest, 1e-6, start.limits)
        if optimum.scaled_eps <= 0:
            break
        directions, margins = _worst_cases(graph, program, start, optimum)
        withstood = optimum.scaled_eps + min(float(margins.min()), 0.0)
        if withstood > kept.scaled_eps:
            kept = Optimum(optimum.theta, withstood)
        violated = margins < -_TUNING.tolerance * optimum.scaled_eps
        is_capped = 0.999 * highest < optimum.scaled_eps < LARGEST_SCALED_EPS / 2
        if task.is_overdue or graph.budget.available < reserve or not (violated.any() or is_capped):
            break
        if violated.any():
            program.keep_tightest(3 * graph.family.size + 16, optimum)
            program.add(np.unique(directions[violated], axis=0), optimum)
        highest = min(max(_TUNING.growth * kept.scaled_eps, optimum.scaled_eps), LARGEST_SCALED_EPS)
    return kept if kept.scaled_eps > 0 else Optimum(optimum.theta, min(optimum.scaled_eps, 1e-9))


def _worst_cases(
    graph: LoopGraph, program: SampledProgram, start: Start, at: Optimum
) -> tuple[Array, Array]:
    """Directions against this solution, and the margin that each leaves, scaled like ε."""
    task, epsilon = graph.task, at.scaled_eps * graph.task.unit
    adversary = Adversary(
        task.problem, task.in_force(graph.family.law(at.theta)), task.history, epsilon, start.branch
    )
    most = _TUNING.targets if task.committed is None else _TUNING.replan_targets
    targets, directions = adversary.openings(most=most)
    margins = adversary.margins(targets, directions[:, None], epsilon)[:, 0]
    # The costly search inside the box waits until the corners have no more to say.
    if len(program.directions) > 1 and margins.min() >= -_TUNING.tolerance * epsilon:
        table = program.table(at)
        tightest = np.argsort(table.min(axis=0))[:16]
        targets += tightest.tolist()
        directions = np.vstack([directions, program.directions[table.argmin(axis=0)[tightest]]])
        rounds = _TUNING.descents if task.committed is None else _TUNING.replan_descents
        directions, margins = adversary.descend(targets, directions, epsilon, rounds)
    return directions, margins / task.unit
