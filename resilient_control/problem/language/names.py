"""Names: which are allowed, and what a mistyped one probably meant."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterable

NAME = re.compile(r"[^\W\d]\w*")

RESERVED = frozenset(
    ["true", "false", "not", "and", "or", "implies", "next", "eventually", "always", "until"]
)
"""The words of formulas, in any case. The operators' letters are free to use as names."""

_MOST_LISTED = 12
_MOST_SHOWN = 60


def keyword(text: str) -> str:
    """What all spellings of a key or a choice share: `Time-Limit` is `time_limit`."""
    return text.casefold().replace("-", "_").replace(" ", "_")


def quoted(text: str) -> str:
    """A user's text for a message: short, and with nothing that a terminal would act on."""
    return repr(text if len(text) <= _MOST_SHOWN else text[:_MOST_SHOWN] + "…")


def unknown(what: str, name: str, valid: Iterable[str], likeness: float = 0.6) -> str:
    """The cause for a name that is none of the valid ones, with the nearest if it is so alike."""
    names = list(valid)
    cause = f"unknown {what} {quoted(name)}"
    if not names:
        return f"{cause}; there are none here"
    folded = {keyword(candidate): candidate for candidate in names}
    nearest = difflib.get_close_matches(keyword(name[:_MOST_SHOWN]), folded, n=1, cutoff=likeness)
    listed = ", ".join(names[:_MOST_LISTED]) + (", …" if len(names) > _MOST_LISTED else "")
    guess = f"; did you mean '{folded[nearest[0]]}'?" if nearest else ""
    return f"{cause}{guess} (valid: {listed})"
