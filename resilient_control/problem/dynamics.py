"""The map f in x(k+1) = f(x(k), u(k)) + d(k)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import Any

import numpy as np

from ..arrays import Array
from .flow import flow
from .language.affine import Expander
from .language.expression import NUMPY_FUNCTIONS, Expression, Functions, Program, is_total


@dataclass(frozen=True, eq=False)
class AffineDynamics:
    """f(x, u) = A x + B u + c, with A `(n, n)`, B `(n, m)` and c `(n,)`."""

    A: Array
    B: Array
    c: Array

    def step(self, states: Array, inputs: Array) -> Array:
        """f on a batch: `(..., n)` and `(..., m)` to `(..., n)`."""
        return states @ self.A.T + inputs @ self.B.T + self.c

    def apply(self, state: Sequence[Any], inputs: Sequence[Any], functions: Functions) -> list[Any]:
        """f on scalars of any kind, such as symbols or enclosures."""
        variables = [*state, *inputs]
        return [
            sum((v * float(a) for a, v in zip(row, variables, strict=True) if a), float(constant))
            for row, constant in zip(np.hstack([self.A, self.B]), self.c, strict=True)
        ]


@dataclass(frozen=True)
class NonlinearDynamics:
    """An expression per state, in `variables`: the states' names, then the inputs'.

    The expressions give x(k+1); or, with `duration`, dx/dt, and f is then the solution after that
    many seconds. Proofs and searches need a formula for f, and take a model in its place.

    Attributes:
        substeps: the model's steps of the classical Runge-Kutta method.
        is_adjustable: whether the problem leaves their number to us.
        is_discretized: whether this stands for the model, and no longer for the ODE.
        reads, copies: for a queued plant, the signals that stand for the variables, and those
            that make the next queue.
    """

    expressions: tuple[Expression, ...]
    variables: tuple[str, ...]
    duration: float | None = None
    substeps: int = 1
    is_adjustable: bool = False
    is_discretized: bool = False
    reads: tuple[int, ...] = ()
    copies: tuple[int, ...] = ()

    @cached_property
    def _program(self) -> Program:
        return Program(self.expressions, self.variables)

    @cached_property
    def unqueued(self) -> NonlinearDynamics:
        return replace(self, reads=(), copies=())

    def substep(self) -> NonlinearDynamics:
        """One of the model's steps, of the plant's own states."""
        duration = self.duration and self.duration / self.substeps
        return replace(self.unqueued, duration=duration, substeps=1)

    def discretized(self, substeps: int) -> NonlinearDynamics:
        return replace(self, substeps=substeps, is_discretized=True)

    def step(self, states: Array, inputs: Array) -> Array:
        """f on a batch: `(..., n)` and `(..., m)` to `(..., n)`; NaN outside f's domain."""
        if self.duration is not None and not self.is_discretized:
            return self.solved(states, inputs)
        with np.errstate(all="ignore"):
            columns = self.apply(
                [states[..., i] for i in range(states.shape[-1])],
                [inputs[..., i] for i in range(inputs.shape[-1])],
                NUMPY_FUNCTIONS,
            )
        successors = np.empty(np.broadcast(states, inputs[..., :1]).shape)
        for i, column in enumerate(columns):
            successors[..., i] = column
        return successors

    def solved(self, states: Array, inputs: Array, most_tries: int | None = None) -> Array:
        """`step` for the ODE itself. It is also NaN where the solution takes too many tries."""
        batch = np.broadcast_shapes(states.shape[:-1], inputs.shape[:-1])
        if self.reads:
            parts = [np.broadcast_to(x, (*batch, x.shape[-1])) for x in (states, inputs)]
            signals = np.concatenate(parts, axis=-1)
            states, inputs = np.split(signals[..., self.reads], [len(self.expressions)], axis=-1)
            own = self.unqueued.solved(states, inputs, most_tries)
            return np.concatenate([own, signals[..., self.copies]], axis=-1)
        starts, held = (
            np.broadcast_to(x, (*batch, x.shape[-1])).reshape(-1, x.shape[-1]).T.astype(float, "C")
            for x in (states, inputs)
        )
        with np.errstate(all="ignore"):
            ends = flow(self._rates, starts, held, self.duration or 0.0, most_tries)
        return ends.T.reshape(*batch, len(starts))

    def _rates(self, states: Array, inputs: Array) -> Array:
        rates = np.empty(states.shape)
        for row, rate in enumerate(self._program([*states, *inputs])):
            rates[row] = rate
        return rates

    def apply(self, state: Sequence[Any], inputs: Sequence[Any], functions: Functions) -> list[Any]:
        """f, or an ODE's model, on scalars of any kind, such as symbols or enclosures."""

        def right_side(at: Sequence[Any]) -> list[Any]:
            return self._program([*at, *inputs], functions)

        def moved(start: Sequence[Any], slope: Sequence[Any], seconds: float) -> list[Any]:
            return [x + rate * seconds for x, rate in zip(start, slope, strict=True)]

        if self.reads:
            signal, n = [*state, *inputs], len(self.expressions)
            read = [signal[i] for i in self.reads]
            own = self.unqueued.apply(read[:n], read[n:], functions)
            return own + [signal[i] for i in self.copies]
        if self.duration is None:
            return right_side(state)
        h = self.duration / self.substeps
        for _ in range(self.substeps):
            k1 = right_side(state)
            k2 = right_side(moved(state, k1, h / 2))
            k3 = right_side(moved(state, k2, h / 2))
            k4 = right_side(moved(state, k3, h))
            slope = [a + (b + c) * 2.0 + d for a, b, c, d in zip(k1, k2, k3, k4, strict=True)]
            state = moved(state, slope, h / 6)
        return list(state)


Dynamics = AffineDynamics | NonlinearDynamics


def dynamics_from_expressions(
    expressions: Sequence[Expression],
    variables: Sequence[str],
    duration: float | None = None,
    substeps: int | None = None,
) -> Dynamics:
    """The dynamics that `NonlinearDynamics` describes, as matrices where they are affine."""
    found = map(Expander(variables).coefficients, expressions)
    rows = list(takewhile(lambda row: row is not None, found))
    # A term such as 0 · log(x) cancels, but its domain does not.
    if len(rows) < len(expressions) or not all(map(is_total, expressions)):
        return NonlinearDynamics(
            tuple(expressions), tuple(variables), duration, substeps or 1, not substeps
        )
    n, matrix = len(rows), np.array(rows)
    if duration is not None:
        matrix = _hold_input(matrix, duration)
    return AffineDynamics(matrix[:, :n].copy(), matrix[:, n:-1].copy(), matrix[:, -1].copy())


def _hold_input(rates: Array, duration: float) -> Array:
    """The exact `[A B c]` of a step of dx/dt = rates · [x, u, 1]."""
    from scipy.linalg import expm  # Slow to import, and most plants never need it.

    n, size = rates.shape
    generator = np.vstack([rates, np.zeros((size - n, size))])
    with np.errstate(all="ignore"):
        transition = expm(generator * duration)
    # Rounding must not couple states that the equations keep apart.
    connected = (generator != 0) | np.eye(size, dtype=bool)
    for _ in range(size.bit_length()):
        connected = connected @ connected
    return np.where(connected, transition, 0.0)[:n]
