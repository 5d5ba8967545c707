"""Laws that are affine in the states: fixed gains, and gains that vary with the step."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..arrays import Array
from ..errors import InputError


@dataclass(frozen=True, eq=False)
class AffineRule:
    """One step's input, from the latest states and the inputs sent before them.

    u(k) = offset + Σ_i state_gains[i] x(k − i) + Σ_i input_gains[i] u(k − 1 − i)

    Shapes: `(m,)`, `(lags, m, n)` and `(lags, m, m)`. The two lag counts may differ, or be zero.
    """

    offset: Array
    state_gains: Array
    input_gains: Array

    def input(self, states: Array, inputs: Array) -> Array:
        """u(k) from x(0) … x(k) `(..., k + 1, n)` and u(0) … u(k − 1) `(..., k, m)`."""
        return self.feedback(states, inputs) + self.offset

    def feedback(self, states: Array, inputs: Array) -> Array:
        """The input without its offset."""
        from_states = _convolve(self.state_gains, states)
        if not len(self.input_gains):
            return from_states
        return from_states + _convolve(self.input_gains, inputs)

    def shares_gains(self, other: AffineRule) -> bool:
        """Whether the two differ in nothing but their offsets, to the bit."""
        pairs = (self.state_gains, other.state_gains), (self.input_gains, other.input_gains)
        return all(a is b or (a.shape == b.shape and a.tobytes() == b.tobytes()) for a, b in pairs)


@dataclass(frozen=True, eq=False)
class LinearLaw:
    """u = gain x + offset, with gain `(m, n)` and offset `(m,)`."""

    kind: ClassVar[str] = "linear"
    gain: Array
    offset: Array

    def at(self, step: int) -> AffineRule:
        return self._rule

    @cached_property
    def _rule(self) -> AffineRule:
        m = len(self.offset)
        return AffineRule(self.offset, self.gain[None], np.zeros((0, m, m)))


@dataclass(frozen=True, eq=False)
class TimeVaryingLaw:
    """A rule for each step from `first_step` to the last before the horizon."""

    kind: ClassVar[str] = "time-varying"
    rules: tuple[AffineRule, ...]
    first_step: int = 0

    @property
    def end(self) -> int:
        """The first step that it has no rule for."""
        return self.first_step + len(self.rules)

    def at(self, step: int) -> AffineRule:
        if not 0 <= step - self.first_step < len(self.rules):
            last = self.end - 1
            raise InputError(
                f"the law gives inputs for steps {self.first_step} to {last}, not {step}"
            )
        return self.rules[step - self.first_step]

    @cached_property
    def runs(self) -> list[list[AffineRule]]:
        """The rules, cut wherever the gains change."""
        runs: list[list[AffineRule]] = []
        for rule in self.rules:
            if runs and runs[-1][-1].shares_gains(rule):
                runs[-1].append(rule)
            else:
                runs.append([rule])
        return runs


def _convolve(gains: Array, past: Array) -> Array:
    lags, m, width = gains.shape
    if lags == 1:
        return past[..., -1, :] @ gains[0].T
    recent = past[..., past.shape[-2] - lags :, :].reshape(*past.shape[:-2], lags * width)
    return recent @ gains[::-1].transpose(0, 2, 1).reshape(lags * width, m)
