"""Play a bag's states and specs to running nodes: what to publish when, and when to wait."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from dataclasses import dataclass

from ...mission.codec import from_text
from ...mission.control.clock import SAME_TIME
from ...mission.messages import STARTING, Episode, Snapshot
from ...mission.record import REPLACED, RUNNING, Record, Verdict
from ...mission.simulation.outcome import Outcome
from ...wiring.frames import seconds
from ..drives.sources import check_sources
from ..files import cdr
from ..files.reader import Bag
from ..files.storage import Stored
from .layout import Layout, read_layout
from .recording import Recording

_AFTERMATH = 1.0
"""Seconds for which the clock runs on after the last state, so that a controller finds it stale."""


@dataclass(frozen=True)
class Cue:
    """A message as CDR for `state`, `spec` or `episode`, due at `time` on the clock."""

    time: float
    topic: str
    data: bytes


class Playback:
    """Call `advance` often, publish `time` and the cues, and let it `hear` the controller.

    Gains and commands are not played: they belong to the nodes that were recorded.

    Attributes:
        state_type: the message type of `state`.
        repeated: a simulator's state, which is to be sent again and again until the next.
        outcome: that of the missions which the live controller drove.
    """

    def __init__(self, bag: Bag, state_topic: str | None, namespace: str | None) -> None:
        layout = read_layout(bag, namespace)
        states = bag.find(
            state_topic or (layout.topics["state"] if layout else None), cdr.STATE_TYPES
        )
        self.state_type = bag.topics[states]
        if layout is None:  # The live nodes would take them all for one publisher's.
            check_sources(bag, states)
        self._cues = _cues(bag, layout, states)
        self._next = next(self._cues, None)
        if self._next is None:
            raise bag.error(f"has no message on {states}")
        self.time = self._played = self._next.time
        self.repeated: Cue | None = None
        self.outcome = Outcome()
        self._episode: int | None = None
        self._snapshot: Snapshot | None = None
        self._missions: dict[int, Record] = {}

    @property
    def done(self) -> bool:
        is_over = self.repeated is not None or self.time >= self._played + _AFTERMATH
        return self._next is None and is_over and not self.awaited

    @property
    def awaited(self) -> str | None:
        """What the clock stands still for, so that a slow machine loses no step."""
        snapshot = self._snapshot
        if snapshot is None:
            return "a controller"
        if snapshot.phase == STARTING and snapshot.waiting:
            return "gains"
        if self.repeated is None:
            return None
        if snapshot.episode != self._episode or snapshot.phase == STARTING:
            return "the mission to begin"
        due = (snapshot.time or 0.0) + snapshot.problem.plant.dt - SAME_TIME
        return "the controller's step" if snapshot.running and self.repeated.time >= due else None

    def advance(self, elapsed: float) -> list[Cue]:
        """At most one state, since the nodes keep only the newest."""
        cues: list[Cue] = []
        if self.awaited:
            return cues
        self.time += elapsed
        while (cue := self._next) and cue.time <= self.time:
            self._next = next(self._cues, None)
            cues.append(cue)
            if cue.topic == "episode":
                self._episode = from_text(Episode, cdr.decode(cue.data, cdr.STRING).data).number
            elif cue.topic == "state":
                self.time = self._played = cue.time
                self.repeated = None if self._episode is None else cue
                break
        return cues

    def hear(self, snapshot: Snapshot) -> None:
        if self._snapshot and self._snapshot.session != snapshot.session:
            self.judge("the recorded episode ended first")
        self._snapshot, record = snapshot, snapshot.mission
        if snapshot.episode != self._episode:
            return
        # A mission that was over before this heard of it is an earlier run's.
        if record and (record.outcome == RUNNING or record.number in self._missions):
            self._missions[record.number] = record
            if record.outcome not in (RUNNING, REPLACED):
                self.judge(snapshot.reason)

    def judge(self, reason: str) -> None:
        """End the episode, if one is under way."""
        if self._missions:
            self.outcome.add(Verdict(tuple(self._missions.values()), reason, self.outcome.episodes))
            self._missions = {}


def _cues(bag: Bag, layout: Layout | None, states: str) -> Iterator[Cue]:
    specs = bag.stored(layout.topics["spec"]) if layout else iter(())
    messages = heapq.merge(bag.stored(states), specs, key=lambda message: message.time)
    if layout and next(layout.texts(bag, "episode"), None):
        return _simulated(messages, layout.texts(bag, "episode"), states, bag.topics[states])
    # A robot may have stood for long before `start`, which is a service and is not recorded.
    first = next(Recording(bag, layout).moments(), None) if layout else None
    return _measured(messages, states, first.time if first else 0)


def _measured(messages: Iterator[Stored], states: str, begin: int) -> Iterator[Cue]:
    at_rest: list[Cue] = []
    for message in messages:
        cue = Cue(message.time * 1e-9, "state" if message.topic == states else "spec", message.data)
        if message.time >= begin:
            yield from (*at_rest, cue)
            at_rest = []
        elif cue.topic == "state":
            at_rest = [cue]


def _simulated(
    messages: Iterator[Stored], episodes: Iterator[tuple[int, str]], states: str, type_name: str
) -> Iterator[Cue]:
    """By the states' stamps: a run in lockstep was recorded much faster than its own time."""
    starts = ((from_text(Episode, text).time, text) for _, text in episodes)
    start, time = next(starts, None), 0.0
    for message in messages:
        if message.topic != states:
            yield Cue(time, "spec", message.data)
            continue
        if (stamp := seconds(cdr.decode(message.data, type_name).header.stamp)) > time:
            time = stamp
            while start and start[0] <= time + SAME_TIME:
                yield Cue(time, "episode", cdr.encode_text(start[1]))
                start = next(starts, None)
            yield Cue(time, "state", message.data)
