"""What is sent: inputs within their limits, the input at rest, and those in flight."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..laws.constant import constant_law
from ..laws.law import Law, SwitchedLaw
from ..problem.model import Problem
from ..problem.plant import Plant

_JUST_WITHIN = 1 - 1e-9
"""Of a rate limit, so that rounding cannot take a clipped input past it."""


def within_limits(plant: Plant, inputs: Array, last: Array | None = None) -> Array:
    """With the input that was sent `last`, also within the rate limits. Input limits come first."""
    if last is not None and plant.has_rate_limits:
        most, change = plant.rate_limits * plant.dt, inputs - last
        inputs = np.where(
            np.abs(change) > most, last + np.copysign(most * _JUST_WITHIN, change), inputs
        )
    return np.minimum(np.maximum(inputs, plant.input_low), plant.input_high)


def sendable(problem: Problem, wanted: Array, sent: Array, step: int) -> Array:
    """u(step) `(..., m)` within all limits, after u(0), u(1), … `(..., steps, m)` were `sent`."""
    if not problem.plant.has_rate_limits:
        return within_limits(problem.plant, wanted)
    last = sent[..., step - 1, :] if step else problem.inputs_before[-1]
    return within_limits(problem.plant, wanted, last)


def resting(plant: Plant, rest: Array) -> Law:
    return constant_law(within_limits(plant, rest), plant.n)


def resting_after(law: Law, step: int, problem: Problem, rest: Array) -> Law:
    """A law that ends at `step`, made to last for the whole of this problem."""
    return SwitchedLaw(law, resting(problem.plant, rest), step) if step < problem.horizon else law


class InFlight:
    """The inputs that a mission has sent, and that the next one has to reckon with."""

    def __init__(self) -> None:
        self._last: tuple[Problem, Array, float] | None = None

    def note(self, problem: Problem, sent: Array, time: float) -> None:
        """A step was measured at this time, after these inputs of a mission."""
        self._last = problem, sent, time

    def at(self, time: float, plant: Plant, rest: Array) -> Array | None:
        """Those before a mission that begins now, with `rest` since. None if all are resting."""
        if self._last is None or not plant.lookback:
            return None
        (problem, sent, then), length = self._last, plant.lookback
        idle = min(max(round((time - then) / plant.dt), 0), length)
        rows = [problem.inputs_before, sent[-length:], *[within_limits(plant, rest)] * idle]
        latest = np.vstack(rows)[-length:]
        return None if (latest == plant.resting_input).all() else latest
