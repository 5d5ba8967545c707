"""From a parsed expression to an `Expression`, with names checked and constants folded."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping, Sequence

from ..limits import MOST_OPERATIONS_DEEP
from .durations import SECONDS
from .expression import NUMPY_FUNCTIONS, Call, Expression, substitute
from .grammar import Node, Parsed, branches, parse, tokens_of
from .names import unknown

_FUNCTIONS = [name for name in NUMPY_FUNCTIONS if name.isalpha()]
_PI = ("pi", "π")
_LONGEST_CHAIN = 32


def constant_value(text: str, constants: Mapping[str, float]) -> float:
    """The finite value of an expression without variables."""
    parsed = parse(text)
    return Arithmetic(parsed, constants).constant(parsed.tree)


def names_used(node: Node) -> set[str]:
    """The names in a tree that are not those of functions."""
    return {str(name.children[0]) for name in node.find_data("name")}


class Arithmetic:
    """Builds the expressions of one parsed text."""

    def __init__(
        self, parsed: Parsed, constants: Mapping[str, float], variables: Collection[str] = ()
    ) -> None:
        self._parsed = parsed
        self._constants = constants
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
            cause = f"the expression passes the limit of {MOST_OPERATIONS_DEEP} operations deep"
            raise self._parsed.error(node, cause)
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
        if name in self._constants:
            return float(self._constants[name])
        if name.casefold() in _PI:
            return math.pi
        if name.casefold() in _FUNCTIONS:
            raise self._parsed.error(token, f"`{name}` needs its argument in parentheses")
        valid = [*self._variables, *self._constants, "pi"]
        raise self._parsed.error(token, unknown("name", name, valid))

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
        function = name.casefold()
        if function not in _FUNCTIONS:
            declared = name in self._variables or name in self._constants
            cause = f"an operator is missing after `{name}`"
            raise self._parsed.error(
                name, cause if declared else unknown("function", str(name), _FUNCTIONS)
            )
        variadic = function in ("min", "max")
        if len(operands) > (2 if variadic else 1):
            self._refuse_decimal_comma(node)
        if variadic != (len(operands) > 1):
            count = "two or more arguments" if variadic else "one argument"
            raise self._parsed.error(name, f"`{function}` takes {count}")
        value, *others = (self.expression(part, depth + len(operands)) for part in operands)
        for other in others:
            value = self._apply(name, function, value, other)
        return value if variadic else self._apply(name, function, value)

    def _refuse_decimal_comma(self, call: Node) -> None:
        for before, comma in zip(call.children[2::2], call.children[3::2], strict=True):
            touching = re.match(",[0-9]", self._parsed.text[comma.start_pos : comma.start_pos + 2])
            if touching and tokens_of(before)[-1].isdigit():
                cause = "a decimal comma? Write a point, or a space after the comma"
                raise self._parsed.error(comma, cause)

    def _apply(self, token: Node, function: str, *arguments: Expression) -> Expression:
        if function == "/" and arguments[1] == 0:
            raise self._parsed.error(token, "division by zero")
        call = Call(function, arguments)
        if not all(isinstance(argument, float) for argument in arguments):
            return call
        value = substitute(call, {})
        if isinstance(value, float) and not math.isfinite(value):
            raise self._parsed.error(token, "this has no finite value")
        return value
