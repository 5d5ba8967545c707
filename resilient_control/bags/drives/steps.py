"""A robot's stream of states and commands, cut into the problem's steps."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...arrays import Array
from ...errors import InputError
from ...mission.control.clock import SAME_TIME, StepClock
from ...problem.plant import Plant
from ...wiring import assembly
from ...wiring.sensing import JointReader
from ...wiring.settings import Wiring
from ..files.cdr import COMMAND_TYPES, STATE_TYPES
from ..files.reader import Bag
from .commands import Commands
from .frames import Frames
from .samples import Sample, samples
from .sources import StateSources
from .stamps import Stamps


@dataclass(frozen=True)
class Reading:
    """What to read in a bag.

    Attributes:
        state_topic: by default, the only one that fits.
        start: of step 0, in seconds after the first state.
        frame: the one that the regions are in; by default the odometry's.
        command_timeout: seconds without a command after which the base stops, if known.
    """

    state_topic: str | None = None
    command_topic: str | None = None
    start: float = 0.0
    frame: str | None = None
    command_timeout: float | None = None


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


class Steps:
    """Go through them once. After that, `notes` and `frame` say how the bag was read."""

    def __init__(self, bag: Bag, plant: Plant, wiring: Wiring, reading: Reading) -> None:
        self._bag, self._dt, self._start = bag, plant.dt, reading.start
        self.topic = bag.find(reading.state_topic, STATE_TYPES)
        wiring = replace(wiring, state_type=STATE_TYPES[bag.topics[self.topic]])
        self.command_topic = reading.command_topic and bag.find(
            reading.command_topic, COMMAND_TYPES
        )
        if self.command_topic == self.topic:
            raise bag.error(f"{self.topic} cannot be both the states and the commands")
        self.commands: Commands | None = None
        if self.command_topic:
            timeout = reading.command_timeout
            self.commands = Commands(bag, self.command_topic, wiring, plant, timeout)
        self._reader = reader = assembly.reader(wiring, plant)
        self._joints = [j for j, _ in reader.fields] if isinstance(reader, JointReader) else []
        if reading.frame and self._joints:
            raise bag.error(f"--frame needs Odometry, and {self.topic} holds JointState")
        self._frames = Frames(bag, self.topic, reading.frame) if reading.frame else None
        self._sources = StateSources(self._joints)
        self._stamp_notes: list[str] = []

    @property
    def frame(self) -> str | None:
        """The one that the states are in, if they are odometry and name one."""
        own = None if self._joints else self._sources.frames.get("frame_id")
        return self._frames.target if self._frames else own or None

    @property
    def notes(self) -> list[str]:
        of_states = [*self._stamp_notes, *self._sources.notes]
        if self._frames and self._frames.missed:
            of_states.append(f"states skipped for want of a transform: {self._frames.missed}")
        of_commands = self.commands.notes if self.commands else []
        return [
            *(f"{self.topic}: {note}" for note in of_states),
            *(f"{self.command_topic}: {note}" for note in of_commands),
        ]

    def __iter__(self) -> Iterator[Step]:
        try:
            yield from self._steps()
        except InputError as error:
            if error.source:
                raise
            raise InputError(error.cause, self.topic, self._bag.name) from None

    def _steps(self) -> Iterator[Step]:
        reader, commands, stepper = self._reader, self.commands, _Stepper(self._dt, self._start)
        before: Sample | None = None
        stepped_heading = 0.0
        nothing_read = self._bag.error(f"has no message on {self.topic}")
        for sample in self._states(stepper):
            if before and sample.stamp == before.stamp:
                continue
            heading = reader.heading
            try:
                state = reader.read(sample.message)
            except InputError as error:
                nothing_read = error
                continue
            if commands and before and sample.stamp > before.stamp:
                commands.advance(before, sample, (heading + reader.heading) / 2)
            before = sample
            if stepper.is_step(sample.stamp):
                middle, stepped_heading = (stepped_heading + reader.heading) / 2, reader.heading
                sent = commands.take() if commands else None
                yield Step(stepper.stepped, state, sent, middle, stepper.gap)
        if before is None:
            raise nothing_read

    def _states(self, stepper: _Stepper) -> Iterator[Sample]:
        """From one source, in the frame that was asked for, and with a stamp that can be used."""
        stamps = Stamps(samples(self._bag, self.topic, self._joints), self._joints, self._dt)
        self._stamp_notes, frames = stamps.notes, self._frames
        unplaced, is_any_placed = None, False
        for sample in samples(self._bag, self.topic, self._joints):
            had_begun, time = stepper.has_begun, stamps.time(sample)
            if had_begun:
                self._sources.check(sample, stepper.since_first(time))
            if time is None:
                continue
            message = frames.corrected(sample) if frames else sample.message
            if message is None:
                unplaced = sample.message.header.frame_id
                continue
            is_any_placed = True
            yield Sample(sample.topic, sample.recorded, time, message)
            if stepper.has_begun and not had_begun:
                self._sources.check(sample, stepper.stepped)
        if frames and unplaced is not None and not is_any_placed:
            raise InputError(frames.no_way(unplaced))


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
        self.has_begun = False

    def since_first(self, stamp: float | None) -> float:
        """Without a stamp, the time of the newest state."""
        return (self._clock.time or 0.0) if stamp is None else stamp - (self._origin or 0.0)

    def is_step(self, stamp: float) -> bool:
        clock = self._clock
        self._origin = stamp if self._origin is None else self._origin
        time, before, late_steps = stamp - self._origin, clock.time or 0.0, clock.late_steps
        clock.sample(time)
        if not self.has_begun:
            if time < self._start - SAME_TIME:
                return False
            self.has_begun = True
            clock.begin(time)
        elif time < before - self._dt / 2:  # Less is jitter.
            self.gap = f"time jumps backwards after {before:.6g} s, by the stamps"
            clock.begin(time)
        elif clock.is_step(time):
            missed = f"no state lies within half a step of {self.stepped + self._dt:.6g} s"
            self.gap = missed if clock.late_steps > late_steps else None
        else:
            return False
        self.stepped = time
        return True
