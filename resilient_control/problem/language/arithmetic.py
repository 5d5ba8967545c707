"""From a parsed expression to an `Expression`, with names checked and constants folded."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence
from functools import partial, reduce

from ..limits import MOST_OPERATIONS_DEEP
from .advice import INDEXED, unknown_function, unknown_name
from .durations import SECONDS
from .expression import Call, Expression, applied
from .functions import DERIVED, FUNCTIONS, SYNONYMS
from .grammar import Node, Parsed, branches, parse, tokens_of

PI = ("pi", "π")
_LONGEST_CHAIN = 32
_COUNTS = {1: "one argument", 2: "two arguments", 3: "three arguments"}
_TOO_DEEP = f"the expression passes the limit of {MOST_OPERATIONS_DEEP} operations deep"


def constant_value(text: str, constants: Mapping[str, float]) -> float:
    """The finite value of an expression without variables."""
    parsed = parse(text)
    return Arithmetic(parsed, constants).constant(parsed.tree)


def names_used(node: Node) -> set[str]:
    """The names in a tree that are not those of functions."""
    return {str(name.children[0]) for name in node.find_data("name")}


class Arithmetic:
    """Builds the expressions of one parsed text. `named` has the constants and definitions."""

    def __init__(
        self, parsed: Parsed, named: Mapping[str, Expression], variables: Collection[str] = ()
    ) -> None:
        self._parsed = parsed
        self._named = named
        self._variables = variables

    def constant(self, node: Node) -> float:
        value = self.expression(node)
        if not isinstance(value, float):
            raise self._parsed.error(node, "expected a constant")
        return value

    def seconds(self, time: Node) -> float:
        amount, unit = time.children
        return self.constant(amount) * SECONDS[unit]

    def expression(self, node: Node, depth: int = 0) -> Expression:
        if depth > MOST_OPERATIONS_DEEP:
            raise self._parsed.error(node, _TOO_DEEP)
        kind, parts = node.data, node.children
        if kind == "number":
            return float(parts[0])
        if kind == "name":
            return self._name(parts[0])
        if kind == "group":
            return self.expression(parts[1], depth)
        if kind == "signed":
            return self._chain(parts, depth)
        if kind in ("sum", "product", "power"):
            return self._chain([None, *parts], depth)
        if kind == "call":
            return self._call(node, depth)
        raise self._parsed.error(node, "expected a number here, not a condition")

    def _name(self, token: Node) -> Expression:
        name = str(token)
        if name in self._variables:
            return name
        if name in self._named:
            value = self._named[name]
            return value if isinstance(value, (str, Call)) else float(value)
        if name.casefold() in PI:
            return math.pi
        if name.casefold() in FUNCTIONS:
            raise self._parsed.error(token, f"`{name}` needs its argument in parentheses")
        valid = [*self._variables, *self._named, "pi"]
        raise self._parsed.error(token, unknown_name(name, valid))

    def _chain(self, parts: Sequence[Node], depth: int) -> Expression:
        """Operators and operands in turn, from left to right. The first operator is a sign."""
        count = len(parts) // 2
        if count > _LONGEST_CHAIN and parts[2].type == "ADD":
            # A long sum is halved, which keeps its tree shallow.
            middle = count // 2 * 2
            halves = [self._chain(half, depth + 1) for half in (parts[:middle], parts[middle:])]
            return self._apply(parts[middle], "+", *halves)
        value = self.expression(parts[1], depth + count)
        if parts[0] == "-":
            value = self._apply(parts[0], "neg", value)
        for operator, operand in zip(parts[2::2], parts[3::2], strict=True):
            right = self.expression(operand, depth + count)
            value = self._apply(operator, str(operator), value, right)
        return value

    def _call(self, node: Node, depth: int) -> Expression:
        name, operands = node.children[0], branches(node)
        function = SYNONYMS.get(name.casefold(), name.casefold())
        if function not in FUNCTIONS:
            declared = name in self._variables or name in self._named
            cause = f"an operator is missing after `{name}`. {INDEXED}"
            raise self._parsed.error(name, cause if declared else unknown_function(str(name)))
        count, variadic = FUNCTIONS[function], function in ("min", "max")
        if len(operands) > count:
            self._refuse_decimal_comma(node)
        if len(operands) < count or (len(operands) > count and not variadic):
            wanted = "two or more arguments" if variadic else _COUNTS[count]
            advice = "; the angle of a point is `atan2(y, x)`" if function == "atan" else ""
            raise self._parsed.error(name, f"`{name}` takes {wanted}{advice}")
        values = [self.expression(part, depth + len(operands)) for part in operands]
        apply = partial(self._apply, name)
        if function in DERIVED:
            return DERIVED[function](apply, *values)
        return reduce(partial(apply, function), values) if variadic else apply(function, *values)

    def _refuse_decimal_comma(self, call: Node) -> None:
        for before, comma in zip(call.children[2::2], call.children[3::2], strict=True):
            touching = re.match(",[0-9]", self._parsed.text[comma.start_pos : comma.start_pos + 2])
            if touching and tokens_of(before)[-1].isdigit():
                cause = "a decimal comma? Write a point, or a space after the comma"
                raise self._parsed.error(comma, cause)

    def _apply(self, token: Node, function: str, *arguments: Expression) -> Expression:
        if function == "/" and arguments[1] == 0:
            raise self._parsed.error(token, "division by zero")
        value = applied(function, *arguments)
        if isinstance(value, float) and not math.isfinite(value):
            raise self._parsed.error(token, "this has no finite value")
        if isinstance(value, Call) and value.depth > MOST_OPERATIONS_DEEP:
            raise self._parsed.error(token, _TOO_DEEP)
        return value
