"""The search for a time-varying law on a nonlinear plant."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...arrays import Array
from ...certify.enclosure import Encloser
from ...laws.affine import LinearLaw, TimeVaryingLaw
from ...laws.law import Law
from ..fixed.static import static_laws
from ..routes.branching import BranchSearch
from ..routes.obstacles import facing_obstacles
from ..task import Candidate, Task
from ..varying.feedback_program import FeedbackProgram
from .paths import tracking_law, true_paths, trust_box

_EFFORT_COST = 1e-4


def nonlinear_laws(task: Task, floor: float = 0.0) -> Iterator[Candidate]:
    """Candidates, which a re-plan needs only above the ε `floor`."""
    if floor > 0:
        yield from _by_relinearizing(task, task.model.reference, radius=0.1, rounds=2)
    else:
        yield from _for_nonlinear_plant(task)


def _for_nonlinear_plant(task: Task) -> Iterator[Candidate]:
    """From a path, and from the best linear law of a short search, which is such a law too."""
    for path in islice(true_paths(task), 4):
        yield Candidate(tracking_law(task.along(path), path), 0.0)
        if task.score(path) > 0:
            yield from _by_relinearizing(task, path, radius=0.4, rounds=12)
            break
        if task.is_overdue:
            return
    linear = None if task.is_overdue else next(static_laws(task, 1, most_starts=3), None)
    if linear is not None and linear.hope > 0 and isinstance(linear.law, LinearLaw):
        rules = (linear.law.at(0),) * (task.problem.horizon - task.first)
        yield Candidate(TimeVaryingLaw(rules, task.first), linear.hope)
        yield from _by_relinearizing(task, task.nominal(linear.law), radius=0.1, rounds=6)


def _by_relinearizing(task: Task, run: Array, radius: float, rounds: int) -> Iterator[Candidate]:
    """Solve the linear program along the run, move the run, and repeat with a shorter step.

    What the enclosure loses to curvature goes back into the program as more disturbance, so the
    law is shaped to be provable.
    """
    weights = np.tile(task.problem.plant.weights, (task.problem.horizon, 1))
    for _ in range(rounds):
        local = task.along(run)
        obligations, root = facing_obstacles(local, task.root, run)
        program = FeedbackProgram(
            local, obligations, trust_box(local, radius), weights, effort_cost=_EFFORT_COST
        )
        leaf = BranchSearch(program, root, 0.0, 40).best()
        if leaf is None:
            return
        plan = program.ease(leaf.plan, leaf.branch)
        law, planned = program.law(plan), plan.level * task.unit
        proved = task.certify(law, guess=planned).epsilon
        yield Candidate(law, proved)
        moved = np.abs((plan.signals - run) / task.scale).max()
        trial = task.nominal(law)
        if task.is_overdue or (proved > 0.997 * planned and moved < 0.9 * radius):
            return
        if np.isfinite(trial).all() and task.score(trial) > 0:
            run, weights = trial, _with_curvature(task, law, max(proved, planned / 4), weights)
        radius *= 0.8 if proved > 0.7 * planned else 0.5


def _with_curvature(task: Task, law: Law, epsilon: float, weights: Array) -> Array:
    plant = task.problem.plant
    encloser = Encloser(task.problem, task.in_force(law), task.history)
    errors = encloser.enclose_all(np.array([epsilon])).errors[1:, : plant.n, 0] / epsilon
    if not np.isfinite(errors).all():
        return weights
    errors[errors * task.unit < 1e-4 * task.scale[: plant.n]] = 0.0
    return (weights + plant.weights + errors) / 2
