"""Turn a formula into clauses: push negations down, and break regions into their faces."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...arrays import Array
from ..formula import (
    Along,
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
from ..literals import Clear, Face, Inside, Literal, Outside
from ..plant import Plant
from ..regions import Ball, Grown
from ..solids.growing import pieces
from .clauses import FALSE, TRUE, Arrival, Clause, Holds, Requirement, Within, junction

_LONGEST_NAME = 1000
"""Of a requirement. An `iff` that is written out may fill pages."""


class Converter:
    """`wanted` is False under a negation. `swept` asks for the line from the step before, too.

    Attributes:
        conditions: literals whose steps count from the step at which a clause reads them.
        groups: the first condition of each region or limit. Each runs up to the next one's.
    """

    def __init__(self, plant: Plant) -> None:
        self.conditions: list[Literal] = []
        self.groups: list[int] = []
        self._plant = plant
        self._clauses: dict[tuple[Formula, bool, bool], Clause] = {}
        self._numbers: dict[tuple[str, tuple[Literal, ...]], range] = {}

    def requirements(self, spec: Formula, horizon: int) -> Iterator[Requirement]:
        """Split the outermost conjunctions, so that an explanation can name their parts."""
        pending = [(spec, range(1), True)]
        while pending:
            formula, steps, wanted = pending.pop()
            if not steps:
                continue
            if isinstance(formula, Not):
                pending.append((formula.operand, steps, not wanted))
            elif isinstance(formula, (And, Or)) and type(formula) is (And if wanted else Or):
                pending += [(part, steps, wanted) for part in reversed(formula.operands)]
            elif isinstance(formula, (Always, Eventually)) and _covers(
                formula, steps, wanted, horizon
            ):
                first = steps.start + formula.window.first
                stop = formula.window.steps(steps[-1], horizon).stop
                pending.append((formula.operand, range(first, stop), wanted))
            else:
                name = describe(formula if wanted else Not(formula))
                name = name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]} …"
                place = "from" if isinstance(formula, (Always, Eventually, Until)) else "at"
                yield Requirement(f"{name} {place} step {{}}", self.clause(formula, wanted), steps)

    def input_limits(self, horizon: int) -> Iterator[Requirement]:
        plant, rest = self._plant, self._plant.resting_input
        limits, (share, since) = np.array([plant.input_low, plant.input_high]), plant.effort
        if share == 1 or since:
            yield from self._within(limits, Window(0, horizon - 1))
        if share < 1 and since < horizon:
            yield from self._within(rest + share * (limits - rest), Window(since, horizon - 1))
        if plant.queue:
            yield from self._rate_limits(horizon)

    def _within(self, limits: Array, window: Window) -> Iterator[Requirement]:
        plant = self._plant
        axes = np.eye(plant.n + plant.m)[plant.n :]
        for name, axis, (low, high) in zip(plant.inputs, axes, limits.T.tolist(), strict=True):
            sides = [
                Holds(self._number(text, [Face(0, tuple(normal.tolist()), bound, name=text)])[0])
                for normal, bound, text in (
                    (axis, high, f"input limit {name} <= {high:g}"),
                    (-axis, -low, f"input limit {name} >= {low:g}"),
                )
                if np.isfinite(bound)
            ]
            throughout = Within(True, window, junction(True, sides))
            yield Requirement(f"the limits of input {name}", throughout, range(1))

    def _rate_limits(self, horizon: int) -> Iterator[Requirement]:
        plant = self._plant
        signals = np.eye(plant.n + plant.m)
        changes = signals[plant.n :] - signals[plant.own_n : plant.own_n + plant.m]
        for name, change, rate in zip(plant.inputs, changes, plant.rate_limits, strict=True):
            if np.isfinite(rate):
                text, most = f"rate limit of {name}, {rate:g} a second", float(rate * plant.dt)
                faces: list[Literal] = [
                    Face(0, tuple(side.tolist()), most, name=text) for side in (change, 0 - change)
                ]
                sides = junction(True, [Holds(number) for number in self._number(text, faces)])
                throughout = Within(True, Window(0, horizon - 1), sides)
                yield Requirement(f"the rate limit of input {name}", throughout, range(1))

    def clause(self, formula: Formula, wanted: bool = True, swept: bool = False) -> Clause:
        key = formula, wanted, swept or isinstance(formula, Along)
        if key not in self._clauses:
            self._clauses[key] = self._convert(*key)
        return self._clauses[key]

    def _convert(self, formula: Formula, wanted: bool, swept: bool) -> Clause:
        if isinstance(formula, Constant):
            return TRUE if formula.value == wanted else FALSE
        if isinstance(formula, Atom):
            return self._atom(formula, wanted, swept)
        if isinstance(formula, Not):
            return self.clause(formula.operand, not wanted, swept)
        if isinstance(formula, Until):
            hold, goal = self.clause(formula.hold, wanted), self.clause(formula.goal, wanted)
            return _arrival(not wanted, formula.window, hold, goal)
        every = isinstance(formula, (And, Always)) == wanted
        if isinstance(formula, (And, Or)):
            return junction(every, [self.clause(part, wanted, swept) for part in formula.operands])
        return _within(every, formula.window, self.clause(formula.operand, wanted))

    def _atom(self, atom: Atom, wanted: bool, swept: bool) -> Clause:
        region, name = atom.region, atom.name if wanted else f"not {atom.name}"
        if isinstance(region, Grown):
            if wanted:
                parts = (Atom(atom.name, x) for x in pieces(region, self._plant.n))
                return junction(False, [self._atom(part, wanted, swept) for part in parts])
            return Holds(self._number(name, [Clear(0, -swept, region, name)])[0])
        if isinstance(region, Ball):
            ball = Inside(0, region, name) if wanted else Outside(0, -swept, region, name)
            return _at_ends(self._number(name, [ball])[0], swept and wanted)
        faces, sides = list[Literal](), list[Clause]()
        rows = zip(region.G.tolist(), region.H.tolist(), region.faces, strict=True)
        for row, bound, text in rows:
            label = name if text == atom.name else f"{name} (face {text})"
            unread = [0.0] * (self._plant.n + self._plant.m - len(row))
            face = Face(0, (*row, *unread), bound, region.strict, label)
            face = face if wanted else face.negated()
            if any(row):
                faces.append(face)
            else:
                sides.append(TRUE if face.bound > 0 or not (face.bound or face.strict) else FALSE)
        sides += [_at_ends(number, swept) for number in self._number(name, faces)]
        return junction(wanted, sides)

    def _number(self, name: str, conditions: list[Literal]) -> range:
        key, first = (name, tuple(conditions)), len(self.conditions)
        if key not in self._numbers:
            self.groups.append(first)
            self.conditions += conditions
            self._numbers[key] = range(first, len(self.conditions))
        return self._numbers[key]


def _at_ends(condition: int, both: bool) -> Clause:
    """Both ends of a line in one convex set keep the whole line in it."""
    return junction(True, [Holds(condition, back) for back in range(both, -1, -1)])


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
