"""Messages on `spec`: a part of a problem file, and whether the mission keeps its clock."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

from ..problem.files.fields import Field
from ..problem.files.loading import load_text
from ..problem.files.reader import merge_problem
from ..problem.language.names import keyword
from ..problem.model import Problem
from .admission import check_same_robot

_COPIES_COME_WITHIN = 5.0
"""Seconds after which the same text is a new message, by whichever way it comes."""


@dataclass(frozen=True, eq=False)
class Update:
    """A well-formed message, and the `problem` that it leads to."""

    text: str
    keeps_clock: bool
    problem: Problem


def read_update(text: str, problem: Problem) -> Update:
    """Raises `InputError` unless the text is a change to this problem that the nodes can follow."""
    changes, keeps_clock = load_text(text, "spec message"), False
    if changes.is_mapping:
        entries = changes.entries()
        for key in [key for key in entries if keyword(key) == keyword("keep_clock")]:
            keeps_clock = entries.pop(key).flag()
        changes = Field(entries, changes.path, changes.source)
    changed = merge_problem(problem, changes)
    check_same_robot(changed, problem)
    return Update(text, keeps_clock, changed)


@dataclass(frozen=True)
class Relayed:
    """A message from `spec`, on `spec_relay`: a short-lived publisher may reach only one node."""

    sender: str
    text: str


@dataclass
class Inbox:
    """Lets each message through once, though it may come by several ways."""

    _seen: dict[str, tuple[float, Counter[str]]] = field(default_factory=dict)

    def is_new(self, text: str, way: str, now: float) -> bool:
        self._seen = {t: s for t, s in self._seen.items() if now - s[0] < _COPIES_COME_WITHIN}
        _, copies = self._seen.get(text, (now, Counter()))
        delivered = max(copies.values(), default=0)
        copies[way] += 1
        if is_new := copies[way] > delivered:
            self._seen[text] = now, copies
        return is_new
