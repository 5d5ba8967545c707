"""Recognize an affine expression however it is written, by expanding it exactly."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from ...arrays import Array
from .expression import Call, Expression

# A term is a sorted product of factors. A factor is a variable, or a part that cannot be expanded.
_Polynomial = dict[tuple[str, ...], Fraction]

_MOST_PRODUCTS = 1000
_MOST_TERMS = 10_000
_HIGHEST_POWER = 8


class Expander:
    """Expands expressions in some variables. What they share is expanded once."""

    def __init__(self, variables: Sequence[str]) -> None:
        self._columns: dict[tuple[str, ...], int] = {(x,): i for i, x in enumerate(variables)}
        self._columns[()] = len(variables)
        self._known: dict[Call, _Polynomial] = {}

    def coefficients(self, expression: Expression) -> Array | None:
        """`[a_1 … a_n, c]` where the expression is `a · variables + c`, else None.

        Its constants must be folded already, and finite.
        """
        coefficients = np.zeros(len(self._columns))
        try:
            for term, coefficient in self._expand(expression, iter(range(_MOST_TERMS))).items():
                if term not in self._columns:
                    return None
                coefficients[self._columns[term]] = float(coefficient)
        except OverflowError:
            return None
        return coefficients

    def _expand(self, expression: Expression, budget: Iterator[int]) -> _Polynomial:
        if isinstance(expression, str):
            return {(expression,): Fraction(1)}
        if not isinstance(expression, Call):
            return {(): Fraction(expression)} if expression else {}
        if expression not in self._known:
            parts = [self._expand(part, budget) for part in expression.arguments]
            expanded = _combine(expression.function, parts)
            # Past the budget the expression counts as nonlinear, which is sound.
            if any(next(budget, None) is None for term in expanded or () if len(term) > 1):
                raise OverflowError
            whole: _Polynomial = {(f"#{len(self._known)}",): Fraction(1)}
            self._known[expression] = whole if expanded is None else expanded
        return self._known[expression]


def _combine(function: str, parts: list[_Polynomial]) -> _Polynomial | None:
    first, last = parts[0], parts[-1]
    constant = last.get((), Fraction(0)) if set(last) <= {()} else None
    if function in ("+", "-", "neg"):
        total = defaultdict(Fraction, {} if function == "neg" else first)
        for term, coefficient in last.items():
            total[term] += coefficient if function == "+" else -coefficient
        return {term: coefficient for term, coefficient in total.items() if coefficient}
    if function == "*":
        return _multiply(first, last)
    if function == "/" and constant:
        return _multiply(first, {(): 1 / constant})
    if function == "^" and constant is not None and constant in range(_HIGHEST_POWER + 1):
        power: _Polynomial | None = {(): Fraction(1)}
        for _ in range(int(constant)):
            power = None if power is None else _multiply(power, first)
        return power
    return None


def _multiply(left: _Polynomial, right: _Polynomial) -> _Polynomial | None:
    degree = max(map(len, left), default=0) + max(map(len, right), default=0)
    if len(left) * len(right) > _MOST_PRODUCTS or degree > _HIGHEST_POWER:
        return None
    if any(
        max(abs(c.numerator), c.denominator) >> 10_000 for c in (*left.values(), *right.values())
    ):
        return None  # Exact powers of powers grow without bound.
    product: _Polynomial = defaultdict(Fraction)
    for left_term, left_coefficient in left.items():
        for right_term, right_coefficient in right.items():
            product[tuple(sorted(left_term + right_term))] += left_coefficient * right_coefficient
    return {term: coefficient for term, coefficient in product.items() if coefficient}
