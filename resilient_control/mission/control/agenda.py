"""What the controller is to drive next: the newest spec, its gains, and changes that have none."""

from __future__ import annotations

from contextlib import suppress

from ...arrays import Array
from ...errors import InputError
from ...laws.fit import as_planned, check_fit
from ...laws.gains import Gains
from ...problem.files.reader import merge_problem
from ...problem.model import Problem
from ..admission import admit
from ..messages import Notice, Tag
from ..record import Record
from ..safety.live_map import LiveMap
from ..trips import is_trip, trip_to
from ..updates import Update, read_update
from .candidate import Candidate

_MOST_PENDING = 100
"""Older updates are forgotten as messages, and live on in the problem that they led to."""


class Agenda:
    """It outlasts each mission.

    Attributes:
        problem, revision: the newest spec that has had gains, or that a running mission took up.
        candidate: gains that could begin it.
        pending: later updates, in order. The robot keeps clear of what the last one forbids.
        live_map: the newest grid from `map`, which `problem` may not have yet.
    """

    def __init__(self, problem: Problem, saved: Gains | None) -> None:
        self.original = problem
        self._saved = (
            Candidate(admit(saved, None, problem, problem), saved, None) if saved else None
        )
        self.candidate, self.live_map = self._saved, LiveMap()
        self.reset()

    def reset(self) -> None:
        self.problem, self.revision = self.original, 0
        self.pending: list[Update] = []
        self._trip_horizon = self.original.horizon
        self._early_failure: tuple[Notice, bool] | None = None
        kept = self.candidate
        is_original = kept and kept.problem.fingerprint == self.original.fingerprint
        if not (kept and kept.tag and is_original) or kept.tag.revision:
            self.candidate = self._saved

    @property
    def newest(self) -> Problem:
        """With all updates, answered or not."""
        return self.pending[-1].problem if self.pending else self.problem

    def upcoming(self, revision: int) -> list[Problem]:
        """The specs that are to follow a mission of this revision."""
        ready = [self.problem] if self.revision != revision else []
        return ready + [update.problem for update in self.pending[-1:]]

    def announce(self, text: str) -> None:
        """Take a message from `spec`. To refuse a malformed one is the planner's job."""
        base = self.newest
        self._queue(text)
        self.live_map.note_drawn(self.newest, base)
        early, self._early_failure = self._early_failure, None
        if early and early[0].fingerprint == self.newest.fingerprint != base.fingerprint:
            self.take_failure(*early)

    def trip_to(self, goal: complex, tolerance: float, start: Array | None) -> str:
        """The message for `spec`. It brings the live map, so that the first plan minds that."""
        problem = self.newest if start is None else self.newest.starting_at(start)
        if not is_trip(problem):  # A trip's own horizon is only for its way.
            self._trip_horizon = problem.horizon
        regions = self.live_map.regions_for(problem)
        return trip_to(goal, tolerance, problem, self._trip_horizon, regions)

    def queue_map(self) -> bool:
        """Make the live map a change that keeps the clock, if it is news and none is pending."""
        if self.pending or not (regions := self.live_map.regions_for(self.problem)):
            return False
        self.pending = [Update("", True, merge_problem(self.problem, {"regions": regions}))]
        return True

    def take_map(self) -> None:
        """For a mission yet to begin. Its gains stay, since they are proved afresh at the start."""
        candidate = self.candidate
        if self.queue_map() and self.take_change() and candidate:
            self.candidate = Candidate(self.problem, candidate.gains, candidate.tag)

    def take_change(self) -> Problem | None:
        """Make the oldest pending update the newest spec, if it keeps the clock."""
        if not (self.pending and self.pending[0].keeps_clock):
            return None
        self.problem, self.revision = self.pending.pop(0).problem, self.revision + 1
        self.candidate = None
        with suppress(InputError):
            if self._saved:
                check_fit(self._saved.gains, as_planned(self.problem, self._saved.gains))
                self.candidate = Candidate(self.problem, self._saved.gains, None)
        return self.problem

    def take_gains(self, gains: Gains, tag: Tag | None, running: Record | None) -> None:
        """Keep gains that begin a mission. `running` is the one under way."""
        problem = admit(gains, tag, self.original, self.problem)
        revision = tag.revision if tag else self.revision
        if revision < self.revision:
            raise InputError(f"they are for spec revision {revision}, not {self.revision}")
        if running and revision == running.revision:
            if not tag:
                raise InputError("they were not made for the running mission")
            # Unless they begin the next lap, the planner had yet to hear of the start.
            if tag.mission != running.number:
                return
        is_new = revision > self.revision
        self.problem, self.revision = problem, revision
        self.candidate = Candidate(problem, gains, tag)
        if is_new:
            self._settle(problem.fingerprint)

    def take_failure(self, notice: Notice, is_running: bool) -> None:
        """An obstacle is where it is: a change that keeps the clock stays, without gains too."""
        # The planner may have heard a spec first, and its answer may overtake the relay.
        is_known = any(update.problem.fingerprint == notice.fingerprint for update in self.pending)
        is_taken_anyway = notice.keeps_clock and is_running
        self._early_failure = None if is_known or is_taken_anyway else (notice, is_running)
        for update in self.pending if notice.keeps_clock and not is_running else ():
            if update.problem.fingerprint == notice.fingerprint and notice.revision > self.revision:
                self.problem, self.revision, self.candidate = update.problem, notice.revision, None
        self._settle(notice.fingerprint)

    def _queue(self, text: str) -> None:
        with suppress(InputError):
            update = read_update(text, self.newest)
            if update.problem.fingerprint != self.newest.fingerprint:
                self.pending = [*self.pending[1 - _MOST_PENDING :], update]

    def _settle(self, fingerprint: str | None) -> None:
        """The planner has answered the updates that lead to this problem, with gains or without."""
        prints = [update.problem.fingerprint for update in self.pending]
        answered = len(prints) - prints[::-1].index(fingerprint) if fingerprint in prints else 0
        left, self.pending = self.pending[answered:], []
        if answered and fingerprint == self.problem.fingerprint:
            self.pending = left
            return
        for update in left:
            self._queue(update.text)
        if self.pending and self.pending[-1].problem.fingerprint == self.problem.fingerprint:
            self.pending = []
