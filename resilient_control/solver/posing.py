"""From a problem, and for a re-plan the mission so far, to the `Task` of a search."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..certify.affine.loop import affine_loop
from ..certify.integration.models import first_model
from ..certify.past import judged_past, noise_allowances
from ..laws.law import Law
from ..laws.loop import History, roll_out
from ..laws.queue import queued_loop
from ..problem.model import Problem
from .numerics.linearization import linearize
from .numerics.scales import signal_scales
from .task import Task

_PROBE, _RELIED_ON = 0.1, 0.9
"""Shares of the floor: the size of a trial push, and what a committed literal must withstand."""
_LONG_RUN = 50
"""From so many steps on, laying a loop out as matrices pays."""


def first_task(problem: Problem, deadline: float | None = None) -> Task:
    """A first plan. Without a `deadline`, the problem's time limit runs from now."""
    problem = first_model(problem.queued, problem.queued.initial_state)
    plant, history = problem.plant, History.at_start(problem)
    resting = np.concatenate([problem.initial_state, plant.resting_input])
    reference = np.tile(resting, (problem.horizon + 1, 1))
    margins = judged_past(problem, history, _early_margins(problem, reference[:1]))
    kept = problem.obligations.met(margins)
    task = _task(problem, history, None, 0, reference, np.zeros((plant.n, 0)), kept)
    return task if deadline is None else replace(task, deadline=deadline)


def later_task(
    problem: Problem,
    history: History,
    law: Law,
    takeover: int,
    floor: float,
    run: Array | None = None,
) -> Task:
    """A re-plan. Until the takeover, it relies only on literals that withstand about `floor`.

    `run` is the `undisturbed_run`, if that is at hand.
    """
    problem, law, history = queued_loop(problem, law, history)
    plant, steps = problem.plant, takeover - history.step
    count = steps * plant.n
    pushes = np.eye(1 + count, count, k=-1).reshape(1 + count, steps, plant.n)
    sizes = (_PROBE * floor or 1e-6) * plant.weights
    if plant.is_noisy:
        sizes[: plant.own_n] += (sizes[: plant.own_n] == 0) * 1e-3 * plant.noise.max()
    runs = roll_out(problem.ending_at(takeover), law, pushes * sizes, history)
    sizes, weights = (np.tile(x, steps) for x in (sizes, plant.weights))
    with np.errstate(invalid="ignore"):
        responses = np.nan_to_num((runs[1:] - runs[0])[:, takeover, : plant.n].T / sizes)
        margins = _early_margins(problem, runs)
        loss = np.abs(margins[:, 1:] - margins[:, :1]) @ np.nan_to_num(weights / sizes)
    left = judged_past(problem, history, margins[:, 0]) - _RELIED_ON * floor * loss
    if plant.is_noisy:
        left -= noise_allowances(problem) * ~history.settles(problem.obligations)
    reference = np.nan_to_num(undisturbed_run(problem, law, history) if run is None else run)
    kept = problem.obligations.met(left)
    return _task(problem, history, law, takeover, reference, responses, kept)


def undisturbed_run(problem: Problem, law: Law, history: History) -> Array:
    """`(N + 1, n + m)`, on the queued plant."""
    problem, law, history = queued_loop(problem, law, history)
    steps = problem.horizon - history.step
    if steps < _LONG_RUN or (loop := affine_loop(problem, law, history)) is None:
        return roll_out(problem, law, np.zeros((steps, problem.plant.n)), history)
    run = loop.constants[..., None].copy()
    with np.errstate(all="ignore"):
        loop.advance(run, history.step, len(run), math.inf)
    return run[..., 0]


def _early_margins(problem: Problem, runs: Array) -> Array:
    """Of runs `(..., steps, n + m)` that end early. A literal after their end gets zero."""
    obligations, last = problem.obligations, runs.shape[-2] - 1
    is_early = obligations.steps <= last
    kinds, steps = obligations.kinds[is_early], obligations.steps[is_early]
    margins = np.zeros((len(obligations), *runs.shape[:-2]))
    margins[is_early] = replace(obligations, kinds=kinds, steps=steps, horizon=last).margins(runs)
    return margins


def _task(
    problem: Problem,
    history: History,
    committed: Law | None,
    first: int,
    reference: Array,
    responses: Array,
    kept: Array,
) -> Task:
    limit, n, obligations = problem.options.time_limit, problem.plant.n, problem.obligations
    deadline = np.inf if limit is None else time.monotonic() + limit
    reference[-1, n:] = 0.0
    out_of_reach = History(reference[: first + 1, :n], reference[:first, n:]).settles(obligations)
    decided = np.where(out_of_reach, np.where(kept, np.inf, -np.inf), 0.0)
    model = linearize(problem.plant, reference)
    scale = signal_scales(problem, problem.initial_state, model.jacobians[first])
    return Task(problem, history, committed, first, model, responses, decided, scale, deadline)
