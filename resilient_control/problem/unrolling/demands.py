"""Follow a mission's demands down its clauses, to the conditions and steps that they land on."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..formula import Window
from .clauses import (
    FALSE,
    Arrival,
    Clause,
    Holds,
    Junction,
    Requirement,
    Signals,
    Within,
    spread,
    top_down,
)

Demands = Iterator[tuple[Clause, Array]]
"""Clauses, each with a mask of the steps at which it is asked for."""


class Possible:
    """Passes a demand on to every part that might serve it."""

    def land(self, requirements: Sequence[Requirement], landed: Array) -> Array:
        """Add where their demands land to the mask `(conditions, N + 1)`, and return it."""
        count = landed.shape[1]
        asked: dict[Clause, Array] = {}
        for requirement in requirements:
            steps = asked.setdefault(requirement.clause, np.zeros(count, dtype=bool))
            steps[requirement.steps.start : requirement.steps.stop] = True
        for clause in top_down(asked):
            if clause not in asked or not (steps := asked.pop(clause)).any():
                continue
            if isinstance(clause, Holds):
                landed[clause.condition, : count - clause.back] |= steps[clause.back :]
                continue
            for part, own in self.passed(clause, steps):
                asked[part] = asked[part] | own if part in asked else own
        return landed

    def passed(self, clause: Junction | Within | Arrival, steps: Array) -> Demands:
        if isinstance(clause, Junction):
            yield from ((operand, steps) for operand in clause.operands)
        elif isinstance(clause, Within):
            yield clause.operand, spread(steps, clause.window)
        else:
            last = clause.window.last
            yield clause.hold, spread(steps, Window(0, last and last - 1))
            yield clause.goal, spread(steps, clause.window)


class Unavoidable(Possible):
    """Passes a demand on only where there is no choice. `is_whole` says if that was everywhere."""

    is_whole = True

    def passed(self, clause: Junction | Within | Arrival, steps: Array) -> Demands:
        if isinstance(clause, Within) and not clause.every:
            ends = np.flatnonzero(steps)[[0, -1]].tolist()
            is_forced = all(len(clause.window.steps(k, len(steps) - 1)) == 1 for k in ends)
        else:
            is_forced = clause.every and not isinstance(clause, Arrival)
        self.is_whole &= is_forced
        return super().passed(clause, steps) if is_forced else iter(())


@dataclass(frozen=True)
class Span:
    """A branch stays a branch of the formula while `low` ≤ step `end` − step `start` ≤ `high`."""

    start: int
    end: int
    low: float = -np.inf
    high: float = np.inf


class Best(Possible):
    """Passes a demand on to the part that scores best.

    Of a window's steps it takes the latest that is best, or that scores `enough`, and lets that
    step serve the windows after it too. `spans` then holds the timing that those choices rest on.
    """

    def __init__(self, signals: Signals, enough: float) -> None:
        self._signals, self._enough = signals, enough
        self.spans: list[Span] = []

    def passed(self, clause: Junction | Within | Arrival, steps: Array) -> Demands:
        if isinstance(clause, Junction) and not clause.every and clause is not FALSE:
            best = np.argmax([self._signals[operand] for operand in clause.operands], axis=0)
            return ((operand, steps & (best == i)) for i, operand in enumerate(clause.operands))
        if isinstance(clause, Junction):
            return super().passed(clause, steps)
        if isinstance(clause, Within) and (
            clause.every or clause.window.first == clause.window.last
        ):
            edges = np.flatnonzero(np.diff(steps, prepend=False, append=False))
            for first, stop in edges.reshape(-1, 2).tolist():
                self.note_cover(first, stop - 1, clause.window, len(steps) - 1)
            return super().passed(clause, steps)
        if isinstance(clause, Arrival) and clause.every:
            return self._released(clause, steps)
        return self._arrived(clause, steps)

    def note_cover(self, first: int, last: int, window: Window, horizon: int) -> None:
        """All of the windows of steps `first` to `last` are to be covered."""
        if window.first and first + window.first <= horizon:
            self.spans.append(Span(first, first + window.first, high=window.first))
        if window.last and last + window.last < horizon:
            self.spans.append(Span(last, last + window.last, low=window.last))

    def _latest(self, scores: Array) -> int:
        return int(np.flatnonzero(~(scores < min(scores.max(), self._enough)))[-1])

    def _arrived(self, clause: Within | Arrival, steps: Array) -> Demands:
        goal, window = clause.operand if isinstance(clause, Within) else clause.goal, clause.window
        arrivals, held = np.zeros((2, len(steps)), dtype=bool)
        waiting, of_goal = np.flatnonzero(steps), self._signals[goal]
        while len(waiting) and (own := window.steps(now := int(waiting[0]), len(steps) - 1)):
            scores = of_goal[own.start : own.stop]
            if isinstance(clause, Arrival):
                before = np.append(np.inf, self._signals[clause.hold][now : own.stop - 1])
                scores = np.minimum(scores, np.minimum.accumulate(before)[window.first :])
            arrival = own.start + self._latest(scores)
            arrivals[arrival] = held[now:arrival] = True
            served = int(np.searchsorted(waiting, arrival - window.first, side="right"))
            self.spans.append(Span(int(waiting[served - 1]), arrival, low=window.first))
            if window.last is not None:
                self.spans.append(Span(now, arrival, high=window.last))
            waiting = waiting[served:]
        yield goal, arrivals
        if isinstance(clause, Arrival):
            yield clause.hold, held

    def _released(self, clause: Arrival, steps: Array) -> Demands:
        """`goal` is kept through the window, or up to a step at which `hold` releases it."""
        kept, releases = np.zeros((2, len(steps)), dtype=bool)
        of_hold, of_goal = self._signals[clause.hold], self._signals[clause.goal]
        for now in np.flatnonzero(steps).tolist():
            if own := clause.window.steps(now, len(steps) - 1):
                so_far = np.append(np.full(own.start - now, np.inf), of_goal[own.start : own.stop])
                scores = np.minimum.accumulate(so_far)
                scores[:-1] = np.minimum(scores[:-1], of_hold[now : own.stop - 1])
                end = now + self._latest(scores)
                kept[own.start : end + 1] = True
                releases[end] |= end < own.stop - 1
        yield clause.goal, kept
        yield clause.hold, releases
