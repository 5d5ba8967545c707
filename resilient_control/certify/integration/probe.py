"""Hold a Runge-Kutta model against its ODE at some points, and find how many substeps it needs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import ROUNDOFF, Array
from ...problem.dynamics import NonlinearDynamics
from ...problem.flow import TOLERANCE
from ...problem.limits import MOST_CHOSEN_SUBSTEPS

_SAFETY = 1.5
"""Samples can miss the worst point."""
_GROWTH = 1.3
_BOX_POINTS = 24


@dataclass(frozen=True, eq=False)
class Probe:
    """States `(..., n)` with inputs `(..., m)`, and where the ODE takes them; NaN if nowhere."""

    states: Array
    inputs: Array
    successors: Array

    @classmethod
    def at(cls, ode: NonlinearDynamics, signals: Array, most_tries: int | None = None) -> Probe:
        states, inputs = np.split(signals, [len(ode.expressions) + len(ode.copies)], axis=-1)
        return cls(states, inputs, ode.solved(states, inputs, most_tries))

    @property
    def is_solved(self) -> Array:
        return np.asarray(np.isfinite(self.successors).all(axis=-1))

    def only(self, kept: Array) -> Probe:
        return Probe(self.states[kept], self.inputs[kept], self.successors[kept])

    @property
    def movement(self) -> Array:
        """The furthest that each state moves in a step, `(n,)`. For a flat list of points."""
        return np.abs(self.successors - self.states).max(axis=0, initial=0.0)

    def errors(self, model: NonlinearDynamics) -> Array:
        """The model's at each point `(..., n)`, on the safe side; infinite where either is lost."""
        with np.errstate(all="ignore"):
            errors = np.abs(model.step(self.states, self.inputs) - self.successors)
        return np.fmin(_SAFETY * errors, np.inf)

    def substeps_for(self, model: NonlinearDynamics, allowed: Array) -> int:
        """About the fewest, from the model's own on, whose errors are within `allowed` `(n,)`."""
        # Less than this cannot be told from the error of the solution that it is measured by.
        size = np.abs(self.states).max(axis=0, initial=0.0)
        allowed = allowed + 10 * TOLERANCE * self.movement + 1e3 * ROUNDOFF * size + 1e-12
        count = model.substeps
        while count < MOST_CHOSEN_SUBSTEPS:
            if (self.errors(model.discretized(count)) <= allowed).all():
                return count
            count = math.ceil(_GROWTH * count)
        return MOST_CHOSEN_SUBSTEPS


def points_in(low: Array, high: Array) -> Array:
    """Corners, and points on edges and inside: boxes `(..., d)` to `(points, ..., d)`."""
    shares = np.random.default_rng(0).uniform(-1.0, 2.0, (_BOX_POINTS, *low.shape))
    shares[::2] = shares[::2] > 0.5
    shares[0], shares[1] = 0.0, 1.0
    with np.errstate(invalid="ignore"):
        return low + np.clip(shares, 0.0, 1.0) * (high - low)
