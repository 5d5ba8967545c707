"""A natural size for each state and input, so that no program depends on units or origin."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...problem.literals import Clear, Inside, Outside
from ...problem.model import Problem


def signal_scales(problem: Problem, start: Array, jacobian: Array) -> Array:
    """`(n + m,)`, from the start `(n,)` and the plant's Jacobian there `(n, n + m)`.

    A state that the mission mentions is sized by its distance to the mission's faces. Any other
    signal is sized by how much of it moves such a state that far.
    """
    plant, n = problem.plant, problem.plant.n
    scale = np.concatenate([_stated(problem, start), (plant.input_high - plant.input_low) / 2])
    scale[scale == 0] = np.inf
    with np.errstate(all="ignore"):
        # Growth from unstable modes says nothing about the size of a useful signal.
        tamed = jacobian[:, :n] / max(1.0, np.abs(np.linalg.eigvals(jacobian[:, :n])).max())
        power, effect = jacobian, np.abs(jacobian)
        for _ in range(min(problem.horizon, 4 * n)):
            power = tamed @ power
            effect = np.fmax(effect, np.abs(power))
        if not np.isfinite(scale[:n]).any():
            scale[:n] = 1.0
        needed = (scale[:n, None] / effect).min(axis=0)
        scale[:n] = np.where(np.isfinite(scale[:n]), scale[:n], needed[:n])
        scale[n:] = np.minimum(scale[n:], needed[n:])
        driven = np.abs(jacobian) @ np.where(np.isfinite(scale), scale, 0.0)
        scale[:n] = np.where(np.isfinite(scale[:n]), scale[:n], driven)
    scale[plant.own_n : n].reshape(-1, plant.m)[:] = scale[n:]
    return np.where(np.isfinite(scale) & (scale > 0), scale, 1.0)


def _stated(problem: Problem, start: Array) -> Array:
    obligations, n = problem.obligations, problem.plant.n
    normals, bounds = obligations.condition_normals[:, :n], obligations.condition_bounds
    gaps = np.abs(bounds - normals @ start)
    distances: list[set[float]] = []
    for column in np.abs(normals).T:
        used = (column > 0) & (gaps > 1e-9 * np.abs(bounds))
        distances.append(set((gaps[used] / column[used]).tolist()))
    for ball in {x.ball for x in obligations.conditions if isinstance(x, (Inside, Outside))}:
        for axis, offset in zip(ball.axes, np.abs(ball.offset(start)).tolist(), strict=True):
            distances[axis].add(offset + ball.radius)
    for region in {x.region for x in obligations.conditions if isinstance(x, Clear)}:
        offsets = np.abs(region.shape.bounds - start[list(region.axes)]).max(axis=0)
        for axis, offset in zip(region.axes, offsets.tolist(), strict=True):
            distances[axis].add(offset + region.by)
    distances[problem.plant.own_n :] = [set()] * (n - problem.plant.own_n)
    return np.array([_typical(sorted(found)) for found in distances])


def _typical(ascending: list[float]) -> float:
    """The median, leaving out bounds so far away that they are written to mean `no bound`."""
    if not ascending:
        return np.inf
    middle = ascending[(len(ascending) - 1) // 2]
    near = [distance for distance in ascending if distance <= 1e3 * middle]
    return near[len(near) // 2]
