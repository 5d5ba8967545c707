"""The scenario method (Theorem 2), with a complexity for which its risk bound holds.

From a start that ignores the samples, the worst-violated sample is added and the program is solved
again, until none is violated. From the samples added, with or without any of the others, the same
algorithm gives the same solution. Their number is the complexity.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...arrays import Array
from ...certify.attacks.adversary import Adversary
from ...certify.sampled import broken_by_noise, broken_runs
from ...laws.affine import TimeVaryingLaw
from ...laws.law import Law
from ..fixed.families import StaticFamily, TunedFamily
from ..fixed.loop_graph import LoopGraph
from ..fixed.sampled_program import SampledProgram
from ..fixed.starts import Multistart, Start, Starts
from ..fixed.static import local_optima
from ..numerics.budget import SECOND
from ..numerics.sqp import Optimum
from ..task import Task
from ..varying.time_varying import time_varying_laws


@dataclass(frozen=True)
class _Tuning:
    starts: ClassVar[Multistart] = Multistart(hits=2, fewest=6, most=24)
    corner_pairs: int = 4
    warm_start_work: float = 4 * SECOND
    """The warm start is the best law against so many pairs of opposite corners."""
    tolerance: float = 1e-7
    largest_scaled_eps: float = 1e3
    first_growth: float = 2.0
    growth: float = 1.5
    """With few samples a wild law would look best, so ε may only grow by these factors."""
    poor_share: float = 0.7
    """A sample that leaves less of ε may have led to a poor optimum, so the start is tried too."""
    first_backoff: float = 1e-4
    hasty_backoff: float = 0.05
    """Out of time under noise, where each look at the samples is a proof."""
    noises_at_once: int = 8
    most_directions: int = 300


_TUNING = _Tuning()


@dataclass(frozen=True, eq=False)
class WarmStart:
    """Where the scenario program starts. It is found without a look at the samples."""

    graph: LoopGraph
    branch: list[int]
    optimum: Optimum


ScenarioSolver = Callable[[WarmStart, Array], tuple[Optimum, int]]
"""From a warm start and samples `(M, N, n)` to a solution and its complexity."""


def find_warm_start(task: Task, degree: int | None) -> WarmStart | None:
    """A law of this degree, or a time-varying one, that does well on some fixed disturbances."""
    return _tuned_warm_start(task) if degree is None else _static_warm_start(task, degree)


def _tuned_warm_start(task: Task) -> WarmStart | None:
    best = max(time_varying_laws(task), key=lambda proposal: proposal.estimate, default=None)
    if best is None or not isinstance(best.law, TimeVaryingLaw):
        return None
    scaled_eps = float(np.clip(best.estimate / task.unit, 1e-6, 1.0))
    family = TunedFamily(task, best.law, scaled_eps)
    branch = task.branch_under(best.law)
    return WarmStart(LoopGraph(task, family), branch, Optimum(np.zeros(family.size), scaled_eps))


def _static_warm_start(task: Task, degree: int) -> WarmStart | None:
    """A polynomial opens as a linear law where it can: few disturbances would let it run wild."""
    starts = Starts(task)
    family = StaticFamily(task, starts.center, 1)
    linear = _best_on_corners(LoopGraph(task, family), starts.of(family))
    if degree == 1 or linear is None:
        return linear
    curved = StaticFamily(task, starts.center, degree)
    graph = LoopGraph(task, curved)
    if linear.optimum.scaled_eps <= 0:
        return _best_on_corners(graph, starts.of(curved))
    theta = curved.imitate(family.law(linear.optimum.theta))
    return WarmStart(graph, linear.branch, Optimum(theta, linear.optimum.scaled_eps))


def _best_on_corners(graph: LoopGraph, starts: Iterator[Start]) -> WarmStart | None:
    corners = np.random.default_rng(0).choice([-1.0, 1.0], (_TUNING.corner_pairs, graph.axes))
    branches: dict[Optimum, list[int]] = {}

    def on_corners(start: Start) -> Optimum:
        optimum = Optimum(start.theta, 0.0)
        if start.branch:
            program = SampledProgram(graph, start.branch, optimum, np.vstack([corners, -corners]))
            rivals = (found for found, branch in branches.items() if branch == start.branch)
            known = max(rivals, key=lambda found: found.scaled_eps, default=None)
            optimum = program.solve(
                optimum, _TUNING.largest_scaled_eps, tolerance=1e-6, known=known
            )
        branches[optimum] = start.branch
        return optimum

    graph.budget.left = _TUNING.warm_start_work
    found = local_optima(graph.task, on_corners, starts, _TUNING.starts, graph.budget)
    best = max(found, key=lambda optimum: optimum.scaled_eps, default=None)
    return None if best is None else WarmStart(graph, branches[best], best)


def add_worst_until_safe(warm_start: WarmStart, samples: Array) -> tuple[Optimum, int]:
    task, family = warm_start.graph.task, warm_start.graph.family
    program = SampledProgram(warm_start.graph, warm_start.branch, warm_start.optimum)
    highest = _TUNING.first_growth * warm_start.optimum.scaled_eps
    optimum = Optimum(warm_start.optimum.theta, highest)
    is_added, backoff = np.zeros(len(samples), dtype=bool), _TUNING.first_backoff
    while optimum.scaled_eps > 1e-12:
        law, epsilon = family.law(optimum.theta), optimum.scaled_eps * task.unit
        find = _worst_under_noise if task.problem.plant.is_noisy else _worst_sample
        worst, directions, is_short = find(warm_start, program, law, epsilon, samples, is_added)
        if worst is not None:
            is_added[worst] |= task.problem.plant.is_noisy or not is_short
        if is_short:
            if task.is_overdue and task.problem.plant.is_noisy:
                backoff = max(backoff, _TUNING.hasty_backoff)
            # The solver stopped short. Backing off depends on the list alone, so the bound stands.
            optimum, backoff = (
                Optimum(optimum.theta, optimum.scaled_eps * (1 - backoff)),
                min(2 * backoff, 0.5),
            )
            continue
        if worst is not None:
            program.add(directions, optimum)
        elif 0.999 * highest < optimum.scaled_eps < _TUNING.largest_scaled_eps:
            highest *= _TUNING.growth
        else:
            break
        if task.is_overdue and worst is None:
            break
        if not task.is_overdue:
            optimum, backoff = (
                _solved_again(program, warm_start, optimum, highest),
                _TUNING.first_backoff,
            )
    return optimum, int(is_added.sum())


_Finding = tuple[int | None, Array, bool]
"""The worst-violated sample, its directions, and whether adding them would bring nothing."""


def _worst_sample(
    warm_start: WarmStart,
    _: SampledProgram,
    law: Law,
    epsilon: float,
    samples: Array,
    is_added: Array,
) -> _Finding:
    task, worst, least, is_short = warm_start.graph.task, None, np.inf, False
    for indices, runs in broken_runs(task.problem, law, epsilon, samples):
        margins = task.margins(runs)[warm_start.branch].min(axis=0, initial=np.inf)
        is_short = is_short or bool(is_added[indices].any())
        if worst is None or margins.min() < least:
            worst, least = int(indices[margins.argmin()]), margins.min()
    return worst, samples[worst or 0].reshape(1, -1), is_short


def _worst_under_noise(
    warm_start: WarmStart,
    program: SampledProgram,
    law: Law,
    epsilon: float,
    samples: Array,
    _: Array,
) -> _Finding:
    """Noise is not sampled. Each literal that a sample may break gets the noise worst for it."""
    task, branch = warm_start.graph.task, np.array(warm_start.branch)
    indices, margins = broken_by_noise(task.problem, law, epsilon, samples)
    if not len(indices):
        return None, samples[:0], False
    margins = margins[branch] / task.lengths[branch, None]
    column = int(margins.min(axis=0).argmin())
    if task.is_overdue:
        return int(indices[column]), samples[:0], True
    weakest = branch[np.argsort(margins[:, column], kind="stable")[: _TUNING.noises_at_once]]
    quiet = np.hstack([samples[indices[column]], 0 * samples[0]]).ravel()
    adversary = Adversary(task.problem, law, task.history, epsilon, warm_start.branch)
    directions = np.unique(adversary.with_worst_noise(weakest, quiet, epsilon), axis=0)
    harmful = task.margins(adversary.runs(directions, epsilon))[branch].min(axis=0) < 0
    is_new = (directions[:, None] != program.directions).any(axis=2).all(axis=1)
    is_short = not (harmful & is_new).any() or len(program.directions) > _TUNING.most_directions
    return int(indices[column]), directions[harmful & is_new], is_short


def _solved_again(
    program: SampledProgram, warm_start: WarmStart, latest: Optimum, highest: float
) -> Optimum:
    solved = program.solve(latest, highest, _TUNING.tolerance)
    if solved.scaled_eps < max(
        warm_start.optimum.scaled_eps, _TUNING.poor_share * latest.scaled_eps
    ):
        afresh = program.solve(warm_start.optimum, highest, _TUNING.tolerance, known=solved)
        solved = max(solved, afresh, key=lambda optimum: optimum.scaled_eps)
    return solved if solved.scaled_eps > 0 else Optimum(warm_start.optimum.theta, latest.scaled_eps)
