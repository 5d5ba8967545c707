"""Turn a formula into clauses: push negations down, and break regions into their faces."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..formula import (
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
from ..literals import Face, Inside, Literal, Outside
from ..plant import Plant
from ..regions import Ball
from .clauses import FALSE, TRUE, Arrival, Clause, Holds, Requirement, Within, junction

_NEXT = Window(1, 1)


class Converter:
    """`wanted` is False under a negation. `swept` asks for the line from the step before, too.

    With `clear_segments`, a region that `always` or `until` keeps the state out of is also avoided
    on the straight line between the window's steps.

    Attributes:
        conditions: literals whose steps count from the step at which a clause reads them.
        groups: the first condition of each region or limit. Each runs up to the next one's.
    """

    def __init__(self, plant: Plant, clear_segments: bool = False) -> None:
        self.conditions: list[Literal] = []
        self.groups: list[int] = []
        self._plant, self._clear_segments = plant, clear_segments
        self._clauses: dict[tuple[Formula, bool, bool], Clause] = {}
        self._numbers: dict[tuple[str, tuple[Literal, ...]], range] = {}

    def requirements(self, spec: Formula, horizon: int) -> Iterator[Requirement]:
        """Split the outermost conjunctions, so that an explanation can name their parts."""
        pending = [(spec, range(1), True, False)]
        while pending:
            formula, steps, wanted, swept = pending.pop()
            if not steps:
                continue
            if isinstance(formula, Not):
                pending.append((formula.operand, steps, not wanted, swept))
            elif isinstance(formula, (And, Or)) and isinstance(formula, And) == wanted:
                pending += [(part, steps, wanted, swept) for part in reversed(formula.operands)]
            elif isinstance(formula, (Always, Eventually)) and _covers(
                formula, steps, wanted, horizon
            ):
                first = steps.start + formula.window.first
                stop = formula.window.steps(steps[-1], horizon).stop
                sweeps = self._sweeps(formula.operand, wanted)
                if sweeps and formula.window.first != formula.window.last:
                    pending.append((formula.operand, range(first + 1, stop), wanted, True))
                    stop = min(first + 1, stop)
                pending.append((formula.operand, range(first, stop), wanted, False))
            else:
                name = describe(formula if wanted else Not(formula))
                place = "from" if isinstance(formula, (Always, Eventually, Until)) else "at"
                clause = self.clause(formula, wanted, swept)
                yield Requirement(f"{name} {place} step {{}}", clause, steps)

    def input_limits(self, horizon: int) -> Iterator[Requirement]:
        plant = self._plant
        axes = np.eye(plant.n + plant.m)[plant.n :]
        for name, axis, low, high in zip(
            plant.inputs, axes, plant.input_low.tolist(), plant.input_high.tolist(), strict=True
        ):
            sides = [
                Holds(self._number(text, [Face(0, tuple(normal.tolist()), bound, name=text)])[0])
                for normal, bound, text in (
                    (axis, high, f"input limit {name} <= {high:g}"),
                    (-axis, -low, f"input limit {name} >= {low:g}"),
                )
                if np.isfinite(bound)
            ]
            throughout = Within(True, Window(0, horizon - 1), junction(True, sides))
            yield Requirement(f"the limits of input {name}", throughout, range(1))

    def clause(self, formula: Formula, wanted: bool = True, swept: bool = False) -> Clause:
        key = formula, wanted, swept and self._sweeps(formula, wanted)
        if key not in self._clauses:
            self._clauses[key] = self._convert(*key)
        return self._clauses[key]

    def _sweeps(self, formula: Formula, wanted: bool) -> bool:
        """Whether the line between two steps matters to the formula."""
        if isinstance(formula, Not):
            return self._sweeps(formula.operand, not wanted)
        if isinstance(formula, (And, Or)):
            return any(self._sweeps(operand, wanted) for operand in formula.operands)
        return self._clear_segments and isinstance(formula, Atom) and not wanted

    def _convert(self, formula: Formula, wanted: bool, swept: bool) -> Clause:
        if isinstance(formula, Constant):
            return TRUE if formula.value == wanted else FALSE
        if isinstance(formula, Atom):
            return self._atom(formula, wanted, swept)
        if isinstance(formula, Not):
            return self.clause(formula.operand, not wanted, swept)
        if isinstance(formula, Until):
            return self._until(formula, wanted)
        every = isinstance(formula, (And, Always)) == wanted
        if isinstance(formula, (And, Or)):
            return junction(every, [self.clause(part, wanted, swept) for part in formula.operands])
        first, last = formula.window.first, formula.window.last
        operand = self.clause(formula.operand, wanted)
        if not (every and first != last and self._sweeps(formula.operand, wanted)):
            return _within(every, formula.window, operand)
        later = _within(True, Window(first + 1, last), self.clause(formula.operand, wanted, True))
        return junction(True, [_within(True, Window(first, first), operand), later])

    def _until(self, formula: Until, wanted: bool) -> Clause:
        hold, goal = self.clause(formula.hold, wanted), self.clause(formula.goal, wanted)
        first, last = formula.window.first, formula.window.last
        if not (wanted and last != 0 and self._sweeps(formula.hold, wanted)):
            return _arrival(not wanted, formula.window, hold, goal)
        rest = Window(max(first - 1, 0), last and last - 1)
        later = _arrival(False, rest, self.clause(formula.hold, wanted, True), goal)
        onward = junction(True, [hold, _within(False, _NEXT, later)])
        return onward if first else junction(False, [goal, onward])

    def _atom(self, atom: Atom, wanted: bool, swept: bool) -> Clause:
        region, name = atom.region, atom.name if wanted else f"not {atom.name}"
        if isinstance(region, Ball):
            ball = Inside(0, region, name) if wanted else Outside(0, -swept, region, name)
            return Holds(self._number(name, [ball])[0])
        faces, sides = list[Literal](), list[Clause]()
        rows = zip(region.G.tolist(), region.H.tolist(), region.faces, strict=True)
        for row, bound, text in rows:
            label = name if text == atom.name else f"{name} (face {text})"
            face = Face(0, (*row, *[0.0] * self._plant.m), bound, region.strict, label)
            face = face if wanted else face.negated()
            if any(row):
                faces.append(face)
            else:
                sides.append(TRUE if face.bound > 0 or not (face.bound or face.strict) else FALSE)
        for number in self._number(name, faces):
            # Both ends beyond one face keep the whole line beyond it.
            sides.append(junction(True, [Holds(number, back) for back in range(swept, -1, -1)]))
        return junction(wanted, sides)

    def _number(self, name: str, conditions: list[Literal]) -> range:
        key, first = (name, tuple(conditions)), len(self.conditions)
        if key not in self._numbers:
            self.groups.append(first)
            self.conditions += conditions
            self._numbers[key] = range(first, len(self.conditions))
        return self._numbers[key]


def _covers(formula: Always | Eventually, steps: range, wanted: bool, horizon: int) -> bool:
    """Whether the formula needs its operand at each step of its windows."""
    is_single = (len(formula.window.steps(k, horizon)) == 1 for k in (steps[0], steps[-1]))
    return isinstance(formula, Always) == wanted or all(is_single)


def _within(every: bool, window: Window, operand: Clause) -> Clause:
    is_settled = operand is (TRUE if every else FALSE) or window.last == 0
    return operand if is_settled else Within(every, window, operand)


def _arrival(every: bool, window: Window, hold: Clause, goal: Clause) -> Clause:
    if window.first != window.last:
        return Arrival(every, window, hold, goal)
    before = [_within(not every, Window(0, window.first - 1), hold)] if window.first else []
    return junction(not every, [*before, _within(every, window, goal)])
