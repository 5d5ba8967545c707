"""Whether the gains at hand can begin a mission from where the robot is."""

from __future__ import annotations

import math

from ...arrays import Array
from ...problem.model import Problem
from ..angles import whole_turns
from ..limits import InFlight
from ..messages import Notice
from ..record import Adoption
from ..trips import is_trip
from .agenda import Agenda
from .candidate import GOOD_ENOUGH, Candidate
from .driver import Driver, Policy
from .journal import Journal
from .mission import Mission
from .requests import Requests, lap_lead

_MAP_PERIOD = 5.0
"""Between missions, seconds from one grid to the next that the planner is to plan for."""


class Starter:
    """It outlasts each mission. `in_flight` is what the last one has sent."""

    def __init__(
        self, agenda: Agenda, requests: Requests, journal: Journal, policy: Policy
    ) -> None:
        self._agenda, self._requests, self._journal = agenda, requests, journal
        self._policy, self.in_flight = policy, InFlight()
        self._missions, self._map_taken_at = 0, -math.inf

    def sent_before(self, problem: Problem, time: float) -> Array | None:
        return self.in_flight.at(time, problem.plant, self._policy.fallback)

    def prepare(self, time: float) -> None:
        """Between missions, take up the live map so that gains are ready for it."""
        agenda, revision = self._agenda, self._agenda.revision
        is_due = not 0 <= time - self._map_taken_at < _MAP_PERIOD
        if is_due and self._requests.heard_revision >= revision:
            agenda.take_map()
        if agenda.revision > revision:
            self._map_taken_at, self._journal.changed = time, True

    def attempt(
        self, state: Array, time: float, is_moving: bool, takes_over: bool
    ) -> Driver | Notice | None:
        """A mission's driver; or why there can be none; or None, if other gains or states may do.

        It `takes_over` if a mission is running. Between two laps, the robot only `is_moving`.
        """
        agenda, requests = self._agenda, self._requests
        turns = whole_turns(state, self._policy.angles)
        # A new revision would outdate the gains that are on their way.
        if not requests.waiting and (agenda.candidate or requests.heard):
            agenda.take_map()
        if (candidate := agenda.candidate) and (is_moving or not self._is_superseded(candidate)):
            start, tag, problem = state - turns, candidate.tag, candidate.problem
            sent_before = self.sent_before(problem, time)
            first = candidate.from_start(start, sent_before, is_moving)
            modest = not tag or is_moving or requests.is_newest(tag.session, tag.request)
            least = 0.0 if modest else GOOD_ENOUGH * candidate.gains.epsilon
            if first.epsilon > 0 and first.epsilon >= max(least, problem.options.epsilon or 0.0):
                return self._driver(candidate, first, start, turns, sent_before)
            if not tag and requests.episode is None and candidate.deserves_another_sample():
                return None
            # To ask again for a plan from this very state would bring the same one.
            if not tag or (modest and candidate.is_planned_from(start) and not is_moving):
                outcome = "not_found", candidate.shortfall(first, start), True, 0.0
                return Notice(first.gains, requests.session, None, agenda.revision, *outcome)
            # Under noise, a later measurement may suit them better.
            if is_moving or not problem.plant.is_noisy:
                agenda.candidate = None
        if takes_over or not requests.waiting:
            requests.ask()
            self._journal.changed = True
        if not takes_over:
            self._journal.say("waiting for gains")
        return None

    def _is_superseded(self, candidate: Candidate) -> bool:
        """Whether a planner is at work on a later spec. Who sends one and starts means that one."""
        requests, tag = self._requests, candidate.tag
        is_asked_for = tag and requests.is_newest(tag.session, tag.request)
        return bool(self._agenda.pending and requests.heard and not is_asked_for)

    def _driver(
        self, candidate: Candidate, first: Adoption, start: Array, turns: Array, sent: Array | None
    ) -> Driver:
        policy, gains, lead = self._policy, candidate.gains, 0
        self._missions += 1
        # Only a rescue could use the steps that the gains leave over.
        problem = (candidate.problem if policy.online else candidate.planned).after_sending(sent)
        numbers = self._missions, self._agenda.revision
        mission = Mission(problem, gains.law, first, start, *numbers, policy.fallback)
        if policy.repeat and not is_trip(problem):
            lead = lap_lead(gains.seconds, problem.plant.dt) if policy.paced else 1
        return Driver(mission, turns, self._agenda, self._requests, self._journal, policy, lead)
