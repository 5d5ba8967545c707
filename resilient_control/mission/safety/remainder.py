"""What is left of a changed formula, given what the mission has done: its progression.

The past is judged by the regions as they were then. A demand that was not made then is not held
against it, and a goal that was not set then has not been reached.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...problem.files.reader import read_problem
from ...problem.formula import (
    Always,
    And,
    Atom,
    Constant,
    Eventually,
    Formula,
    Not,
    Or,
    Until,
    Window,
    describe,
)
from ...problem.model import Problem
from ..record import Record
from .signals import FALSE, OPEN, TRUE, Signals, atoms, truth


class Past:
    """What each atom said at each step so far, for one mission that began with `problem`."""

    def __init__(self, problem: Problem) -> None:
        self._stated, self._steps = problem, 0
        self._values: dict[tuple[str, bool], Array] = {}

    def remainder(self, changed: Problem, states: Array) -> Problem:
        """The changed problem after x(0) … x(k): it counts the same steps, and binds later ones.

        Raises `InputError` if its formula passes a limit.
        """
        for atom, wanted in atoms(self._stated.spec):
            before = _padded(self._values.get((atom.name, wanted)), self._steps)
            since = truth(atom, wanted, states[self._steps :])
            self._values[atom.name, wanted] = np.concatenate([before, since])
        self._stated, self._steps = changed, len(states)

        def atom_values(atom: Atom, wanted: bool, invariant: bool) -> Array:
            values = _padded(self._values.get((atom.name, wanted)), changed.horizon + 1)
            past = values[: len(states)]
            past[past == OPEN] = TRUE if invariant else FALSE
            return values

        signals = Signals(atom_values, changed.horizon)
        left = _Progression(signals, len(states), changed.horizon).at(changed.spec, 0, True, True)
        horizon = max(changed.horizon, len(states))
        return read_problem({**changed.document, "spec": describe(left), "horizon": horizon})


def still_to_prove(problem: Problem, record: Record) -> Problem:
    """What a re-plan's ε is about.

    A push can leave a line between two states that no proof would pass. That is over now.
    """
    if problem.judged is not problem.spec and record.margin < 0:
        with suppress(InputError):
            return Past(problem).remainder(problem, record.states)
    return problem


def _padded(values: Array | None, length: int) -> Array:
    padded = np.full(length, OPEN)
    if values is not None:
        padded[: len(values)] = values[:length]
    return padded


class _Progression:
    """Results are formulas for step 0, whose windows open at `future` or later."""

    def __init__(self, signals: Signals, future: int, horizon: int) -> None:
        self._signals, self._future, self._horizon = signals, future, horizon
        self._known: dict[tuple[Formula, int, bool, bool], Formula] = {}

    def at(self, formula: Formula, step: int, wanted: bool, invariant: bool) -> Formula:
        """What is left of the formula, or of its negation, as it stood at a past step."""
        value = self._signals.of(formula, wanted, invariant)[step]
        if value != OPEN:
            return Constant(bool(value == TRUE))
        key = formula, step, wanted, invariant
        if key not in self._known:
            self._known[key] = self._open(*key)
        return self._known[key]

    def _open(self, formula: Formula, step: int, wanted: bool, invariant: bool) -> Formula:
        if isinstance(formula, (Atom, Constant)):
            raise AssertionError("the past is known")
        if isinstance(formula, Not):
            return self.at(formula.operand, step, not wanted, invariant)
        if isinstance(formula, (And, Or)):
            parts = (self.at(operand, step, wanted, invariant) for operand in formula.operands)
            return _joined(isinstance(formula, And) == wanted, parts)
        if isinstance(formula, Until):
            return self._until(formula, step, wanted)
        every = isinstance(formula, Always) == wanted
        steps = formula.window.steps(step, self._horizon)
        past = self._signals.of(formula.operand, wanted, every)[: min(steps.stop, self._future)]
        undecided = steps.start + np.flatnonzero(past[steps.start :] == OPEN)
        left = [self.at(formula.operand, k, wanted, every) for k in undecided.tolist()]
        if steps.stop > self._future:
            window = Window(max(steps.start, self._future), steps.stop - 1)
            operand = formula.operand if wanted else Not(formula.operand)
            left.append(Always(window, operand) if every else Eventually(window, operand))
        return _joined(every, left)

    def _until(self, formula: Until, step: int, wanted: bool) -> Formula:
        steps, future = formula.window.steps(step, self._horizon), self._future
        hold = self._signals.of(formula.hold, wanted, wanted)
        goal = self._signals.of(formula.goal, wanted, not wanted)
        plain = TRUE if wanted else FALSE
        eventful = (hold != plain) | (goal != -plain)
        held: Formula = Constant(wanted)
        arrivals = []
        for k in (step + np.flatnonzero(eventful[step : min(steps.stop, future)])).tolist():
            if k in steps:
                arrivals.append(
                    _joined(wanted, [held, self.at(formula.goal, k, wanted, not wanted)])
                )
            held = _joined(wanted, [held, self.at(formula.hold, k, wanted, wanted)])
        if steps.stop > future:
            window = Window(max(steps.start - future, 0), steps.stop - 1 - future)
            rest = Until(window, formula.hold, formula.goal)
            later = Eventually(Window(future, future), rest if wanted else Not(rest))
            arrivals.append(_joined(wanted, [held, later]))
        return _joined(not wanted, arrivals)


def _joined(every: bool, formulas: Iterable[Formula]) -> Formula:
    """The `and` or the `or`: flat, and without constants or parts that others make needless."""
    kind = And if every else Or
    parts: dict[object, Formula] = {}
    for formula in formulas:
        for part in formula.operands if isinstance(formula, kind) else (formula,):
            if isinstance(part, Constant):
                if part.value != every:
                    return part
            elif isinstance(part, (Always, Eventually)):
                key = type(part), part.window.first, describe(part.operand)
                rival = parts.setdefault(key, part)
                if isinstance(rival, type(part)) and _decides(every, part, rival):
                    parts[key] = part
            else:
                parts[describe(part)] = part
    if len(parts) > 1:
        return kind(tuple(parts.values()))
    return next(iter(parts.values()), Constant(every))


def _decides(every: bool, part: Always | Eventually, rival: Always | Eventually) -> bool:
    """Of two whose windows differ only in their ends: the stronger for `and`, else the weaker."""
    is_longer = (part.window.last or 0) > (rival.window.last or 0)
    return is_longer == (isinstance(part, Always) == every)
