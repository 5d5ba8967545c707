"""Laws that are polynomial in the state."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any, ClassVar

import numpy as np

from ..arrays import Array


def all_exponents(n: int, degree: int) -> Array:
    """Every monomial of n variables up to a degree, `(terms, n)`: 1, x_1 … x_n, x_1², x_1 x_2 …"""
    products = (c for d in range(degree + 1) for c in combinations_with_replacement(range(n), d))
    return np.array([[product.count(i) for i in range(n)] for product in products])


def monomials(exponents: Array, variables: Sequence[Any]) -> list[Any]:
    """Each monomial's value, over scalars of any kind. The constant one is the float 1."""
    terms = []
    for powers in exponents.tolist():
        factors = [v if p == 1 else v**p for v, p in zip(variables, powers, strict=True) if p]
        term = factors[0] if factors else 1.0
        for factor in factors[1:]:
            term = term * factor
        terms.append(term)
    return terms


@dataclass(frozen=True, eq=False)
class PolynomialLaw:
    """u_i = Σ_t coefficients[i, t] · Π_j (x_j − center_j) ^ exponents[t, j].

    Shapes: `(m, terms)`, `(terms, n)` and `(n,)`. The centre keeps digits that the expanded
    polynomial would cancel.
    """

    kind: ClassVar[str] = "polynomial"
    coefficients: Array
    exponents: Array
    center: Array

    def at(self, step: int) -> PolynomialLaw:
        return self

    def input(self, states: Array, inputs: Array) -> Array:
        """u(k) from x(0) … x(k) `(..., k + 1, n)`; only x(k) matters."""
        shifted = states[..., -1, :] - self.center
        terms = np.empty((*shifted.shape[:-1], len(self.exponents)))
        variables = [shifted[..., i] for i in range(shifted.shape[-1])]
        for column, term in enumerate(monomials(self.exponents, variables)):
            terms[..., column] = term
        return terms @ self.coefficients.T
