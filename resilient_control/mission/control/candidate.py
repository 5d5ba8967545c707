"""Gains that could begin a mission, and what they withstand from where the robot really is."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...certify.certificate import certify
from ...laws.gains import Gains
from ...laws.loop import History
from ...problem.model import Problem
from ..messages import Tag
from ..record import Adoption
from .audit import is_plausible
from .mission import within_limits

SAVED = "saved"
"""The id of gains that did not come from the planner."""


class Candidate:
    """Gains that fit `problem`, from the planner (with a tag) or from a file (without)."""

    def __init__(self, problem: Problem, gains: Gains, tag: Tag | None) -> None:
        self.problem, self.gains, self.tag = problem, gains, tag
        self._last: tuple[tuple[bytes, bool], Adoption] | None = None

    def from_start(self, start: Array, hurry: bool) -> Adoption:
        """What holds from this start, with the first input clipped. Its ε is 0 if nothing does.

        In a `hurry`, a command is waiting, and a nonlinear proof settles for its first bound.
        """
        question = start.tobytes(), hurry
        if self._last is None or self._last[0] != question:
            name = self.tag.id if self.tag else SAVED
            self._last = question, Adoption(name, 0, 0, *self._certify(start, hurry))
        return self._last[1]

    def is_planned_from(self, start: Array) -> bool:
        planned = self.gains.initial_state
        is_for_problem = self.gains.fingerprint == self.problem.fingerprint
        return is_for_problem and planned is not None and np.array_equal(planned, start)

    def _certify(self, start: Array, hurry: bool) -> tuple[float, str | None]:
        gains, plant = self.gains, self.problem.plant
        # A claim is proved afresh, unless it rests on samples that a proof cannot repeat.
        is_sampled = gains.guarantee == "probabilistic" and self.is_planned_from(start)
        if is_sampled and is_plausible(self.problem.starting_at(start), gains, hurry):
            return gains.epsilon, gains.guarantee
        with np.errstate(all="ignore"):
            wanted = gains.law.at(0).input(start[None], np.zeros((0, plant.m)))
        if not np.isfinite(wanted).all():
            return 0.0, None
        history = History(start[None], within_limits(plant, wanted)[None])
        certificate = certify(self.problem, gains.law, history, effort=0.0 if hurry else 1.0)
        return float(certificate.epsilon), certificate.guarantee
