"""Search again on a finer model of an `ode`, where the search's own model was too far off."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..certify.integration.models import FINE, ROUGH, adjustable, model_for, model_within
from ..errors import NoControllerError
from ..laws.gains import Gains
from ..laws.queue import widened
from ..problem.model import Problem
from .posing import first_task
from .task import Task

_MOST_SEARCHES = 3
_SHORT = 60
"""Up to so many signals in all, a search takes about a second."""
_SHORT_SHARE, _LONG_SHARE = 0.01, 0.5
"""The model's error, as a share of ε, that calls for another search. The gains are proved on a
finer model in any case, and feedback makes up for most of the difference."""

Listener = Callable[[Gains], None] | None


def on_fine_enough_models(
    task: Task, solve: Callable[[Task, Listener], Gains], on_better: Listener
) -> Gains:
    """The best of `solve`'s gains. Each of them holds on the ODE, whatever model it came from."""
    if (ode := task.problem.plant.ode) is None:
        return solve(task, on_better)
    found, told = list[Gains](), [0.0]

    def tell(gains: Gains) -> None:
        if on_better is not None and gains.epsilon > told[-1]:
            told.append(gains.epsilon)
            on_better(gains)

    for searches_left in reversed(range(_MOST_SEARCHES)):
        try:
            found.append(solve(task, on_better and tell))
            finer = _for_these_gains(task, found[-1])
        except NoControllerError as error:
            if found:
                break
            if error.status == "infeasible" or task.is_overdue or task.is_trial:
                raise
            if not ode.is_adjustable:
                raise _with_advice(error, task) from None
            finer = _for_the_mission(task, task.problem)
            if finer is task.problem or not searches_left:
                raise
        if finer is task.problem or task.is_overdue:
            break
        task = replace(first_task(finer, task.deadline), enough=task.enough, is_trial=task.is_trial)
    return max(found, key=lambda gains: gains.epsilon)


def _for_these_gains(task: Task, gains: Gains) -> Problem:
    law = widened(gains.law, task.problem.plant.n)
    model, situation = task.problem, (law, task.history, gains.epsilon)
    if gains.risk_bound is not None or math.isinf(gains.epsilon):
        return model
    is_short = task.model.reference.size <= _SHORT
    if model_for(model, *situation, _SHORT_SHARE if is_short else _LONG_SHARE) is model:
        return model
    return model_for(model, *situation, FINE if is_short else ROUGH)


def _for_the_mission(task: Task, model: Problem) -> Problem:
    """Without a law, the mission's own distances are all that says where the plant will go."""
    plant, unlimited = model.plant, np.full(model.plant.n, np.inf)
    low = np.maximum(task.origin - task.scale, np.append(-unlimited, plant.input_low))
    high = np.minimum(task.origin + task.scale, np.append(unlimited, plant.input_high))
    return model_within(model, low, high)


def _with_advice(error: NoControllerError, task: Task) -> NoControllerError:
    """For a problem that states its `substeps`, and needs more."""
    plant = task.problem.plant
    if plant.ode is None:
        return error
    needed = _for_the_mission(task, adjustable(task.problem)).plant.ode
    if needed is None or needed.substeps <= plant.ode.substeps:
        return error
    advice = (
        f". `substeps: {plant.ode.substeps}` may be too coarse, as this plant needs about "
        f"{needed.substeps}; leave it out to have them chosen"
    )
    return NoControllerError(error.status, error.reason + advice, error.requirements)
