"""Judge a timeless formula on whole straight lines, without sampling them.

Its truth can change only where a line meets a face or a sphere. So those points decide, with one
more between each two of them. A map counts as touched all along a line that touches it anywhere.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ..formula import And, Atom, Constant, Formula, Not, operands
from ..regions import Ball, Grown, Polytope, Region
from ..solids.grid import Grid
from ..solids.growing import pieces

AtomValue = Callable[[Region, Array], Array]
"""An atom's value, from its region and the region's margin."""


def value_along(formula: Formula, starts: Array, ends: Array, atom: AtomValue) -> Array:
    """The lesser value at the two ends, or a value in between that is not positive.

    `(..., n)` twice to `(...)`.
    """
    maps: dict[Region, Array] = {
        region: region.margin_along(starts, ends)
        for region in _regions(formula)
        if isinstance(region, Grown) and isinstance(region.shape, Grid)
    }
    regions = _regions(formula) - maps.keys()
    at_ends = (
        _value(formula, maps | {region: region.margin(states) for region in regions}, atom)
        for states in (starts, ends)
    )
    value = np.minimum(*at_ends) + np.zeros(starts.shape[:-1])
    convex = {x: pieces(x, starts.shape[-1]) if isinstance(x, Grown) else [x] for x in regions}
    cuts = {piece: _cuts(piece, starts, ends) for own in convex.values() for piece in own}
    # To leave the allowed set and come back takes two cuts.
    doubtful = sum(np.isfinite(own).sum(axis=0) for own in cuts.values()) > 1
    if np.any(doubtful):
        starts, ends = starts[doubtful], ends[doubtful]
        cuts = {region: own[:, doubtful] for region, own in cuts.items()}
        shares = np.sort(np.nan_to_num(np.vstack(list(cuts.values())), nan=1.0), axis=0)
        shares = np.vstack([shares, (shares[:-1] + shares[1:]) / 2])
        margins = {
            region: np.max([_margins(x, starts, ends, shares, cuts[x]) for x in own], axis=0)
            for region, own in convex.items()
        }
        margins |= {x: np.broadcast_to(own[doubtful], shares.shape) for x, own in maps.items()}
        inner = _value(formula, margins, atom).min(axis=0)
        value[doubtful] = np.minimum(value[doubtful], np.where(inner <= 0, inner, np.inf))
    return value


def _regions(formula: Formula) -> set[Region]:
    if isinstance(formula, Atom):
        return {formula.region}
    return set().union(*map(_regions, operands(formula)))


def _value(formula: Formula, margins: dict[Region, Array], atom: AtomValue) -> Array:
    if isinstance(formula, Atom):
        return atom(formula.region, margins[formula.region])
    if isinstance(formula, Constant):
        return np.array(np.inf if formula.value else -np.inf)
    parts = [_value(operand, margins, atom) for operand in operands(formula)]
    if isinstance(formula, Not):
        return -parts[0]
    return np.min(parts, axis=0) if isinstance(formula, And) else np.max(parts, axis=0)


def _cuts(region: Polytope | Ball, starts: Array, ends: Array) -> Array:
    """The shares of the way at which each line meets each face, or NaN: `(faces, ...)`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        if not isinstance(region, Ball):
            first, last = region.slacks(starts), region.slacks(ends)
            return np.where(np.sign(first) != np.sign(last), first / (first - last), np.nan)
        offset, move = region.offset(starts), region.offset(ends) - region.offset(starts)
        length = (move * move).sum(axis=-1)
        nearest = -(offset * move).sum(axis=-1) / length
        miss = np.linalg.norm(offset + nearest[..., None] * move, axis=-1)
        half = np.sqrt((region.radius - miss) * (region.radius + miss) / length)
        shares = np.stack([nearest - half, nearest + half])
    return np.where((shares >= 0) & (shares <= 1), shares, np.nan)


def _margins(
    region: Polytope | Ball, starts: Array, ends: Array, shares: Array, cuts: Array
) -> Array:
    """At `(points, lines)` shares. A cut's own face gets exactly 0, so no wall is too thin."""
    is_cut = shares == cuts[:, None]
    if isinstance(region, Ball):
        points = starts + shares[..., None] * (ends - starts)
        return np.where(is_cut.any(axis=0), 0.0, region.margin(points))
    first, last = region.slacks(starts)[:, None], region.slacks(ends)[:, None]
    slacks = np.where(is_cut, 0.0, (1 - shares) * first + shares * last)
    return slacks.min(axis=0, initial=np.inf)
