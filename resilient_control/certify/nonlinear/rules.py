"""Enclose the inputs that a law gives, from the enclosed signals before them."""

from __future__ import annotations

import numpy as np

from ...arrays import ROUNDOFF, Array
from ...laws.affine import AffineRule
from ...laws.law import Law
from ...laws.loop import History
from ...laws.polynomial import PolynomialLaw, monomials
from ...problem.model import Problem
from ..affine.loop import lags_of, lay_out
from ..arithmetic.forms import Forms, bounded
from ..arithmetic.graph import Graph
from ..arithmetic.tracing import Sum


class _Affine:
    operations = 0

    def __init__(self, rule: AffineRule, unseen: int, like: _Affine | None) -> None:
        self.rule, self.lags, self._unread = rule, lags_of(rule), len(rule.offset)
        is_shared = like is not None and rule.shares_gains(like.rule)
        self._gains: Array = like._gains if like and is_shared else self._laid_out(unseen)

    def _laid_out(self, unseen: int) -> Array:
        rule = self.rule
        if unseen:
            gains = np.concatenate([np.zeros_like(rule.state_gains), rule.state_gains], axis=2)
            rule = AffineRule(rule.offset, gains, rule.input_gains)
        return lay_out([rule], rule.state_gains.shape[2], self._unread)[0]

    def inputs(self, signals: Forms, symbols: int) -> Forms:
        """u(k) from the signals `(steps, n + m, batch, ...)` that end with step k."""
        span, (_, _, batch, width) = self._gains.shape[1], signals.terms.shape
        read = slice(-span - self._unread, -self._unread)
        terms = self._gains.dot(signals.terms.reshape(-1, batch * width)[read])
        terms, offset = terms.reshape(-1, batch, width), self.rule.offset[:, None]
        terms[..., 0] += offset
        products = np.abs(self._gains).dot(signals.size.reshape(-1, batch)[read])
        # Adding nothing to the offset is exact, so an open-loop input may sit right on its limit.
        rounding = 2 * ROUNDOFF * ((span + 2) * products + np.abs(offset) * (products > 0))
        return bounded(terms, rounding, -np.inf, np.inf)


class _Polynomial:
    lags = 0

    def __init__(self, law: PolynomialLaw, unseen: int) -> None:
        def inputs(state: list[Sum]) -> list[Sum]:
            shifted = [x - c for x, c in zip(state, law.center.tolist(), strict=True)]
            terms = [state[0].tape.lifted(x) for x in monomials(law.exponents, shifted)]
            return [Sum.of(terms, row) for row in law.coefficients.tolist()]

        self._read = slice(unseen, unseen + len(law.center))
        self._graph = Graph(inputs, len(law.center))
        self.operations = self._graph.operations

    def inputs(self, signals: Forms, symbols: int) -> Forms:
        return self._graph(signals[-1][self._read].first_symbols(symbols))


def enclosed_rules(
    problem: Problem, law: Law, history: History
) -> dict[int, _Affine | _Polynomial]:
    """The rule of each step whose input is still to be sent.

    With noise, a step's signals are the true states, the measured ones, and the inputs.
    """
    unseen = problem.plant.n * problem.plant.is_noisy
    rules: dict[int, _Affine | _Polynomial] = {}
    polynomials: dict[PolynomialLaw, _Polynomial] = {}
    latest = None
    for k in range(len(history.inputs), problem.horizon):
        rule = law.at(k)
        if isinstance(rule, PolynomialLaw):
            rules[k] = polynomials[rule] = polynomials.get(rule) or _Polynomial(rule, unseen)
        else:
            rules[k] = latest = _Affine(rule, unseen, latest)
    return rules
