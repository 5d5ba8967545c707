"""Gains that could begin a mission, and what they withstand from where the robot really is."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...certify.certificate import certify
from ...laws.fit import as_planned
from ...laws.gains import Gains
from ...laws.loop import History
from ...problem.model import Problem
from ..limits import sendable
from ..messages import Tag
from ..record import Adoption
from ..safety.audit import ROUNDING, is_plausible

SAVED = "saved"
"""The id of gains that did not come from the planner."""

GOOD_ENOUGH = 0.8
"""A plan made for another start is used if this share of its ε holds. Else it is made anew."""

_MOST_SAMPLES = 50
"""Under noise, saved gains are tried on so many measurements, of which one may suit them."""


class Candidate:
    """Gains that fit `problem`, from the planner (with a tag) or from a file (without).

    Attributes:
        planned: the problem up to the step at which the gains end it.
    """

    def __init__(self, problem: Problem, gains: Gains, tag: Tag | None) -> None:
        self.problem, self.gains, self.tag = problem, gains, tag
        self.planned = as_planned(problem, gains)
        self._last: tuple[object, Adoption] | None = None
        self._misses = 0

    def from_start(self, start: Array, sent_before: Array | None, hurry: bool) -> Adoption:
        """What holds from this start, with the first input clipped. Its ε is 0 if nothing does.

        In a `hurry`, a command is waiting, and a nonlinear proof settles for its first bound.
        """
        question = start.tobytes(), sent_before is None or sent_before.tobytes(), hurry
        if self._last is None or self._last[0] != question:
            name = self.tag.id if self.tag else SAVED
            proof = self._certify(self.planned.after_sending(sent_before), start, hurry)
            horizon = None if self.planned is self.problem else self.planned.horizon
            self._last = question, Adoption(name, 0, 0, *proof, horizon)
        return self._last[1]

    def is_planned_from(self, start: Array) -> bool:
        planned = self.gains.initial_state
        is_ours = self.gains.fingerprint in (self.problem.fingerprint, self.planned.fingerprint)
        return is_ours and planned is not None and np.array_equal(planned, start)

    def deserves_another_sample(self) -> bool:
        """Call it for each one from which saved gains could not begin."""
        self._misses = (self._misses + 1) % _MOST_SAMPLES
        return self.problem.plant.is_noisy and self._misses > 0

    def shortfall(self, first: Adoption, start: Array) -> str:
        """Why a mission cannot begin with this."""
        whose, needed = "planned" if self.tag else "saved", self.problem.options.epsilon
        if not first.epsilon:
            return f"the {whose} gains withstand no disturbance from {start.tolist()}"
        amount = f"{first.epsilon:.6g} from {start.tolist()}"
        return f"the {whose} gains withstand {amount}, less than `epsilon: {needed:g}`"

    def _certify(self, problem: Problem, start: Array, hurry: bool) -> tuple[float, str | None]:
        gains, no_inputs = self.gains, np.zeros((0, problem.plant.m))
        # A claim is proved afresh, unless it rests on samples that a proof cannot repeat.
        is_sampled = gains.guarantee == "probabilistic" and self.is_planned_from(start)
        is_sampled &= problem.sent_before is None
        if is_sampled and is_plausible(problem.starting_at(start), gains, hurry):
            return gains.epsilon, gains.guarantee
        with np.errstate(all="ignore"):
            wanted = gains.law.at(0).input(start[None], no_inputs)
        if not np.isfinite(wanted).all():
            return 0.0, None
        history = History(start[None], sendable(problem, wanted, no_inputs, 0)[None])
        certificate = certify(problem, gains.law, history, effort=0.0 if hurry else 1.0)
        needed = problem.options.epsilon or 0.0
        # The same proof, with its first input given, may round otherwise.
        is_level = needed * (1 - ROUNDING) <= certificate.epsilon < needed
        return needed if is_level else float(certificate.epsilon), certificate.guarantee
