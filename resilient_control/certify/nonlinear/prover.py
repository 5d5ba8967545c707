"""Prove an ε for a nonlinear loop: the largest whose enclosure meets the mission."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...laws.law import Law
from ...laws.loop import History, roll_out
from ...problem.dynamics import AffineDynamics
from ...problem.language.expression import is_total
from ...problem.model import Problem
from ..attacks.adversary import has_few_axes
from ..deadline import OutOfTimeError, timed
from ..past import judged_past
from ..spreads import by_probing
from .bracket import Bracket
from .enclosure import Encloser, Enclosure

_FLOATS_PER_PASS, _LEAST_PASSES = 10_000, 3
"""Up to here a larger batch costs little more, since Python's own overhead is most of the time."""
_MOST_RUNGS = 9
_PROBE = 1e-6
_MANY_PASSES, _LONG_TOLERANCE = 1400, 10
"""Past so many an enclosure takes long, and ε is sought this many times more coarsely."""


@dataclass(frozen=True, eq=False)
class Proof:
    """An ε that one enclosure proves, or 0.

    Attributes:
        capacities: an estimate of each literal's; those up to `binding_within` bind.
        obstacle: what stops ε instead, if no literal does.
        tube: the enclosure's low and high, `(N + 1, n + m)`.
    """

    epsilon: float
    capacities: Array
    binding_within: float
    obstacle: tuple[str, ...] = ()
    tube: tuple[Array, Array] | None = None


class Prover:
    """Proofs about one law on the rest of one mission."""

    def __init__(
        self,
        problem: Problem,
        law: Law,
        history: History,
        deadline: float,
        drift: Array | None = None,
    ) -> None:
        self.problem, self.law, self.history = problem, law, history
        self._obligations = problem.obligations
        self.encloser = Encloser(problem, law, history, deadline, drift)
        calm = np.zeros((problem.horizon - history.step, problem.plant.n))
        self._settled = history.settles(self._obligations)
        nominal = roll_out(problem, timed(law, deadline), calm, history)
        self._nominal_margins = judged_past(problem, history, self._obligations.margins(nominal))

    def is_out_of_reach(self) -> bool:
        """Whether nothing is ever disturbed, or the history alone meets the mission.

        In the second case a disturbance must also be unable to push a function out of its domain.
        """
        calm, dynamics = np.zeros((1, len(self.encloser.weights))), self.problem.plant.dynamics
        met = self._settled & self._obligations.met(self._nominal_margins)
        is_safe = not calm.size or (
            self._holds(1.0 * met)
            and (isinstance(dynamics, AffineDynamics) or all(map(is_total, dynamics.expressions)))
        )
        return bool(is_safe and self.passes(calm, calm)[0])

    def largest_in_one_piece(
        self, guess: float, tolerance: float, enough: float = math.inf
    ) -> Proof:
        """A good `guess` saves time."""
        steps = self.problem.horizon + 1 - self.history.step
        passes = max(self.encloser.step.passes, _LEAST_PASSES) * steps
        rungs = np.clip(_FLOATS_PER_PASS * passes // self.encloser.floats_per_box, 1, _MOST_RUNGS)
        tolerance *= _LONG_TOLERANCE if passes > _MANY_PASSES else 1
        if not guess and has_few_axes(self.problem, self.history):
            guess = self._first_order_epsilon()
        bracket = Bracket(min(guess, 1.02 * enough), tolerance, int(rungs))
        return self.largest(self.encloser.enclose_all, bracket, enough)

    def largest(
        self, enclose: Callable[[Array], Enclosure], bracket: Bracket, enough: float = math.inf
    ) -> Proof:
        """Each ε tried stands on a proof of its own, so running out of time only proves less."""
        obligations, nominal = self._obligations, self._calm_margins
        is_met = obligations.met(nominal)
        proof = Proof(0.0, np.where(is_met, np.inf, nominal), 0.0)
        if not self._holds(1.0 * is_met):
            return proof
        lost_at = None
        try:
            while bracket.proved < enough and len(ladder := bracket.ladder()):
                enclosure = enclose(ladder)
                margins = self._judged(enclosure.least_margins)
                capacities = self._capacities(nominal[:, None], margins, ladder)
                scores = obligations.score(capacities)
                passed = self._holds(1.0 * obligations.met(margins))
                for i in np.argsort(~passed, kind="stable").tolist():
                    is_finite = np.isfinite(enclosure.low[:, 0, i])
                    bracket.note(ladder[i], passed[i], scores[i] if is_finite[-1] else 0.0)
                    if ladder[i] == bracket.high:
                        lost_at = None if is_finite[-1] else int(is_finite.argmin())
                    if ladder[i] == (bracket.proved or bracket.high):
                        within = max(scores[i], 0.0) * (1 + 10 * bracket.tolerance)
                        tube = enclosure.low[..., i], enclosure.high[..., i]
                        proof = Proof(bracket.proved, capacities[:, i], within, tube=tube)
        except OutOfTimeError:
            return proof if proof.epsilon else replace(proof, obstacle=("the time limit",))
        if lost_at is not None and not 0 < proof.binding_within < 1.1 * proof.epsilon:
            cause = f"a function's domain, or an overflow, at step {lost_at}"
            return replace(proof, obstacle=(cause,))
        return proof if math.isfinite(proof.binding_within) else replace(proof, binding_within=0.0)

    def cost_of_drift(self, epsilon: float) -> float:
        """About how much more than this proved ε a proof without the drift would give."""
        if not self.encloser.drift.any():
            return 0.0
        both = self.encloser.without_and_with_drift(np.array([0.0, epsilon]))
        calm, margins = self._judged(both[..., 0]), self._judged(both[..., 1])
        free, drifting = self._obligations.score(self._capacities(calm, margins, epsilon))
        return float(epsilon * (free / drifting - 1)) if 0 < drifting < free < math.inf else 0.0

    def _capacities(self, calm: Array, margins: Array, epsilon: Array | float) -> Array:
        """The ε at which each margin would run out, if it went on falling in proportion."""
        losses = calm - margins
        capacities = np.where(losses > 0, epsilon * calm / losses, np.inf)
        return np.where(self._obligations.met(calm), capacities, -1.0)

    def _first_order_epsilon(self) -> float:
        _, spreads, by_noise = by_probing(self.problem, self.law, self.history, _PROBE)
        capacities = np.nan_to_num((self._nominal_margins - by_noise) / spreads, nan=np.inf)
        return float(self._obligations.score(capacities))

    @cached_property
    def _calm_margins(self) -> Array:
        """With no disturbance, and the worst noise."""
        if not self.problem.plant.is_noisy:
            return self._nominal_margins
        return self._judged(self.encloser.enclose_all(np.zeros(1)).least_margins)[:, 0]

    def passes(self, centers: Array, radii: Array) -> Array:
        """Which boxes of disturbances `(batch, axes)` are proved harmless."""
        margins = self._judged(self.encloser.margins(centers, radii))
        return self._holds(1.0 * self._obligations.met(margins))

    def _judged(self, margins: Array) -> Array:
        """What has been measured already is judged as the monitor judges it."""
        known = self._settled[:, None] & np.isfinite(margins)
        return np.where(known, self._nominal_margins[:, None], margins)

    def _holds(self, scores: Array) -> Array:
        return self._obligations.score(scores) > 0
