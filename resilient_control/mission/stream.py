"""Snapshots as the messages on `mission`: whole for a short mission, else only what is new.

A whole snapshot is format 1. Format 2 has the same keys, but its `mission` holds the steps from
`since` and the adoptions from `adopted` on, and its `law` is a list of pieces. A problem or a
piece that the message before had too is left out. One that `follows` none stands alone.
"""

from __future__ import annotations

import json
from dataclasses import fields, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..laws.affine import TimeVaryingLaw
from ..laws.files.law_document import law_from_document, law_to_document
from ..laws.law import Law, SwitchedLaw, pieces
from .codec import FORMAT, decode, encode, parse, to_text
from .messages import Snapshot
from .record import Record

INCREMENT = 2

_SHORT, _MEDIUM, _SMALL_LAW = 40, 200, 5_000
"""Snapshots are whole up to the first horizon, and up to the second for a law of so few numbers."""

_RESTARTS = 10
"""So many messages of a mission stand alone, for a listener that cannot ask for one."""

_SERIES = ("states", "inputs", "epsilons", "disturbances")


class SnapshotWriter:
    def __init__(self) -> None:
        self._serial = self._restart_at = 0
        self._last: Snapshot | None = None

    def restart(self) -> None:
        """Let the next message stand alone."""
        self._last = None

    def write(self, snapshot: Snapshot) -> str:
        record, law = snapshot.running, snapshot.law
        if not (record and law) or _is_short(record.problem.horizon, law):
            self._last = None
            return to_text(snapshot)
        last, self._last = self._last, snapshot
        if not (last and _mission_of(last) == _mission_of(snapshot)) or (
            record.step >= self._restart_at
        ):
            last, self._restart_at = None, record.step + record.problem.horizon // _RESTARTS + 1
        self._serial += 1
        document = {
            "format": INCREMENT,
            "serial": self._serial,
            "follows": self._serial - 1 if last else None,
            **_changes(snapshot, last, ("mission", "law")),
            "mission": _record_changes(record, last.running if last else None),
            "law": _law_changes(law, last.law if last else None),
        }
        return json.dumps(document, separators=(",", ":"))


class SnapshotReader:
    """`read` gives None for a message that follows one which it missed."""

    def __init__(self) -> None:
        self._serial: int | None = None
        self._last: Snapshot | None = None
        self._series: dict[str, Array] = {}

    def read(self, text: str) -> Snapshot | None:
        return self.read_document(parse(text, "snapshot"))

    def read_document(self, document: Any) -> Snapshot | None:
        if not isinstance(document, dict) or document.get("format") not in (FORMAT, INCREMENT):
            raise InputError("expected an object of format 1 or 2", source="snapshot")
        last, self._last = self._last, None
        if document["format"] == FORMAT:
            return decode(Snapshot, document)
        if document.get("follows") is None:
            last = None
        elif not last or (last.session, self._serial) != (
            document.get("session"),
            document["follows"],
        ):
            return None
        try:
            record = self._record(document["mission"], last.running if last else None)
            law = _law(document["law"], last.law if last else None)
            known = {"problem": last.problem} if last else {}
            self._serial = document["serial"]
        except InputError:
            raise
        except (KeyError, IndexError, TypeError, ValueError) as error:
            raise InputError(f"a damaged increment: {error!r}", source="snapshot") from None
        self._last = decode(Snapshot, {**known, **document, "mission": record, "law": law})
        return self._last

    def _record(self, part: dict[str, Any], last: Record | None) -> Record:
        since, adopted = (last.step, len(last.adoptions)) if last else (0, 0)
        if (part["since"], part["adopted"]) != (since, adopted):
            raise InputError("does not continue the mission", "snapshot.mission")
        # The new steps are a record of their own, and are checked as one.
        known = {"problem": last.problem} if last else {}
        overlap = [last.adoptions[-1]] if last else []
        new = decode(Record, {**known, **part, "adoptions": [*overlap, *part["adoptions"]]})
        joined: dict[str, Any] = {}
        for name in _SERIES:
            rows = getattr(new, name)
            if not last:
                self._series[name] = np.zeros((new.problem.horizon + 1, *rows.shape[1:]))
            self._series[name][since : since + len(rows)] = rows
            joined[name] = self._series[name][: since + len(rows)]
        adoptions = last.adoptions + new.adoptions[1:] if last else new.adoptions
        return replace(new, adoptions=adoptions, **joined)


def _mission_of(snapshot: Snapshot) -> object:
    record = snapshot.running
    return record and (snapshot.session, record.number, record.problem.horizon)


def _is_short(horizon: int, law: Law) -> bool:
    if horizon <= _SHORT or horizon > _MEDIUM:
        return horizon <= _SHORT
    return sum(_size(piece) for _, piece in pieces(law)) <= _SMALL_LAW


@lru_cache(maxsize=4)
def _size(law: Law) -> int:
    rules = law.rules if isinstance(law, TimeVaryingLaw) else ()
    return sum(rule.state_gains.size + rule.input_gains.size for rule in rules)


def _changes(new: Any, last: Any, apart: tuple[str, ...]) -> dict[str, Any]:
    same = ("problem",) if last and last.problem is new.problem else ()
    names = (field.name for field in fields(new) if field.name not in (*apart, *same))
    return {name: encode(getattr(new, name)) for name in names}


def _record_changes(record: Record, last: Record | None) -> dict[str, Any]:
    since, adopted = (last.step, len(last.adoptions)) if last else (0, 0)
    return {
        **_changes(record, last, (*_SERIES, "adoptions")),
        "since": since,
        **{name: encode(getattr(record, name)[since:]) for name in _SERIES},
        "adopted": adopted,
        "adoptions": encode(record.adoptions[adopted:]),
    }


def _law_changes(law: Law, last: Law | None) -> list[dict[str, Any]]:
    known = [piece for _, piece in pieces(last)] if last else []
    return [
        {"from": first, "as_before": known.index(piece)}
        if piece in known
        else {"from": first, "law": law_to_document(piece, compact=True)}
        for first, piece in pieces(law)
    ]


def _law(entries: list[dict[str, Any]], last: Law | None) -> Law:
    known = [piece for _, piece in pieces(last)] if last else []
    law, *later = (
        law_from_document(entry["law"]) if "law" in entry else known[entry["as_before"]]
        for entry in entries
    )
    for entry, piece in zip(entries[1:], later, strict=True):
        law = SwitchedLaw(law, piece, int(entry["from"]))
    return law
