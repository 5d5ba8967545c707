"""Whether a robot's states all come from one publisher, in one frame."""

from __future__ import annotations

_MEMORY = 1.0
"""Seconds for which states count as mixed, after two publishers' were last seen in turn."""


class StateSource:
    """With `shared`, others may publish on the topic too, as long as they have other joints.

    Attributes:
        frame: the `frame_id` of the newest state.
    """

    def __init__(self, shared: bool) -> None:
        self.frame: str | None = None
        self._shared = shared
        self._number, self._mixed_at = 0, -float("inf")

    def fault(self, frame: str, publishers: int, number: int | None, now: float) -> str | None:
        """Take a readable state. `number` counts its publisher's messages, where ROS tells it."""
        before, self.frame = self.frame, frame
        if number is not None and number <= self._number:
            self._mixed_at = now
        self._number = number or 0
        if publishers > 1 and (not self._shared or now - self._mixed_at < _MEMORY):
            return f"`state` has a second publisher: there are {publishers}, and their states mix"
        if before is not None and frame != before:
            return f"the state's frame_id changed from {before!r} to {frame!r}"
        return None
