"""One branch's best law with gains of its own at each step."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....arrays import Array
from ....laws.affine import TimeVaryingLaw
from ....problem.obligations import Branch
from ....problem.unrolling.tree import FALSE, AllOf, join, required_literals
from ...numerics.budget import Budget
from ...routes.obstacles import facing_obstacles
from ...routes.path_program import Plan
from ...task import Task
from ..timing import Fit
from ..warp import TimeWarp, by_speed
from .feedback_program import FeedbackProgram
from .stepwise import regularized_plan

_MEMORY = 6
"""Steps for which a disturbance is fed back. On a route, more is slower and seldom better."""


@dataclass(frozen=True, eq=False)
class FreeFit(Fit):
    program: FeedbackProgram
    plan: Plan
    faces: list[int]

    def law(self) -> TimeVaryingLaw:
        return self.program.law(self.plan)

    def regularized(self) -> Fit:
        """An equally good fit with gentler inputs. After this the program serves nothing else."""
        return replace(self, plan=regularized_plan(self.program, self.plan, self.faces))

    def spreads(self) -> Array:
        return self.program.widths(self.plan) / self.scaled_eps

    def retimed(self, trust: float) -> tuple[float, Array] | None:
        self.program.activate(self.faces)
        solution = self._warp.solve(trust, self.task.deadline)
        if solution is None:
            return None
        return solution[self.program.objective], self._warp.warped(solution, self.signals)

    def refitted(self, branch: Branch, guide: Array) -> Fit | None:
        same = None if self.task.has_round_obstacles else self.program
        return free_fit(self.task, branch, guide, self.program.lp.budget, self.scaled_eps, same)

    @cached_property
    def _warp(self) -> TimeWarp:
        task, program = self.task, self.program
        knots = np.arange(task.first, task.problem.horizon + 1)
        states = (self.signals / task.scale)[knots, : program.n]
        effects = by_speed(program.dynamics, knots, states)
        return TimeWarp(program.lp, effects, knots, self.branch.spans, self.scaled_eps)


def free_fit(
    task: Task,
    branch: Branch,
    guide: Array,
    budget: Budget,
    floor: float,
    program: FeedbackProgram | None = None,
) -> FreeFit | None:
    """None if none has a scaled ε above the `floor`, or if time or work runs out.

    A `program` that is given is solved again.
    """
    literals = branch.literals[task.decided[branch.literals] == 0].tolist()
    obligations, root = facing_obstacles(task, join(AllOf, literals), guide)
    program = program or FeedbackProgram(task, obligations, memory=_MEMORY, budget=budget)
    faces = required_literals(root)
    plan = None if root is FALSE else program.solve(faces, floor)
    if plan is None or not (program.is_settled and plan.objective > floor):
        return None
    return FreeFit(task, branch, plan.objective, plan.signals, program, plan, faces)
