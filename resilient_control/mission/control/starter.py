"""Whether the gains at hand can begin a mission from where the robot is."""

from __future__ import annotations

import math

from ...arrays import Array
from ...problem.model import Problem
from ..limits import InFlight
from ..messages import Notice
from .agenda import Agenda
from .candidate import GOOD_ENOUGH
from .mission import Mission
from .requests import Requests

_MAP_PERIOD = 5.0
"""Between missions, seconds from one grid to the next that the planner is to plan for."""


class Starter:
    """It outlasts each mission.

    Attributes:
        in_flight: what the last mission has sent.
        is_patient: whether the last attempt failed for a reason that another sample may mend.
    """

    def __init__(self, agenda: Agenda, requests: Requests, fallback: Array, online: bool) -> None:
        self._agenda, self._requests = agenda, requests
        self._fallback, self._online = fallback, online
        self.in_flight, self.is_patient = InFlight(), False
        self._missions, self._map_taken_at = 0, -math.inf

    def sent_before(self, problem: Problem, time: float) -> Array | None:
        return self.in_flight.at(time, problem.plant, self._fallback)

    def prepare(self, time: float) -> bool:
        """Between missions, take up the live map so that gains are ready for it; True if it did."""
        agenda, revision = self._agenda, self._agenda.revision
        is_due = not 0 <= time - self._map_taken_at < _MAP_PERIOD
        if is_due and self._requests.heard_revision >= revision:
            agenda.take_map()
        if is_taken := agenda.revision > revision:
            self._map_taken_at = time
        return is_taken

    def attempt(self, start: Array, time: float, is_moving: bool) -> Mission | Notice | None:
        """A mission; or why there can be none; or None, if other gains may do."""
        agenda, requests, self.is_patient = self._agenda, self._requests, False
        # A new revision would outdate the gains that are on their way.
        if not requests.waiting and (agenda.candidate or requests.heard):
            agenda.take_map()
        if not (candidate := agenda.candidate):
            return None
        tag, problem = candidate.tag, candidate.problem
        sent_before = self.sent_before(problem, time)
        first = candidate.from_start(start, sent_before, is_moving)
        modest = not tag or is_moving or requests.is_newest(tag.session, tag.request)
        least = 0.0 if modest else GOOD_ENOUGH * candidate.gains.epsilon
        if first.epsilon > 0 and first.epsilon >= max(least, problem.options.epsilon or 0.0):
            self._missions += 1
            # Only a rescue could use the steps that the gains leave over.
            problem = (problem if self._online else candidate.planned).after_sending(sent_before)
            numbers = self._missions, agenda.revision
            return Mission(problem, candidate.gains.law, first, start, *numbers, self._fallback)
        if not tag and requests.episode is None and candidate.deserves_another_sample():
            self.is_patient = True
            return None
        # To ask again for a plan from this very state would bring the same one.
        if not tag or (modest and candidate.is_planned_from(start) and not is_moving):
            outcome = "not_found", candidate.shortfall(first, start), True, 0.0
            return Notice(first.gains, requests.session, None, agenda.revision, *outcome)
        # Under noise, a later measurement may suit them better.
        if is_moving or not problem.plant.is_noisy:
            agenda.candidate = None
        return None
