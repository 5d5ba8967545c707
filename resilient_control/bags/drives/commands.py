"""The inputs that a robot was sent, from its commands."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...mission.control.clock import SAME_TIME
from ...problem.language.names import quoted
from ...problem.plant import Plant
from ...wiring import assembly
from ...wiring.sensing import JointReader, read_array
from ...wiring.settings import Wiring
from ..files.cdr import COMMAND_TYPES
from ..files.reader import Bag
from .samples import Sample, frame_name, samples
from .sources import TWO_PUBLISHERS, Turns

_GAP, _LEAST_GAP, _USUAL_TIMEOUT = 2.5, 0.25, 0.5
"""A gap is this many usual intervals, and this many seconds. The last is a common base's."""

_TWIST = ("linear.x", "linear.y", "linear.z", "angular.x", "angular.y", "angular.z")
_ADVICE = "--command-timeout says when the base stops by itself, or `inf` that it does not"


class Commands:
    """The mean input over time. Each command holds until the next, or for `timeout` seconds.

    Where the timeout is not known, neither is the input in a gap: the base may have stopped.

    Attributes:
        drive: None unless the commands are twists.
        gaps: how many there were between the states so far.
    """

    def __init__(
        self, bag: Bag, topic: str, wiring: Wiring, plant: Plant, timeout: float | None
    ) -> None:
        self._bag, self._topic, self._timeout = bag, topic, timeout
        kind = COMMAND_TYPES[bag.topics[topic]]
        self.drive = assembly.drive(replace(wiring, command_type=kind), plant)
        if self.drive and self.drive.needs_heading and wiring.state_type != "odometry":
            cause = "vx and vy need a heading, which comes from odometry"
            raise InputError(cause, "command_fields")
        is_joints = kind == "joint_state"
        joints = JointReader(plant.inputs, wiring.command_fields, "command_fields")
        self._joints = joints if is_joints else None
        self._notes: dict[str, str] = {}
        self._coming = self._with_gaps()
        self._next: Sample | None = None
        self._held: Array | None = None
        self._total, self._seconds = np.zeros(plant.m), 0.0
        self.gaps, self._gap_seconds, self._in_gap = 0, 0.0, False
        self._has_begun = False

    @property
    def notes(self) -> list[str]:
        gaps = (
            f"{self.gaps} gap{'s' * (self.gaps != 1)} in the commands, of {self._gap_seconds:.3g} s"
            f" in all, where the disturbance is not measured; {_ADVICE}"
        )
        return [*self._notes.values(), *[gaps] * bool(self.gaps)]

    def advance(self, before: Sample, after: Sample, heading: float) -> None:
        """Add the time between two states."""
        self._next = self._next or next(self._coming, None)
        since = before.stamp
        while (command := self._next) and command.recorded < after.recorded:
            self._next = next(self._coming, None)
            begins = max(since, _on_the_states_clock(command, before, after))
            self._hold(begins - since, heading)
            self._held, since, self._has_begun = command.message, begins, True
        self._hold(after.stamp - since, heading)

    def take(self) -> Array | None:
        """The mean since the last call, if the input is known for all of that time."""
        total, seconds = self._total, self._seconds
        self._total, self._seconds = np.zeros_like(total), 0.0
        return total / seconds if seconds and np.isfinite(total).all() else None

    def _hold(self, seconds: float, heading: float) -> None:
        if seconds <= SAME_TIME:
            return
        held, is_gap = self._held, self._held is None and self._has_begun
        self.gaps += is_gap and not self._in_gap
        self._in_gap, self._gap_seconds = is_gap, self._gap_seconds + seconds * is_gap
        if held is not None and self.drive:
            held = self.drive.inputs(held.tolist(), heading)
        self._total = self._total + seconds * (np.nan if held is None else held)
        self._seconds += seconds

    def _with_gaps(self) -> Iterator[Sample]:
        """Each command as numbers, and where one runs out, zeros or else None."""
        holds, longest = self._lifetime()
        last = None
        for command in self._read():
            if last and command.recorded - last.recorded > longest:
                yield from self._running_out(last, holds)
            yield (last := command)
        if last:
            yield from self._running_out(last, holds)

    def _running_out(self, last: Sample, holds: float) -> Iterator[Sample]:
        if last.message.any():
            then = None if self._timeout is None else np.zeros_like(last.message)
            yield Sample(self._topic, last.recorded + holds, 0.0, then)

    def _lifetime(self) -> tuple[float, float]:
        """For how long a command surely holds, and the longest interval that is no gap."""
        if self._timeout is not None:
            return self._timeout, self._timeout
        times = [each.recorded for each in islice(self._samples(), 1000)]
        usual = float(np.percentile(np.diff(times), 75, method="lower")) if times[1:] else math.inf
        if times and usual > _USUAL_TIMEOUT + 0.01:
            self._notes["rare"] = f"commands are rare, and each is taken to hold; {_ADVICE}"
        return usual, max(_GAP * usual, _LEAST_GAP)

    def _samples(self) -> Iterator[Sample]:
        joints = [joint for joint, _ in self._joints.fields] if self._joints else []
        return samples(self._bag, self._topic, joints)

    def _read(self) -> Iterator[Sample]:
        turns, first_frame = Turns(), None
        names = _TWIST if self.drive else [f"input {i + 1}" for i in range(len(self._total))]
        for sample in self._samples():
            values = self._numbers(sample)
            if mixed := turns.find(dict(zip(names, values.tolist(), strict=True)), sample.recorded):
                doubt = "so the disturbance is right only if the robot obeyed both"
                self._notes.setdefault("mixed", f"chatters or {TWO_PUBLISHERS} ({mixed}), {doubt}")
            if hasattr(sample.message, "header"):
                frame = frame_name(sample.message.header.frame_id)
                first_frame = frame if first_frame is None else first_frame
                if frame != first_frame:
                    change = f"its frame_id changes from {quoted(first_frame)} to {quoted(frame)}"
                    doubt = "as with two publishers; all commands are read alike"
                    self._notes.setdefault("frame", f"{change}, {doubt}")
            yield replace(sample, message=values)

    def _numbers(self, sample: Sample) -> Array:
        message = sample.message
        if self.drive:
            twist = getattr(message, "twist", message)
            a, b = twist.linear, twist.angular
            return np.array([a.x, a.y, a.z, b.x, b.y, b.z])
        try:
            if self._joints:
                return self._joints.read(message)
            return read_array(message, len(self._total))
        except InputError as error:
            raise InputError(error.cause, self._topic, self._bag.name) from None


def _on_the_states_clock(command: Sample, before: Sample, after: Sample) -> float:
    """A command's own stamp may be missing, or from another clock."""
    if command.stamp and before.stamp - SAME_TIME <= command.stamp <= after.stamp + SAME_TIME:
        return min(command.stamp, after.stamp)
    share = (command.recorded - before.recorded) / max(after.recorded - before.recorded, SAME_TIME)
    return before.stamp + min(max(share, 0.0), 1.0) * (after.stamp - before.stamp)
