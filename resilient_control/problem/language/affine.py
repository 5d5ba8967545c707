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


def affine_coefficients(expression: Expression, variables: Sequence[str]) -> Array | None:
    """`[a_1 … a_n, c]` where the expression is `a · variables + c`, else None.

    Its constants must be folded already, and finite.
    """
    columns: dict[tuple[str, ...], int] = {(name,): i for i, name in enumerate(variables)}
    columns[()] = len(variables)
    coefficients = np.zeros(len(columns))
    try:
        for term, coefficient in _expand(expression, iter(range(_MOST_TERMS))).items():
            if term not in columns:
                return None
            coefficients[columns[term]] = float(coefficient)
    except OverflowError:
        return None
    return coefficients


def _expand(expression: Expression, budget: Iterator[int]) -> _Polynomial:
    if isinstance(expression, str):
        return {(expression,): Fraction(1)}
    if not isinstance(expression, Call):
        return {(): Fraction(expression)} if expression else {}
    expanded = _combine(
        expression.function, [_expand(part, budget) for part in expression.arguments]
    )
    # Past the budget the expression counts as nonlinear, which is sound.
    if any(next(budget, None) is None for term in expanded or () if len(term) > 1):
        raise OverflowError
    return {(repr(expression),): Fraction(1)} if expanded is None else expanded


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
    if any(max(abs(c.numerator), c.denominator) >> 10_000 for c in left.values()):
        return None  # Exact powers of powers grow without bound.
    product: _Polynomial = defaultdict(Fraction)
    for left_term, left_coefficient in left.items():
        for right_term, right_coefficient in right.items():
            product[tuple(sorted(left_term + right_term))] += left_coefficient * right_coefficient
    return {term: coefficient for term, coefficient in product.items() if coefficient}
