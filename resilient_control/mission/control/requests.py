"""The controller's requests to the planner, and how they have fared."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..messages import Episode, Notice, Tag

_REPLANS = 30
"""A re-plan is due after one such part of what is left, so that their cost per step is flat."""


_LAP_ROOM, _LAP_SLACK = 4.0, 0.5
"""Times a first plan's duration, and seconds. A plan for a moving start takes about twice that."""


def lap_lead(plan_seconds: float | None, dt: float) -> int:
    """How many steps before a mission's end to ask for the gains that repeat it."""
    return math.ceil((_LAP_ROOM * (plan_seconds or 0.0) + _LAP_SLACK) / dt)


@dataclass
class Requests:
    """The first five are as in `Snapshot`.

    Attributes:
        heard_revision: the newest spec that the planner has answered for; −1 if none.
        is_for_next_lap: whether the newest request is for the mission that repeats this one.
        solve_seconds: what the planner's last answer took.
        late_gains, refused_gains: counts, for the diagnostics; `refusal` is the last cause.
        trusted_gains: re-plans that there was no time to prove again.
        replan_at: the mission's step at which the next re-plan is due.
        steps: those since the session began, across missions.
    """

    session: str
    number: int = 0
    waiting: bool = False
    heard: str | None = None
    lag: int = 0
    heard_revision: int = -1
    is_for_next_lap: bool = False
    solve_seconds: float | None = None
    late_gains: int = 0
    refused_gains: int = 0
    trusted_gains: int = 0
    refusal: str | None = None
    replan_at: int = 0
    steps: int = 0
    _episode: Episode | None = None

    def open(self, session: str, episode: Episode | None) -> None:
        self.session, self._episode = session, episode
        self.waiting, self.heard, self.lag, self.steps = False, None, 0, 0
        self.heard_revision = -1

    @property
    def episode(self) -> int | None:
        return self._episode.number if self._episode else None

    @property
    def is_scripted(self) -> bool:
        """Whether a simulator waits for a request at this step."""
        return bool(self._episode and self._episode.awaits_request(self.steps))

    def ask(self, for_next_lap: bool = False) -> None:
        self.number, self.waiting, self.is_for_next_lap = self.number + 1, True, for_next_lap

    def ask_to_replan(self, step: int, horizon: int) -> None:
        self.replan_at = step + (horizon - step) // _REPLANS
        self.ask()

    def withdraw(self) -> None:
        """No answer to an earlier request is awaited, or counts as made for the present."""
        self.number, self.waiting, self.replan_at = self.number + 1, False, 0

    def is_newest(self, session: str | None, number: int | None) -> bool:
        return (session, number) == (self.session, self.number)

    def answered(self, answer: Tag | Notice, seconds: float | None) -> None:
        self.heard, self.solve_seconds = answer.id, seconds
        self.heard_revision = max(self.heard_revision, answer.revision)
        self.waiting &= not self.is_newest(answer.session, answer.request)

    def refused(self, cause: str) -> None:
        self.refused_gains, self.refusal = self.refused_gains + 1, cause
