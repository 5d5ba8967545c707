"""What is left of a changed formula, given what the mission has done: its progression.

The past is judged by the regions as they were then. A demand that was not made then is not held
against it, and a goal that was not set then has not been reached.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import product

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
from ..monitor import margin_so_far
from ..record import Record
from .doubt import POSSIBLY, SURELY, widened
from .signals import FALSE, OPEN, TRUE, Signals, atoms, truth


class Past:
    """What each atom said at each step so far, for one mission that began with `problem`.

    Under noise a demand counts as met where it surely was. Only if that would lose the formula
    does it count where it may have been: first an invariant, and then a goal too.

    Attributes:
        is_doubtful: whether the last remainder rests on such a step.
    """

    def __init__(self, problem: Problem) -> None:
        self._stated, self._steps = problem, 0
        self._values: dict[tuple[str, bool, float], Array] = {}
        self.is_doubtful = False

    def remainder(self, changed: Problem, states: Array) -> Problem:
        """The changed problem after x(0) … x(k): it counts the same steps, and binds later ones.

        Raises `InputError` if its formula passes a limit.
        """
        noise, in_flight = self._stated.plant.noise, self._stated.sent_before
        for (atom, wanted), how in product(atoms(self._stated.spec), (SURELY, POSSIBLY)):
            before = _padded(self._values.get((atom.name, wanted, how)), self._steps)
            read = replace(atom, region=widened(atom.region, noise, how if wanted else -how))
            since = truth(read if noise.any() else atom, wanted, states[self._steps :])
            self._values[atom.name, wanted, how] = np.concatenate([before, since])
        self._stated, self._steps = changed.after_sending(in_flight), len(states)
        left = self._left(SURELY, SURELY)
        self.is_doubtful = _is_false(left) and bool(noise.any())
        for goals in (SURELY, POSSIBLY) if self.is_doubtful else ():
            left = self._left(POSSIBLY, goals) if _is_false(left) else left
        horizon = max(changed.horizon, len(states))
        document = {**changed.document, "spec": describe(left), "horizon": horizon}
        return read_problem(document).after_sending(in_flight)

    def _left(self, invariants: float, goals: float) -> Formula:
        changed, steps = self._stated, self._steps

        def atom_values(atom: Atom, wanted: bool, invariant: bool) -> Array:
            key = atom.name, wanted, invariants if invariant else goals
            values = _padded(self._values.get(key), changed.horizon + 1)
            past = values[:steps]
            past[past == OPEN] = TRUE if invariant else FALSE
            return values

        signals, may_end_sooner = (
            Signals(atom_values, changed.horizon),
            changed.options.objective == "time",
        )
        progression = _Progression(signals, steps, changed.horizon, may_end_sooner)
        return progression.at(changed.spec, 0, True, True)


def still_to_prove(problem: Problem, record: Record, step: int) -> Problem:
    """What the ε of a re-plan from this step is about.

    A push can leave a line between two states that no proof would pass. That is over now.
    """
    problem = problem.after_sending(record.problem.sent_before)
    states = record.states[: step + 1]
    if problem.judged is not problem.spec and margin_so_far(problem, states) < 0:
        with suppress(InputError):
            return Past(problem).remainder(problem, states)
    return problem


def _is_false(formula: Formula) -> bool:
    return isinstance(formula, Constant) and not formula.value


def _padded(values: Array | None, length: int) -> Array:
    padded = np.full(length, OPEN)
    if values is not None:
        padded[: len(values)] = values[:length]
    return padded


class _Progression:
    """Results are formulas for step 0, whose windows open at `future` or later.

    If the mission `may_end_sooner`, windows that run to the horizon go on doing so.
    """

    def __init__(self, signals: Signals, future: int, horizon: int, may_end_sooner: bool) -> None:
        self._may_end_sooner = may_end_sooner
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
            window = Window(
                max(steps.start, self._future), self._end(formula.window, steps.stop - 1)
            )
            operand = formula.operand if wanted else Not(formula.operand)
            left.append(Always(window, operand) if every else Eventually(window, operand))
        return _joined(every, left)

    def _end(self, window: Window, last: int) -> int | None:
        return None if self._may_end_sooner and window.last is None else last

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
            window = Window(
                max(steps.start - future, 0), self._end(formula.window, steps.stop - 1 - future)
            )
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
    ours, theirs = (math.inf if x.window.last is None else x.window.last for x in (part, rival))
    return (ours > theirs) == (isinstance(part, Always) == every)
