"""The best of all affine laws over a whole tree, by branch and bound, where the work allows."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....problem.unrolling.tree import Node, has_choices
from ...numerics.budget import SECOND, Budget
from ...proposal import Proposal
from ...routes.branching import BranchSearch, Leaf
from ...routes.obstacles import around_obstacles, facing_obstacles
from ...routes.path_program import Plan
from ...task import Task
from .feedback_program import FeedbackProgram


@dataclass(frozen=True)
class _Tuning:
    first_memory: int = 10
    full_memory_within: float = 1.5
    """With no more steps than this many memories, the full one costs about the same."""
    floor_share: float = 0.999
    floor_share_with_balls: float = 0.93
    """Of the ε to beat. Polygons round balls waste room that is won back afterwards."""
    most_turns: int = 6
    worth_turning: float = 1.001
    """The planes round balls are turned to face the run while that multiplies ε by this."""
    worthwhile: float = 1.004
    cheap_work: float = 0.4 * SECOND
    """A program that cannot pass that many times the ε to beat gets only this, for its cap."""
    regularizing_work: float = 0.5 * SECOND


_TUNING = _Tuning()


class StepwiseSearch:
    """Beside its laws, it keeps what its programs prove.

    Attributes:
        cap: an ε that no affine law passes.
        is_best: whether it is shown that no affine law can be proved to beat the floor or the
            last proposal.
    """

    def __init__(self, task: Task) -> None:
        self._task, self.cap, self.is_best = task, np.inf, False

    def laws(self, tree: Node, floor: float, budget: Budget) -> Iterator[Proposal]:
        """Those above the ε `floor`. The memory grows until a longer one brings nothing."""
        task, (obligations, root) = self._task, around_obstacles(self._task, tree)
        steps, memory = task.problem.horizon - task.history.step, _TUNING.first_memory
        share = _TUNING.floor_share_with_balls if task.has_round_obstacles else _TUNING.floor_share
        while True:
            memory = memory if _TUNING.full_memory_within * memory < steps else steps
            program = FeedbackProgram(task, obligations, memory=memory, budget=budget)
            if floor and budget.left < np.inf and not task.has_route_choices:
                if not self._is_worth_solving(program, floor, budget):
                    return
                floor = 0.0
            search = BranchSearch(program, root, share * floor / task.unit)
            leaf = search.best()
            if program.is_complete:
                self._note(search.cap, search.is_exhausted)
            if (leaf is None and floor) or not program.is_settled:
                return
            is_last = program.memory < memory or memory == steps or not search.is_exhausted
            if leaf is not None:
                if not is_last:
                    # With the faces that bind and no others, even full memory is a small program.
                    relaxed = FeedbackProgram(task, obligations, budget=budget)
                    plan = relaxed.solve(leaf.binding)
                    is_last = plan is not None and plan.objective < leaf.plan.objective * (1 + 1e-5)
                    if plan is not None and relaxed.is_complete and not has_choices(root):
                        self._note(relaxed.bound(plan), is_last and relaxed.is_settled)
                if task.has_round_obstacles:
                    program, leaf = _facing_the_run(task, tree, program, leaf, budget)
                law = program.law(regularized_plan(program, leaf.plan, leaf.branch))
                yield Proposal(law, leaf.plan.objective * task.unit)
            if is_last or task.is_overdue or budget.is_spent:
                return
            memory *= 2

    def _is_worth_solving(self, program: FeedbackProgram, floor: float, budget: Budget) -> bool:
        """If it beats the floor; or if it is cheap, for the sake of its cap on ε."""
        task, before = self._task, budget.left
        scaled_eps = _TUNING.worthwhile * floor / task.unit
        plan = program.solve(task.required.tolist(), scaled_eps)
        if plan is None or plan.objective > scaled_eps:
            return plan is not None
        budget.left = min(budget.left, 2 * (_TUNING.cheap_work - (before - budget.left)))
        return task.committed is None and not budget.is_spent

    def _note(self, scaled_eps: float, is_best: bool) -> None:
        # The planes round a ball ask for more than the mission does, so they prove nothing.
        if not self._task.has_round_obstacles:
            self.is_best = is_best
            # So does keeping both ends of a segment beyond one face, but no proof can do better.
            if not self._task.problem.obligations.has_segments:
                self.cap = min(self.cap, scaled_eps * self._task.unit)


def regularized_plan(program: FeedbackProgram, plan: Plan, faces: list[int]) -> Plan:
    """The optimum is in hand, so regularizing it has a budget of its own."""
    program.lp.budget = Budget(_TUNING.regularizing_work)
    return program.regularize(plan, faces)


def _facing_the_run(
    task: Task, tree: Node, program: FeedbackProgram, leaf: Leaf, budget: Budget
) -> tuple[FeedbackProgram, Leaf]:
    """Planes round balls waste room: turn each to face the run while that helps."""
    for _ in range(_TUNING.most_turns):
        obligations, root = facing_obstacles(task, tree, leaf.plan.signals)
        turned = FeedbackProgram(task, obligations, memory=program.memory, budget=budget)
        search = BranchSearch(turned, root, leaf.plan.objective * _TUNING.worth_turning)
        better = search.best()
        if better is None or not turned.is_settled:
            break
        program, leaf = turned, better
    return program, leaf
