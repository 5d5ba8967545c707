"""Undisturbed runs of a nonlinear plant that meet the mission with room to spare."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain, count, islice

import numpy as np

from ...arrays import Array
from ...problem.literals import Clear
from ..numerics.linearization import regulator_gains
from ..routes.search import timed_routes
from ..task import Task
from .design import steerable
from .faces import faces_of, run_of
from .plant import rescaled, scaled_plant
from .trajectory import roomiest_path, tracked_path
from .tuning import TUNING

_Guess = tuple[Array, Array, Array]
"""A scaled path from the task's first step, the literals to aim for, and the path that the planes
round obstacles are to face."""


def true_paths(task: Task, enough: int = TUNING.most_guesses) -> Iterator[Array]:
    """Different runs `(N + 1, n + m)`, the likeliest first. They may fall short of the mission.

    They end after `enough` guesses, counted from the first that leads to a run that meets it.
    """
    found: list[Array] = []
    task, is_met = rescaled(task), False
    guesses = chain(_in_force(task), islice(_routed(task), TUNING.most_guesses - 2), _blind(task))
    for guess, branch, guide in islice(guesses, TUNING.most_guesses):
        score, path = _optimized(task, guess, branch, guide)
        is_new = all(np.abs(path - other).max() > TUNING.alike for other in found)
        if is_new and score > -np.inf:
            found.append(path)
            yield run_of(task, path)
        is_met |= score > 0
        enough -= is_met
        if not enough or task.is_overdue:
            return


def _optimized(task: Task, guess: Array, branch: Array, guide: Array) -> tuple[float, Array]:
    """A true path and its least margin. Sides, times and tangents follow it while that helps."""
    best = -np.inf, guess
    for _ in range(TUNING.most_branches):
        if not task.is_overdue:
            guide = guess = roomiest_path(task, faces_of(task, branch, guide), guess)
        if task.is_overdue:
            break
        path = _driven(task, guess)
        score = float(task.score(run_of(task, path))) if np.isfinite(path).all() else -np.inf
        is_stalled = score <= best[0] + TUNING.worth_solving * abs(score)
        best = (score, path) if score > best[0] else best
        earlier, branch = branch, _branch(task, guess)
        is_same = np.array_equal(branch, earlier) and not task.problem.obligations.has_balls
        if is_stalled or is_same or (score > 0 and len(path) > TUNING.long_path):
            break
    return best


def _driven(task: Task, path: Array) -> Array:
    """The run of a regulator along the path, which closes the gaps that Ipopt leaves."""
    gains = regulator_gains(*steerable(task, path), TUNING.regulator_costs[0])
    return scaled_plant(task).follow(path, gains)


def _branch(task: Task, path: Array) -> Array:
    return np.array(task.branch_of(run_of(task, path)), dtype=int)


def _in_force(task: Task) -> Iterator[_Guess]:
    """Where the law in force leads, unless it has lost its way."""
    if task.committed is not None and task.score(task.model.reference) > -TUNING.astray:
        path = task.model.reference[task.first :] / task.scale
        yield path, _branch(task, path), path


def _routed(task: Task) -> Iterator[_Guess]:
    for timed in timed_routes(task):
        target = _resting(task)
        target[1:, timed.axes] = timed.points[task.first + 1 :] / task.scale[timed.axes]
        path, branch = (
            tracked_path(task, _perturbed(task, target, 0), timed.axes),
            timed.branch.literals,
        )
        if task.score(run_of(task, path)) > 0:
            yield path, _branch(task, path), path
        else:
            # A run that cuts through a wall says nothing about which side it belongs on.
            has_walls = any(isinstance(x, Clear) for x in task.problem.obligations.conditions)
            yield path, branch[task.decided[branch] == 0], target if has_walls else path


def _blind(task: Task) -> Iterator[_Guess]:
    """By turns: straight to the goals, the start held still, and a run under perturbed inputs."""
    plant = scaled_plant(task)
    for seed in count():
        path = _perturbed(task, _resting(task), seed)
        if seed % 3 == 0:
            path = _straight(task, path)
        elif seed % 3 == 2:
            run = plant.follow(path, np.zeros((len(path) - 1, plant.m, plant.n)))
            path = run if np.abs(run - path).max() < TUNING.far else path
        yield path, _branch(task, path), path
        if task.problem.obligations.maps:  # No blind guess finds a door.
            return


def _straight(task: Task, path: Array) -> Array:
    """Each state in straight lines between the points to which violated faces push it."""
    faces, pushed = faces_of(task, _branch(task, path), path), path.copy()
    for _ in range(TUNING.projections):
        shortfalls = np.minimum(faces.margins(pushed), 0.0)
        sharing = np.bincount(faces.steps, shortfalls < 0)[faces.steps].clip(1)
        np.add.at(pushed, faces.steps, (shortfalls / sharing)[:, None] * faces.normals)
    for state in range(task.problem.plant.n):
        fixed = np.append(0, np.flatnonzero(pushed[:, state] != path[:, state]))
        pushed[:, state] = np.interp(np.arange(len(path)), fixed, pushed[fixed, state])
    return pushed


def _resting(task: Task) -> Array:
    signal = np.append(task.start, task.problem.plant.middle_input) / task.scale
    path = np.tile(signal, (task.problem.horizon + 1 - task.first, 1))
    path[-1, len(task.start) :] = 0.0
    return path


def _perturbed(task: Task, path: Array, seed: int) -> Array:
    """With slow waves on the inputs, growing with the seed. At rest, a car is on a saddle."""
    plant, n = task.problem.plant, task.problem.plant.n
    waves = np.cos(np.linspace(0, np.pi, len(path) - 1)[:, None] * np.arange(4))
    inputs = (
        waves
        @ np.random.default_rng(seed).normal(size=(4, plant.m))
        * TUNING.perturbation
        * (1 + seed)
    )
    limits = plant.input_low / task.scale[n:], plant.input_high / task.scale[n:]
    perturbed = path.copy()
    perturbed[:-1, n:] = np.clip(path[:-1, n:] + inputs, *limits)
    return perturbed
