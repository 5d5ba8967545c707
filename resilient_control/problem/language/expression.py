"""Arithmetic expressions as trees, evaluated over any kind of number."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

Functions = Mapping[str, Callable[..., Any]]
"""The named functions and `^`, for one kind of number. `+ - * /` are the number's own."""

NUMPY_FUNCTIONS: Functions = {
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "tanh": np.tanh,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "^": np.power,
}

_OPERATORS: Functions = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "neg": operator.neg,
}


@dataclass(frozen=True)
class Call:
    """One of `+ - * / ^ neg`, or a named function; `min` and `max` take two arguments."""

    function: str
    arguments: tuple[Expression, ...]


Expression = float | str | Call
"""A number, a variable's name, or an operation."""


class Program:
    """Expressions in some variables, as a list of operations in which no part comes twice."""

    def __init__(self, expressions: Sequence[Expression], variables: Sequence[str]) -> None:
        places: dict[Expression, int] = {name: i for i, name in enumerate(variables)}
        self._constants: list[Any] = []
        self._operations: list[tuple[int, str, int, int | None]] = []

        def place(part: Expression) -> int:
            if part not in places:
                operands = [place(x) for x in part.arguments] if isinstance(part, Call) else []
                places[part] = len(places)
                self._constants.append(part)
                if isinstance(part, Call):
                    first, second = [*operands, None][:2]
                    self._operations.append((places[part], part.function, first or 0, second))
            return places[part]

        self._results = [place(expression) for expression in expressions]
        # Each value is dropped after its last use, since a batch's arrays can be large.
        last_use = {x: place for place, _, *operands in self._operations for x in operands}
        self._spent: dict[int, list[int]] = {}
        for operand, user in last_use.items():
            if operand is not None and operand not in self._results:
                self._spent.setdefault(user, []).append(operand)

    def __call__(
        self, arguments: Sequence[Any], functions: Functions = NUMPY_FUNCTIONS
    ) -> list[Any]:
        values = [*arguments, *self._constants]
        for place, name, first, second in self._operations:
            function = _OPERATORS.get(name) or functions[name]
            if second is None:
                values[place] = function(values[first])
            else:
                values[place] = function(values[first], values[second])
            for spent in self._spent.get(place, ()):
                values[spent] = None
        return [values[place] for place in self._results]


def is_total(expression: Expression) -> bool:
    """Whether it is made only of operations that are defined for all numbers."""
    if not isinstance(expression, Call):
        return True
    first, last = expression.arguments[0], expression.arguments[-1]
    if expression.function == "^":
        is_whole = isinstance(last, float) and last >= 0 and last.is_integer()
        is_defined = is_whole or (isinstance(first, float) and first > 0)
    elif expression.function == "/":
        is_defined = isinstance(last, float) and last != 0
    else:
        is_defined = expression.function not in ("log", "sqrt", "tan")
    return is_defined and all(map(is_total, expression.arguments))


def substitute(expression: Expression, constants: Mapping[str, float]) -> Expression:
    """Put the constants in, and fold each part that has no variable left.

    A part with no finite value, such as `1 / 0`, folds to infinity or NaN.
    """
    if isinstance(expression, str):
        return constants.get(expression, expression)
    if not isinstance(expression, Call):
        return expression
    arguments = tuple(substitute(argument, constants) for argument in expression.arguments)
    if any(isinstance(argument, (str, Call)) for argument in arguments):
        return Call(expression.function, arguments)
    function = _OPERATORS.get(expression.function) or NUMPY_FUNCTIONS[expression.function]
    with np.errstate(all="ignore"):
        return float(function(*np.array(arguments, dtype=float)))
