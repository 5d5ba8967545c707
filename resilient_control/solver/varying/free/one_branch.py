"""One branch's best law with gains of its own at each step."""

from __future__ import annotations

from collections.abc import Iterator

from ....arrays import Array
from ....problem.obligations import Branch
from ....problem.unrolling.tree import FALSE, AllOf, join, required_literals
from ...numerics.budget import Budget
from ...proposal import Proposal
from ...routes.obstacles import facing_obstacles
from ...task import Task
from .feedback_program import FeedbackProgram
from .stepwise import regularized_plan

_MEMORY = 6
"""Steps for which a disturbance is fed back. On a route, more is slower and seldom better."""


def free_laws(
    task: Task, branch: Branch, guide: Array, budget: Budget, floor: float
) -> Iterator[Proposal]:
    """The optimum, if its ε is above the `floor`; and then one as good with gentler inputs."""
    literals = branch.literals[task.decided[branch.literals] == 0].tolist()
    obligations, root = facing_obstacles(task, join(AllOf, literals), guide)
    program = FeedbackProgram(task, obligations, memory=_MEMORY, budget=budget)
    faces = required_literals(root)
    plan = None if root is FALSE else program.solve(faces, floor / task.unit)
    if plan is None or not (program.is_settled and plan.objective > floor / task.unit):
        return
    if task.committed is None:  # It can be proved and told while the other is sought.
        yield Proposal(program.law(plan), plan.objective * task.unit)
    yield Proposal(program.law(regularized_plan(program, plan, faces)), plan.objective * task.unit)
