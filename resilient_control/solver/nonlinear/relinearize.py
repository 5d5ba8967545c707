"""For the shortest missions: the linear program for all affine laws, repeated along the run."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...certify.nonlinear.enclosure import Encloser
from ...laws.law import Law
from ..numerics.trust_region import TrustRegion
from ..proposal import Proposal
from ..task import Task
from ..varying.free.feedback_program import FeedbackProgram
from .tuning import TUNING


def suits_linear_program(task: Task) -> bool:
    plant, steps = task.problem.plant, task.problem.horizon - task.history.step
    is_small = plant.n * plant.m * steps * (steps - 1) <= 2 * TUNING.most_lp_gains
    return is_small and not task.has_round_obstacles


def relinearized(task: Task, run: Array, trust: TrustRegion, rounds: int) -> Iterator[Proposal]:
    """Solve the program in a trust region round the run, move the run, and shrink the region.

    What the enclosure loses to curvature goes back into the program as more disturbance.
    """
    weights = np.tile(task.problem.plant.weights, (task.problem.horizon, 1))
    for left in reversed(range(rounds)):
        reach, branch = trust.radius * task.scale, task.branch_of(run)
        box = run - reach, run + reach
        program = FeedbackProgram(
            task.along(run), task.problem.obligations, box, weights, effort_cost=TUNING.gain_cost
        )
        plan = program.solve(branch)
        if plan is None or plan.objective <= 0:
            return
        plan = program.regularize(plan, branch)
        law, planned = program.law(plan), plan.objective * task.unit
        proved = task.certify(law, guess=planned).epsilon
        yield Proposal(law, proved)
        is_inside = np.abs((plan.signals - run) / task.scale).max() < TUNING.inside * trust.radius
        if not left or task.is_overdue or (is_inside and proved > TUNING.as_planned * planned):
            return
        trial = task.nominal(law)
        if np.isfinite(trial).all() and task.score(trial) > 0:
            run, weights = trial, _with_curvature(task, law, max(proved, planned / 4), weights)
        trust = trust.after(proved, planned)


def _with_curvature(task: Task, law: Law, epsilon: float, weights: Array) -> Array:
    plant = task.problem.plant
    encloser = Encloser(task.problem, task.in_force(law), task.history)
    errors = encloser.enclose_all(np.array([epsilon])).errors[1:, : plant.n, 0] / epsilon
    if not np.isfinite(errors).all():
        return weights
    # Rounding would only add columns to the program.
    errors[errors * task.unit < 1e-4 * task.scale[: plant.n]] = 0.0
    return (weights + plant.weights + errors) / 2
