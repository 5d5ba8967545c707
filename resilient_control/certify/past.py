"""What the measurements so far prove of the literals that they settle."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..laws.loop import History
from ..problem.literals import Face
from ..problem.model import Problem

_DOUBTFUL = 1.0


def noise_allowances(problem: Problem) -> Array:
    """By how much each literal's true margin may differ from the measured one, `(literals,)`."""
    obligations, noise = problem.obligations, problem.plant.noise
    allowances = np.abs(obligations.condition_normals[:, : len(noise)]) @ noise
    for kind, condition in enumerate(obligations.conditions):
        if not isinstance(condition, Face):
            allowances[kind] = np.linalg.norm(noise[list(condition.axes)])
    return allowances[obligations.kinds]


def judged_past(problem: Problem, history: History, margins: Array) -> Array:
    """The measured margins `(literals,)`, with those of settled literals as a proof must take them.

    A literal counts as met if it is so whatever the noise was. Once the robot is under way, one
    that may have been met counts too, where no later step could make up for it. Else a single
    measurement near a wall would void every later proof. Nor does a stop that passed a rate limit.
    """
    if problem.plant.has_rate_limits and history.step:
        margins = np.where(_settled_rate_limits(problem, history), np.abs(margins), margins)
    if not problem.plant.is_noisy:
        return margins
    obligations, allowances = problem.obligations, noise_allowances(problem)
    settled = history.settles(obligations)
    judged = np.where(settled, margins - allowances, margins)
    is_missed = settled & ~obligations.met(judged)
    is_doubtful = is_missed & obligations.met(margins + allowances)
    if history.step and is_doubtful.any():
        values = np.where(is_doubtful, _DOUBTFUL, np.where(is_missed, -np.inf, np.inf))
        needed = obligations.best_branch(values)
        needed = needed[is_doubtful[needed]]
        judged[needed] = (margins + allowances)[needed]
    return judged


def _settled_rate_limits(problem: Problem, history: History) -> Array:
    obligations, plant = problem.obligations, problem.plant
    on_queue = obligations.condition_normals[:, plant.own_n : plant.n]
    return (np.abs(on_queue).sum(axis=1)[obligations.kinds] > 0) & history.settles(obligations)
