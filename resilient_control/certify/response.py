"""An affine closed loop as its nominal run plus its response to each disturbance."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import ROUNDOFF, Array
from ..laws.affine import AffineRule
from ..laws.law import Law
from ..laws.loop import History
from ..problem.dynamics import AffineDynamics
from ..problem.model import Problem


@dataclass(frozen=True, eq=False)
class Response:
    """z = nominal + impulses · e, where e holds a disturbance or a rounding error per signal.

    Attributes:
        nominal: `(N + 1, n + m)`.
        impulses: `(N + 1, n + m, columns)`; a column is a unit kick to one signal at one step.
        kicks: `(3, columns)`. Kick c is at most ε · kicks[0, c] of disturbance, plus
            kicks[1, c] + ε · kicks[2, c] of rounding, here and in the running controller.
    """

    nominal: Array
    impulses: Array
    kicks: Array

    @cached_property
    def reach(self) -> Array:
        """What each kind of kick can add to each signal, `(N + 1, n + m, 3)`."""
        return np.abs(self.impulses) @ self.kicks.T


def affine_response(problem: Problem, law: Law, history: History) -> Response | None:
    """The response of the rest of the mission, or None where plant or law is not affine."""
    plant, dynamics, now = problem.plant, problem.plant.dynamics, history.step
    rules = {k: law.at(k) for k in range(len(history.inputs), problem.horizon)}
    affine = {k: rule for k, rule in rules.items() if isinstance(rule, AffineRule)}
    if not isinstance(dynamics, AffineDynamics) or len(affine) < len(rules):
        return None
    n, width = plant.n, plant.n + plant.m
    # Run 0 is the nominal one. Run 1 + (k - now) * width + i kicks signal i at step k.
    columns = (problem.horizon + 1 - now) * width
    runs = np.zeros((problem.horizon + 1, width, 1 + columns))
    runs[: now + 1, :n, 0] = history.states
    runs[: len(history.inputs), n:, 0] = history.inputs
    runs[now:, :, 1:] = np.eye(columns).reshape(-1, width, columns)
    matrix = np.hstack([dynamics.A, dynamics.B])
    signals = runs.transpose(2, 0, 1)
    for k in range(now, problem.horizon):
        if k in affine:
            runs[k, n:] += affine[k].feedback(signals[:, : k + 1, :n], signals[:, :k, n:]).T
            runs[k, n:, 0] += affine[k].offset
        runs[k + 1, :n] += matrix @ runs[k]
        runs[k + 1, :n, 0] += dynamics.c

    kicks = np.zeros((3, problem.horizon + 1, width))
    kicks[0, now + 1 :, :n] = plant.weights
    # The signals' sizes: a constant part, and a part per unit of ε.
    sizes = np.stack([np.abs(runs[..., 0]), np.abs(runs[..., 1:]) @ kicks[0, now:].ravel()])
    products = sizes[:, now:-1] @ np.abs(matrix).T + sizes[:, now + 1 :, :n]
    products[0] += np.abs(dynamics.c)
    kicks[1:, now + 1 :, :n] = 2 * (width + 2) * ROUNDOFF * products
    for k, rule in affine.items():
        kicks[1:, k, n:] = rule_rounding(rule, sizes[:, : k + 1, :n], sizes[:, :k, n:])
    return Response(runs[..., 0], runs[..., 1:], kicks[:, now:].reshape(3, columns))


def rule_rounding(rule: AffineRule, states: Array, inputs: Array) -> Array:
    """A bound on the rounding in a rule's input, from bounds on the sizes of what it reads."""
    products = rule.absolute.feedback(states, inputs)
    terms = (rule.state_gains.size + rule.input_gains.size) // len(rule.offset)
    # Adding nothing to the offset is exact, so an open-loop input may sit right on its limit.
    of_offset = np.minimum(2 * ROUNDOFF * np.abs(rule.offset), 2 * products)
    return 2 * (terms + 2) * ROUNDOFF * products + of_offset
