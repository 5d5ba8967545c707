"""From a robot's messages to the problem's states.

Messages are read by their attributes alone, so those of rclpy and of a bag both serve.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..mission.angles import Placement
from ..problem.language.names import unknown
from .frames import is_blank, placement

_ALIASES = {"theta": "yaw", "heading": "yaw", "v": "forward", "w": "turn", "omega": "turn"}
_DERIVED = ("x", "y", "z", "yaw", "vx", "vy", "forward", "left", "turn")
_RAW = tuple(
    f"{vector}.{axis}"
    for vector in ("pose.pose.position", "twist.twist.linear", "twist.twist.angular")
    for axis in "xyz"
)


class BadStateError(InputError):
    """A message that is meant for us cannot be trusted, unlike one with other joints."""


def one_each(names: Sequence[str], given: Sequence[str], key: str) -> Sequence[str]:
    """The fields given for these names; where none are, the names themselves."""
    if given and len(given) != len(names):
        raise InputError(f"expected one for each of {', '.join(names)}, got {len(given)}", key)
    return given or names


class JointReader:
    """A field is a joint's name, which reads its position, or `name.velocity` or `name.effort`."""

    heading = 0.0
    angles: Sequence[int] = ()

    def __init__(
        self, states: Sequence[str], fields: Sequence[str] = (), key: str = "state_fields"
    ) -> None:
        self.fields = [_joint_field(field) for field in one_each(states, fields, key)]

    def read(self, message: Any) -> Array:
        names, values = list(message.name), []
        for joint, quantity in self.fields:
            if joint not in names:
                raise InputError(unknown("joint", joint, names))
            array, index = getattr(message, quantity), names.index(joint)
            if index >= len(array):
                raise InputError(f"the message has no {quantity} for joint {joint}")
            values.append(array[index])
        return np.array(values, dtype=float)


def read_array(message: Any, count: int) -> Array:
    """Of a `Float64MultiArray`."""
    if len(message.data) != count:
        raise InputError(f"expected {count} numbers in the array, got {len(message.data)}")
    return np.array(message.data, dtype=float)


def _joint_field(field: str) -> tuple[str, str]:
    joint, _, quantity = field.rpartition(".")
    return (
        (joint, quantity) if quantity in ("position", "velocity", "effort") else (field, "position")
    )


class OdometryReader:
    """Reads the point `lookahead` metres ahead of the base.

    `x y z vx vy` are in the regions' frame, and `forward left turn` are the body's own speeds.

    Attributes:
        heading: the last finite yaw. It counts whole turns, so it never jumps.
        angles: the states that are this yaw.
        correction: the odometry's frame within that of the regions.
    """

    def __init__(
        self, states: Sequence[str], fields: Sequence[str] = (), lookahead: float = 0.0
    ) -> None:
        self.fields = [_ALIASES.get(f, f) for f in one_each(states, fields, "state_fields")]
        for field in self.fields:
            if field not in _DERIVED + _RAW:
                cause = unknown("odometry field", field, _DERIVED + _RAW)
                raise InputError(f"{cause}; name one for each state", "state_fields")
        self.angles = [i for i, field in enumerate(self.fields) if field == "yaw"]
        self.lookahead = lookahead
        self.heading, self.correction = 0.0, Placement()

    def read(self, message: Any) -> Array:
        position, q = message.pose.pose.position, message.pose.pose.orientation
        linear, turn = message.twist.twist.linear, message.twist.twist.angular.z
        placed = placement(position, q)
        if math.isnan(placed.yaw):
            # No command can be turned into the body frame without a heading.
            return np.full(len(self.fields), np.nan)
        if is_blank(q):
            raise BadStateError("the odometry's orientation is a zero quaternion")
        point, yaw = placed if self.correction == Placement() else self.correction.after(placed)
        self.heading += math.remainder(yaw - self.heading, math.tau)
        cos, sin = math.cos(self.heading), math.sin(self.heading)
        sideways = linear.y + self.lookahead * turn
        derived = {
            "pose.pose.position.x": point.real,
            "pose.pose.position.y": point.imag,
            "x": point.real + self.lookahead * cos,
            "y": point.imag + self.lookahead * sin,
            "z": position.z,
            "yaw": self.heading,
            "vx": cos * linear.x - sin * sideways,
            "vy": sin * linear.x + cos * sideways,
            "forward": linear.x,
            "left": linear.y,
            "turn": turn,
        }
        return np.array(
            [derived[f] if f in derived else attrgetter(f)(message) for f in self.fields]
        )
