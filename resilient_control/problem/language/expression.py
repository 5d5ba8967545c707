"""Arithmetic expressions, evaluated over any kind of number."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar
from weakref import WeakValueDictionary

import numpy as np

Functions = Mapping[str, Callable[..., Any]]
"""The named functions and `^`, for one kind of number. `+ - * /` are the number's own."""

NUMPY_FUNCTIONS: Functions = {
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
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


class Call:
    """One of `+ - * / ^ neg`, or a named function; `min`, `max` and `atan2` take two arguments.

    Equal calls are one object. So no walk need visit a part twice, however definitions nest.

    Attributes:
        depth: its longest chain of operations.
        size: its operations, if every shared part were written out.
        is_total: whether all of them are defined for all numbers.
    """

    function: str
    arguments: tuple[Expression, ...]
    depth: int
    size: int
    is_total: bool
    _known: ClassVar[WeakValueDictionary[object, Call]] = WeakValueDictionary()

    def __new__(cls, function: str, arguments: tuple[Expression, ...]) -> Call:
        if (call := cls._known.get((function, arguments))) is None:
            call, parts = super().__new__(cls), [x for x in arguments if isinstance(x, Call)]
            call.function, call.arguments = function, arguments
            call.depth = 1 + max((x.depth for x in parts), default=0)
            call.size = 1 + sum(x.size for x in parts)
            call.is_total = _is_always_defined(function, arguments) and all(map(is_total, parts))
            cls._known[function, arguments] = call
        return call

    def __reduce__(self) -> tuple[Any, ...]:
        return Call, (self.function, self.arguments)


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
    return not isinstance(expression, Call) or expression.is_total


def _is_always_defined(function: str, arguments: Sequence[Expression]) -> bool:
    first, last = arguments[0], arguments[-1]
    if function == "^":
        is_whole = isinstance(last, float) and last >= 0 and last.is_integer()
        return is_whole or (isinstance(first, float) and first > 0)
    if function == "/":
        return isinstance(last, float) and last != 0
    return function not in ("log", "sqrt", "tan", "asin", "acos")


def applied(function: str, *arguments: Expression) -> Expression:
    """The call; or, of numbers, its value, which may be infinite or NaN."""
    if any(isinstance(argument, (str, Call)) for argument in arguments):
        return Call(function, arguments)
    evaluate = _OPERATORS.get(function) or NUMPY_FUNCTIONS[function]
    with np.errstate(all="ignore"):
        return float(evaluate(*np.array(arguments, dtype=float)))
