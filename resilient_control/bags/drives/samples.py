"""A robot's messages with both of their times."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

from ..files.reader import Bag

_UNSTAMPED = 100
"""This many first states with a stamp of zero are not just a simulation's first instant."""


@dataclass(frozen=True, eq=False)
class Sample:
    """`recorded` is the bag's time and `stamp` the header's, or 0; both in seconds."""

    topic: str
    recorded: float
    stamp: float
    message: Any


def samples(bag: Bag, topic: str) -> Iterator[Sample]:
    for time, message in bag.messages(topic):
        stamp = message.header.stamp if hasattr(message, "header") else None
        yield Sample(topic, time * 1e-9, stamp.sec + stamp.nanosec * 1e-9 if stamp else 0, message)


def state_samples(bag: Bag, topic: str) -> Iterator[Sample]:
    """Where a driver leaves its stamps empty, the times of recording stand in."""
    rest = samples(bag, topic)
    first = list(islice(rest, _UNSTAMPED))
    has_stamps = any(sample.stamp for sample in first)
    for sample in chain(first, rest):
        yield sample if has_stamps else replace(sample, stamp=sample.recorded)
