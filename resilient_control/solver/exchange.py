"""Robust optimization by exchange: solve for a few disturbances, add the worst others, repeat."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..certify.adversary import Adversary
from ..problem.obligations import AllOf, join
from .families import Family
from .path_program import HIGHEST_LEVEL
from .sampled_program import LoopGraph, SampledProgram
from .sqp import Optimum
from .starts import Start
from .task import Task

_MOST_ROUNDS = 30
_TOLERANCE = 1e-3
_FIRST_LEVEL = 0.02


def exchange_climber(task: Task, family: Family) -> Callable[[Start], Optimum]:
    """A local search for the θ of this family that withstands the most."""
    graph = LoopGraph(task, family)

    def climb(start: Start) -> Optimum:
        if not start.branch:
            return Optimum(start.theta, np.inf)
        optimum, root = Optimum(start.theta, 0.0), join(AllOf, start.branch)
        program = SampledProgram(graph, start.branch, optimum)
        if program.table(optimum).min() < 0:
            optimum = program.solve(optimum, highest=1e-6)
            if optimum.level < 0:
                return optimum
        level = best = _FIRST_LEVEL
        kept = Optimum(optimum.theta, 0.0)
        for round_ in range(_MOST_ROUNDS):
            law, epsilon = task.in_force(family.law(optimum.theta)), level * task.unit
            adversary = Adversary(task.problem, law, task.history, epsilon)
            targets, directions = adversary.openings(root, most=24)
            is_new = ~(directions[:, None] == program.directions).all(axis=2).any(axis=1)
            margins = adversary.margins(targets, epsilon * directions[:, None])[:, 0]
            # The costly search inside the box waits until the corners have no more to say.
            if round_ and not (is_new & (margins < -_TOLERANCE * epsilon)).any():
                tightest = program.table(optimum).argmin(axis=0)
                targets += start.branch
                directions = np.vstack([directions, program.directions[tightest]])
                directions, margins = adversary.descend(
                    targets[:48], directions[:48], epsilon, rounds=4
                )
            withstood = level + min(float(margins.min()), 0.0) / task.unit
            if round_ and withstood > kept.level:
                kept = Optimum(optimum.theta, withstood)
            wanted = margins < -_TOLERANCE * epsilon if round_ else np.isfinite(margins)
            if task.is_overdue or not (wanted.any() or best * 0.999 < level < HIGHEST_LEVEL):
                break
            if wanted.any():
                program.add(np.unique(directions[wanted], axis=0), Optimum(optimum.theta, level))
            # A few disturbances can be answered by a wild law, so the level may only grow by steps.
            best = min(
                max(4 * kept.level, level * (1 if wanted.any() and round_ else 8)), HIGHEST_LEVEL
            )
            optimum = program.solve(optimum, highest=best, tolerance=1e-6)
            level = optimum.level
            if level <= 0:
                break
        return kept if kept.level > 0 else Optimum(optimum.theta, min(optimum.level, 1e-9))

    return climb
