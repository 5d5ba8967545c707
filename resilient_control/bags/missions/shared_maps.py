"""A map's cells go into a bag once. The messages that had them name them by a digest."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Callable, Iterable
from functools import cache

TOPIC = "recording_maps"
"""Each message is the `cells` of one map."""

_KEY = r'(cells\\?": ?\\?")'  # Its quotes are escaped where a message quotes a spec.
_CELLS = re.compile(_KEY + r"([A-Za-z0-9+/=]+)")
_REFERENCE = re.compile(_KEY + r"@([0-9a-f]{16})")


class MapWriter:
    def __init__(self, store: Callable[[str], None]) -> None:
        self._store = store
        self._stored: set[str] = set()

    def shortened(self, text: str) -> str:
        return _CELLS.sub(self._reference, text)

    def _reference(self, match: re.Match[str]) -> str:
        if (digest := _digest(match[2])) not in self._stored:
            self._stored.add(digest)
            self._store(match[2])
        return f"{match[1]}@{digest}"


def restoring(stored: Callable[[], Iterable[str]]) -> Callable[[str], str]:
    """Undoes `shortened`. The maps are read when a text first names one."""
    maps = cache(lambda: {_digest(cells): cells for cells in stored()})
    return lambda text: _REFERENCE.sub(lambda m: m[1] + maps().get(m[2], f"@{m[2]}"), text)


def _digest(cells: str) -> str:
    return hashlib.sha256(cells.encode()).hexdigest()[:16]
