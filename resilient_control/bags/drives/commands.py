"""The inputs that a robot was sent, from its commands."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...mission.control.clock import SAME_TIME
from ...problem.plant import Plant
from ...wiring import assembly
from ...wiring.drive import Drive
from ...wiring.sensing import JointReader, read_array
from ...wiring.settings import Wiring
from ..files.cdr import COMMAND_TYPES
from ..files.reader import Bag
from .samples import Sample

_MOST_WAITING = 10_000
"""Commands are kept until the next state comes, but not without end."""


def drive_of(bag: Bag, topic: str | None, wiring: Wiring, plant: Plant) -> Drive | None:
    """None unless the commands are twists."""
    if topic is None:
        return None
    return assembly.drive(replace(wiring, command_type=COMMAND_TYPES[bag.topics[topic]]), plant)


def input_reader(
    bag: Bag, topic: str | None, wiring: Wiring, plant: Plant
) -> Callable[[Any, float], Array]:
    """From a command and the robot's heading to the problem's inputs."""
    kind = COMMAND_TYPES[bag.topics[topic]] if topic else None
    drive = drive_of(bag, topic, wiring, plant)
    if drive and drive.needs_heading and wiring.state_type != "odometry":
        raise InputError("vx and vy need a heading, which comes from odometry", "command_fields")
    joints = JointReader(plant.inputs, wiring.command_fields, "command_fields")

    def read(message: Any, heading: float) -> Array:
        if drive is None:
            try:
                return (
                    read_array(message, plant.m) if kind == "float_array" else joints.read(message)
                )
            except InputError as error:
                raise InputError(error.cause, topic, bag.name) from None
        twist = getattr(message, "twist", message)
        a, b = twist.linear, twist.angular
        return drive.inputs([a.x, a.y, a.z, b.x, b.y, b.z], heading)

    return read


class MeanInput:
    """The mean over time of the commands, each held until the next."""

    def __init__(self, read: Callable[[Any, float], Array], count: int) -> None:
        self.waiting: deque[Sample] = deque(maxlen=_MOST_WAITING)
        self._read, self._held = read, None
        self._total, self._seconds = np.zeros(count), 0.0

    def advance(self, before: Sample, after: Sample, heading: float) -> None:
        """Add the time between two states."""
        since = before.stamp
        while self.waiting:
            command = self.waiting.popleft()
            begins = max(since, _on_the_states_clock(command, before, after))
            self._hold(begins - since, heading)
            self._held, since = command.message, begins
        self._hold(after.stamp - since, heading)

    def take(self) -> Array | None:
        total, seconds = self._total, self._seconds
        self._total, self._seconds = np.zeros_like(total), 0.0
        return total / seconds if seconds and np.isfinite(total).all() else None

    def _hold(self, seconds: float, heading: float) -> None:
        if seconds > SAME_TIME:
            value = np.nan if self._held is None else self._read(self._held, heading)
            self._total, self._seconds = self._total + seconds * value, self._seconds + seconds


def _on_the_states_clock(command: Sample, before: Sample, after: Sample) -> float:
    """A command's own stamp may be missing, or from another clock."""
    if command.stamp and before.stamp - SAME_TIME <= command.stamp <= after.stamp + SAME_TIME:
        return min(command.stamp, after.stamp)
    share = (command.recorded - before.recorded) / max(after.recorded - before.recorded, SAME_TIME)
    return before.stamp + min(max(share, 0.0), 1.0) * (after.stamp - before.stamp)
