"""The messages from `spec` that the planner has yet to answer."""

from __future__ import annotations

from ...errors import InputError
from ...problem.model import Problem
from ..updates import Update, read_update

_MOST_SPECS = 100
"""The limit on updates that wait for the solver."""


class Specs:
    """Updates are read in order, each onto the problem that the one before led to.

    The controller reads them too, and takes up those that keep the clock by itself.

    Attributes:
        refusals: the malformed ones with their causes, for the planner to take.
    """

    def __init__(self, problem: Problem) -> None:
        self.refusals: list[tuple[str, str]] = []
        self._unread: list[str] = []
        self._read: list[Update] = []
        self._base = self._last = problem

    def add(self, text: str) -> None:
        if len(self._unread) + len(self._read) < _MOST_SPECS:
            self._unread.append(text)
        else:
            self.refusals.append(
                (text, f"more than the limit of {_MOST_SPECS} updates are waiting")
            )

    def put_back(self, updates: list[Update]) -> None:
        self._unread[:0] = (update.text for update in updates)

    def take(
        self, problem: Problem, running: str | None, may_replan: bool
    ) -> tuple[list[Update], list[Update]]:
        """Those that call for a new mission, and those that the running one has taken up.

        `running` is the fingerprint of its spec; None if no mission could keep its clock.
        """
        known = (self._base, *(update.problem for update in self._read))
        if self._read and all(each.fingerprint != problem.fingerprint for each in known):
            # The controller took up a grid first, so its updates lead to other problems than these.
            self.put_back(self._read)
            self._read, self._last = [], self._base
        if not self._read:
            self._base = problem
        texts, self._unread = self._unread, []
        for text in texts:
            try:
                self._read.append(
                    self._update(text, self._read[-1].problem if self._read else problem)
                )
                self._last = self._read[-1].problem
            except InputError as error:
                self.refusals.append((text, str(error)))
        updates = self._read
        if running is None or not all(update.keeps_clock for update in updates):
            self._read = []
            return updates, []
        taken = (i for i, update in enumerate(updates, 1) if update.problem.fingerprint == running)
        count = max(taken, default=0) if may_replan else 0
        self._read = updates[count:]
        return [], updates[:count]

    def _update(self, text: str, problem: Problem) -> Update:
        try:
            return read_update(text, problem)
        except InputError:
            if problem.fingerprint == self._last.fingerprint:
                raise
            # The controller may have been quicker, and a region cannot be removed twice.
            if not read_update(text, self._last).keeps_clock:
                raise
            return Update(text, True, problem)
