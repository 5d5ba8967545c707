"""Laws as functions of a parameter vector θ, in scaled units, for the nonlinear programs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...arrays import Array
from ...laws.affine import AffineRule, LinearLaw, TimeVaryingLaw
from ...laws.polynomial import PolynomialLaw, all_exponents, monomials
from ..task import Task

_MOST_TUNED_PARAMETERS = 32


class StaticFamily:
    """Polynomials in the state, measured from `center` `(n + m,)`; θ is `(m, terms)`, flattened."""

    def __init__(self, task: Task, center: Array, degree: int) -> None:
        self.center, self.degree, self._n = center, degree, task.problem.plant.n
        self._scale = task.scale
        self._own = own = task.problem.plant.own_n
        self.exponents = all_exponents(own, degree) @ np.eye(own, self._n, dtype=int)
        self.size = task.problem.plant.m * len(self.exponents)
        self._units = task.scale[self._n :, None] / np.prod(
            task.scale[: self._n] ** self.exponents, 1
        )

    def law(self, theta: Array) -> LinearLaw | PolynomialLaw:
        n, center = self._n, self.center
        coefficients = theta.reshape(self._units.shape) * self._units
        coefficients[:, 0] += center[n:]
        if self.degree > 1:
            return PolynomialLaw(coefficients, self.exponents, center[:n].copy())
        gain = coefficients[:, 1:] @ self.exponents[1:]
        return LinearLaw(gain, coefficients[:, 0] - gain @ center[:n])

    def features(self, states: Array) -> Array:
        """The monomials of scaled states: `(count, n)` to `(count, terms)`."""
        scaled = (states - self.center[: self._n]) / self._scale[: self._n]
        return np.prod(scaled[:, None] ** self.exponents, axis=2)

    def fit(self, signals: Array, prior: Array | None = None, trust: float = 0.0) -> Array:
        """The θ that best gives these signals' inputs, drawn to the linear gain `prior`."""
        n, features = self._n, self.features(signals[:, : self._n])
        inputs = ((signals - self.center) / self._scale)[:, n:]
        pull = np.sqrt(trust) * np.eye(len(self.exponents))[1:]
        wanted = np.zeros((len(pull), inputs.shape[1]))
        wanted[: self._own] = 0.0 if prior is None else np.sqrt(trust) * prior.T[: self._own]
        solution = np.linalg.lstsq(
            np.vstack([features, pull]), np.vstack([inputs, wanted]), rcond=None
        )
        return solution[0].T.ravel()

    def imitate(self, law: LinearLaw | PolynomialLaw) -> Array:
        """The θ of a given law; exact if the law is of this family."""
        if isinstance(law, LinearLaw):
            n, theta = self._n, np.zeros((len(law.offset), len(self.exponents)))
            theta[:, 0] = law.gain @ self.center[:n] + law.offset - self.center[n:]
            theta[:, 1 : 1 + self._own] = (law.gain * self._scale[:n])[:, : self._own]
            return (theta / self._scale[n:, None]).ravel()
        offsets = np.random.default_rng(0).uniform(-1, 1, (3 * len(self.exponents), self._n))
        states = self.center[: self._n] + offsets * self._scale[: self._n]
        inputs = law.at(0).input(states[:, None], np.zeros((len(states), 0, 0)))
        return self.fit(np.hstack([states, inputs]))

    def input(self, theta: Sequence[Any], step: int, signals: Sequence[Sequence[Any]]) -> list[Any]:
        """u(step) over symbols. `signals[-1]` is x(step); those before are whole signals."""
        n, center, scale = self._n, self.center.tolist(), self._scale.tolist()
        terms = monomials(
            self.exponents, [(signals[-1][i] - center[i]) / scale[i] for i in range(n)]
        )
        return [
            center[n + i]
            + scale[n + i] * sum(theta[i * len(terms) + t] * term for t, term in enumerate(terms))
            for i in range(len(scale) - n)
        ]


class TunedFamily:
    """A time-varying law plus, at each step, an offset and gains on the latest states' errors.

    It has as many gains as a scenario program can afford: each one adds to the complexity.
    """

    def __init__(self, task: Task, base: TimeVaryingLaw, scaled_eps: float) -> None:
        self._base, self._nominal, plant = base, task.nominal(base), task.problem.plant
        self._n, self._m = n, m = plant.n, plant.m
        steps = np.arange(len(base.rules))
        affordable = [
            lags
            for lags in steps
            if m * (1 + n * np.minimum(steps, lags)).sum() <= _MOST_TUNED_PARAMETERS
        ]
        self._lags = np.minimum(steps, max(affordable, default=0)).tolist()
        self._starts = np.cumsum([0, *(m * (1 + n * lags) for lags in self._lags)]).tolist()
        self.size = self._starts[-1]
        self._input_scale, self._error_scale = task.scale[n:], task.scale[:n] * np.sqrt(scaled_eps)

    def law(self, theta: Array) -> TimeVaryingLaw:
        rules = []
        for step, (rule, lags) in enumerate(zip(self._base.rules, self._lags, strict=True)):
            block = theta[self._starts[step] : self._starts[step + 1]].reshape(self._m, -1)
            block = block * self._input_scale[:, None]
            added = (
                block[:, 1:].reshape(self._m, lags, self._n).transpose(1, 0, 2) / self._error_scale
            )
            gains = np.zeros((max(lags, len(rule.state_gains)), self._m, self._n))
            gains[: len(rule.state_gains)] = rule.state_gains
            gains[:lags] += added
            expected = self._nominal[step - np.arange(lags), : self._n]
            offset = rule.offset + block[:, 0] - np.einsum("lmn,ln->m", added, expected)
            rules.append(AffineRule(offset, gains, rule.input_gains))
        return TimeVaryingLaw(tuple(rules))

    def input(self, theta: Sequence[Any], step: int, signals: Sequence[Sequence[Any]]) -> list[Any]:
        """u(step) over symbols. `signals[-1]` is x(step); those before are whole signals."""
        rule, n = self._base.at(step), self._n
        errors = [
            (signals[-1 - lag][j] - float(self._nominal[step - lag, j]))
            / float(self._error_scale[j])
            for lag in range(self._lags[step])
            for j in range(n)
        ]
        inputs = []
        for i in range(self._m):
            own = theta[self._starts[step] + i * (1 + len(errors)) :]
            total = (own[0] + sum(own[1 + t] * error for t, error in enumerate(errors))) * float(
                self._input_scale[i]
            )
            for gains, lag, column in ((rule.state_gains, 1, 0), (rule.input_gains, 2, n)):
                for back, j in np.argwhere(gains[:, i]).tolist():
                    total = total + signals[-lag - back][column + j] * float(gains[back, i, j])
            inputs.append(total + float(rule.offset[i]))
        return inputs


Family = StaticFamily | TunedFamily
