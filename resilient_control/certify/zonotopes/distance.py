"""Distances from the origin to zonotopes {center + generators δ : ‖δ‖∞ ≤ 1}."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from ...arrays import Array

_SAFETY = 1 + 1e-12
_MOST_CONES = 4096
MOST_AXES_FOR_CONES = 8


def farthest(centers: Array, generators: Array) -> Array:
    """An upper bound on the largest norm: `(batch, d)` and `(batch, d, columns)` to `(batch,)`.

    It is exact for d ≤ 2.
    """
    batch, d = centers.shape
    across, squares = _extremes(centers, generators)
    bound = np.sqrt((centers**2).sum(axis=-1) + (2 * across + squares).max(axis=-1))
    if batch == 1 and 2 < d <= MOST_AXES_FOR_CONES and np.isfinite(bound[0]):
        by_cones = _over_cones(centers[0], generators[0], lambda c, g, cosine: (c + g) / cosine)
        bound = np.minimum(bound, by_cones)
    return bound * _SAFETY


def gauge(centers: Array, generators: Array, radii: Array) -> Array:
    """An upper bound on 1 / ε, for the largest ε · generators that stay within each radius.

    The centres must lie within the radii. It is exact for d ≤ 2.
    """
    across, squares = _extremes(centers, generators)
    distances = np.linalg.norm(centers, axis=-1)
    room = ((radii - distances) * (radii + distances))[:, None]
    return ((across + np.sqrt(across**2 + squares * room)) / room).max(axis=-1) * _SAFETY


def gauge_by_cones(centers: Array, generators: Array, radii: Array) -> Array:
    """The same within a millionth in more dimensions, and far slower."""

    def one(center: Array, columns: Array, radius: float) -> float:
        return _over_cones(
            center,
            columns,
            lambda c, g, cos: np.where(radius * cos > c, g / (radius * cos - c), np.inf),
        )

    return np.array([one(*case) for case in zip(centers, generators, radii, strict=True)]) * _SAFETY


def _extremes(centers: Array, generators: Array) -> tuple[Array, Array]:
    """|center · v| and ‖v‖² `(batch, points)`: of each vertex v in the plane, else bounds on all.

    In the plane, the generators sorted by angle walk half the boundary; the rest mirrors it.
    """
    if centers.shape[1] != 2 or not generators.shape[-1]:
        half_widths = np.abs(generators).sum(axis=-1)
        across = np.abs(centers[:, None] @ generators).sum(axis=-1)
        return across, (half_widths**2).sum(axis=-1, keepdims=True)
    edges = generators[:, 0] + 1j * generators[:, 1]
    edges = np.where((edges.imag < 0) | ((edges.imag == 0) & (edges.real < 0)), -edges, edges)
    order = np.argsort(np.arctan2(np.abs(edges.imag), edges.real), axis=-1)
    walked = np.cumsum(np.take_along_axis(edges, order, axis=-1), axis=-1)
    vertices = 2 * walked - walked[:, -1:]
    x, y = vertices.real, vertices.imag
    return np.abs(centers[:, :1] * x + centers[:, 1:] * y), x * x + y * y


def _over_cones(
    center: Array, generators: Array, ratio: Callable[[Array, Array, Array], Array]
) -> float:
    """Bound the largest `ratio`(v · center, ‖v · generators‖₁, 1) over unit v, by branching.

    The support function h is convex, so on a cone with unit edges v and unit axis e no point is
    farther than the largest h(v) / (e · v). That cosine is the third argument.
    """
    d = len(center)
    cones = np.array([np.diag(signs) for signs in product((-1.0, 1.0), repeat=d)])
    reached = settled = 0.0
    while len(cones):
        support = cones @ center, np.abs(cones @ generators).sum(axis=-1)
        axes = unit(cones.sum(axis=1))
        bounds = ratio(*support, (cones * axes[:, None]).sum(axis=-1)).max(axis=1)
        reached = max(reached, ratio(*support, np.ones(1)).max())
        loose = bounds > reached * (1 + 1e-6)
        if loose.sum() > _MOST_CONES or np.isnan(bounds).any():
            return float(np.maximum(settled, bounds.max()))
        settled = max(settled, bounds[~loose].max(initial=0.0))
        cones = cones[loose]
        rows = np.arange(len(cones))
        first, second = np.divmod(
            (cones @ cones.transpose(0, 2, 1)).reshape(-1, d * d).argmin(axis=1), d
        )
        halves = cones.copy()
        halves[rows, first] = cones[rows, second] = unit(cones[rows, first] + cones[rows, second])
        cones = np.concatenate([cones, halves])
    return float(settled)


def best_direction(score: Callable[[Array], Array], start: Array, rounds: int) -> Array:
    """The highest score found over unit vectors near `start` `(batch, d)`.

    `score` maps `(batch, trials, d)` to `(batch, trials)`. Any direction gives a sound separation
    from a ball, so this search affects only how tight it is.
    """
    best, rows = unit(start), np.arange(len(start))
    for round_ in range(rounds):
        trials = unit(best[:, None] + _pattern(start.shape[-1]) * 0.35**round_)
        best = trials[rows, np.nan_to_num(score(trials), nan=-np.inf).argmax(axis=-1)]
    return score(best[:, None])[:, 0]


def unit(vectors: Array) -> Array:
    """Each vector `(..., d)` at length one; zero stays zero."""
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)


@cache
def _pattern(d: int) -> Array:
    steps = (
        unit(np.random.default_rng(0).normal(size=(6 * d, d)))
        * np.linspace(0.1, 0.9, 6 * d)[:, None]
    )
    return np.vstack([np.zeros(d), steps, -steps])
