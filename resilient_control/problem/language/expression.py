"""Arithmetic expressions as trees, evaluated over any kind of number."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping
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


def evaluate(
    expression: Expression, values: Mapping[str, Any], functions: Functions = NUMPY_FUNCTIONS
) -> Any:
    """The expression's value, given a value for each name in it."""
    if isinstance(expression, str):
        return values[expression]
    if not isinstance(expression, Call):
        return expression
    function = _OPERATORS.get(expression.function) or functions[expression.function]
    first = evaluate(expression.arguments[0], values, functions)
    if len(expression.arguments) == 1:
        return function(first)
    return function(first, evaluate(expression.arguments[1], values, functions))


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
