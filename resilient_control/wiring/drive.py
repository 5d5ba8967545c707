"""From the problem's inputs to a twist in the robot's body frame."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..problem.language.names import unknown
from .sensing import one_each

_BODY = ("linear.x", "linear.y", "linear.z", "angular.x", "angular.y", "angular.z")
_WORLD = ("vx", "vy")
_ALIASES = {
    **dict.fromkeys(("v", "speed", "forward"), "linear.x"),
    **dict.fromkeys(("w", "omega", "turn"), "angular.z"),
    "left": "linear.y",
}


class Drive:
    """The fields `vx` and `vy` are a velocity in the odometry frame; the others are the twist's.

    A differential drive cannot move sideways, but a point ahead of its axle can. There `vx` and
    `vy` steer that point, and the twist must be worked out anew for each new heading.

    Attributes:
        lookahead: how far ahead the steered point lies; 0 where it is the base itself.
        needs_heading: whether any input is in the odometry frame.
    """

    def __init__(
        self,
        inputs: Sequence[str],
        fields: Sequence[str] = (),
        differential: bool = False,
        lookahead: float = 0.0,
        reverse: bool = True,
    ) -> None:
        self._may_back_up = reverse or not differential
        self._fields = [_ALIASES.get(f, f) for f in one_each(inputs, fields, "command_fields")]
        for field in self._fields:
            if field not in _WORLD + _BODY:
                cause = unknown("twist field", field, _WORLD + _BODY)
                raise InputError(f"{cause}; name one for each input", "command_fields")
        self.needs_heading = any(field in _WORLD for field in self._fields)
        self.lookahead = lookahead if differential and self.needs_heading else 0.0
        if differential and self.needs_heading and not lookahead > 0:
            raise InputError("must be above 0 to steer a differential drive by vx, vy", "lookahead")
        if differential and "linear.y" in self._fields:
            raise InputError("a differential drive cannot move sideways", "command_fields")
        steered = ["linear.x", "angular.z" if differential else "linear.y"]
        written = self._fields + (steered if self.needs_heading else [])
        if len(set(written)) < len(written):
            raise InputError("two inputs would set the same part of the twist", "command_fields")

    def twist(self, inputs: Array, heading: float) -> list[float]:
        """The linear x, y, z and the angular x, y, z."""
        parts = dict(zip(self._fields, inputs.tolist(), strict=True))
        if self.needs_heading:
            vx, vy = parts.get("vx", 0.0), parts.get("vy", 0.0)
            cos, sin = math.cos(heading), math.sin(heading)
            parts["linear.x"], left = cos * vx + sin * vy, cos * vy - sin * vx
            if parts["linear.x"] < 0 and not self._may_back_up:  # It turns on the spot instead.
                left = math.copysign(math.hypot(vx, vy), left)
            if self.lookahead:
                parts["angular.z"] = left / self.lookahead
            else:
                parts["linear.y"] = left
        if not self._may_back_up:
            parts["linear.x"] = max(parts.get("linear.x", 0.0), 0.0)
        return [parts.get(name, 0.0) for name in _BODY]

    def inputs(self, twist: Sequence[float], heading: float) -> Array:
        """The inverse of `twist`."""
        parts = dict(zip(_BODY, twist, strict=True))
        forward = parts["linear.x"]
        left = self.lookahead * parts["angular.z"] if self.lookahead else parts["linear.y"]
        cos, sin = math.cos(heading), math.sin(heading)
        parts |= {"vx": cos * forward - sin * left, "vy": sin * forward + cos * left}
        return np.array([parts[field] for field in self._fields])

    def turned(self, inputs: Array, angles: Array) -> Array:
        """What the twists of inputs `(..., m)` do to a base that has since turned by `(...)`."""
        if not set(_WORLD) <= set(self._fields):
            return inputs
        x, y = map(self._fields.index, _WORLD)
        speeds, turned = (inputs[..., x] + 1j * inputs[..., y]) * np.exp(1j * angles), inputs.copy()
        turned[..., x], turned[..., y] = speeds.real, speeds.imag
        return turned


class Steering:
    """Makes each twist for the heading that the base will have when it obeys, after `delay` s.

    The model delays a velocity in the odometry frame, and a base delays a twist in its own.
    """

    def __init__(self, drive: Drive, delay: float) -> None:
        self._drive, self._delay = drive, delay
        self._turns: deque[tuple[float, float]] = deque()

    def forget(self) -> None:
        self._turns.clear()

    def twist(self, inputs: Array, heading: float, time: float) -> list[float]:
        """The one to send at this time, in seconds. It holds until the next."""
        turns, since = self._turns, time - self._delay
        while turns and turns[-1][0] >= time:
            turns.pop()
        while len(turns) > 1 and turns[1][0] <= since:
            turns.popleft()
        for (begins, rate), (ends, _) in pairwise([*turns, (time, 0.0)]):
            heading += rate * (ends - max(begins, since))
        twist = self._drive.twist(inputs, heading)
        if self._delay:
            turns.append((time, twist[-1]))
        return twist
