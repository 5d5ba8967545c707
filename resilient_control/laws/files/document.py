"""Gains from their document, which may be JSON or YAML, and gains as a message."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from typing import Any

from ...problem.files.fields import Field
from ...problem.files.loading import load_file, load_text
from ...problem.limits import MOST_GAINS_BYTES
from ..gains import Gains
from ..law import dimensions
from .law_document import law_from_document
from .saving import FORMATS, REPEATS_IN_A_MESSAGE, to_document, to_json


def _size(field: Field) -> float:
    number = field.number()
    if number < 0:
        raise field.expected("0 or more")
    return number


def _probability(field: Field) -> float:
    number = field.number()
    if not 0 <= number <= 1:
        raise field.expected("a probability from 0 to 1")
    return number


def _opaque(field: Field) -> Mapping[str, Any]:
    if not field.is_mapping:
        raise field.expected("a mapping")
    return dict(field.value)


# How to read each attribute of `Gains` that does not depend on the law's shape.
_CLAIMS: Mapping[str, Callable[[Field], Any]] = {
    "epsilon": _size,
    "guarantee": lambda field: field.choice(("exact", "certified", "probabilistic")),
    "upper_bound": _size,
    "integration_error": _size,
    "horizon": Field.integer,
    "effort": _size,
    "binding": lambda field: tuple(entry.text() for entry in field.items()),
    "fingerprint": Field.text,
    "risk_bound": _probability,
    "complexity": Field.integer,
    "scenarios": Field.integer,
    "beta": _probability,
    "seconds": _size,
    "mission": _opaque,
}
_SHAPED = ("states", "inputs", "initial_state")


def gains_to_document(gains: Gains) -> dict[str, Any]:
    """Plain JSON data, as it travels on `gains`."""
    return to_document(vars(gains), REPEATS_IN_A_MESSAGE)


def gains_from_document(document: Mapping[str, Any] | Field) -> Gains:
    """Gains from a document's data. Only `law` is required."""
    field = document if isinstance(document, Field) else Field(document)
    _check_format(field)
    entries = field.record(["law"], ["format", "status", *_CLAIMS, *_SHAPED])
    law = law_from_document(entries["law"])
    n, m = dimensions(law)
    claims = {key: read(entries[key]) for key, read in _CLAIMS.items() if key in entries}
    for key, count in (("states", n), ("inputs", m)):
        if key in entries:
            names = entries[key].items(count, "as many as the law has")
            claims[key] = tuple(name.name() for name in names)
    if "initial_state" in entries:
        claims["initial_state"] = entries["initial_state"].array((n,))
    if "status" in entries and entries["status"].choice(("ok", "unbounded")) == "unbounded":
        if "epsilon" in entries:
            raise entries["epsilon"].expected("null, as the status is unbounded")
        claims["epsilon"] = math.inf
    if field.value.get("upper_bound", 0) is None:
        claims["upper_bound"] = math.inf if claims.get("epsilon") == math.inf else None
    return Gains(law, **claims)


def gains_to_text(gains: Gains) -> str:
    """The document as JSON on one line."""
    return to_json(gains_to_document(gains), separators=(",", ":"))


def gains_from_text(text: str | bytes, source: str = "gains message") -> Gains:
    return gains_from_document(load_text(text, source, MOST_GAINS_BYTES))


def load_gains(path: str | os.PathLike[str]) -> Gains:
    """The gains in a file, saved or hand-written."""
    return gains_from_document(load_file(path, MOST_GAINS_BYTES))


def _check_format(field: Field) -> None:
    """Done first, as another format's keys would be reported as mere typos."""
    for key, entry in field.entries().items():
        if key.casefold() == "format" and (number := entry.integer()) not in FORMATS:
            raise entry.error(f"this version reads formats 1 to {FORMATS[-1]}, not {number}")
