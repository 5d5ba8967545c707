"""Messages as bytes.

Only the built-in definitions of standard types are used. rosbags turns a definition into Python
code, so those that a bag carries are never looked at.
"""

from __future__ import annotations

from functools import cache
from typing import Any

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

from ...errors import InputError

STRING = "std_msgs/msg/String"
TRANSFORMS = "tf2_msgs/msg/TFMessage"

TYPE_NAMES = {
    "joint_state": "sensor_msgs/msg/JointState",
    "odometry": "nav_msgs/msg/Odometry",
    "twist": "geometry_msgs/msg/Twist",
    "twist_stamped": "geometry_msgs/msg/TwistStamped",
    "float_array": "std_msgs/msg/Float64MultiArray",
}
"""By the values of `state_type` and `command_type`."""

STATE_TYPES = {TYPE_NAMES[kind]: kind for kind in ("odometry", "joint_state")}
COMMAND_TYPES = {name: kind for kind, name in TYPE_NAMES.items() if kind != "odometry"}

_MOST_PADDING = 16


@cache
def typestore() -> Typestore:
    return get_typestore(Stores.ROS2_JAZZY)


def decode(data: bytes, type_name: str) -> Any:
    return _without_padding(data, type_name)[0]


def unpadded(data: bytes, type_name: str) -> bytes:
    """rclpy pads a message that has an empty float64 array, and rosbags then refuses it."""
    return _without_padding(data, type_name)[1]


def encode_text(text: str) -> bytes:
    return bytes(typestore().serialize_cdr(typestore().types[STRING](text), STRING))


def _without_padding(data: bytes, type_name: str) -> tuple[Any, bytes]:
    for spare in range(0, _MOST_PADDING + 1, 4):
        trimmed = data[: len(data) - spare]
        try:
            return typestore().deserialize_cdr(trimmed, type_name), trimmed
        except SerdeError:
            continue
    raise InputError(f"a message is not a valid {type_name}")
