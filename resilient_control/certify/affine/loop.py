"""An affine closed loop as matrices, and the rounding in running it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import ROUNDOFF, Array
from ...laws.affine import AffineRule
from ...laws.law import Law
from ...laws.loop import History
from ...problem.dynamics import AffineDynamics
from ...problem.model import Problem
from ..deadline import check_time
from ..size import check_room

_SHORT_MISSION = 16
"""Up to this many steps, kicking them all is quicker than looking for repeats."""


@dataclass(frozen=True, eq=False)
class AffineLoop:
    """x(k) = matrix z(k − 1) + constants[k, :n], and u(k) = gains[rules[k]] v + constants[k, n:].

    v is the latest of the signals laid end to end, … x(k − 1), u(k − 1), x(k).

    Attributes:
        now: the history's last step. Whatever the history holds is a constant.
        weights: the disturbance's, `(n + m,)`, zero for the inputs.
        gains: those that differ, `(count, m, lags · (n + m) + n)`. The first is zero: no rule.
        spans: how much of v each of them reads.
        idle: how many of the last inputs are constants that act only after the mission.
    """

    now: int
    matrix: Array
    constants: Array
    weights: Array
    gains: Array
    spans: list[int]
    rules: Array
    idle: int = 0

    @property
    def lags(self) -> int:
        """How many earlier steps a step depends on."""
        return max(self.gains.shape[2] // len(self.weights), 1)

    @cached_property
    def repeats_from(self) -> int:
        """The step from which a kick has the same effect, whenever it comes."""
        if len(self.rules) - self.now <= _SHORT_MISSION:
            return len(self.rules)
        _, m, span = self.gains.shape
        lag_of_entry = (np.arange(span)[::-1] + m) // len(self.weights)
        rules = self.rules[: -1 - self.idle]
        differs = (self.gains != self.gains[rules[-1] if len(rules) else 0]).any(axis=1)
        alike_lags = np.where(differs, lag_of_entry, len(rules)).min(axis=1)
        return int((np.arange(1, len(rules) + 1) - alike_lags[rules]).max(initial=self.now + 1))

    def advance(self, runs: Array, first: int, last: int, deadline: float) -> None:
        """Add to the steps `first` … `last` − 1 what follows from earlier ones.

        They end `runs` `(steps, n + m, columns)`, which is contiguous.
        """
        n, width = self.matrix.shape
        flat, matrix = runs.reshape(-1, runs.shape[2]), self.matrix
        row = len(flat) - (last - first) * width
        for k, rule in enumerate(self.rules[first:last].tolist(), first):
            if k > self.now:
                states = flat[row : row + n]
                states += matrix.dot(flat[row - width : row])
            if span := self.spans[rule]:
                inputs = flat[row + n : row + width]
                inputs += self._read[rule].dot(flat[row + n - span : row + n])
            row += width
            if not k % 8:
                check_time(deadline)

    @cached_property
    def _read(self) -> list[Array]:
        return [x[:, -span:].copy() for x, span in zip(self.gains, self.spans, strict=True)]

    def rounding(self, sizes: Array, first: int, last: int) -> Array:
        """Twice what rounding can add to each signal in one step, here and in the running loop.

        From bounds on the signals up to step `last` − 1 `(2, steps, n + m)` to
        `(2, last − first, n + m)`. Both have a constant part, and a part per unit of ε.
        """
        (n, width), span, steps = self.matrix.shape, self.gains.shape[2], last - first
        padded = np.zeros((2, self.lags + steps, width))
        padded[:, -sizes.shape[1] :] = sizes
        constants, rounding = np.abs(self.constants[first:last]), np.empty((2, steps, width))
        products = padded[:, -steps - 1 : -1] @ np.abs(self.matrix).T
        products[0] += constants[:, :n]
        products[1] += self.weights[:n]
        rounding[..., :n] = 2 * (width + 2) * ROUNDOFF * products
        rounding[:, : max(self.now + 1 - first, 0), :n] = 0.0

        start = padded.itemsize * (self.lags * width + n - span)
        read = np.ndarray((2, steps, span), float, padded.data, start, padded.strides)
        products = np.einsum("kms,cks->ckm", np.abs(self.gains[self.rules[first:last]]), read)
        rounding[..., n:] = 2 * (span + 2) * ROUNDOFF * products
        # Adding nothing to the offset is exact, so an open-loop input may sit right on its limit.
        rounding[0, :, n:] += 2 * ROUNDOFF * constants[:, n:] * products.any(axis=0)
        return rounding


def affine_loop(problem: Problem, law: Law, history: History) -> AffineLoop | None:
    """The rest of the mission, or None where plant or law is not affine."""
    plant, dynamics, sent = problem.plant, problem.plant.dynamics, len(history.inputs)
    if not isinstance(dynamics, AffineDynamics):
        return None
    n, width = plant.n, plant.n + plant.m
    distinct: list[AffineRule] = []
    numbers, offsets = [], []
    for k in range(sent, problem.horizon):
        rule = law.at(k)
        if not isinstance(rule, AffineRule):
            return None
        if not (distinct and rule.shares_gains(distinct[-1])):
            distinct.append(rule)
        numbers.append(len(distinct))
        offsets.append(rule.offset)
    rules = np.zeros(problem.horizon + 1, dtype=int)
    rules[sent:-1] = numbers
    constants = np.zeros((problem.horizon + 1, width))
    constants[: history.step + 1, :n], constants[history.step + 1 :, :n] = (
        history.states,
        dynamics.c,
    )
    constants[:sent, n:], constants[sent:-1, n:] = history.inputs, offsets or 0.0

    check_room(len(rules) * plant.m * width * (1 + max(map(lags_of, distinct), default=0)))
    gains = lay_out(distinct, n, plant.m)
    late = numbers[len(numbers) - plant.queue :] if plant.queue < len(numbers) else []
    is_idle = not (plant.has_rate_limits or any(gains[number - 1].any() for number in late))
    return AffineLoop(
        history.step,
        np.concatenate([dynamics.A, dynamics.B], axis=1),
        constants,
        np.concatenate([plant.weights, np.zeros(plant.m)]),
        np.concatenate([np.zeros((1, *gains.shape[1:])), gains]),
        [0, *(lags_of(rule) * width + n for rule in distinct)],
        rules,
        len(late) * is_idle,
    )


def lags_of(rule: AffineRule) -> int:
    """How many earlier steps it reads."""
    return max(len(rule.state_gains) - 1, len(rule.input_gains))


def lay_out(rules: list[AffineRule], n: int, m: int) -> Array:
    """Each rule's gains on … x(k − 1), u(k − 1), x(k), `(rules, m, lags · (n + m) + n)`."""
    steps = max(map(lags_of, rules), default=0) + 1
    gains = np.zeros((len(rules), m, steps, n + m))
    for by_lag, rule in zip(gains[:, :, ::-1].swapaxes(1, 2), rules, strict=True):
        by_lag[: len(rule.state_gains), :, :n] = rule.state_gains
        by_lag[1 : len(rule.input_gains) + 1, :, n:] = rule.input_gains
    return gains.reshape(len(rules), m, steps * (n + m))[..., :-m]
