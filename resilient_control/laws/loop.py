"""The closed loop, on batches of disturbances."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..problem.model import Problem
from ..problem.obligations import Obligations
from .law import Law


@dataclass(frozen=True, eq=False)
class History:
    """The mission up to step k.

    Attributes:
        states: x(0) … x(k), `(k + 1, n)`.
        inputs: those sent: `(k, m)`, or `(k + 1, m)` once u(k) is on its way too.
    """

    states: Array
    inputs: Array

    @classmethod
    def at_start(cls, problem: Problem) -> History:
        return cls(problem.initial_state[None], np.zeros((0, problem.plant.m)))

    @property
    def step(self) -> int:
        return len(self.states) - 1

    def settles(self, obligations: Obligations) -> Array:
        """Which literals read nothing but this history."""
        reads_input = obligations.reading_inputs(self.states.shape[1])
        return obligations.steps < np.where(reads_input, len(self.inputs), len(self.states))


def roll_out(problem: Problem, law: Law, pushes: Array, history: History | None = None) -> Array:
    """The true signals z(k) = [x(k), u(k)] of the rest of the mission, after its history.

    From d(k) … d(N − 1) `(..., N − k, n)` to `(..., N + 1, n + m)`. Each row of `pushes` may go on
    with the error of that step's measurement. u(k) is the input sent, not clipped, and u(N) is 0.
    A run that overflows or leaves the dynamics' domain goes on as infinity or NaN.
    """
    history, plant = history or History.at_start(problem), problem.plant
    n, now, batch = plant.n, history.step, pushes.shape[:-2]
    # Stored with the batch innermost, so that each step works on contiguous memory.
    storage = np.zeros((problem.horizon + 1, n + plant.m, *batch))
    signals = storage.transpose(*range(2, storage.ndim), 0, 1)
    states, inputs = signals[..., :n], signals[..., n:]
    states[..., : now + 1, :] = history.states
    inputs[..., : len(history.inputs), :] = history.inputs
    is_noisy = pushes.shape[-1] > n and now < problem.horizon
    measured = states.copy(order="K") if is_noisy else states
    if is_noisy:
        states[..., now, :] -= pushes[..., 0, n:]
    with np.errstate(all="ignore"):
        for k in range(now, problem.horizon):
            if is_noisy and k > now:
                measured[..., k, :] = states[..., k, :] + pushes[..., k - now, n:]
            if k >= len(history.inputs):
                inputs[..., k, :] = law.at(k).input(measured[..., : k + 1, :], inputs[..., :k, :])
            moved = plant.dynamics.step(states[..., k, :], acting_input(problem, inputs, k))
            states[..., k + 1, :] = moved + pushes[..., k - now, :n]
    return signals


def acting_input(problem: Problem, sent: Array, step: int) -> Array:
    """The one that moves the plant during this step, from u(0), u(1), … `(..., steps, m)`."""
    origin = step - problem.plant.delay
    return sent[..., origin, :] if origin >= 0 else problem.inputs_before[origin]


def satisfied(problem: Problem, signals: Array) -> Array:
    """Whether runs `(..., N + 1, n + m)` meet the spec and the input limits."""
    n = problem.plant.n
    return problem.satisfied_by(signals[..., :n], signals[..., :-1, n:])
