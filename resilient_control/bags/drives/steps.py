"""A robot's stream of states and commands, cut into the problem's steps."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...arrays import Array
from ...errors import InputError
from ...mission.control.clock import SAME_TIME, StepClock
from ...problem.plant import Plant
from ...wiring import assembly
from ...wiring.settings import Wiring
from ..files.cdr import STATE_TYPES
from ..files.reader import Bag
from .commands import MeanInput, input_reader
from .samples import Sample, samples, state_samples


@dataclass(frozen=True, eq=False)
class Step:
    """The sample that the controller would have taken.

    Attributes:
        time: seconds since the first state.
        sent: the mean input since the step before, if commands are known for all of that time.
        heading: the base's, in the middle of that time.
        gap: why this step does not follow from the one before, if it does not.
    """

    time: float
    state: Array
    sent: Array | None
    heading: float
    gap: str | None


def read_steps(
    bag: Bag, plant: Plant, wiring: Wiring, states: str, commands: str | None, start: float
) -> Iterator[Step]:
    """The steps from `start` seconds after the first state, for topics that `Bag.find` gave."""
    wiring = replace(wiring, state_type=STATE_TYPES[bag.topics[states]])
    reader, stepper = assembly.reader(wiring, plant), _Stepper(plant.dt, start)
    inputs = MeanInput(input_reader(bag, commands, wiring, plant), plant.m)
    streams = [state_samples(bag, states), samples(bag, commands) if commands else iter(())]
    before: Sample | None = None
    stepped_heading = 0.0
    nothing_read = bag.error(f"has no message on {states}")
    for sample in heapq.merge(*streams, key=lambda sample: sample.recorded):
        if sample.topic != states:
            inputs.waiting.append(sample)
            continue
        if before and sample.stamp == before.stamp:
            continue
        heading = reader.heading
        try:
            state = reader.read(sample.message)
        except InputError as error:
            # Several publishers may share a topic, each with its own joints.
            nothing_read = InputError(error.cause, states, bag.name)
            continue
        if before and sample.stamp > before.stamp:
            inputs.advance(before, sample, (heading + reader.heading) / 2)
        before = sample
        if stepper.is_step(sample.stamp):
            middle, stepped_heading = (stepped_heading + reader.heading) / 2, reader.heading
            yield Step(stepper.stepped, state, inputs.take(), middle, stepper.gap)
    if before is None:
        raise nothing_read


class _Stepper:
    """The controller's clock, on a recording that may have gaps.

    Attributes:
        stepped, gap: the last step's `time` and `gap`.
    """

    def __init__(self, dt: float, start: float) -> None:
        self.stepped = 0.0
        self.gap: str | None = None
        self._clock, self._dt, self._start = StepClock(dt), dt, start
        self._origin: float | None = None
        self._begun = False

    def is_step(self, stamp: float) -> bool:
        clock = self._clock
        self._origin = stamp if self._origin is None else self._origin
        time, before, late_steps = stamp - self._origin, clock.time or 0.0, clock.late_steps
        clock.sample(time)
        if not self._begun:
            if time < self._start - SAME_TIME:
                return False
            self._begun = True
            clock.begin(time)
        elif time < before - self._dt / 2:  # Less is two publishers' jitter.
            self.gap = f"time jumps backwards after {before:.6g} s"
            clock.begin(time)
        elif clock.is_step(time):
            missed = f"no state lies within half a step of {self.stepped + self._dt:.6g} s"
            self.gap = missed if clock.late_steps > late_steps else None
        else:
            return False
        self.stepped = time
        return True
