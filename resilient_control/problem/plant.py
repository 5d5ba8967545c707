"""The controlled system."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .body import Body
from .dynamics import Dynamics, NonlinearDynamics


@dataclass(frozen=True, eq=False)
class Plant:
    """x(k+1) = f(x(k), u(k)) + d(k), with |d_i| ≤ weights_i · ε.

    Attributes:
        dt: seconds per step.
        input_low, input_high: `(m,)`, infinite where an input has no limit.
        weights: `(n,)`, zero for a state that is not disturbed.
        body: None unless the problem states one.
    """

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    dt: float
    dynamics: Dynamics
    input_low: Array
    input_high: Array
    weights: Array
    body: Body | None = None

    @property
    def n(self) -> int:
        return len(self.states)

    @property
    def m(self) -> int:
        return len(self.inputs)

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
