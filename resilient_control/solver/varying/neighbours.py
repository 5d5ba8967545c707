"""Branch and bound with the tube held fixed: exact timing and sides, for short missions."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...problem.obligations import Obligations
from ...problem.unrolling.tree import FALSE, rewrite
from ..numerics.budget import Budget
from ..routes.branching import BranchSearch
from ..routes.obstacles import around_obstacles, facing_obstacles
from ..routes.path_program import LARGEST_SCALED_EPS, PathProgram
from ..task import Task
from .shared.fit import Fit

_REACH = 1.5
"""A literal is near a run that misses it by less than this many of the run's longest steps."""

_WORTHWHILE = 0.003
_GAP = 0.01


class _FixedTubeProgram(PathProgram):
    """The objective is ε under a given feedback. A negative one widens the walls."""

    highest_objective = LARGEST_SCALED_EPS
    ball_tolerance = 1e-3

    def __init__(
        self, task: Task, obligations: Obligations, spreads: Array, budget: Budget
    ) -> None:
        super().__init__(task, obligations, budget=budget)
        self._spreads = spreads

    def spreads(self, steps: Array, normals: Array) -> Array:
        return (np.abs(normals) * self._spreads[steps]).sum(axis=1)


def better_branch(fit: Fit, budget: Budget, anywhere: bool = False) -> Fit | None:
    """The best that is found near this one's run, or else anywhere; None if none is better."""
    task, run = fit.task, fit.signals
    if task.tree is None:
        return None
    if anywhere:
        obligations, root = around_obstacles(task, task.tree)
    else:
        is_near = _nearness(task, run).tolist()
        near = rewrite(task.tree, lambda literal: literal if is_near[literal] else FALSE)
        obligations, root = facing_obstacles(task, near, run)
    program = _FixedTubeProgram(task, obligations, fit.spreads(), budget)
    leaf = BranchSearch(
        program, root, max(fit.scaled_eps, 0.0) * (1 + _WORTHWHILE), gap=_GAP
    ).best()
    if leaf is None:
        return None
    branch = fit.branch_along(leaf.plan.signals, leaf.plan.objective)
    found = fit.refitted(branch, leaf.plan.signals)
    return found if found is not None and found.scaled_eps > fit.scaled_eps else None


def _nearness(task: Task, run: Array) -> Array:
    obligations, is_near = task.problem.obligations, np.zeros(len(task.decided), dtype=bool)
    for condition, literals, steps in obligations.by_condition():
        margins = condition.margins(run, np.arange(1, len(run)))
        margins = np.append(margins[0], margins)
        is_near[literals] = margins[steps] >= -_REACH * np.abs(np.diff(margins)).max()
    return is_near
