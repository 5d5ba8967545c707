"""A cap on the ε of every law: the last disturbance must fit, whatever is done about the others.

An affine plant keeps its dynamics; of a nonlinear one only bounds on its reach remain.
"""

from __future__ import annotations

import time
from dataclasses import replace

from ...certify.nonlinear.reach import reachable_box
from ...problem.literals import Obstacle
from ..numerics.budget import SECOND, Budget
from ..routes.last_step import LastStepProgram
from ..task import Task
from .gaps import narrowest_gap

_MOST_SIGNALS, _MOST_REQUIRED = 1000, 5000
"""Past these the program would not finish within its work, so the gaps alone give the cap."""
_CEILING_WORK = 0.2 * SECOND


def with_ceiling(task: Task) -> Task:
    """The task with a cap on the ε of any law, if one can be proved."""
    obligations, plant = task.problem.obligations, task.problem.plant
    if task.model.reference.size > _MOST_SIGNALS or len(task.required) > _MOST_REQUIRED:
        return replace(task, ceiling=narrowest_gap(task.problem, after=0) * (1 + 1e-9))
    # A cap is a side matter, so it gets a tenth of the time that is left.
    soon = 0.9 * time.monotonic() + 0.1 * task.deadline
    limits = plant.input_low, plant.input_high
    box = None if task.is_affine else reachable_box(task.problem, *limits, soon)
    program = LastStepProgram(task, obligations, box, task.is_affine, Budget(_CEILING_WORK))
    required = task.required.tolist()
    convex = [
        i
        for i in required
        if not isinstance(obligations.conditions[obligations.kinds[i]], Obstacle)
    ]
    plan = program.solve(convex)
    if plan is None:
        return task
    is_whole = task.is_affine and not task.has_choices and convex == required
    return replace(
        task, ceiling=program.bound(plan) * task.unit, path=plan.signals if is_whole else None
    )
