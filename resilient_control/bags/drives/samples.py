"""A robot's messages with both of their times."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

from ...wiring.frames import seconds
from ..files.reader import Bag


@dataclass(frozen=True, eq=False)
class Sample:
    """`recorded` is the bag's time and `stamp` the header's, or 0; both in seconds."""

    topic: str
    recorded: float
    stamp: float
    message: Any


def samples(bag: Bag, topic: str, joints: Collection[str] = ()) -> Iterator[Sample]:
    """Publishers may share a topic, each with its own joints. Those that lack ours are left out.

    If all lack them, the last is kept, so that whoever reads it can say what is missing.
    """
    other, found = None, False
    for time, message in bag.messages(topic):
        stamp = seconds(message.header.stamp) if hasattr(message, "header") else 0.0
        sample = Sample(topic, time * 1e-9, stamp, message)
        if all(joint in message.name for joint in joints):
            found = True
            yield sample
        else:
            other = sample
    if other and not found:
        yield other


def frame_name(frame_id: str) -> str:
    """ROS 1 wrote a slash in front."""
    return frame_id.lstrip("/")


def coordinates(message: Any, joints: Collection[str] = ()) -> dict[str, float]:
    """Where a state says that the robot is: its pose, or these joints, or else all of them.

    Speeds are too rough to tell publishers by, and are taken only where there is no position.
    """
    if hasattr(message, "pose"):
        return pose_coordinates(message.pose.pose.position, message.pose.pose.orientation)
    values = next(filter(len, (message.position, message.velocity)), message.effort).tolist()
    pairs = zip(message.name, values, strict=False)
    return {name: value for name, value in pairs if not joints or name in joints}


def pose_coordinates(place: Any, q: Any) -> dict[str, float]:
    sine, cosine = 2 * (q.w * q.z + q.x * q.y), 1 - 2 * (q.y * q.y + q.z * q.z)
    return {"x": place.x, "y": place.y, "z": place.z, "sin(yaw)": sine, "cos(yaw)": cosine}
