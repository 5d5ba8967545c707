"""A formula in negation normal form, over conditions: faces and balls that have no step yet."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..formula import Window
from ..windows import greatest, least, until


@dataclass(frozen=True, eq=False)
class Holds:
    """The condition with this number holds now, or one step `back`."""

    condition: int
    back: int = 0


@dataclass(frozen=True, eq=False)
class Junction:
    """Every operand holds, or else some operand does."""

    every: bool
    operands: tuple[Clause, ...]


@dataclass(frozen=True, eq=False)
class Within:
    """The operand holds at every step of the window, or else at some step."""

    every: bool
    window: Window
    operand: Clause


@dataclass(frozen=True, eq=False)
class Arrival:
    """`hold until goal`. With `every` it is the dual, release: `not (not hold until not goal)`."""

    every: bool
    window: Window
    hold: Clause
    goal: Clause


Clause = Holds | Junction | Within | Arrival

TRUE, FALSE = Junction(True, ()), Junction(False, ())


def junction(every: bool, operands: Iterable[Clause]) -> Clause:
    """Flat, and without constants or repeats."""
    neutral, decisive = (TRUE, FALSE) if every else (FALSE, TRUE)
    kept: dict[Clause, None] = {}
    for operand in operands:
        if operand is decisive:
            return decisive
        is_alike = isinstance(operand, Junction) and operand.every == every
        kept.update(dict.fromkeys(parts(operand) if is_alike else (operand,)))
    return Junction(every, tuple(kept)) if len(kept) > 1 else next(iter(kept), neutral)


def parts(clause: Clause) -> tuple[Clause, ...]:
    if isinstance(clause, Junction):
        return clause.operands
    if isinstance(clause, Holds):
        return ()
    return (clause.operand,) if isinstance(clause, Within) else (clause.hold, clause.goal)


def top_down(roots: Iterable[Clause]) -> list[Clause]:
    """The roots and all their parts, once each, and each before its own parts."""
    done: dict[Clause, None] = {}

    def visit(clause: Clause) -> None:
        if clause not in done:
            for part in parts(clause):
                visit(part)
            done[clause] = None

    for root in roots:
        visit(root)
    return list(reversed(done))


def is_timeless(clause: Clause) -> bool:
    """Whether it has no temporal operator."""
    return all(isinstance(part, (Holds, Junction)) for part in top_down([clause]))


def spread(steps: Array, window: Window) -> Array:
    """Which steps lie in the window of one of these; both are masks `(N + 1,)`."""
    return greatest(steps[::-1], window)[::-1] > 0


class Signals:
    """Each clause's score at each step `(N + 1, ...)`: `and` takes the least, `or` the most.

    `values` `(literals, ...)` are the literals' scores, and `index` `(conditions, N + 1)` numbers
    the literals. At a step at which the formula never asks for a clause, its score means nothing.
    """

    def __init__(self, values: Array, index: Array) -> None:
        self._values, self._index = values, index
        self._known: dict[Clause, Array] = {}

    def __getitem__(self, clause: Clause) -> Array:
        if isinstance(clause, Holds):
            row = self._index[clause.condition]
            if not len(self._values):
                return self[TRUE]
            return self._values[np.append(row[0], row[:-1]) if clause.back else row]
        if clause not in self._known:
            self._known[clause] = self._compute(clause)
        return self._known[clause]

    def _compute(self, clause: Junction | Within | Arrival) -> Array:
        if isinstance(clause, Within):
            return (least if clause.every else greatest)(self[clause.operand], clause.window)
        if isinstance(clause, Arrival):
            sign = -1.0 if clause.every else 1.0
            return sign * until(sign * self[clause.hold], sign * self[clause.goal], clause.window)
        pick, empty = (np.minimum, np.inf) if clause.every else (np.maximum, -np.inf)
        signal = np.full((self._index.shape[1], *self._values.shape[1:]), empty)
        for operand in clause.operands:
            pick(signal, self[operand], out=signal)
        return signal


@dataclass(frozen=True)
class Requirement:
    """A part of the mission that must hold by itself at each of some steps.

    `name` is for people, with `{}` where the step goes: `R1 at step {}`.
    """

    name: str
    clause: Clause
    steps: range

    def at(self, step: int) -> str:
        return self.name.replace("{}", str(step))
