"""Whether a topic's messages come from one publisher, in one frame.

A bag does not say who published a message, so that is told from the messages themselves.
"""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from ...errors import InputError
from ...problem.language.names import quoted
from ..files.reader import Bag
from .samples import Sample, coordinates, frame_name, samples

Values = Mapping[str, float]

TWO_PUBLISHERS = "has two publishers, whose messages mix"

_FLICKER = 0.004
"""In metres or radians. A sensor that stands still may go to and fro by this much."""

_LEAST_SPIKE, _PROOF = 2.0, 20.0
"""Noise makes a spike r times the steps around it about once in r samples. So a series of spikes
is no chance once their log r add up to the second figure."""

_MOST_EVIDENCE = {True: 1.0, False: 5.0}
"""Of one spike, by whether it came just when the next message of a single publisher was due."""

_JUMP, _LEAST_JUMP = 20.0, 0.1
"""A step is a jump at this many times those before it, and this many metres or radians."""


class StateSources:
    """Have it `check` each state in turn. `joints` are those that matter; by default all.

    Attributes:
        frames: the `frame_id` and any `child_frame_id` of the states so far.
    """

    def __init__(self, joints: Collection[str] = ()) -> None:
        self.frames: dict[str, str] = {}
        self._joints, self._turns = joints, Turns()
        self._form: str | None = None
        self._last: dict[str, float] = {}
        self._steps: dict[str, float] = {}
        self._stamp = self._time = self._interval = 0.0
        self._notes: dict[str, str] = {}

    @property
    def notes(self) -> list[str]:
        return list(self._notes.values())

    def check(self, sample: Sample, time: float) -> None:
        """Raises `InputError` at a second publisher or frame. `time` is for the message."""
        message, when = sample.message, f"at {time:.6g} s"
        values = coordinates(message, self._joints)
        is_odometry = hasattr(message, "pose")
        if is_odometry:
            self._check_frame("child_frame_id", message.child_frame_id, when)
        # After messages were lost, the robot has come further.
        interval = time - self._time
        stretch = max(interval / self._interval, 1.0) if self._interval else 1.0
        self._time, self._interval = time, interval if interval > 0 else self._interval
        usual = {name: stretch * step for name, step in self._steps.items()}
        clock = {}
        if is_odometry or self._joints:  # Else each joint may have a publisher of its own.
            self._check_frame("frame_id", message.header.frame_id, when)
            self._check_form(_form(message), values, usual, when)
            self._stamp = clock["stamp"] = sample.stamp or self._stamp
        self._note_jumps(values, usual, when)
        if turns := self._turns.find(values | clock, sample.stamp or sample.recorded):
            raise InputError(f"{TWO_PUBLISHERS}: {when}, {turns}")

    def _check_frame(self, key: str, frame_id: str, when: str) -> None:
        new = frame_name(frame_id)
        if (old := self.frames.setdefault(key, new)) != new:
            raise InputError(
                f"its {key} changes from {quoted(old)} to {quoted(new)} {when}, so its states "
                "are of two frames or two publishers"
            )

    def _check_form(self, form: str, values: Values, usual: Values, when: str) -> None:
        before, self._form = self._form, form
        if before is None or form == before:
            return
        both = f"one with {before}, and one with {form}"
        room = {name: 3 * usual.get(name, 0.0) + _LEAST_JUMP / 2 for name in values}
        if conflict := differing(self._last, values, room):
            raise InputError(f"{TWO_PUBLISHERS}, {both}: {when}, {conflict}")
        self._notes.setdefault("form", f"may have two publishers that agree, {both}")

    def _note_jumps(self, values: Values, usual: Values, when: str) -> None:
        for name, value in values.items():
            if name in self._last:
                step = abs(value - self._last[name])
                if name in usual and step > max(_JUMP * usual[name], _LEAST_JUMP):
                    jump = f"{name} jumps from {self._last[name]:.4g} to {value:.4g} {when}"
                    doubt = "as after a reset, or if another publisher took over"
                    self._notes.setdefault("jump", f"{jump}, {doubt}")
                self._steps[name] = max(0.9 * self._steps.get(name, 0.0), step)
        self._last |= values


def _form(message: Any) -> str:
    """What one publisher keeps the same from message to message."""
    if hasattr(message, "pose"):
        return "a covariance" if message.pose.covariance.any() else "no covariance"
    arrays = [key for key in ("position", "velocity", "effort") if len(getattr(message, key))]
    return f"{' and '.join(arrays) or 'nothing'} of {quoted(', '.join(sorted(message.name)))}"


def check_sources(bag: Bag, topic: str) -> None:
    """Raise `InputError` unless all states on the topic are one publisher's, in one frame."""
    sources, first = StateSources(), None
    for sample in samples(bag, topic):
        first = first or sample
        try:
            sources.check(sample, sample.recorded - first.recorded)
        except InputError as error:
            raise InputError(error.cause, topic, bag.name) from None


def differing(one: Values, other: Values, room: Values | None = None) -> str | None:
    """The first coordinate in which two messages are further apart than they have `room` for."""
    for name, value in one.items():
        if abs(other.get(name, value) - value) > _FLICKER + (room or {}).get(name, 0.0):
            return _two_values(name, value, other[name])
    return None


def _two_values(name: str, one: float, other: float) -> str:
    digits = 13 if name == "stamp" else 4
    return f"one says {name} = {one:.{digits}g} and the other {name} = {other:.{digits}g}"


@dataclass
class _Series:
    """Spikes to one side. `at` counts the messages up to the last, and `apart` those between."""

    at: int = 0
    apart: int = 0
    evidence: float = 0.0


class Turns:
    """Finds two publishers that take turns, and disagree.

    The slower one's messages stick out of the other's as single spikes, at even intervals.
    """

    def __init__(self) -> None:
        self._recent: dict[str, deque[tuple[float, float]]] = defaultdict(lambda: deque(maxlen=4))
        self._counts: dict[str, int] = defaultdict(int)
        self._series: dict[tuple[str, bool], _Series] = defaultdict(_Series)

    def find(self, values: Values, time: float) -> str | None:
        """Take the next message. Once there is proof, say what the two disagree on."""
        for name, value in values.items():
            recent = self._recent[name]
            recent.append((value, time))
            self._counts[name] += 1
            if len(recent) == 4 and self._is_proof(name, recent):
                return _two_values(name, recent[1][0], recent[2][0])
        return None

    def _is_proof(self, name: str, recent: deque[tuple[float, float]]) -> bool:
        (a, t0), (b, t1), (spike, t2), (c, t3) = recent
        height = max(spike - max(b, c), min(b, c) - spike)
        if not height > _LEAST_SPIKE * _FLICKER:
            return False
        # The message before last is either the same publisher's, or the other's.
        ratio = height / (max(abs(c - b), min(abs(b - a), abs(spike - a))) + _FLICKER)
        if not ratio > _LEAST_SPIKE:
            return False
        intervals = t1 - t0, t2 - t1, t3 - t2
        was_due = max(intervals) <= 1.5 * min(intervals)
        series, count = self._series[name, spike > b], self._counts[name]
        apart = count - series.at
        if abs(apart - series.apart) > apart / 4 + (not was_due):
            series.evidence /= 4
        series.at, series.apart = count, apart
        series.evidence += min(math.log(ratio), _MOST_EVIDENCE[was_due])
        return series.evidence >= _PROOF
