"""For each nonlinear operation, the plane that it stays near over its operands' ranges."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import ROUNDOFF, Array
from .forms import Forms, radius

_LARGEST_ANGLE = 1e7
"""Past this, rounding blurs where a wave's crests lie."""

Bounds = tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class Relaxation:
    """f − Σ slope · operand lies in `rest`, and f in `values`, both up to rounding.

    Every array is `(operations, batch)`, and NaN where f may be undefined.
    """

    slopes: tuple[Array, ...]
    rest: Bounds
    values: Bounds


def _curve(
    f: Callable[[Array], Array], turns: Callable[[Array], list[Array]], low: Array, high: Array
) -> Relaxation:
    """Along the chord, or level if that is tighter.

    f(x) − slope · x is extreme at the ends, or where f′ is the slope or jumps. `turns` gives those
    points for this slope and for none; more do no harm.
    """
    ends = f(np.array([low, high]))
    slope = np.where(high > low, (ends[1] - ends[0]) / (high - low), 0.0)
    points = np.array([low, high, *np.fmin(np.fmax(turns(slope), low), high)])
    values = f(points)
    both = np.array([values, values - slope * points])
    (least, below), (most, above) = both.min(axis=1), both.max(axis=1)
    is_sloped = above - below < most - least
    rest = np.where(is_sloped, below, least), np.where(is_sloped, above, most)
    return Relaxation((slope * is_sloped,), rest, (least, most))


def _wave(is_cosine: Array, x: Forms) -> Relaxation:
    is_whole = (x.high - x.low > 6) | (x.size > _LARGEST_ANGLE)
    low, high = np.where(is_whole, -4.0, x.low), np.where(is_whole, 4.0, x.high)

    def turns(slope: Array) -> list[Array]:
        angle, crest = np.arccos(np.clip(slope, -1, 1)), np.full_like(slope, np.pi / 2)
        points = np.array([angle, -angle, crest, -crest]) - is_cosine * (np.pi / 2)
        return list(points + 2 * np.pi * np.ceil((low - points) / (2 * np.pi)))

    near = _curve(lambda at: np.where(is_cosine, np.cos(at), np.sin(at)), turns, low, high)
    if not is_whole.any():
        return near
    rest = np.where(is_whole, -1.0, near.rest[0]), np.where(is_whole, 1.0, near.rest[1])
    return Relaxation((near.slopes[0] * ~is_whole,), rest, near.values)


def _tan(_: Array, x: Forms) -> Relaxation:
    has_no_pole = (x.high - x.low < 3.14) & (np.cos(x.low) * np.cos(x.high) > 0)
    low = np.where(has_no_pole & (x.size < _LARGEST_ANGLE), x.low, np.nan)
    middle = np.pi * np.round((low + x.high) / (2 * np.pi))

    def turns(slope: Array) -> list[Array]:
        angle = np.arctan(np.sqrt(np.maximum(slope - 1, 0)))
        return [middle - angle, middle + angle]

    return _curve(np.tan, turns, low, x.high)


def _tanh(_: Array, x: Forms) -> Relaxation:
    def turns(slope: Array) -> list[Array]:
        point = np.arccosh(np.clip(slope, 0, 1) ** -0.5)
        return [-point, point]

    return _curve(np.tanh, turns, x.low, x.high)


def _atan(_: Array, x: Forms) -> Relaxation:
    def turns(slope: Array) -> list[Array]:
        point = np.sqrt(1 / np.clip(slope, 0, 1) - 1)
        return [-point, point]

    return _curve(np.arctan, turns, x.low, x.high)


def _arc_turns(slope: Array) -> list[Array]:
    """Of `asin` and `acos`."""
    point = np.sqrt(1 - np.maximum(np.abs(slope), 1) ** -2.0)
    return [-point, point]


