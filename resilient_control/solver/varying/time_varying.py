"""The search for a time-varying law."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...arrays import Array
from ...certify.enclosure import Encloser
from ...laws.affine import LinearLaw, TimeVaryingLaw
from ...laws.law import Law
from ...problem.unrolling.tree import has_choices
from ..fixed.static import static_laws
from ..routes.branching import BranchSearch, Leaf
from ..routes.obstacles import around_obstacles, facing_obstacles
from ..routes.paths import tracking_law, true_paths, trust_box
from ..task import Candidate, Task
from .feedback_program import FeedbackProgram

_MOST_SOLVES = 3000
_FIRST_MEMORY = 10
_EFFORT_COST = 1e-4


def time_varying_laws(task: Task, floor: float = 0.0) -> Iterator[Candidate]:
    """Candidates, which a re-plan needs only above the ε `floor`."""
    if task.is_affine:
        yield from _for_affine_plant(task, floor)
    elif floor > 0:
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
