"""Find messages on one topic while reading along another, in bounded memory."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Hashable, Iterator
from typing import Generic, TypeVar

T = TypeVar("T")

_SKEW = 5 * 10**9
"""Nanoseconds by which a busy recorder may have one topic trail another."""

_KEPT = 256


class Lookup(Generic[T]):
    """Entries are a time of recording, a key and a value. Keys are asked for roughly in order."""

    def __init__(self, entries: Iterator[tuple[int, Hashable, T]]) -> None:
        self._entries = entries
        self._next = next(entries, None)
        self._seen: OrderedDict[Hashable, list[T]] = OrderedDict()

    def get(self, key: Hashable, time: int) -> list[T]:
        """The values with this key, which were recorded about then."""
        room = _KEPT // 2  # Looking ahead for what was lost must not push out what comes next.
        while self._next and room and self._next[0] <= time + _SKEW:
            recorded, found, value = self._next
            if key in self._seen and found != key:
                break
            room -= recorded > time and found not in self._seen
            values = self._seen.setdefault(found, [])
            if value not in values:
                values.append(value)
            if len(self._seen) > _KEPT:
                self._seen.popitem(last=False)
            self._next = next(self._entries, None)
        if key in self._seen:
            self._seen.move_to_end(key)
        return self._seen.get(key, [])
