"""Write sums and multiples of `abs`, `min` and `max` as the greatest and least of affine pieces."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..limits import MOST_FACES
from .affine import Expander
from .expression import Call, Expression


@dataclass(frozen=True, eq=False)
class Extreme:
    """The greatest of its parts, or the least. `count` is that of all the rows in them."""

    is_greatest: bool
    parts: tuple[Pieces, ...]
    count: int


Pieces = Array | Extreme
"""A row `[a_1 … a_n, c]` stands for `a · variables + c`."""


class Splitter:
    """Splits expressions in some variables. What they share is split once."""

    def __init__(self, variables: Sequence[str]) -> None:
        self._expander = Expander(variables)
        self._known: dict[Expression, Pieces | None] = {}

    def pieces(self, expression: Expression) -> Pieces | None:
        """None unless it is piecewise affine. Raises `InputError` for too many pieces."""
        if expression not in self._known:
            found: Pieces | None = self._expander.coefficients(expression)
            if found is None and isinstance(expression, Call):
                with np.errstate(all="ignore"):
                    found = self._split(expression)
            self._known[expression] = found
        return self._known[expression]

    def _split(self, call: Call) -> Pieces | None:
        if (first := self.pieces(call.arguments[0])) is None:
            return None
        if (last := self.pieces(call.arguments[-1])) is None:
            return None
        match call.function, *call.arguments:
            case "neg", _:
                return _scaled(first, -1.0)
            case "abs", _:
                return _extreme(True, [first, _scaled(first, -1.0)])
            case "min" | "max", _, _:
                return _extreme(call.function == "max", [first, last])
            case "+" | "-", _, _:
                return _sum(first, last if call.function == "+" else _scaled(last, -1.0))
            case "*", float(factor), _:
                return _scaled(last, factor)
            case "*" | "/", _, float(factor):
                return _scaled(first, factor if call.function == "*" else 1 / factor)
        return None


def _count(pieces: Pieces) -> int:
    return pieces.count if isinstance(pieces, Extreme) else 1


def _extreme(is_greatest: bool, parts: Sequence[Pieces]) -> Extreme:
    if (count := sum(map(_count, parts))) > MOST_FACES:
        raise _too_many()
    flat: list[Pieces] = []
    for x in parts:
        flat += x.parts if isinstance(x, Extreme) and x.is_greatest == is_greatest else [x]
    return Extreme(is_greatest, tuple(flat), count)


def _each_row(pieces: Pieces, change: Callable[[Array], Pieces], flips: bool = False) -> Pieces:
    if not isinstance(pieces, Extreme):
        return change(pieces)
    parts = [_each_row(part, change, flips) for part in pieces.parts]
    return _extreme(pieces.is_greatest != flips, parts)


def _scaled(pieces: Pieces, factor: float) -> Pieces:
    return _each_row(pieces, lambda row: row * factor, flips=factor < 0)


def _sum(first: Pieces, second: Pieces) -> Pieces:
    if _count(first) * _count(second) > MOST_FACES:
        raise _too_many()
    return _each_row(first, lambda row: _each_row(second, lambda other: row + other))


def _too_many() -> InputError:
    return InputError(f"written out, the comparison passes the limit of {MOST_FACES:,} faces")
