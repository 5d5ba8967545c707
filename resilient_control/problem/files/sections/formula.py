"""From the text of `spec` to a `Formula`."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from ....errors import InputError
from ...formula import Always, And, Atom, Constant, Eventually, Formula, Not, Or, Until, Window
from ...language.affine import affine_coefficients
from ...language.arithmetic import Arithmetic
from ...language.durations import whole_steps
from ...language.expression import Call
from ...language.grammar import Node, Parsed, branches, parse, tokens_of
from ...language.names import unknown
from ...language.tokens import Vocabulary, spell
from ...limits import MOST_STEPS
from ...plant import Plant
from ...regions import Grown, Polytope, Region
from ...solids.growing import grown
from ..fields import Field


@dataclass(frozen=True)
class Scope:
    """All that a formula can name."""

    plant: Plant
    regions: Mapping[str, Region]
    constants: Mapping[str, float]
    solids: Collection[str] = ()


def read_formula(field: Field, scope: Scope) -> tuple[Formula, str]:
    """The formula, and its canonical text."""
    if not isinstance(field.value, (str, bool)):
        raise field.expected("a formula")
    numbers = {*scope.plant.states, *scope.plant.inputs, *scope.constants}
    with field.blamed():
        parsed = parse(str(field.value), Vocabulary(numbers, scope.regions))
        return _Builder(parsed, scope).formula(parsed.tree), parsed.canonical


class _Builder:
    def __init__(self, parsed: Parsed, scope: Scope) -> None:
        self._parsed = parsed
        self._scope = scope
        self._arithmetic = Arithmetic(parsed, scope.constants, scope.plant.states)
        self._grown = cache(grown)

    def formula(self, node: Node, wanted: bool = True) -> Formula:
        """`wanted` is False under a negation."""
        kind, first = node.data, node.children[0]
        if kind == "truth":
            return Constant(first == "true")
        if kind == "name":
            return self._region(first, wanted)
        if kind == "comparison":
            parts = node.children
            links = [self._comparison(*parts[i : i + 3]) for i in range(0, len(parts) - 1, 2)]
            return And(tuple(links)) if len(links) > 1 else links[0]
        if kind in ("number", "call", "sum", "product", "signed", "power"):
            raise self._not_a_condition(node)
        operands = [
            self.formula(branch, wanted != (kind in ("negation", "implication") and not place))
            for place, branch in enumerate(branches(node))
            if branch.data != "window"
        ]
        if kind == "group":
            return operands[0]
        if kind == "negation":
            return Not(operands[0])
        if kind == "implication":
            return Or((Not(operands[0]), operands[1]))
        if kind in ("conjunction", "disjunction"):
            return (And if kind == "conjunction" else Or)(tuple(operands))
        if kind == "until":
            return Until(self._window(node, "until"), *operands)
        return (Always if first == "always" else Eventually)(self._window(node, first), operands[0])

    def _region(self, token: Node, wanted: bool) -> Atom:
        name, scope = str(token), self._scope
        if name in scope.solids:
            return self._solid(token, wanted)
        if name in scope.regions:
            return Atom(name, scope.regions[name])
        if name in scope.plant.states:
            cause = f"`{name}` is a state, not a region; compare it, as in `{name} <= 1`"
            raise self._parsed.error(token, cause)
        raise self._parsed.error(token, unknown("region", name, scope.regions))

    def _solid(self, token: Node, wanted: bool) -> Atom:
        """With a lookahead it may be unknown whether the body touches. Then neither is granted."""
        name, plant = str(token), self._scope.plant
        region, body = self._scope.regions[name], plant.body
        if wanted and isinstance(region, Grown):
            raise self._parsed.error(token, f"a map can only be avoided, as in `always not {name}`")
        if body is None:
            return Atom(name, region, region)
        by = body.touches_within if wanted else body.may_touch_within
        return Atom(name, self._grown(region, body.position, by, plant.n), region)

    def _not_a_condition(self, node: Node) -> InputError:
        first, *rest = tokens_of(node)
        if node.data == "call" and any(token in self._scope.regions for token in rest):
            operators = ("always", "eventually", "next", "not")
            return self._parsed.error(first, unknown("operator", str(first), operators))
        return self._parsed.error(first, "expected a region or a comparison here, not a number")

    def _comparison(self, left: Node, sign: Node, right: Node) -> Atom:
        plant = self._scope.plant
        for name in (*left.find_data("name"), *right.find_data("name")):
            if name.children[0] in plant.inputs:
                cause = (
                    f"`{name.children[0]}` is an input, and a formula is about states; "
                    "bound inputs in system.input_limits"
                )
                raise self._parsed.error(name, cause)
        sides = (self._arithmetic.expression(left), self._arithmetic.expression(right))
        excess = Call("-", sides if sign.startswith("<") else sides[::-1])
        row = affine_coefficients(excess, plant.states)
        if row is None:
            cause = "a comparison must be linear in the states; a box, ball or polytope may serve"
            raise self._parsed.error(left, cause)
        text = spell([*tokens_of(left), sign, *tokens_of(right)])
        bound = np.array([0.0 - row[-1]])
        return Atom(text, Polytope(row[None, :-1], bound, (text,), strict=sign in ("<", ">")))

    def _window(self, node: Node, operator: str) -> Window:
        window = next((branch for branch in branches(node) if branch.data == "window"), None)
        if window is None:
            return Window(1, 1) if operator == "next" else Window()
        ends = branches(window)
        if operator == "next":
            if len(ends) != 1:
                raise self._parsed.error(window, "`next` takes one count of steps, as in X[2]")
            return Window(self._step(ends[0]), self._step(ends[0]))
        if len(ends) != 2:
            raise self._parsed.error(window, f"`{operator}` takes a first and a last step: [0,6]")
        first = self._step(ends[0])
        if spell(tokens_of(ends[1])).casefold() == "inf" and "inf" not in self._scope.constants:
            return Window(first)
        last = self._step(ends[1])
        if first > last:
            cause = f"the window's ends are swapped: {first} is after {last}"
            raise self._parsed.error(window, cause)
        return Window(first, last)

    def _step(self, node: Node) -> int:
        if node.data == "time":
            seconds = self._arithmetic.seconds(node)
            try:
                return whole_steps(seconds, self._scope.plant.dt)
            except InputError as error:
                raise self._parsed.error(node, error.cause) from None
        value = self._arithmetic.constant(node)
        if value > MOST_STEPS:
            raise self._parsed.error(node, f"the window passes the limit of {MOST_STEPS:,} steps")
        # `0.3 / dt` may miss a whole number by a rounding error.
        if value < 0 or abs(value - round(value)) > 1e-9:
            cause = f"windows count whole steps from 0, not seconds; got {value:g}. A time is `2s`"
            raise self._parsed.error(node, cause)
        return round(value)
