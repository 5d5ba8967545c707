"""Free the gains step by step: the best of all affine laws, where the work allows."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...problem.unrolling.tree import Node, has_choices
from ..numerics.budget import SECOND, Budget
from ..routes.branching import BranchSearch, Leaf
from ..routes.obstacles import around_obstacles, facing_obstacles
from ..task import Candidate, Task
from .feedback_program import FeedbackProgram

_FIRST_MEMORY = 10
_MOST_TURNS = 6
_EASING_WORK = SECOND


@dataclass(frozen=True)
class Verdict:
    """What is proved of all affine laws that meet a tree: a cap on ε, and that none does better."""

    cap: float = np.inf
    is_best: bool = False


def stepwise_laws(
    task: Task, tree: Node, floor: float, budget: Budget, guide: Array | None = None
) -> Generator[Candidate, None, Verdict]:
    """Laws above the ε `floor` that meet the tree, with ever longer memory.

    Obstacles that are balls are passed as the `guide` does, or else on any side.
    """
    obligations, root = (
        around_obstacles(task, tree) if guide is None else facing_obstacles(task, tree, guide)
    )
    is_faithful, cap = obligations is task.problem.obligations, np.inf
    steps, memory = task.problem.horizon - task.history.step, _FIRST_MEMORY
    while True:
        memory = memory if 1.5 * memory < steps else steps
        program = FeedbackProgram(task, obligations, memory=memory, budget=budget)
        search = BranchSearch(program, root, 0.999 * floor / task.unit)
        leaf, is_best = search.best(), program.is_complete and search.is_exhausted
        is_last = program.memory < memory or memory == steps or not search.is_exhausted
        cap = search.cap if program.is_complete else cap
        if leaf is not None and program.is_settled:
            if not is_last:
                # With the faces that bind and no others, even full memory makes a small program.
                relaxed = FeedbackProgram(task, obligations, budget=budget)
                plan = relaxed.solve(leaf.priced)
                is_last = plan is not None and plan.level < leaf.plan.level * (1 + 1e-5)
                if plan is not None and relaxed.is_complete and not has_choices(root):
                    cap, is_best = relaxed.bound(plan), is_last
            if not is_faithful:
                program, leaf = _facing_the_run(task, tree, program, leaf, budget)
            program.lp.budget = Budget(_EASING_WORK)
            law = program.law(program.ease(leaf.plan, leaf.branch))
            yield Candidate(law, leaf.plan.level * task.unit)
        is_last |= leaf is None and floor > 0
        if is_last or task.is_overdue or budget.is_spent:
            return Verdict(cap * task.unit, is_best) if is_faithful else Verdict()
        memory *= 2


def _facing_the_run(
    task: Task, tree: Node, program: FeedbackProgram, leaf: Leaf, budget: Budget
) -> tuple[FeedbackProgram, Leaf]:
    """Planes round balls waste room: turn each to face the run while that helps."""
    for _ in range(_MOST_TURNS):
        obligations, root = facing_obstacles(task, tree, leaf.plan.signals)
        turned = FeedbackProgram(task, obligations, memory=program.memory, budget=budget)
        search = BranchSearch(turned, root, leaf.plan.level * 1.001)
        better = search.best()
        if better is None or not turned.is_settled:
            break
        program, leaf = turned, better
    return program, leaf
