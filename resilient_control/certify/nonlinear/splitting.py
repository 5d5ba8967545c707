"""Prove more by splitting the box of disturbances, which serves where it has few axes."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from .enclosure import Encloser
from .prover import Prover


def proves_in_pieces(prover: Prover, epsilon: float, most_boxes: int) -> bool:
    """Whether splitting into at most this many boxes proves ε."""
    whole = epsilon * prover.encloser.weights
    influence = _influence(prover.encloser, whole)
    # Halves of the unit box are exact in binary, and the excess covers the scaling's rounding.
    centers, radii = np.zeros((1, len(whole))), np.ones((1, len(whole)))
    while len(centers):
        for _ in range(1 if len(centers) > 64 else 3):
            rows, axes = np.arange(len(centers)), (radii * influence).argmax(axis=1)
            radii[rows, axes] /= 2
            shift = np.zeros_like(centers)
            shift[rows, axes] = radii[rows, axes]
            centers = np.vstack([centers - shift, centers + shift])
            radii = np.vstack([radii, radii])
        most_boxes -= len(centers)
        if most_boxes < 0:
            return False
        left = ~prover.passes(centers * whole, (radii + 1e-15) * whole)
        centers, radii = centers[left], radii[left]
    return True


def _influence(encloser: Encloser, whole: Array) -> Array:
    """How much halving each axis shrinks the enclosure's errors, relative to its width."""
    radii = whole * (1 - np.eye(1 + len(whole), len(whole), k=-1) / 2)
    enclosure = encloser.enclose(0 * radii, radii)
    shares = np.nansum(enclosure.errors / (enclosure.high - enclosure.low)[..., :1], axis=(0, 1))
    return np.maximum(np.nan_to_num(shares[0] - shares[1:]), 1e-9)
