"""Enclose every run of a nonlinear closed loop, for a batch of boxes of disturbances."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import ROUNDOFF, Array
from ..laws.affine import AffineRule
from ..laws.law import Law
from ..laws.loop import History
from ..laws.polynomial import PolynomialLaw, monomials
from ..problem.literals import Inside, Outside, nearest_to_origin
from ..problem.model import Problem
from ..problem.obligations import Obligations
from .form import Form
from .functions import FORM_FUNCTIONS
from .zonotope import best_direction, farthest

_CHUNK_FLOATS = 2_000_000


@dataclass(frozen=True, eq=False)
class Enclosure:
    """z(k) = terms[k, :, 0] + terms[k, :, 1:] δ for some ‖δ‖∞ ≤ 1, for each box of the batch.

    Attributes:
        terms: `(N + 1, n + m, 1 + symbols, batch)`. The disturbances' symbols come first. Each
            step's errors get symbols of their own, so that feedback cancels them as it really does.
        errors: `(N + 1, n + m, batch)`, the sizes of those errors.
    """

    terms: Array
    errors: Array

    def bounds(self) -> tuple[Array, Array]:
        """Both `(N + 1, n + m, batch)`."""
        radius = np.abs(self.terms[:, :, 1:]).sum(axis=2) * (1 + 1e-12)
        return self.terms[:, :, 0] - radius, self.terms[:, :, 0] + radius

    def margins(self, obligations: Obligations) -> Array:
        """A lower bound on each literal's margin, `(literals, batch)`."""
        _, width, symbols, batch = self.terms.shape
        margins = np.empty((len(obligations), batch))
        sizes = np.abs(self.terms).sum(axis=2)
        for step in np.unique(obligations.steps):
            here = np.flatnonzero(obligations.steps == step)
            normals = obligations.normals[here]
            rows = (normals @ self.terms[step].reshape(width, -1)).reshape(-1, symbols, batch)
            spread = np.abs(rows[:, 1:]).sum(axis=1) * (1 + symbols * ROUNDOFF)
            rounding = obligations.rounding[here, None] * (np.abs(normals) @ sizes[step])
            margins[here] = obligations.bounds[here, None] - rows[:, 0] - spread - rounding
        for index, literal in obligations.balls.items():
            rounding = 1e-14 * (
                sizes[literal.step, list(literal.ball.axes)].sum(axis=0) + literal.ball.radius
            )
            margins[index] = self._ball_margin(literal) - rounding
        is_finite = np.isfinite(sizes).all(axis=(0, 1))
        return np.where(is_finite & ~np.isnan(margins), margins, -np.inf)

    def _ball_margin(self, literal: Inside | Outside) -> Array:
        def zonotope(step: int) -> tuple[Array, Array]:
            terms = self.terms[step, list(literal.ball.axes)].transpose(2, 0, 1)
            generators = terms[..., 1:]
            return terms[..., 0] - literal.ball.center, generators[..., generators.any(axis=(0, 1))]

        if isinstance(literal, Inside):
            return literal.ball.radius - farthest(*zonotope(literal.step))
        ends = [zonotope(step) for step in {literal.since, literal.step}]

        def distance(directions: Array) -> Array:
            along = [
                (directions @ c[..., None])[..., 0] - np.abs(directions @ g).sum(axis=-1)
                for c, g in ends
            ]
            return np.min(along, axis=0)

        start = nearest_to_origin(ends[0][0], ends[-1][0])
        return best_direction(distance, start, rounds=2) * (1 - 1e-12) - literal.ball.radius


