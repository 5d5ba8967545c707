"""Fold any number of a zonotope's generators into about as many as they have rows."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import ROUNDOFF, Array

_PADDING = 1000
"""Columns this many times the factorization's error hide it, at a millionth of the whole."""


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """{axes η : ‖η‖₂² ≤ count}, which holds the zonotope of `count` generators.

    A linear map takes it to another with no loss, where a box would grow at every step.
    """

    axes: Array
    count: int

    def reach(self, axes: Array) -> Array:
        """The half-widths of its image, whose axes are `(..., columns)`."""
        return np.sqrt(self.count * np.einsum("...c,...c->...", axes, axes))

    def joined(self, axes: Array, generators: Array) -> Ellipsoid:
        """Holds the sum of its image and a zonotope; both are `(rows, columns)`."""
        generators = generators[:, generators.any(axis=0)]
        columns = np.hstack([axes, generators])
        rows, count = len(columns), self.count + generators.shape[1]
        if not count or not np.isfinite(columns).all():
            return Ellipsoid(np.full((rows, min(count, 1)), np.nan), count)
        # Householder's method is exact for a matrix whose rows differ by this share of their norm.
        error = 4 * rows * (rows + columns.shape[1]) * ROUNDOFF
        padding = np.diag(_PADDING * math.sqrt(rows) * error * np.linalg.norm(columns, axis=1))
        triangle = np.linalg.qr(np.vstack([columns.T, padding]), mode="r")
        return Ellipsoid(np.transpose(triangle) * (1 + _PADDING**-2.0), count)


def boxed(generators: Array) -> Array:
    """Generators `(batch, rows, 2 · rows)` whose zonotope holds that of `(batch, rows, columns)`.

    They are a box along the principal axes, and a second one for rounding. So generators that have
    lined up with a slow mode lose next to nothing.
    """
    rows, sizes = generators.shape[1], np.abs(generators).sum(axis=2, keepdims=True)
    scale = np.ldexp(1.0, np.frexp(sizes)[1])  # A power of two divides exactly.
    scaled = generators / scale
    axes = np.linalg.eigh(scaled @ scaled.swapaxes(1, 2))[1] * (sizes > 0)
    along, margin = axes.swapaxes(1, 2) @ scaled, 2 * (rows + scaled.shape[2]) * ROUNDOFF
    box = axes * (np.abs(along).sum(axis=2)[:, None] * (1 + margin))
    rest = 2 * np.abs(scaled - axes @ along).sum(axis=2) + margin * np.abs(box).sum(axis=2)
    return np.concatenate([box, rest[..., None] * np.eye(rows)], axis=2) * scale
