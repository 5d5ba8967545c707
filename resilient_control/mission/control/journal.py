"""What the controller has to tell: remarks, snapshots, and the verdict on each drive."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from ..messages import Remark, Snapshot
from ..record import IN_DOUBT, REPLACED, Record, Verdict

_MOST_RECORDS = 10
"""A verdict names at most this many missions, however often the spec changed on the way."""

News = Snapshot | Verdict | Remark


class Journal:
    """Collects news until it is asked for.

    Attributes:
        reason: why the controller does what it does.
        last: the record of the last mission that ended.
        changed: whether the next `news` is to end with a snapshot.
    """

    def __init__(self, snapshot: Callable[[], Snapshot]) -> None:
        self._snapshot = snapshot
        self._news: list[News] = []
        self.reset("")

    def reset(self, reason: str) -> None:
        self.reason, self.changed = reason, True
        self.last: Record | None = None
        self._records: list[Record] = []

    def say(self, reason: str, level: str = "info") -> None:
        if reason != self.reason:
            self.reason, self.changed = reason, True
            self.remark(reason, level)

    def remark(self, text: str, level: str) -> None:
        self._news.append(Remark(text, level))

    def close(self, record: Record) -> None:
        """A mission has ended, and with it the drive, unless another replaces it."""
        self.last = record
        self._records.append(record)
        self._news.append(self._snapshot())
        if record.outcome != REPLACED:
            verdict = Verdict(tuple(self._records), self.reason)
            if verdict.is_in_doubt:
                verdict = replace(verdict, reason=f"{self.reason}; {IN_DOUBT}")
            self._news.append(verdict)
            self._records = []
        elif len(self._records) == _MOST_RECORDS:
            # A broken mission has to stay, since it decides the verdict.
            later = self._records[1:]
            self._records.remove(
                min(later, key=lambda r: (not r.satisfied, not r.surely_satisfied))
            )

    def news(self) -> list[News]:
        if self.changed:
            self._news.append(self._snapshot())
        news, self._news, self.changed = self._news, [], False
        return news
