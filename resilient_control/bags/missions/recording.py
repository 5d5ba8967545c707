"""What a bag of ours says about its missions, moment by moment."""

from __future__ import annotations

import json
from collections.abc import Hashable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

from ...errors import InputError
from ...laws.files.document import gains_from_text
from ...laws.gains import Gains
from ...mission.codec import FORMAT, from_text, parse
from ...mission.record import RUNNING, Record, Verdict
from ...mission.stream import SnapshotReader
from ...wiring.sensing import JointReader
from ..files.cdr import TYPE_NAMES
from ..files.reader import Bag
from .layout import Layout
from .lookup import Lookup

Values = tuple[float, ...]

_LAST_STAMP = 2**31


@dataclass(frozen=True, eq=False)
class Moment:
    """A mission as far as it had come.

    Attributes:
        time: of recording, in nanoseconds.
        session: names the controller's life, and the simulated episode within it.
        reason: why the controller was doing what it did.
        law: the one in force, or its document, where that was recorded.
        stamp: in a simulation, that of the newest state and of its command, in seconds.
    """

    time: int
    session: str
    record: Record
    reason: str
    episode: int | None
    law: Any = None
    stamp: float | None = None

    @property
    def mission(self) -> tuple[str, int]:
        """Tells one mission from another."""
        return self.session, self.record.number


class Recording:
    """Read `moments()` once, and ask for what belongs to each as it comes."""

    def __init__(self, bag: Bag, layout: Layout) -> None:
        self._bag, self._layout = bag, layout
        self._gains = Lookup(self._gains_by_id())
        self._joints: dict[str, Lookup[Values]] = {}

    def moments(self) -> Iterator[Moment]:
        """From the controller's `mission` topic; without that, from the verdicts."""
        name = "mission" if self._layout.topics["mission"] in self._bag.topics else "verdict"
        reader = SnapshotReader()
        for count, (time, text) in enumerate(self._layout.texts(self._bag, name)):
            with self._blaming(name):
                yield from (
                    _of_snapshot(time, text, reader)
                    if name == "mission"
                    else _of_verdict(time, text, count)
                )

    def gains(self, name: str, moment: Moment) -> Gains | None:
        """Those with this id, as they were published."""
        for text in self._gains.get(name, moment.time):
            with self._blaming("gains"):
                return gains_from_text(text)
        return None

    def published(self, name: str, moment: Moment) -> list[Values]:
        """What `state` or `command` carried at the moment's step, where a stamp tells."""
        if moment.stamp is None or not abs(moment.stamp) < _LAST_STAMP:
            return []
        if name not in self._joints:
            self._joints[name] = Lookup(self._joints_by_stamp(name, moment.record))
        return self._joints[name].get(round(moment.stamp * 1e9), moment.time)

    def _gains_by_id(self) -> Iterator[tuple[int, Hashable, str]]:
        for time, text in self._layout.texts(self._bag, "gains"):
            # The controller refused whatever else was sent there.
            with suppress(ValueError, TypeError, KeyError, RecursionError):
                yield time, str(json.loads(text)["mission"]["id"]), text

    def _joints_by_stamp(self, name: str, record: Record) -> Iterator[tuple[int, Hashable, Values]]:
        plant, wiring, topic = record.problem.plant, self._layout.wiring, self._layout.topics[name]
        if self._bag.topics.get(topic) != TYPE_NAMES["joint_state"]:
            return
        reader = (
            JointReader(plant.states, wiring.state_fields)
            if name == "state"
            else JointReader(plant.inputs, wiring.command_fields, "command_fields")
        )
        for time, message in self._bag.messages(topic):
            stamp = message.header.stamp
            with suppress(InputError):  # The nodes ignore a message with other joints too.
                yield time, stamp.sec * 10**9 + stamp.nanosec, tuple(reader.read(message).tolist())

    @contextmanager
    def _blaming(self, name: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self._bag.error(f"a message on {self._layout.topics[name]}: {error}") from None


def _of_snapshot(time: int, text: str, reader: SnapshotReader) -> Iterator[Moment]:
    document, law = parse(text, "snapshot"), None
    if isinstance(document, dict) and document.get("format") == FORMAT:
        # There the law comes round in every message, and is seldom needed as more than data.
        document, law = {**document, "law": None}, document.get("law")
    snapshot = reader.read_document(document)
    if snapshot and (record := snapshot.mission):
        moment = Moment(time, snapshot.session, record, snapshot.reason, snapshot.episode)
        if record.outcome == RUNNING:
            stamp = None if snapshot.episode is None else snapshot.time
            moment = replace(moment, law=snapshot.law or law, stamp=stamp)
        yield moment


def _of_verdict(time: int, text: str, count: int) -> Iterator[Moment]:
    verdict = from_text(Verdict, text)
    for record in verdict.missions:
        yield Moment(time, f"verdict {count}", record, verdict.reason, verdict.episode)
