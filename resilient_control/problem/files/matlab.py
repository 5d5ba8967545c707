"""MATLAB's `[1 0.5; 0 1]`, which YAML takes for a list of odd texts."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ..language.text import as_typed

# As in MATLAB, `1 -2` is two entries and `1 - 2` is one. `1 000` is left whole, to be refused.
_GAP = re.compile(r"[()]|(?<=[\w.)]) (?=[-+]?[\w.(])(?!0[0-9])")


def matlab_rows(values: Sequence[Any]) -> list[list[Any]] | None:
    """The rows, if semicolons or spaces part the entries of a flat list."""
    if any(isinstance(value, (list, tuple, dict)) for value in values):
        return None
    rows: list[list[Any]] = [[]]
    for value in values:
        if not isinstance(value, str):
            rows[-1].append(value)
            continue
        first, *others = as_typed(value).split(";")
        rows[-1] += _entries(first)
        rows += map(_entries, others)
    rows = [row for row in rows if row]
    return rows if rows and rows != [list(values)] else None


def _entries(text: str) -> list[str]:
    text, cuts, depth = text.strip(), [0], 0
    for match in _GAP.finditer(text):
        depth += {"(": 1, ")": -1, " ": 0}[match[0]]
        if match[0] == " " and not depth:
            cuts.append(match.end())
    return [text[a:b].strip() for a, b in zip(cuts, [*cuts[1:], None], strict=True) if text]
