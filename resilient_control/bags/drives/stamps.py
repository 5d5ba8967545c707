"""When each state was measured, also where a driver's stamps are zero, constant or coarse."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable

from ...errors import InputError
from .samples import Sample, coordinates
from .sources import TWO_PUBLISHERS, differing

_MANY_REPEATS = 0.2
"""Stamps are coarse where this share of new states has the stamp of the one before."""

_AT_ONCE = 0.25
"""Messages that are recorded within this share of the usual interval were sent together."""

_BY_RECORDING = "the times of recording stand in"


class Stamps:
    """Looks through all states once, and then gives each its `time`.

    Attributes:
        notes: what is wrong with the stamps, and what was done about it.
    """

    def __init__(self, states: Iterable[Sample], joints: Collection[str], dt: float) -> None:
        self.notes: list[str] = []
        self._count = self._zeros = self._repeats = self._ticks = self._backward = 0
        self._repeat_seconds = self._furthest_back = 0.0
        self._first: Sample | None = None
        self._first_tick: Sample | None = None
        self._last_tick: Sample | None = None
        self._conflict = ""
        self._look_through(states, joints)
        self._refuse_twins()
        # A simulation's clock does begin at zero.
        self._zero_is_a_time = self._first is not None and self._first.stamp <= 1.5 * dt
        self._rate = self._rate_of_recording(dt)

    def time(self, sample: Sample) -> float | None:
        """In seconds; None for a state that has none."""
        if self._rate is not None:
            return sample.recorded * self._rate
        if sample.stamp:
            self._zero_is_a_time = False
        return sample.stamp if sample.stamp or self._zero_is_a_time else None

    def _look_through(self, states: Iterable[Sample], joints: Collection[str]) -> None:
        before: Sample | None = None
        for sample in states:
            self._count += 1
            if not sample.stamp:
                self._zeros += 1
                continue
            if before is None:
                self._first = sample
            elif sample.stamp > before.stamp:
                self._ticks += 1
                self._first_tick, self._last_tick = self._first_tick or sample, sample
            elif sample.stamp < before.stamp:
                self._backward += 1
                self._furthest_back = max(self._furthest_back, before.stamp - sample.stamp)
            else:
                old, new = (coordinates(each.message, joints) for each in (before, sample))
                if old != new:
                    self._repeats += 1
                    self._repeat_seconds += sample.recorded - before.recorded
                    self._conflict = differing(old, new) or self._conflict
            before = sample

    def _refuse_twins(self) -> None:
        """A coarse clock stamps states alike that were sent one after another, not together."""
        first, last = self._first_tick, self._last_tick
        if first and last and self._conflict and self._repeats >= max(3, self._ticks / 20):
            interval = (last.recorded - first.recorded) / (self._ticks + self._repeats)
            if self._repeat_seconds / self._repeats < _AT_ONCE * interval:
                raise InputError(f"{TWO_PUBLISHERS}: with the same stamp, {self._conflict}")

    def _rate_of_recording(self, dt: float) -> float | None:
        """The robot's seconds for each of the recorder's, if the stamps are of no use."""
        count, zeros, notes = self._count, self._zeros, self.notes
        if zeros > count / 2:
            notes.append(f"{zeros} of {count} stamps are zero; {_BY_RECORDING}")
            return 1.0
        if count > 1 and not (self._ticks or self._backward or zeros):
            notes.append(f"the stamps are constant; {_BY_RECORDING}")
            return 1.0
        if zeros > self._zero_is_a_time:
            notes.append(f"{zeros} of {count} stamps are zero; it is read from the good stamps")
        if self._backward:
            most = f"by up to {self._furthest_back:.3g} s"
            notes.append(f"the stamps go backwards at {self._backward} of {count} states, {most}")
        if not self._repeats:
            return None
        repeats = f"{self._repeats} of {count} states repeat the stamp before them"
        first, last, tick, rate = self._first_tick, self._last_tick, math.inf, 1.0
        if first and last and last.stamp > first.stamp and last.recorded > first.recorded:
            tick = (last.stamp - first.stamp) / (self._ticks - 1)
            rate = (last.stamp - first.stamp) / (last.recorded - first.recorded)
        divides_dt = tick <= dt / 4 or abs(math.remainder(dt, tick)) < dt / 100
        is_coarse = self._repeats >= _MANY_REPEATS * (self._repeats + self._ticks)
        if is_coarse and not divides_dt and not self._backward:
            notes.append(f"the stamps are too coarse for dt: {repeats}; {_BY_RECORDING}")
            return rate
        notes.append(f"the stamps are coarse or stall: {repeats}; the first of each is used")
        return None