def _atan2(_: Array, y: Forms, x: Forms) -> Relaxation:
    """Along the gradient at the box's middle; level where the box meets the jump from π to −π.

    The angle less any plane is harmonic, so it is extreme on the box's edges: at a corner, or where
    the angle's slope along the edge is the plane's.
    """
    ys, xs = np.array([y.low, y.high]), np.array([x.low, x.high])
    middle_y, middle_x = ys.mean(axis=0), xs.mean(axis=0)
    by_y, by_x = np.array([middle_x, -middle_y]) / (middle_x**2 + middle_y**2)
    turn_y, turn_x = np.sqrt(np.fmax([xs / by_y - xs**2, -ys / by_x - ys**2], 0))
    at_y = np.clip(np.concatenate([ys, ys[::-1], turn_y, -turn_y, ys, ys]), y.low, y.high)
    at_x = np.clip(np.concatenate([xs, xs, xs, xs, turn_x, -turn_x]), x.low, x.high)
    values = np.arctan2(at_y, at_x)
    rest = values - by_y * at_y - by_x * at_x
    jumps = (y.low <= 0) & (y.high >= 0) & (x.low <= 0)
    least, most = np.where(jumps, -np.pi, values.min(0)), np.where(jumps, np.pi, values.max(0))
    below, above = rest.min(axis=0), rest.max(axis=0)
    is_sloped = ~jumps & (above - below < most - least)
    slopes = np.where(is_sloped, by_y, 0.0), np.where(is_sloped, by_x, 0.0)
    rests = np.where(is_sloped, below, least), np.where(is_sloped, above, most)
    return Relaxation(slopes, rests, (least, most))


def _power(p: Array, x: Forms) -> Relaxation:
    low = np.where((p > 0) | (x.low > 0) | (x.high < 0), x.low, np.nan)

    def turns(slope: Array) -> list[Array]:
        point = np.abs(slope / p) ** (1 / (p - 1))
        return [-point, point, np.zeros_like(point)]

    return _curve(lambda at: at**p, turns, low, x.high)


def _product(_: Array, a: Forms, b: Forms) -> Relaxation:
    """About the ranges' middles, and in units of their radii, 4 a b = (a + b)² − (a − b)².

    So what a and b have in common pushes the product one way only.
    """
    middle_a, middle_b = (a.low + a.high) / 2, (b.low + b.high) / 2
    radius_a = np.maximum(a.high - middle_a, middle_a - a.low)
    radius_b = np.maximum(b.high - middle_b, middle_b - b.low)
    first, second = a.terms * radius_b[..., None], b.terms * radius_a[..., None]
    off_a, off_b = first[..., 0] - middle_a * radius_b, second[..., 0] - middle_b * radius_a
    together = radius(first + second) + np.abs(off_a + off_b)
    apart = radius(np.subtract(first, second, out=first)) + np.abs(off_a - off_b)
    blur = radius_b * (a.error + 4 * ROUNDOFF * a.size) + radius_a * (
        b.error + 4 * ROUNDOFF * b.size
    )
    area, base = radius_a * radius_b, -middle_a * middle_b
    above, below = area * np.fmin((np.array([together, apart]) + blur) / (2 * area), 1.0) ** 2
    corners = np.array([a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high])
    values = corners.min(axis=0), corners.max(axis=0)
    return Relaxation((middle_b, middle_a), (base - below, base + above), values)


def _max(_: Array, a: Forms, b: Forms) -> Relaxation:
    difference = a.terms - b.terms
    reach = radius(difference) + a.error + b.error
    low = np.maximum(difference[..., 0] - reach, a.low - b.high)
    high = np.minimum(difference[..., 0] + reach, a.high - b.low)
    share = np.where(low >= 0, 1.0, np.where(high <= 0, 0.0, high / (high - low)))
    gap = np.maximum((1 - share) * high, -share * low)
    blur = 4 * ROUNDOFF * (a.size + b.size)
    values = np.maximum(a.low, b.low), np.maximum(a.high, b.high)
    return Relaxation((share, 1 - share), (-blur, gap + blur), values)


RELAXATIONS: dict[str, Callable[..., Relaxation]] = {
    "wave": _wave,
    "tan": _tan,
    "asin": lambda _, x: _curve(np.arcsin, _arc_turns, x.low, x.high),
    "acos": lambda _, x: _curve(np.arccos, _arc_turns, x.low, x.high),
    "atan": _atan,
    "atan2": _atan2,
    "tanh": _tanh,
    "exp": lambda _, x: _curve(np.exp, lambda slope: [np.log(slope)], x.low, x.high),
    "log": lambda _, x: _curve(np.log, lambda slope: [1 / slope], x.low, x.high),
    "abs": lambda _, x: _curve(np.abs, lambda slope: [np.zeros_like(slope)], x.low, x.high),
    "power": _power,
    "product": _product,
    "max": _max,
}
"""Each takes the operations' parameters `(operations, 1)`, and their operands."""
