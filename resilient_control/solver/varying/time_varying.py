"""The search for a time-varying law."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...problem.unrolling.tree import has_choices
from ..nonlinear.search import nonlinear_laws
from ..routes.branching import BranchSearch, Leaf
from ..routes.obstacles import around_obstacles, facing_obstacles
from ..task import Candidate, Task
from .feedback_program import FeedbackProgram

_MOST_SOLVES = 3000
_FIRST_MEMORY = 10


def time_varying_laws(task: Task, floor: float = 0.0) -> Iterator[Candidate]:
    """Candidates, which a re-plan needs only above the ε `floor`."""
    if task.is_affine:
        yield from _for_affine_plant(task, floor)
    else:
        yield from nonlinear_laws(task, floor)


def _for_affine_plant(task: Task, floor: float) -> Iterator[Candidate]:
    """Lengthen the law's memory until a longer one is shown to bring nothing."""
    obligations, root = around_obstacles(task, task.root)
    steps = task.problem.horizon - task.history.step
    memory = _FIRST_MEMORY
    while True:
        memory = memory if 1.5 * memory < steps else steps
        program = FeedbackProgram(task, obligations, memory=memory)
        search = BranchSearch(program, root, 0.999 * floor / task.unit, _MOST_SOLVES)
        leaf, is_last = search.best(), program.memory < memory or memory == steps
        if leaf is not None:
            cap = search.cap if program.is_complete else np.inf
            if not is_last:
                # With the faces that bind and no others, even full memory makes a small program.
                relaxed = FeedbackProgram(task, obligations)
                plan = relaxed.solve(leaf.priced)
                is_last = plan is not None and plan.level < leaf.plan.level * (1 + 1e-5)
                if plan is not None and relaxed.is_complete and not has_choices(root):
                    cap = relaxed.bound(plan)
            if obligations is not task.problem.obligations:
                program, leaf = _facing_the_run(task, program, leaf)
            hope = leaf.plan.level * task.unit
            yield Candidate(
                program.law(program.ease(leaf.plan, leaf.branch)), hope, cap * task.unit
            )
        if is_last or task.is_overdue:
            return
        memory *= 2


def _facing_the_run(
    task: Task, program: FeedbackProgram, leaf: Leaf
) -> tuple[FeedbackProgram, Leaf]:
    """The polygons round balls waste room: turn each plane to face the run while that helps."""
    for _ in range(6):
        obligations, root = facing_obstacles(task, task.root, leaf.plan.signals)
        turned = FeedbackProgram(task, obligations, memory=program.memory)
        better = BranchSearch(turned, root, leaf.plan.level * 1.001, 100).best()
        if better is None:
            break
        program, leaf = turned, better
    return program, leaf
