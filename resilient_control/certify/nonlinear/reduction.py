"""Keep a zonotope's symbols few, however many steps add to them."""

from __future__ import annotations

import numpy as np

from ...arrays import ROUNDOFF, Array

_NEGLIGIBLE = 1e-4
"""Of a signal's radius. Folding these costs a small part of what little they add."""


def reduced(terms: Array, most: int) -> Array:
    """Terms `(rows, batch, 1 + symbols)` that hold the same points, with the least symbols folded.

    At most `most` are kept. The others go into a box along their principal axes, and a second one
    for rounding, so old symbols that have lined up with a slow mode lose next to nothing.
    """
    rows, sizes = len(terms), np.abs(terms[..., 1:])
    scale = sizes.sum(axis=2, keepdims=True)
    scale = np.where(scale > 0, scale, 1.0)
    shares = (sizes / scale).max(axis=(0, 1))
    order = 1 + np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
    kept = min(int((shares > _NEGLIGIBLE).sum()), most)
    if len(order) <= kept + 2 * rows:
        return terms[..., np.append(0, order)]
    scale = np.exp2(np.round(np.log2(scale))).swapaxes(0, 1)  # A power of two divides exactly.
    folded = terms[..., order[kept:]].swapaxes(0, 1) / scale
    axes = np.linalg.eigh(folded @ folded.swapaxes(1, 2))[1]
    axes *= folded.any(axis=2, keepdims=True)
    along = axes.swapaxes(1, 2) @ folded
    margin = (rows + len(order)) * ROUNDOFF
    box = axes * (np.abs(along).sum(axis=2)[:, None] * (1 + margin))
    rest = 2 * np.abs(folded - axes @ along).sum(axis=2) + margin * np.abs(box).sum(axis=2)
    boxes = np.concatenate([box, rest[..., None] * np.eye(rows)], axis=2) * scale
    return np.concatenate([terms[..., np.append(0, order[:kept])], boxes.swapaxes(0, 1)], axis=2)
