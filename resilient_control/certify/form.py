"""Affine arithmetic: numbers that carry a proved enclosure of every value they can take."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import ROUNDOFF, Array

# Covers an operation's rounding twice over: on the coefficients here, and in the running loop.
_ROUNDING = 4 * ROUNDOFF
# Library functions are good to a few units in the last place.
_LIBRARY_ROUNDING = 32 * ROUNDOFF

Bounds = tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class Form:
    """terms[0] + Σ_i terms[i] δ_i ± error with |δ_i| ≤ 1, for each case of a batch.

    Attributes:
        terms: `(1 + symbols, batch)`.
        error: `(batch,)`; NaN or infinite where nothing is proved, as outside a function's domain.
        size: `(batch,)`, a rough bound on the magnitude, from which rounding is bounded.
        nonnegative: known from how it was made, as with `abs` or a square. Lets `sqrt` take it.
    """

    terms: Array
    error: Array
    size: Array
    nonnegative: bool = False

    __array_ufunc__ = None  # Makes NumPy's scalars defer to the operators below.

    def radius(self) -> Array:
        return (np.abs(self.terms[1:]).sum(axis=0) + self.error) * (1 + len(self.terms) * ROUNDOFF)

    def bounds(self) -> Bounds:
        radius = self.radius() + ROUNDOFF * self.size
        low = self.terms[0] - radius
        return np.maximum(low, 0.0) if self.nonnegative else low, self.terms[0] + radius

    def __neg__(self) -> Form:
        return Form(-self.terms, self.error, self.size)

    def __add__(self, other: Form | float) -> Form:
        if isinstance(other, Form):
            size = self.size + other.size
            error = self.error + other.error + _ROUNDING * size
            return Form(
                self.terms + other.terms, error, size, self.nonnegative and other.nonnegative
            )
        terms = self.terms.copy()
        terms[0] += other
        size = self.size + abs(other)
        return Form(terms, self.error + _ROUNDING * size, size, self.nonnegative and other >= 0)

    def __sub__(self, other: Form | float) -> Form:
        return self + -other

    def __rsub__(self, other: float) -> Form:
        return -self + other

    def __mul__(self, other: Form | float) -> Form:
        if not isinstance(other, Form):
            size = self.size * abs(other)
            error = self.error * abs(other) + _ROUNDING * size
            return Form(self.terms * other, error, size, self.nonnegative and other >= 0)
        terms = self.terms * other.terms[0] + other.terms * self.terms[0]
        # δ_i² lies in [0, 1], so half of each square term is a shift and not an error.
        squares = self.terms[1:] * other.terms[1:] / 2
        terms[0] = self.terms[0] * other.terms[0] + squares.sum(axis=0)
        size = self.size * other.size
        error = self.radius() * other.radius() - np.abs(squares).sum(axis=0)
        error += np.abs(self.terms[0]) * other.error + np.abs(other.terms[0]) * self.error
        error += (_ROUNDING + len(terms) * ROUNDOFF) * size
        return Form(terms, error, size, self is other or (self.nonnegative and other.nonnegative))

    def __truediv__(self, other: Form | float) -> Form:
        return self * (other**-1.0 if isinstance(other, Form) else float(np.divide(1.0, other)))

    def __rtruediv__(self, other: float) -> Form:
        return self**-1.0 * other

    __radd__ = __add__
    __rmul__ = __mul__

    def __pow__(self, exponent: float) -> Form:
        p = float(exponent)
        if p in (0, 1):
            return self if p else self * 0.0 + 1.0
        low, high = self.bounds()
        if p < 0:
            low = np.where((low > 0) | (high < 0), low, np.nan)
        # A power of x is monotone on either side of zero. NumPy gives NaN outside its domain.
        points = np.stack([low, high, np.clip(0.0, low, high)])
        values, bends = points**p, p * (p - 1) * points ** (p - 2)
        return self.through(
            lambda x: (x**p, p * x ** (p - 1)),
            values=(values.min(axis=0), values.max(axis=0)),
            curvature=(bends.min(axis=0), bends.max(axis=0)),
            over=(low, high),
            nonnegative=self.nonnegative or p % 2 != 1,
        )

    def through(
        self,
        tangent: Callable[[Array], tuple[Array, Array]],
        values: Bounds,
        curvature: Bounds,
        over: Bounds,
        nonnegative: bool = False,
    ) -> Form:
        """f of this form, by Taylor's theorem or by f's range, whichever is tighter.

        `tangent` gives f and f′ at a point. `values` and `curvature` bound f and f″ `over` an
        interval that holds this form.
        """
        low, high = over
        middle = (low + high) / 2
        lever = np.maximum(high - middle, middle - low) ** 2 / 2 * (1 + 1e-9)
        value, slope = tangent(middle)
        below, above = np.minimum(curvature[0], 0) * lever, np.maximum(curvature[1], 0) * lever
        is_tighter = above - below < values[1] - values[0]
        slope = np.where(is_tighter, slope, 0.0)
        base = value - slope * middle
        rest = (
            np.where(is_tighter, base + below, values[0]),
            np.where(is_tighter, base + above, values[1]),
        )
        return self.within(slope, rest, nonnegative)

    def within(self, slope: Array, rest: Bounds, nonnegative: bool = False) -> Form:
        """f of this form, given bounds on f(x) − slope · x."""
        terms = self.terms * slope
        terms[0] += (rest[0] + rest[1]) / 2
        size = np.abs(slope) * self.size + np.abs(rest[0]) + np.abs(rest[1])
        error = np.abs(slope) * self.error + (rest[1] - rest[0]) / 2 + _LIBRARY_ROUNDING * size
        return Form(terms, error + np.finfo(float).tiny, size, nonnegative)
