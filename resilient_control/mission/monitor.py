"""What a mission's samples say so far: the disturbance that acted, and the spec's margin."""

from __future__ import annotations

import numpy as np

from ..arrays import ROUNDOFF, Array
from ..problem.model import Problem
from ..problem.monitor import margin
from ..problem.plant import Plant


def disturbance_size(plant: Plant, state: Array, sent: Array, successor: Array) -> Array:
    """The least ε that covers a step: max_i |x(k+1) − f(x(k), u(k))|_i / weight_i.

    `(..., n)`, `(..., m)` and `(..., n)` to `(...)`. It is infinite if a state of weight zero was
    disturbed. A difference that is only the rounding of this very computation does not count.
    """
    with np.errstate(all="ignore"):
        expected = plant.dynamics.step(state, sent)
        rounding = 4 * ROUNDOFF * (np.abs(state) + np.abs(expected) + np.abs(successor))
        return least_epsilon(plant, np.abs(successor - expected) - rounding)


def least_epsilon(plant: Plant, excess: Array) -> Array:
    """That covers these distances from the model, `(..., n)` to `(...)`. None covers a NaN."""
    with np.errstate(all="ignore"):
        sizes = np.where(excess <= 0, 0.0, excess / plant.weights)
    return np.fmin(sizes, np.inf).max(axis=-1)


def is_within(size: float | Array, epsilon: float) -> Array:
    """Not even an infinite ε covers a disturbance of a state whose weight is zero."""
    return np.asarray((size <= epsilon) & (size < np.inf))


def margin_so_far(problem: Problem, states: Array) -> float:
    """The best margin that the spec can still reach after x(0) … x(k); negative once it is lost."""
    if len(states) > problem.horizon:
        return min(float(margin(x, states)) for x in {problem.spec, problem.judged})
    return float(problem.obligations.score(literal_margins(problem, states)))


def literal_margins(problem: Problem, states: Array) -> Array:
    """Each literal's margin after x(0) … x(k); infinite where those do not settle it."""
    obligations, n = problem.obligations, problem.plant.n
    signals = np.zeros((problem.horizon + 1, obligations.width))
    signals[: len(states), :n] = states
    still_open = (obligations.steps >= len(states)) | obligations.reading_inputs(n)
    return np.where(still_open, np.inf, obligations.margins(signals))
