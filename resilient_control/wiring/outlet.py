"""When the controller speaks on `command`, and with which stamp."""

from __future__ import annotations

_GREETING = 1.0
"""Seconds for which a new controller sends zero, in case its predecessor left the robot moving."""


class Outlet:
    """Times are seconds on a steady clock, but for those of stamps."""

    def __init__(self, release_after: float | None) -> None:
        self._release_after = release_after
        self._in_charge = False
        self._first_state_at: float | None = None
        self._zero_since: float | None = None
        self._clock_offset = 0.0

    def note_state(self, stamp: float, ros_time: float, now: float) -> None:
        """A stamp of zero says nothing of the robot's clock."""
        self._clock_offset = stamp - ros_time if stamp else 0.0
        self._first_state_at = now if self._first_state_at is None else self._first_state_at

    def stamp(self, ros_time: float) -> float:
        """The present on the robot's clock, by which its base judges a command's age."""
        return max(ros_time + self._clock_offset, 0.0)

    def take_charge(self) -> None:
        self._in_charge, self._zero_since = True, None

    def is_open(self, running: bool, idle_at_zero: bool, is_zero: bool, now: float) -> bool:
        """Whether a command is to go out now. A mission's always does, even while it holds."""
        if running:
            self.take_charge()
        elif self._in_charge and is_zero and self._release_after is not None:
            since = self._zero_since = now if self._zero_since is None else self._zero_since
            self._in_charge = now - since <= self._release_after
        is_new = self._first_state_at is not None and now - self._first_state_at < _GREETING
        return self._in_charge or (is_new and idle_at_zero)
