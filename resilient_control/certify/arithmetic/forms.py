"""Affine arithmetic: numbers that carry a proved enclosure of every value they can take."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...arrays import ROUNDOFF, Array
from ..zonotopes.folding import boxed

_NEGLIGIBLE = 1e-4
"""Of a signal's radius. Folding such symbols costs a small part of what little they add."""


@dataclass(frozen=True, eq=False)
class Forms:
    """Rows of terms[0] + Σ_i terms[i] δ_i ± error with |δ_i| ≤ 1, for each case of a batch.

    Attributes:
        terms: `(rows, batch, 1 + symbols)`.
        error: `(rows, batch)`; NaN or infinite where nothing is proved, as outside a domain.
        low, high: bounds on the values, which may be tighter than the terms show.
        size: a bound on the terms' and the error's magnitudes together, to bound rounding by.
    """

    terms: Array
    error: Array
    low: Array
    high: Array
    size: Array

    def __getitem__(self, rows: slice | int | list[int] | tuple[slice, list[int]]) -> Forms:
        return Forms(
            self.terms[rows], self.error[rows], self.low[rows], self.high[rows], self.size[rows]
        )

    def first_symbols(self, width: int) -> Forms:
        """Without the columns of `terms` from this one on, which must be zero."""
        return Forms(self.terms[..., :width], self.error, self.low, self.high, self.size)

    def copied(self) -> Forms:
        """Of stored forms, whose errors have their symbols already."""
        return Forms(self.terms.copy(), 0 * self.error, self.low, self.high, self.size)

    def pushed(self, centers: Array, radii: Array) -> tuple[Forms, Array]:
        """With disturbances added, and the size of a symbol for each one and the error together."""
        push = np.abs(centers) + radii
        rounding = 4 * ROUNDOFF * (self.size + push) * (push > 0)
        self.terms[..., 0] += centers
        low = self.low + (centers - radii) - rounding
        high = self.high + (centers + radii) + rounding
        error = (self.error + rounding) * (1 + 4 * ROUNDOFF)
        return Forms(self.terms, error, low, high, self.size + push + rounding), error + radii

    def store(
        self, step: int, rows: slice, values: Forms, spread: Array | None = None, symbol: int = 0
    ) -> None:
        """Into forms with an axis of steps in front. Each `spread` gets a symbol, from this one."""
        own, width = self.terms[step, rows], values.terms.shape[-1]
        own[..., :width] = values.terms
        if spread is not None:
            numbers = np.arange(len(own))
            own[numbers, :, symbol + numbers] = spread
        self.error[step, rows], self.size[step, rows] = values.error, values.size
        self.low[step, rows], self.high[step, rows] = values.low, values.high


def bounded(terms: Array, error: Array, low: Array | float, high: Array | float) -> Forms:
    """Forms whose values are also known to lie between `low` and `high`."""
    center, reach = terms[..., 0], radius(terms) + error
    size = np.abs(center) + reach
    reach += np.minimum(ROUNDOFF * size, 2 * reach)  # A value with no spread stays exact.
    return Forms(terms, error, np.fmax(center - reach, low), np.fmin(center + reach, high), size)


def reduced(terms: Array, most: int) -> Array:
    """Terms `(rows, batch, 1 + symbols)` that hold the same points; `most` symbols are kept."""
    sizes = np.abs(terms[..., 1:])
    scale = sizes.sum(axis=2, keepdims=True)
    shares = (sizes / np.where(scale > 0, scale, 1.0)).max(axis=(0, 1))
    used = np.flatnonzero(sizes.any(axis=(0, 1)))
    order = 1 + used[np.argsort(-shares[used], kind="stable")]
    kept = min(int((shares > _NEGLIGIBLE).sum()), most)
    if len(order) <= kept + 2 * len(terms):
        return terms[..., np.append(0, order)]
    box = boxed(terms[..., order[kept:]].swapaxes(0, 1)).swapaxes(0, 1)
    return np.concatenate([terms[..., np.append(0, order[:kept])], box], axis=2)


def radius(terms: Array) -> Array:
    """How far the symbols reach: `(..., 1 + symbols)` to `(...)`."""
    width = terms.shape[-1]
    return np.abs(terms).reshape(-1, width).dot(_symbols(width)).reshape(terms.shape[:-1])


@lru_cache(maxsize=1024)
def _symbols(width: int) -> Array:
    return np.append(0.0, np.full(width - 1, 1 + (width + 4) * ROUNDOFF))
