"""The controller's requests to the planner, and how they have fared."""

from __future__ import annotations

from dataclasses import dataclass

from ..messages import Episode

_REPLANS = 30
"""A re-plan is due after one such part of what is left, so that their cost per step is flat."""


@dataclass
class Requests:
    """The first five are as in `Snapshot`.

    Attributes:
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

    @property
    def episode(self) -> int | None:
        return self._episode.number if self._episode else None

    @property
    def is_scripted(self) -> bool:
        """Whether a simulator waits for a request at this step."""
        return bool(self._episode and self._episode.awaits_request(self.steps))

    def ask(self) -> None:
        self.number, self.waiting = self.number + 1, True

    def ask_to_replan(self, step: int, horizon: int) -> None:
        self.replan_at = step + (horizon - step) // _REPLANS
        self.ask()

    def withdraw(self) -> None:
        """No answer to an earlier request is awaited, or counts as made for the present."""
        self.number, self.waiting, self.replan_at = self.number + 1, False, 0

    def is_newest(self, session: str | None, number: int | None) -> bool:
        return (session, number) == (self.session, self.number)

    def answered(
        self, name: str, session: str | None, number: int | None, seconds: float | None
    ) -> None:
        self.heard, self.solve_seconds = name, seconds
        self.waiting &= not self.is_newest(session, number)

    def refused(self, cause: str) -> None:
        self.refused_gains, self.refusal = self.refused_gains + 1, cause
