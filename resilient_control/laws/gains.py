"""A law with what is known about it."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from ..errors import InputError
from .affine import LinearLaw
from .files.saving import save, status_of
from .law import Law, dimensions
from .polynomial import PolynomialLaw
from .runner import Runner, real_array


@dataclass(frozen=True, eq=False)
class Gains:
    """What `synthesize` and `load_gains` return. Hand-written gains have a law and no claims.

    Attributes:
        states, inputs: the names, in the law's order.
        epsilon: the disturbance withstood; infinite where none can break the spec.
        guarantee: `exact`, `certified` or `probabilistic`; None where nothing is claimed.
        upper_bound: a proved cap on ε for this kind of law, if one is known.
        binding: the requirements that stop ε from being larger, by name and step.
        initial_state: the start from which ε holds.
        fingerprint: that of the problem for which ε holds.
        risk_bound, complexity, scenarios, beta: the scenario method's figures.
        integration_error: for a nonlinear `ode`, the estimate of it that was taken off ε.
        horizon, effort: what `objective: time` or `effort` reached.
        seconds: the time that synthesis took.
        mission: plain JSON data that ties gains on the `gains` topic to a running mission.
    """

    law: Law
    states: tuple[str, ...] | None = None
    inputs: tuple[str, ...] | None = None
    epsilon: float = 0.0
    guarantee: str | None = None
    upper_bound: float | None = None
    binding: tuple[str, ...] = ()
    initial_state: Array | None = None
    fingerprint: str | None = None
    risk_bound: float | None = None
    complexity: int | None = None
    scenarios: int | None = None
    beta: float | None = None
    seconds: float | None = None
    mission: Mapping[str, Any] | None = None
    integration_error: float | None = None
    horizon: int | None = None
    effort: float | None = None

    @property
    def status(self) -> str:
        return status_of(self.epsilon)

    def control(self, visited: ArrayLike) -> Array:
        """u(k) `(m,)`, never clipped, from the measurements 0 … k, one a row."""
        states = _visited_states(visited, dimensions(self.law)[0])
        if isinstance(self.law, (LinearLaw, PolynomialLaw)):
            states = states[-1:]
        step = self.runner()
        return [step(state) for state in states][-1]

    def runner(self) -> Callable[[ArrayLike], Array]:
        """A fresh run of the law: a function from the k-th measurement `(n,)` to u(k) `(m,)`.

        It never clips, agrees with `control`, and costs no more at a late step than an early one.
        """
        return Runner(self.law)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the gains document. The file is replaced whole or not at all."""
        save(vars(self), path)


def _visited_states(visited: ArrayLike, n: int) -> Array:
    expected = f"expected a row of {n} numbers per visited state"
    states = np.atleast_2d(real_array(visited, expected, "visited"))
    if states.ndim != 2 or states.shape[1] != n or not len(states):
        raise InputError(f"{expected}, got shape {np.shape(visited)}", "visited")
    finite = np.isfinite(states).all(axis=1)
    if not finite.all():
        raise InputError(f"the state at step {finite.argmin()} is not finite", "visited")
    return states
