"""Which topics a bag of ours has, and the header that says so."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from ...errors import InputError
from ...mission.settings import changed, names
from ...problem.files.loading import load_text
from ...wiring.settings import Wiring
from ..files.cdr import COMMAND_TYPES, STATE_TYPES, STRING
from ..files.reader import Bag
from . import shared_maps

FORMAT = 2
"""Since 2, `mission` may hold increments, `gains` those of format 2, and a map stands once."""

HEADER = "recording"
LATCHED = {
    **dict.fromkeys(("mission", "gains", "no_gains", "spec_answer", "verdict", "episode"), STRING),
    "resilience": "std_msgs/msg/Float64",
}
TOPICS = ("state", "command", "spec", *LATCHED)


@dataclass(frozen=True)
class Layout:
    """Where a bag keeps what.

    Attributes:
        topics: each of `TOPICS` by its full name, after namespace and remapping.
        wiring: the nodes' parameters of that group.
        maps: the full name of the topic that holds the maps' cells.
    """

    topics: Mapping[str, str]
    wiring: Wiring
    maps: str = ""

    def to_text(self) -> str:
        """The header."""
        return json.dumps({"format": FORMAT, "topics": self.topics, "wiring": vars(self.wiring)})

    def texts(self, bag: Bag, name: str) -> Iterator[tuple[int, str]]:
        """What one of our String topics holds, with the times of recording."""
        restored = shared_maps.restoring(lambda: (cells for _, cells in _texts(bag, self.maps)))
        return ((time, restored(text)) for time, text in _texts(bag, self.topics[name]))


def read_layout(bag: Bag, namespace: str | None = None) -> Layout | None:
    """From the header, or without one, from the topics' names. None if the bag is not of ours."""
    prefix = _prefix(bag, namespace)
    if prefix is None:
        return None
    for _, text in _texts(bag, prefix + HEADER):
        layout = _from_header(text, f"{bag.name}: {prefix}{HEADER}")
        return replace(layout, maps=prefix + shared_maps.TOPIC)
    topics = {name: prefix + name for name in TOPICS}
    state, command = (bag.topics.get(topics[name], "") for name in ("state", "command"))
    wiring = Wiring(
        STATE_TYPES.get(state, Wiring.state_type), COMMAND_TYPES.get(command, Wiring.command_type)
    )
    return Layout(topics, wiring)


def _prefix(bag: Bag, namespace: str | None) -> str | None:
    found = set()
    for topic, type_name in bag.topics.items():
        name = topic.rpartition("/")[2]
        if name in (HEADER, "mission", "verdict") and type_name == STRING:
            found.add(topic.removesuffix(name))
    if namespace is not None:
        found = {prefix for prefix in found if prefix.strip("/") == namespace.strip("/")}
        if not found:
            raise bag.lacks(f"`mission` topic in the namespace {namespace!r}")
    if len(found) > 1:
        raise bag.error(f"holds several robots; name one's namespace: {str(sorted(found))[1:-1]}")
    return next(iter(found), None)


def _from_header(text: str, source: str) -> Layout:
    document = load_text(text, source)
    # First, as another format's keys would be reported as mere typos.
    if (entry := document.entries().get("format")) and not 1 <= (n := entry.integer()) <= FORMAT:
        raise InputError(f"this version reads formats 1 to {FORMAT}, not {n}", "format", source)
    entries = document.record(["format", "topics", "wiring"], [])
    topics = {name: entry.text() for name, entry in entries["topics"].record(TOPICS, []).items()}
    return Layout(topics, changed(Wiring(), entries["wiring"].keyed(names(Wiring))))


def _texts(bag: Bag, topic: str) -> Iterator[tuple[int, str]]:
    if bag.topics.get(topic) == STRING:
        for time, message in bag.messages(topic):
            yield time, message.data
