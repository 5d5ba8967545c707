"""A formula's value at every step, where some of its atoms' values are yet to be seen."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from ...arrays import Array
from ...problem.formula import Always, And, Atom, Constant, Formula, Not, Or, Until, operands
from ...problem.model import Problem
from ...problem.regions import Polytope
from ...problem.windows import greatest, least, until
from .doubt import POSSIBLY, read_through

FALSE, OPEN, TRUE = -1.0, 0.0, 1.0
"""With `and` as the least and `or` as the greatest, these are Kleene's three values."""

AtomValues = Callable[[Atom, bool, bool], Array]
"""From an atom, whether it is wanted, and whether it is an invariant, to `(N + 1,)` values."""


def is_lost(
    problem: Problem, states: Array, noise: Array | None = None, horizon: int | None = None
) -> bool:
    """Whether x(0) … x(k) surely break the formula, whatever states follow up to the horizon.

    They are measured within `noise`. That and the horizon are the problem's, unless given.
    """
    end = horizon or problem.horizon
    formula = read_through(problem.spec, problem.plant.noise if noise is None else noise, POSSIBLY)

    def so_far(atom: Atom, wanted: bool, _: bool) -> Array:
        values = np.full(end + 1, OPEN)
        values[: len(states)] = truth(atom, wanted, states)
        return values

    return bool(Signals(so_far, end).of(formula)[0] == FALSE)


class Signals:
    """An atom is an invariant where the nearest operator around it binds every step."""

    def __init__(self, atom_values: AtomValues, horizon: int) -> None:
        self._atom_values, self._horizon = atom_values, horizon
        self._known: dict[tuple[Formula, bool, bool], Array] = {}

    def of(self, formula: Formula, wanted: bool = True, invariant: bool = True) -> Array:
        """The values `(N + 1,)` of the formula; or, unless `wanted`, of its negation."""
        key = formula, wanted, invariant
        if key not in self._known:
            self._known[key] = np.clip(self._values(*key), FALSE, TRUE)
        return self._known[key]

    def _values(self, formula: Formula, wanted: bool, invariant: bool) -> Array:
        if isinstance(formula, Constant):
            return np.full(self._horizon + 1, TRUE if formula.value == wanted else FALSE)
        if isinstance(formula, Atom):
            return self._atom_values(formula, wanted, invariant)
        if isinstance(formula, Not):
            return self.of(formula.operand, not wanted, invariant)
        if isinstance(formula, (And, Or)):
            parts = [self.of(operand, wanted, invariant) for operand in formula.operands]
            return (np.min if isinstance(formula, And) == wanted else np.max)(parts, axis=0)
        if isinstance(formula, Until):
            sign = 1.0 if wanted else -1.0
            hold = sign * self.of(formula.hold, wanted, wanted)
            goal = sign * self.of(formula.goal, wanted, not wanted)
            return sign * until(hold, goal, formula.window)
        every = isinstance(formula, Always) == wanted
        operand = self.of(formula.operand, wanted, every)
        return (least if every else greatest)(operand, formula.window)


def truth(atom: Atom, wanted: bool, states: Array) -> Array:
    depth = atom.region.margin(states)
    inside = depth > 0 if isinstance(atom.region, Polytope) and atom.region.strict else depth >= 0
    return np.where(inside == wanted, TRUE, FALSE)


def atoms(formula: Formula, wanted: bool = True) -> Iterator[tuple[Atom, bool]]:
    """Each atom, and whether the formula wants the state inside it."""
    if isinstance(formula, Atom):
        yield formula, wanted
    for operand in operands(formula):
        yield from atoms(operand, wanted != isinstance(formula, Not))
