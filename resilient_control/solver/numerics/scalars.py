"""CasADi's scalar expressions, with quicker operators.

An `SX`'s own operators first try every other matrix type, which takes most of the time in which a
small program is built.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import casadi

from ...problem.language.expression import Functions


def _unary(code: int) -> Callable[[Any], Symbol]:
    return lambda x: Symbol(casadi.SX.unary(code, _expression(x)))


def _binary(code: int) -> Callable[[Any, Any], Symbol]:
    return lambda x, y: Symbol(casadi.SX.binary(code, _expression(x), _expression(y)))


def _reflected(code: int) -> Callable[[Any, Any], Symbol]:
    forward = _binary(code)
    return lambda y, x: forward(x, y)


class Symbol:
    """Combines with floats and with other symbols."""

    __array_ufunc__ = None  # So that NumPy's floats leave the arithmetic to this class.

    def __init__(self, expression: Any) -> None:
        self.expression = expression

    __add__, __radd__ = _binary(casadi.OP_ADD), _reflected(casadi.OP_ADD)
    __sub__, __rsub__ = _binary(casadi.OP_SUB), _reflected(casadi.OP_SUB)
    __mul__, __rmul__ = _binary(casadi.OP_MUL), _reflected(casadi.OP_MUL)
    __truediv__, __rtruediv__ = _binary(casadi.OP_DIV), _reflected(casadi.OP_DIV)
    __pow__, __neg__ = _binary(casadi.OP_POW), _unary(casadi.OP_NEG)


SYMBOL_FUNCTIONS: Functions = {
    "sin": _unary(casadi.OP_SIN),
    "cos": _unary(casadi.OP_COS),
    "tan": _unary(casadi.OP_TAN),
    "asin": _unary(casadi.OP_ASIN),
    "acos": _unary(casadi.OP_ACOS),
    "atan": _unary(casadi.OP_ATAN),
    "atan2": _binary(casadi.OP_ATAN2),
    "tanh": _unary(casadi.OP_TANH),
    "exp": _unary(casadi.OP_EXP),
    "log": _unary(casadi.OP_LOG),
    "sqrt": _unary(casadi.OP_SQRT),
    "abs": _unary(casadi.OP_FABS),
    "min": _binary(casadi.OP_FMIN),
    "max": _binary(casadi.OP_FMAX),
    "^": _binary(casadi.OP_POW),
}


def split(column: Any) -> list[Symbol]:
    return [Symbol(entry) for entry in casadi.vertsplit(column)]


def stack(scalars: Iterable[Symbol | float]) -> Any:
    return casadi.vcat([_expression(scalar) for scalar in scalars])


def _expression(scalar: Symbol | float) -> Any:
    return scalar.expression if isinstance(scalar, Symbol) else casadi.SX(float(scalar))
