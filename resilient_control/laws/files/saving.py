"""Writing the gains document: strict JSON, exact to the bit, in the oldest format that suits."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Mapping
from typing import Any

from ...errors import InputError
from ...problem.files.saving import write_text
from .law_document import law_to_document, repeated_numbers

PLAIN, COMPACT = FORMATS = 1, 2
"""Format 1 has a rule for each step. Format 2 may store a run of equal gains once."""

REPEATS_IN_A_FILE = 50_000
"""Format 1 is written while it repeats at most this many numbers, which is about a megabyte."""

REPEATS_IN_A_MESSAGE = 10_000
"""Fewer, since the controller reads a message between two commands."""


def to_document(attributes: Mapping[str, Any], most_repeats: int) -> dict[str, Any]:
    """Plain data from the attributes of `Gains`. None is left out, and infinity is null."""
    compact = repeated_numbers(attributes["law"]) > most_repeats
    document: dict[str, Any] = {
        "format": COMPACT if compact else PLAIN,
        "status": status_of(attributes["epsilon"]),
    }
    for key, value in attributes.items():
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, tuple):
            document[key] = list(value)
        elif value is not None and key != "law":
            document[key] = None if value == math.inf else value
    return {**document, "law": law_to_document(attributes["law"], compact)}


def status_of(epsilon: float) -> str:
    return "unbounded" if math.isinf(epsilon) else "ok"


def save(attributes: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    """Write JSON with a line per key. The file is replaced whole or not at all."""
    document = to_document(attributes, REPEATS_IN_A_FILE)
    lines = [f'  "{key}": {to_json(value)}' for key, value in document.items()]
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def to_json(data: Any, **layout: Any) -> str:
    try:
        return json.dumps(data, allow_nan=False, **layout)
    except (ValueError, TypeError) as error:
        raise InputError(f"the gains are not finite, plain data: {error}") from None
