"""Distances from the origin to zonotopes {center + generators δ : ‖δ‖∞ ≤ 1}."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from ..arrays import Array

_SAFETY = 1 + 1e-12
_MOST_CONES = 4096
_MOST_AXES_FOR_CONES = 8


def farthest(centers: Array, generators: Array) -> Array:
    """An upper bound on the largest norm: `(batch, d)` and `(batch, d, columns)` to `(batch,)`.

    It is exact for d ≤ 2.
    """
    batch, d = centers.shape
    if d == 2 and generators.shape[-1]:
        return _farthest_vertex(centers, generators) * _SAFETY
    half_widths = np.abs(generators).sum(axis=-1)
    across = 2 * np.abs(centers[:, None] @ generators).sum(axis=(-2, -1))
    bound = np.sqrt((centers**2).sum(axis=-1) + across + (half_widths**2).sum(axis=-1))
    if batch == 1 and 2 < d <= _MOST_AXES_FOR_CONES and np.isfinite(bound[0]):
        bound = np.minimum(bound, _farthest_by_cones(centers[0], generators[0]))
    return bound * _SAFETY


def _farthest_vertex(centers: Array, generators: Array) -> Array:
    """In the plane, the generators sorted by angle walk half the boundary; the rest mirrors it."""
    edges = generators[:, 0] + 1j * generators[:, 1]
    edges = np.where((edges.imag < 0) | ((edges.imag == 0) & (edges.real < 0)), -edges, edges)
    order = np.argsort(np.arctan2(np.abs(edges.imag), edges.real), axis=-1)
    walked = np.cumsum(np.take_along_axis(edges, order, axis=-1), axis=-1)
    vertices = 2 * walked - walked[:, -1:]
    center = (centers[:, 0] + 1j * centers[:, 1])[:, None]
    return np.maximum(np.abs(center + vertices), np.abs(center - vertices)).max(axis=-1)


def _farthest_by_cones(center: Array, generators: Array) -> float:
    """Branch and bound over cones of directions.

    The support function h is convex, so on a cone with unit edges v and unit axis e no point is
    farther than the largest h(v) / (e · v).
    """
    d = len(center)
    cones = np.array([np.diag(signs) for signs in product((-1.0, 1.0), repeat=d)])
    reached = settled = 0.0
    while len(cones):
        support = cones @ center + np.abs(cones @ generators).sum(axis=-1)
        axes = unit(cones.sum(axis=1))
        bounds = (support / (cones * axes[:, None]).sum(axis=-1)).max(axis=1)
        reached = max(reached, support.max())
        loose = bounds > reached * (1 + 1e-6)
        if loose.sum() > _MOST_CONES:
            return float(max(settled, bounds.max()))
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
