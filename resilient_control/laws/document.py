"""The gains document: strict JSON when written, JSON or YAML when read, exact to the bit."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable, Mapping
from typing import Any

from ..errors import InputError
from ..problem.files.fields import Field
from ..problem.files.loading import load_file, load_text
from ..problem.files.saving import write_text
from ..problem.limits import MOST_GAINS_BYTES
from .fit import check_fit
from .gains import Gains
from .law import dimensions
from .law_document import law_from_document, law_to_document

__all__ = [
    "FORMAT",
    "check_fit",
    "gains_from_document",
    "gains_from_text",
    "gains_to_document",
    "gains_to_text",
    "law_from_document",
    "law_to_document",
    "load_gains",
    "save_gains",
]

FORMAT = 1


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
    """Plain JSON data. What is not known is left out, and an infinite ε or cap is null."""
    document: dict[str, Any] = {"format": FORMAT, "status": gains.status}
    for key in (*_CLAIMS, *_SHAPED):
        value = getattr(gains, key)
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, tuple):
            document[key] = list(value)
        elif value is not None:
            document[key] = None if value == math.inf else value
    return {**document, "law": law_to_document(gains.law)}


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
    return _json(gains_to_document(gains), separators=(",", ":"))


def gains_from_text(text: str | bytes, source: str = "gains message") -> Gains:
    return gains_from_document(load_text(text, source, MOST_GAINS_BYTES))


def save_gains(gains: Gains, path: str | os.PathLike[str]) -> None:
    """Write JSON with a line per key. The file is replaced whole or not at all."""
    lines = [f'  "{key}": {_json(value)}' for key, value in gains_to_document(gains).items()]
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def load_gains(path: str | os.PathLike[str]) -> Gains:
    """The gains in a file, saved or hand-written."""
    return gains_from_document(load_file(path, MOST_GAINS_BYTES))


def _json(data: Any, **layout: Any) -> str:
    try:
        return json.dumps(data, allow_nan=False, **layout)
    except (ValueError, TypeError) as error:
        raise InputError(f"the gains are not finite, plain data: {error}") from None


def _check_format(field: Field) -> None:
    """Done first, as another format's keys would be reported as mere typos."""
    for key, entry in field.entries().items():
        if key.casefold() == "format" and (number := entry.integer()) != FORMAT:
            raise entry.error(f"this version reads format {FORMAT}, not {number}")
