"""The scenario method (Theorem 2), with a complexity for which its risk bound holds.

From a start that ignores the samples, the worst-violated sample is added and the program is solved
again, until none is violated. From the samples added, with or without any of the others, the same
algorithm gives the same solution. Their number is the complexity.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...certify.attacks.adversary import Adversary
from ...certify.sampled import broken_by_noise, broken_runs
from ...laws.affine import TimeVaryingLaw
from ...laws.law import Law
from ..fixed.families import StaticFamily, TunedFamily
from ..fixed.loop_graph import LoopGraph
from ..fixed.sampled_program import SampledProgram
from ..fixed.starts import Patience, Start, Starts
from ..fixed.static import local_optima
from ..numerics.budget import SECOND
from ..numerics.sqp import Optimum
from ..task import Task
from ..varying.time_varying import time_varying_laws

_PATIENCE = Patience(hits=2, fewest=6, most=24)
_REHEARSAL_PAIRS = 4
_REHEARSAL_WORK = 4 * SECOND
_TOLERANCE = 1e-7
_HIGHEST_LEVEL = 1e3
_HASTY_RETREAT = 0.05
"""Out of time under noise, where each look at the samples is a proof."""
_NOISES_AT_ONCE, _MOST_DIRECTIONS = 8, 300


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
    return _tuned_opening(task) if degree is None else _static_opening(task, degree)


def _tuned_opening(task: Task) -> Opening | None:
    best = max(time_varying_laws(task), key=lambda candidate: candidate.hope, default=None)
    if best is None or not isinstance(best.law, TimeVaryingLaw):
        return None
    level = float(np.clip(best.hope / task.unit, 1e-6, 1.0))
    family = TunedFamily(task, best.law, level)
    branch = task.branch_under(best.law)
    return Opening(LoopGraph(task, family), branch, Optimum(np.zeros(family.size), level))


def _static_opening(task: Task, degree: int) -> Opening | None:
    """A polynomial opens as a linear law where it can: few disturbances would let it run wild."""
    starts = Starts(task)
    family = StaticFamily(task, starts.center, 1)
    linear = _rehearsed(LoopGraph(task, family), starts.of(family))
    if degree == 1 or linear is None:
        return linear
    curved = StaticFamily(task, starts.center, degree)
    graph = LoopGraph(task, curved)
    if linear.optimum.level <= 0:
        return _rehearsed(graph, starts.of(curved))
    theta = curved.imitate(family.law(linear.optimum.theta))
    return Opening(graph, linear.branch, Optimum(theta, linear.optimum.level))


def _rehearsed(graph: LoopGraph, starts: Iterator[Start]) -> Opening | None:
    corners = np.random.default_rng(0).choice([-1.0, 1.0], (_REHEARSAL_PAIRS, graph.axes))
    branches: dict[Optimum, list[int]] = {}

    def rehearse(start: Start) -> Optimum:
        optimum = Optimum(start.theta, 0.0)
        if start.branch:
            program = SampledProgram(graph, start.branch, optimum, np.vstack([corners, -corners]))
            rivals = (found for found, branch in branches.items() if branch == start.branch)
            known = max(rivals, key=lambda found: found.level, default=None)
            optimum = program.solve(optimum, _HIGHEST_LEVEL, tolerance=1e-6, known=known)
        branches[optimum] = start.branch
        return optimum

    graph.budget.left = _REHEARSAL_WORK
    found = local_optima(graph.task, rehearse, starts, _PATIENCE, graph.budget)
    best = max(found, key=lambda optimum: optimum.level, default=None)
    return None if best is None else Opening(graph, branches[best], best)


def add_worst_until_safe(opening: Opening, samples: Array) -> tuple[Optimum, int]:
    task, family = opening.graph.task, opening.graph.family
    program = SampledProgram(opening.graph, opening.branch, opening.optimum)
    # With few samples a wild law would look best, so the level is capped until the cap is reached.
    highest = 2 * opening.optimum.level
    optimum = Optimum(opening.optimum.theta, highest)
    is_added, retreat = np.zeros(len(samples), dtype=bool), 1e-4
    while optimum.level > 1e-12:
        law, epsilon = family.law(optimum.theta), optimum.level * task.unit
        find = _worst_under_noise if task.problem.plant.is_noisy else _worst_sample
        worst, directions, is_short = find(opening, program, law, epsilon, samples, is_added)
        if worst is not None:
            is_added[worst] |= task.problem.plant.is_noisy or not is_short
        if is_short:
            if task.is_overdue and task.problem.plant.is_noisy:
                retreat = max(retreat, _HASTY_RETREAT)
            # The solver stopped short. Backing off depends on the list alone, so the bound stands.
            optimum, retreat = (
                Optimum(optimum.theta, optimum.level * (1 - retreat)),
                min(2 * retreat, 0.5),
            )
            continue
        if worst is not None:
            program.add(directions, optimum)
        elif 0.999 * highest < optimum.level < _HIGHEST_LEVEL:
            highest *= 1.5
        else:
            break
        if task.is_overdue and worst is None:
            break
        if not task.is_overdue:
            optimum, retreat = _solved_again(program, opening, optimum, highest), 1e-4
    return optimum, int(is_added.sum())


_Finding = tuple[int | None, Array, bool]
"""The worst-violated sample, its directions, and whether adding them would bring nothing."""


def _worst_sample(
    opening: Opening, _: SampledProgram, law: Law, epsilon: float, samples: Array, is_added: Array
) -> _Finding:
    task, worst, least, is_short = opening.graph.task, None, np.inf, False
    for indices, runs in broken_runs(task.problem, law, epsilon, samples):
        margins = task.margins(runs)[opening.branch].min(axis=0, initial=np.inf)
        is_short = is_short or bool(is_added[indices].any())
        if worst is None or margins.min() < least:
            worst, least = int(indices[margins.argmin()]), margins.min()
    return worst, samples[worst or 0].reshape(1, -1), is_short


def _worst_under_noise(
    opening: Opening, program: SampledProgram, law: Law, epsilon: float, samples: Array, _: Array
) -> _Finding:
    """Noise is not sampled. Each literal that a sample may break gets the noise worst for it."""
    task, branch = opening.graph.task, np.array(opening.branch)
    indices, margins = broken_by_noise(task.problem, law, epsilon, samples)
    if not len(indices):
        return None, samples[:0], False
    margins = margins[branch] / task.lengths[branch, None]
    column = int(margins.min(axis=0).argmin())
    if task.is_overdue:
        return int(indices[column]), samples[:0], True
    weakest = branch[np.argsort(margins[:, column], kind="stable")[:_NOISES_AT_ONCE]]
    quiet = np.hstack([samples[indices[column]], 0 * samples[0]]).ravel()
    adversary = Adversary(task.problem, law, task.history, epsilon, opening.branch)
    directions = np.unique(adversary.with_worst_noise(weakest, quiet, epsilon), axis=0)
    harmful = task.margins(adversary.runs(directions, epsilon))[branch].min(axis=0) < 0
    is_new = (directions[:, None] != program.directions).any(axis=2).all(axis=1)
    is_short = not (harmful & is_new).any() or len(program.directions) > _MOST_DIRECTIONS
    return int(indices[column]), directions[harmful & is_new], is_short


def _solved_again(
    program: SampledProgram, opening: Opening, latest: Optimum, highest: float
) -> Optimum:
    solved = program.solve(latest, highest, _TOLERANCE)
    if solved.level < max(opening.optimum.level, 0.7 * latest.level):
        # The latest law may have been fitted to its few samples, and have led to a poor optimum.
        afresh = program.solve(opening.optimum, highest, _TOLERANCE, known=solved)
        solved = max(solved, afresh, key=lambda optimum: optimum.level)
    return solved if solved.level > 0 else Optimum(opening.optimum.theta, latest.level)
