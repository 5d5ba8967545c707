"""From the text of `spec` to a `Formula`."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache

from ....errors import InputError
from ...formula import (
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
    written_size,
)
from ...language.advice import unknown_operator
from ...language.arithmetic import Arithmetic
from ...language.durations import whole_steps
from ...language.functions import FUNCTIONS
from ...language.grammar import Node, Parsed, branches, parse, tokens_of
from ...language.names import unknown
from ...language.tokens import Vocabulary, spell
from ...limits import MOST_STEPS, MOST_WRITTEN_OUT
from ...plant import Plant
from ...regions import Grown, Region
from ...solids.growing import grown
from ..fields import Field
from .comparisons import NOT_A_NUMBER, Comparisons
from .definitions import Definitions


@dataclass(frozen=True)
class Scope:
    """All that a formula can name."""

    plant: Plant
    regions: Mapping[str, Region]
    constants: Mapping[str, float]
    definitions: Definitions
    solids: Collection[str]

    @property
    def numbers(self) -> set[str]:
        plant = self.plant
        return {*plant.states, *plant.inputs, *self.constants, *self.definitions.expressions}


def read_formula(field: Field, scope: Scope) -> tuple[Formula, str]:
    """The formula, and its canonical text."""
    if not isinstance(field.value, (str, bool)):
        raise field.expected("one formula, as text" if field.is_list else "a formula")
    with field.blamed():
        parsed = parse(str(field.value), Vocabulary(scope.numbers, scope.regions))
        return _Builder(parsed, scope).formula(parsed.tree), parsed.canonical


class _Builder:
    """Operators that `Formula` lacks are written out by their definitions."""

    def __init__(self, parsed: Parsed, scope: Scope) -> None:
        self._parsed, self._scope, plant = parsed, scope, scope.plant
        named = {**scope.constants, **scope.definitions.expressions}
        self._arithmetic = Arithmetic(parsed, named, plant.states)
        self._comparisons = Comparisons(
            parsed, self._arithmetic, plant, scope.definitions, set(scope.regions) - scope.numbers
        )
        self._grown = cache(grown)
        self._built: dict[tuple[int, bool], Formula] = {}
        self._sizes: dict[Formula, int] = {}
        self._repeated = 0

    def formula(self, node: Node, wanted: bool = True) -> Formula:
        """`wanted` is False under a negation. Only a solid region's atom depends on that."""
        key = id(node), wanted or not self._scope.solids
        if key not in self._built:
            self._built[key] = self._build(node, wanted)
        return self._built[key]

    def _build(self, node: Node, wanted: bool) -> Formula:
        kind, first = node.data, node.children[0]
        if kind == "truth":
            return Constant(first == "true")
        if kind == "name":
            return self._region(first, wanted)
        if kind == "comparison":
            links = [
                self._link(*node.children[i : i + 3]) for i in range(0, len(node.children) - 1, 2)
            ]
            return And(tuple(links)) if len(links) > 1 else links[0]
        if kind in ("number", "call", "sum", "product", "signed", "power"):
            raise self._not_a_condition(node)
        if kind == "formula":
            return self._equivalence(node.children, wanted)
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
            return self._until(node, *operands)
        return (Always if first == "always" else Eventually)(self._window(node, first), operands[0])

    def _link(self, left: Node, sign: Node, right: Node) -> Formula:
        link = self._comparisons.between(left, sign, right)
        return link if isinstance(link, Atom) else self._repeating(left, link)

    def _until(self, node: Node, left: Formula, right: Formula) -> Formula:
        operator = node.children[1]
        window = self._window(node, operator)
        if operator == "release":
            return Not(Until(window, Not(left), Not(right)))
        if operator == "until":
            return Until(window, left, right)
        throughout = Always(Window(0, window.last), self._repeating(operator, left))
        return Or((throughout, Until(window, left, right)))

    def _equivalence(self, parts: list[Node], wanted: bool) -> Formula:
        """Operands, with `iff` or `xor` between them. Each side is read as wanted, and as not."""
        for left, operator, right in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
            loose = {left.data, right.data} if operator == "xor" else {left.data} - {"disjunction"}
            if loose & {"implication", "disjunction"}:
                cause = f"tools differ on how tightly `{operator}` binds here; add parentheses"
                raise self._parsed.error(operator, cause)
        holds = self.formula(parts[0], wanted)
        fails: Formula = Not(self.formula(parts[0], not wanted))
        for operator, operand in zip(parts[1::2], parts[2::2], strict=True):
            yes, no = self.formula(operand, wanted), Not(self.formula(operand, not wanted))
            self._repeating(operator, holds)
            self._repeating(operator, yes)
            same = And((Or((fails, yes)), Or((holds, no))))
            different = And((Or((holds, yes)), Or((fails, no))))
            holds, fails = (same, different) if operator == "iff" else (different, same)
        return holds

    def _repeating(self, at: Node, part: Formula) -> Formula:
        """Count a part that is written out once more than it was typed."""
        self._repeated += written_size(part, self._sizes)
        if self._repeated > MOST_WRITTEN_OUT:
            raise self._parsed.error(
                at,
                "`iff`, `xor`, `W` and `abs` repeat their operands, here past the limit of "
                f"{MOST_WRITTEN_OUT:,} operators and atoms; nest fewer of them",
            )
        return part

    def _region(self, token: Node, wanted: bool) -> Atom:
        name, scope = str(token), self._scope
        if name in scope.solids:
            return self._solid(token, wanted)
        if name in scope.regions:
            return Atom(name, scope.regions[name])
        if name in scope.plant.states or name in scope.definitions.expressions:
            role = "state" if name in scope.plant.states else "number"
            cause = f"`{name}` is a {role}, not a region; compare it, as in `{name} <= 1`"
            raise self._parsed.error(token, cause)
        joined = re.fullmatch("([XFG]+)(.+)", name)
        if joined and joined[2] in scope.regions:
            cause = f"unknown region '{name}'; an operator needs a space: `{joined[1]} {joined[2]}`"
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
        regions, numbers = self._scope.regions, self._scope.numbers
        cause = "expected a region, a comparison, `true` or `false` here, not a number"
        if node.data != "call":
            if region := next(
                (x for x in (first, *rest) if x in regions and x not in numbers), None
            ):
                return self._parsed.error(region, f"`{region}` {NOT_A_NUMBER}")
        elif first in regions:
            cause = f"a region takes no arguments; write `{first}` alone"
        elif first not in numbers and first.casefold() not in FUNCTIONS:
            cause = unknown_operator(str(first))
        return self._parsed.error(first, cause)

    def _window(self, node: Node, operator: str) -> Window:
        window = next((branch for branch in branches(node) if branch.data == "window"), None)
        if window is None:
            return Window(1, 1) if operator == "next" else Window()
        ends, is_single = branches(window), len(window.children) == 3
        is_open = window.children[-1] == ")"
        if operator == "next":
            if not is_single or is_open:
                raise self._parsed.error(window, "`next` takes one count of steps, as in X[2]")
            return Window(self._step(ends[0]), self._step(ends[0]))
        if is_single:
            raise self._parsed.error(window, f"`{operator}` takes a first and a last step: [0,6]")
        first, end = self._step(ends[0]), spell(tokens_of(ends[-1])).casefold().lstrip("+")
        if len(ends) == 1 or (end == "inf" and "inf" not in self._scope.constants):
            return Window(first)
        last = self._step(ends[1])
        if first > last:
            cause = f"the window's ends are swapped: {first} is after {last}"
            raise self._parsed.error(window, cause)
        if is_open and first == last:
            raise self._parsed.error(window, "the window is empty, as `)` leaves its end out")
        return Window(first, last - is_open)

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
