"""What a file of node parameters says that the launch has to know."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from ...problem.files.fields import Field
from ...problem.files.loading import load_file

_RECORDING_NODES = ("simulator", "recorder")


def recording_in(path: str, namespace: str) -> dict[str, str]:
    """Its `record` and `storage` for the nodes in this namespace, which call for a recorder."""
    sections, found = list(_sections(load_file(Path(path)), "")), dict[str, str]()
    for node in _RECORDING_NODES:
        name = "/".join(["", *filter(None, namespace.split("/")), node])
        for pattern, entries in sections:
            stated = (key for key in ("record", "storage") if key in entries and entries[key].value)
            if re.fullmatch(pattern, name):
                found |= {key: entries[key].text() for key in stated}
    return found if "record" in found else {}


def _sections(level: Field, pattern: str) -> Iterator[tuple[str, dict[str, Field]]]:
    """Each with a pattern for the names of its nodes. A namespace may be a level of its own."""
    wildcards = {"**": "(/[^/]+)*", "*": "/[^/]+"}
    for key, inner in level.entries().items() if level.is_mapping else ():
        if key != "ros__parameters":
            parts = (wildcards.get(x, f"/{re.escape(x)}") for x in key.split("/") if x)
            yield from _sections(inner, pattern + "".join(parts))
        elif inner.is_mapping:
            yield pattern, inner.entries()
