"""Lower bounds on the literals' margins, over the zonotopes of some steps."""

from __future__ import annotations

import numpy as np

from ...arrays import ROUNDOFF, Array
from ...problem.literals import Inside, Outside, nearest_to_origin
from ...problem.obligations import Obligations
from ..zonotope import best_direction, farthest
from .forms import Forms, radius

_BALL_ROUNDING = 1e-14
_HOPELESS = 1000
"""A zonotope this many times wider than its clearance has blown up, and is not measured closely."""
_CHUNK_FLOATS = 200_000


def bound_margins(
    obligations: Obligations, signals: Forms, first: int, steps: range
) -> tuple[Array, Array]:
    """The literals at these steps, and their least margins `(literals, batch)`.

    The signals' arrays are `(steps, n + m, batch, ...)`, from step `first` on.
    """
    index = obligations.index[:, steps.start : steps.stop]
    kinds, rows = np.nonzero(index >= 0)
    literals, rows = index[kinds, rows], rows + (steps.start - first)
    normals = obligations.condition_normals
    highest = np.maximum(normals, 0) @ signals.high + np.minimum(normals, 0) @ signals.low
    is_slanted = np.count_nonzero(normals, axis=1) > 1
    slanted = np.flatnonzero(is_slanted & (index >= 0).any(axis=1))
    terms = signals.terms[steps.start - first :]
    chunk = max(_CHUNK_FLOATS // terms[:, 0].size, 1)
    for start in range(0, len(slanted), chunk):
        some = slanted[start : start + chunk]
        along = normals[some] @ terms.reshape(*terms.shape[:2], -1)
        along = along.reshape(len(terms), len(some), *terms.shape[2:])
        own = highest[steps.start - first :]
        own[:, some] = np.minimum(own[:, some], along[..., 0] + radius(along))
    rounding = obligations.rounding[literals, None] * (np.abs(normals) @ signals.size)[rows, kinds]
    margins = obligations.condition_bounds[kinds, None] - highest[rows, kinds] - rounding
    for kind in np.flatnonzero(~normals.any(axis=1) & (index >= 0).any(axis=1)).tolist():
        if isinstance(condition := obligations.conditions[kind], (Inside, Outside)):
            margins[kinds == kind] = _ball(condition, signals, rows[kinds == kind])
    return literals, margins


def _ball(condition: Inside | Outside, signals: Forms, rows: Array) -> Array:
    """`(rows, batch)`: from the box round each zonotope, and closely where that loses much."""
    ball, axes = condition.ball, list(condition.ball.axes)
    backs = {0, condition.step - condition.since} if isinstance(condition, Outside) else {0}
    ends = [rows[:, None] - back for back in backs]
    centers = [signals.terms[end, axes, :, 0].swapaxes(1, 2) for end in ends]
    size = np.max([signals.size[end, axes].sum(axis=1) for end in ends], axis=0)
    widths = [
        signals.size[end, axes].swapaxes(1, 2) - np.abs(center)
        for end, center in zip(ends, centers, strict=True)
    ]
    width = np.linalg.norm(widths, axis=-1).max(axis=0)
    offsets = [center - ball.center for center in centers]
    nearest = nearest_to_origin(offsets[0], offsets[-1])
    clearance = np.linalg.norm(nearest, axis=-1) - ball.radius
    clearance *= 1 if isinstance(condition, Outside) else -1
    margins = clearance - width
    row, case = np.nonzero(
        (clearance > 0) & (2 * width > clearance) & (width < _HOPELESS * clearance)
    )
    if len(row):
        zonotopes = [
            (offset[row, case], signals.terms[end[row], axes, case[:, None], 1:])
            for offset, end in zip(offsets, ends, strict=True)
        ]
        if isinstance(condition, Inside):
            closely = ball.radius - farthest(*zonotopes[0])
        else:
            closely = _distance(zonotopes, nearest[row, case]) - ball.radius
        margins[row, case] = np.fmax(margins[row, case], closely)
    return margins - _BALL_ROUNDING * (size + ball.radius + np.abs(ball.center).sum())


def _distance(zonotopes: list[tuple[Array, Array]], start: Array) -> Array:
    """From the origin to a plane that has all the zonotopes behind it."""

    def distance(directions: Array) -> Array:
        along = [
            (directions @ center[..., None])[..., 0]
            - np.abs(directions @ generators).sum(axis=-1) * (1 + generators.shape[-1] * ROUNDOFF)
            for center, generators in zonotopes
        ]
        return np.min(along, axis=0)

    return best_direction(distance, start, rounds=3) * (1 - 1e-12)
