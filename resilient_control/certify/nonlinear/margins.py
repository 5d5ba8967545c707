"""Lower bounds on the literals' margins, over the zonotopes of some steps."""

from __future__ import annotations

import numpy as np

from ...arrays import ROUNDOFF, Array
from ...problem.literals import Clear, Inside, Outside, nearest_to_origin
from ...problem.obligations import Obligations
from ...problem.solids.outline import coordinates, planar
from ..arithmetic.forms import Forms, radius
from ..zonotopes.distance import best_direction, farthest
from ..zonotopes.separation import box_reach, gaps, likely_normals, rounding, zonotope_reach

_BALL_ROUNDING = 1e-14
_HOPELESS = 1000
"""A zonotope this many times wider than its clearance has blown up, and is not measured closely."""
_CHUNK_FLOATS = 200_000
_MOST_PAIRS, _MOST_BY_GENERATORS = 100_000, 1000
"""Of a line and an edge, in one block of steps."""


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
    errors = obligations.rounding[literals, None] * (np.abs(normals) @ signals.size)[rows, kinds]
    margins = obligations.condition_bounds[kinds, None] - highest[rows, kinds] - errors
    for kind in np.flatnonzero(~normals.any(axis=1) & (index >= 0).any(axis=1)).tolist():
        if isinstance(condition := obligations.conditions[kind], (Inside, Outside)):
            margins[kinds == kind] = _ball(condition, signals, rows[kinds == kind])
        elif isinstance(condition, Clear):
            margins[kinds == kind] = _solid(condition, signals, rows[kinds == kind])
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


def _solid(condition: Clear, signals: Forms, rows: Array) -> Array:
    """`(rows, batch)`: from the disc round each zonotope, and by edges where that loses much."""
    region, axes = condition.region, list(condition.axes)
    steps = np.array([rows - condition.step + condition.since, rows])
    centers, low, high = (
        x[:, axes][steps].swapaxes(2, 3) for x in (signals.terms[..., 0], signals.low, signals.high)
    )
    ends, boxes = planar(centers), planar(np.maximum(high - centers, centers - low))
    clearance = region.shape.distances(*ends) - region.by
    width = np.abs(boxes).max(axis=0) * (1 + 1e-12)
    margins = clearance - width
    is_near = (clearance > 0) & (2 * width > clearance) & (width < _HOPELESS**0.5 * clearance)
    row, case = np.nonzero(is_near)
    # Edges further off leave at least half of the clearance.
    within = (region.by + clearance / 2 + width)[is_near]
    lines = ends[:, is_near]
    pairs = region.shape.near(lines[0], lines[1], within, _MOST_PAIRS) if len(row) else None
    if pairs is not None and pairs.size:
        row, case, edges = row[pairs[0]], case[pairs[0]], region.shape.edges[:, pairs[1]]
        lines, sizes = ends[:, row, case], boxes[:, row, case]
        normals = likely_normals(lines, sizes, edges)
        found = (gaps(normals, lines, edges) - box_reach(normals, sizes)).min(axis=0)
        normals, found = normals[found.argmax(axis=0), np.arange(len(row))], found.max(axis=0)
        shares = (found - region.by) / width[row, case]
        own = np.argsort(-np.where(shares < 0.1, shares, -np.inf))[:_MOST_BY_GENERATORS]
        if len(own := own[shares[own] < 0.1]):
            generators = signals.terms[steps[:, row[own], None], axes, case[own, None], 1:]
            closely = _beyond(lines[:, own], generators, edges[:, own], normals[own])
            found[own] = np.fmax(found[own], closely)
        closely = clearance[is_near] / 2
        np.minimum.at(closely, pairs[0], found - region.by)
        margins[is_near] = np.fmax(margins[is_near], closely)
    return margins - rounding(region, ends) - _BALL_ROUNDING * width


def _beyond(ends: Array, generators: Array, edges: Array, start: Array) -> Array:
    """From each edge to a plane that has the zonotopes at both ends behind it."""

    def distance(directions: Array) -> Array:
        normals = planar(directions).T
        return (gaps(normals, ends, edges) - zonotope_reach(normals, generators)).min(axis=0).T

    return best_direction(distance, coordinates(start), rounds=3)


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
