"""Undisturbed runs of a nonlinear plant that meet the mission with room to spare."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ...laws.affine import AffineRule, TimeVaryingLaw
from ..numerics.linearization import regulator_gains
from ..routes.branching import BranchSearch
from ..routes.obstacles import around_obstacles
from ..routes.path_program import PathProgram
from ..task import Task

_GUESSES = 256


def true_paths(task: Task) -> Iterator[Array]:
    """Runs of a nonlinear plant, each improved from another guess."""
    for guess in _guesses(task, np.random.default_rng(0)):
        yield _improved(task, guess)


def tracking_law(task: Task, signals: Array) -> TimeVaryingLaw:
    """A regulator about a planned run, which keeps an unstable plant near it."""
    n, m = task.problem.plant.n, task.problem.plant.m
    gains = (
        regulator_gains(*task.model.scaled(task.scale), 10.0)
        * task.scale[n:, None]
        / task.scale[:n]
    )
    rules = [
        AffineRule(z[n:] - gain @ z[:n], gain[None], np.zeros((0, m, m)))
        for z, gain in zip(signals[:-1], gains, strict=True)
    ]
    return TimeVaryingLaw(tuple(rules[task.first :]), task.first)


def trust_box(task: Task, radius: float) -> tuple[Array, Array]:
    """Bounds on the signals within which the task's linearization is believed."""
    reference = task.model.reference
    return reference - radius * task.scale, reference + radius * task.scale


def _guesses(task: Task, random: np.random.Generator) -> list[Array]:
    """Runs under the reference inputs, then the best few under smooth random ones."""
    plant, first, n = task.problem.plant, task.first, task.problem.plant.n
    runs = np.tile(task.model.reference, (_GUESSES, 1, 1))
    low, high = plant.input_low, plant.input_high
    phase = np.linspace(0, np.pi, task.problem.horizon - first)
    waves = np.cos(phase[:, None] * np.arange(3)) @ random.normal(size=(_GUESSES - 1, 3, plant.m))
    sizes = task.scale[n:] * random.uniform(0, 0.7, (_GUESSES - 1, 1, 1))
    runs[1:, first:-1, n:] = np.clip(plant.middle_input + waves * sizes, low, high)
    for k in range(first, task.problem.horizon):
        runs[:, k + 1, :n] = plant.dynamics.step(runs[:, k, :n], runs[:, k, n:])
    order = [0, *(1 + np.argsort(-task.score(runs[1:]), kind="stable"))]
    return [runs[i] for i in order if np.isfinite(runs[i]).all()][:6]


def _improved(task: Task, run: Array) -> Array:
    """Raise the run's least margin by sequential linear programming in a trust region."""
    margin, radius = float(task.score(run)), 2.0
    for _ in range(40):
        local = task.along(run)
        obligations, root = around_obstacles(local, task.root)
        program = PathProgram(local, obligations, trust_box(local, radius))
        leaf = BranchSearch(program, root, -np.inf, 80).best()
        if leaf is None or task.is_overdue:
            break
        trial = task.nominal(tracking_law(local, leaf.plan.signals))
        reached = float(task.score(trial)) if np.isfinite(trial).all() else -np.inf
        promised, gained = leaf.plan.level - margin, reached - margin
        if gained > 0:
            run, margin = trial, reached
        if not gained > 0.3 * promised:
            radius /= 2
        is_as_planned = margin > 0.9 * leaf.plan.level > 0 and radius >= 1
        if is_as_planned or radius < 0.01 or promised < 0.02 * abs(margin):
            break
    return run