class Encloser:
    """Encloses the rest of a mission. A box has an axis per disturbed state and step."""

    def __init__(self, problem: Problem, law: Law, history: History) -> None:
        self.problem, self.law, self.history = problem, law, history
        plant, steps = problem.plant, problem.horizon - history.step
        self._disturbed = np.flatnonzero(plant.weights)
        self.weights = np.tile(plant.weights[self._disturbed], steps)
        self._symbols = 1 + len(self.weights) + steps * (plant.n + plant.m)
        self.floats_per_box = (problem.horizon + 1) * (plant.n + plant.m) * self._symbols

    def margins(self, centers: Array, radii: Array) -> Array:
        """Lower bounds on the literals' margins `(literals, batch)`, for boxes `(batch, axes)`."""
        obligations, chunk = self.problem.obligations, max(1, _CHUNK_FLOATS // self.floats_per_box)
        with np.errstate(all="ignore"):
            parts = [
                self.enclose(centers[i : i + chunk], radii[i : i + chunk]).margins(obligations)
                for i in range(0, len(centers), chunk)
            ]
        return np.hstack(parts)

    def enclose_all(self, epsilons: Array) -> Enclosure:
        """The enclosure of all disturbances within each ε."""
        radii = np.outer(epsilons, self.weights)
        with np.errstate(all="ignore"):
            return self.enclose(np.zeros_like(radii), radii)

    def enclose(self, centers: Array, radii: Array) -> Enclosure:
        problem, history, n = self.problem, self.history, self.problem.plant.n
        shape = (problem.horizon + 1, n + problem.plant.m)
        terms = np.zeros((*shape, self._symbols, len(centers)))
        errors, sizes = np.zeros((2, *shape, len(centers)))
        terms[: history.step + 1, :n, 0] = history.states[..., None]
        terms[: len(history.inputs), n:, 0] = history.inputs[..., None]
        sizes += np.abs(terms[:, :, 0])
        fresh = 1 + len(self.weights)

        def store(step: int, first: int, values: list[Form | float]) -> None:
            nonlocal fresh
            for i, value in enumerate(values, first):
                if isinstance(value, Form):
                    terms[step, i, : len(value.terms)] = value.terms
                    terms[step, i, fresh] = errors[step, i] = value.error * (1 + 1e-9)
                else:
                    terms[step, i, 0] = value
                fresh += 1
            sizes[step] = np.abs(terms[step, :, :fresh]).sum(axis=1)

        def forms(step: int, signals: range) -> list[Form]:
            return [
                Form(terms[step, i, :fresh], np.zeros(len(centers)), sizes[step, i])
                for i in signals
            ]

        axis = 0
        for k in range(history.step, problem.horizon):
            if k >= len(history.inputs):
                rule = self.law.at(k)
                if isinstance(rule, PolynomialLaw):
                    store(k, n, _polynomial(rule, forms(k, range(n))))
                else:
                    store(k, n, _affine(rule, terms[: k + 1, :, :fresh], sizes[: k + 1], n))
            now = forms(k, range(shape[1]))
            successors = problem.plant.dynamics.apply(now[:n], now[n:], FORM_FUNCTIONS)
            for i in self._disturbed:
                kick = np.zeros_like(now[0].terms)
                kick[0], kick[1 + axis] = centers[:, axis], radii[:, axis]
                size = np.abs(kick[0]) + radii[:, axis]
                successors[i] = successors[i] + Form(kick, 0 * size, size)
                axis += 1
            store(k + 1, 0, successors)
        return Enclosure(terms, errors)


def _polynomial(law: PolynomialLaw, state: list[Form]) -> list[Form | float]:
    shifted = [x - c for x, c in zip(state, law.center.tolist(), strict=True)]
    terms = monomials(law.exponents, shifted)
    inputs: list[Form | float] = []
    for row in law.coefficients.tolist():
        total = sum(term * c for term, c in zip(terms, row, strict=True))
        if isinstance(total, Form):
            # The controller may add the terms in another order.
            total = replace(total, error=total.error + len(row) * ROUNDOFF * total.size)
        inputs.append(total)
    return inputs


def _affine(rule: AffineRule, terms: Array, sizes: Array, n: int) -> list[Form | float]:
    signals, magnitudes = terms.transpose(2, 3, 0, 1), sizes.transpose(2, 0, 1)
    inputs = rule.feedback(signals[..., :n], signals[..., :-1, n:])
    inputs[0] += rule.offset
    rounding = _rule_rounding(rule, magnitudes[..., :n], magnitudes[..., :-1, n:])
    return [
        Form(inputs[..., i], rounding[:, i], np.abs(inputs[..., i]).sum(axis=0))
        for i in range(len(rule.offset))
    ]


def _rule_rounding(rule: AffineRule, states: Array, inputs: Array) -> Array:
    """A bound on the rounding in a rule's input, from bounds on the sizes of what it reads."""
    products = rule.absolute.feedback(states, inputs)
    terms = (rule.state_gains.size + rule.input_gains.size) // len(rule.offset)
    # Adding nothing to the offset is exact, so an open-loop input may sit right on its limit.
    of_offset = np.minimum(2 * ROUNDOFF * np.abs(rule.offset), 2 * products)
    return 2 * (terms + 2) * ROUNDOFF * products + of_offset
