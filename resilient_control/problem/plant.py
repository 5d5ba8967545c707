"""The controlled system."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Array
from .dynamics import Dynamics, NonlinearDynamics
from .solids.body import Body


@dataclass(frozen=True, eq=False)
class Plant:
    """x(k+1) = f(x(k), u(k − delay)) + d(k), with |d_i| ≤ weights_i · ε.

    Attributes:
        dt: seconds per step.
        input_low, input_high: `(m,)`, infinite where an input has no limit.
        weights: `(n,)`, zero for a state that is not disturbed.
        noise: `(n,)`, the most that a measurement is off.
        rate_limits: `(m,)`, per second; infinite where an input may jump.
        queue: how many past inputs follow the plant's own states, in a queued plant.
        effort: a share of the input limits, and the step from which inputs must keep to it.
        body: None unless the problem states one.
    """

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    dt: float
    dynamics: Dynamics
    input_low: Array
    input_high: Array
    weights: Array
    noise: Array
    rate_limits: Array
    delay: int = 0
    queue: int = 0
    effort: tuple[float, int] = (1.0, 0)
    body: Body | None = None

    @property
    def n(self) -> int:
        return len(self.states)

    @property
    def m(self) -> int:
        return len(self.inputs)

    @property
    def own_n(self) -> int:
        """The states that are measured: all but those of the queue."""
        return self.n - self.queue * self.m

    @cached_property
    def is_noisy(self) -> bool:
        return bool(self.noise.any())

    @cached_property
    def has_rate_limits(self) -> bool:
        return bool(np.isfinite(self.rate_limits).any())

    @property
    def lookback(self) -> int:
        """How many earlier inputs matter to a step."""
        return max(self.delay, self.queue, int(self.has_rate_limits))

    def pushes(self, epsilon: float) -> Array:
        """The bounds on a step's disturbance `(n,)`; with noise, followed by those on that."""
        sizes = epsilon * self.weights
        return np.append(sizes, self.noise) if self.is_noisy else sizes

    @property
    def resting_input(self) -> Array:
        return np.clip(0.0, self.input_low, self.input_high)

    @property
    def ode(self) -> NonlinearDynamics | None:
        """The dynamics, where they have to be integrated numerically."""
        dynamics = self.dynamics
        return dynamics if isinstance(dynamics, NonlinearDynamics) and dynamics.duration else None

    @property
    def middle_input(self) -> Array:
        """The middle of the limits; where one is missing, the input nearest to zero."""
        low, high = self.input_low, self.input_high
        with np.errstate(invalid="ignore"):
            return np.where(np.isfinite(high - low), (low + high) / 2, np.clip(0.0, low, high))
