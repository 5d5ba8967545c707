"""Record a function as nonlinear operations on sums, so that each sum is enclosed with no loss."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...arrays import ROUNDOFF
from ...problem.language.expression import Functions

_ROUNDING = 2 * ROUNDOFF
"""Covers an operation's rounding twice over: on the coefficients here, and in the running loop."""

Terms = dict[int, tuple[float, float]]


@dataclass(frozen=True, eq=False)
class Operation:
    """A kind of relaxation, applied to sums. It needs the operations of lower depths first."""

    kind: str
    parameter: float
    operands: tuple[Sum, ...]
    depth: int


@dataclass
class Tape:
    """Its atoms are numbered: the constant 1, the arguments, and then each operation's value."""

    arguments: int
    operations: list[Operation] = field(default_factory=list)
    _known: dict[object, Sum] = field(default_factory=dict)

    def variables(self) -> list[Sum]:
        return [Sum(self, {1 + i: (1.0, 0.0)}) for i in range(self.arguments)]

    def lifted(self, value: Sum | float) -> Sum:
        if isinstance(value, Sum):
            return value
        return Sum(self, {0: (float(value), 0.0)}, 0, value >= 0)

    def apply(self, kind: str, parameter: float, *operands: Sum, nonnegative: bool = False) -> Sum:
        keys = tuple(operand.key for operand in operands)
        key = (kind, parameter, frozenset(keys) if kind in ("product", "max") else keys)
        if key not in self._known:
            depth = 1 + max(operand.depth for operand in operands)
            self.operations.append(Operation(kind, parameter, operands, depth))
            atom = self.arguments + len(self.operations)
            self._known[key] = Sum(self, {atom: (1.0, 0.0)}, depth, nonnegative)
        return self._known[key]


@dataclass(frozen=True, eq=False)
class Sum:
    """Σ coefficient · atom ± Σ rounding · |atom|, where `terms` has that pair for each atom.

    `nonnegative` is known from how it was made, as with `abs` or a square. It lets `sqrt` take it.
    """

    tape: Tape
    terms: Terms
    depth: int = 0
    nonnegative: bool = False

    __array_ufunc__ = None  # Makes NumPy's scalars defer to the operators below.

    @staticmethod
    def of(sums: list[Sum], factors: list[float]) -> Sum:
        """Σ factor · sum, added up in any order."""
        terms: Terms = {}
        for x, factor in zip(sums, factors, strict=True):
            for atom, (c, r) in (x.rounded(len(sums)) * factor).terms.items():
                own, rounding = terms.get(atom, (0.0, 0.0))
                terms[atom] = own + c, rounding + r
        return Sum(sums[0].tape, terms, max(x.depth for x in sums))

    @property
    def key(self) -> object:
        return frozenset(self.terms.items())

    def rounded(self, operations: int = 1) -> Sum:
        share = operations * _ROUNDING
        terms = {atom: (c, r + share * (abs(c) + r)) for atom, (c, r) in self.terms.items()}
        return replace(self, terms=terms)

    def __neg__(self) -> Sum:
        return Sum(self.tape, {atom: (-c, r) for atom, (c, r) in self.terms.items()}, self.depth)

    def __add__(self, other: Sum | float) -> Sum:
        other, terms = self.tape.lifted(other), dict(self.terms)
        for atom, (c, r) in other.terms.items():
            own, rounding = terms.get(atom, (0.0, 0.0))
            terms[atom] = own + c, rounding + r
        nonnegative = self.nonnegative and other.nonnegative
        return Sum(self.tape, terms, max(self.depth, other.depth), nonnegative).rounded()

    def __sub__(self, other: Sum | float) -> Sum:
        return self + -other

    def __rsub__(self, other: float) -> Sum:
        return -self + other

    def __mul__(self, other: Sum | float) -> Sum:
        if not isinstance(other, Sum):
            factor = float(other)
            terms = {atom: (c * factor, r * abs(factor)) for atom, (c, r) in self.terms.items()}
            return Sum(self.tape, terms, self.depth, self.nonnegative and factor >= 0).rounded()
        if self.key == other.key:
            return self**2.0
        nonnegative = self.nonnegative and other.nonnegative
        return self.tape.apply("product", 0.0, self, other, nonnegative=nonnegative)

    def __truediv__(self, other: Sum | float) -> Sum:
        return self * (other**-1.0 if isinstance(other, Sum) else float(np.divide(1.0, other)))

    def __rtruediv__(self, other: float) -> Sum:
        return self**-1.0 * other

    __radd__ = __add__
    __rmul__ = __mul__

    def __pow__(self, exponent: float) -> Sum:
        p = float(exponent)
        if p in (0, 1):
            return self if p else self * 0.0 + 1.0
        return self.tape.apply("power", p, self, nonnegative=self.nonnegative or p % 2 != 1)


def _lifted(a: Any, b: Any) -> tuple[Sum, Sum]:
    tape = a.tape if isinstance(a, Sum) else b.tape
    return tape.lifted(a), tape.lifted(b)


def _max(first: Any, second: Any) -> Sum:
    a, b = _lifted(first, second)
    return a.tape.apply("max", 0.0, a, b, nonnegative=a.nonnegative or b.nonnegative)


def _atan2(first: Any, second: Any) -> Sum:
    y, x = _lifted(first, second)
    return y.tape.apply("atan2", 0.0, y, x)


def _power(base: Any, exponent: Any) -> Sum:
    if not isinstance(exponent, Sum):
        return base**exponent
    logarithm = SUM_FUNCTIONS["log"](base) if isinstance(base, Sum) else float(np.log(base))
    return SUM_FUNCTIONS["exp"]((exponent * logarithm).rounded(16))


SUM_FUNCTIONS: Functions = {
    "sin": lambda x: x.tape.apply("wave", 0.0, x),
    "cos": lambda x: x.tape.apply("wave", 1.0, x),
    "tan": lambda x: x.tape.apply("tan", 0.0, x),
    "asin": lambda x: x.tape.apply("asin", 0.0, x),
    "acos": lambda x: x.tape.apply("acos", 0.0, x, nonnegative=True),
    "atan": lambda x: x.tape.apply("atan", 0.0, x),
    "atan2": _atan2,
    "tanh": lambda x: x.tape.apply("tanh", 0.0, x),
    "exp": lambda x: x.tape.apply("exp", 0.0, x, nonnegative=True),
    "log": lambda x: x.tape.apply("log", 0.0, x),
    "sqrt": lambda x: x**0.5,
    "abs": lambda x: x.tape.apply("abs", 0.0, x, nonnegative=True),
    "min": lambda a, b: -_max(-a, -b),
    "max": _max,
    "^": _power,
}
