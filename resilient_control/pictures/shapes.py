"""Regions as seen along one state, or in the plane of two. The other states are projected away."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..problem.model import Problem
from ..problem.regions import Ball, Grown, Polytope, Region, states_of
from .roles import BOUNDS, roles

_CORNERS = 96
_ANGLES = np.linspace(0, 2 * np.pi, _CORNERS, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_BORDER = 0.07
_LP_SOLVED = 0


def plane_of(problem: Problem) -> tuple[int, ...]:
    """The two states that the mission is most about; the only one, if there is just one."""
    votes = np.zeros(problem.plant.n)
    for role in roles(problem):
        votes[list(states_of(role.region))] += 1 if role.kind == BOUNDS else 2
    return tuple(sorted(np.argsort(-votes, kind="stable")[:2].tolist()))


def extent(region: Region, state: int) -> tuple[float, float]:
    """The least and the greatest value of a state in the region; infinite where it is free.

    Of a map, they are those of its free cells.
    """
    if state not in states_of(region):
        return -np.inf, np.inf
    if isinstance(region, Grown):
        low, high = region.shape.bounds[:, region.axes.index(state)].tolist()
        return low, high
    if isinstance(region, Ball):
        center = float(region.center[region.axes.index(state)])
        return center - region.radius, center + region.radius
    axis = np.eye(region.G.shape[1])[state]
    return -_support(region, -axis), _support(region, axis)


def view(regions: Sequence[Region], states: Sequence[int], points: Array) -> Array:
    """Low and high, `(2, len(states))`, around the regions' ends and the points `(..., n)`."""
    limits = []
    for state in states:
        values = np.append(points[..., state], [extent(region, state) for region in regions])
        # Values that overflow would leave nothing else to see, and no span to draw.
        values = values[np.abs(values) < 1e100]
        low, high = (values.min(), values.max()) if values.size else (0.0, 0.0)
        border = _BORDER * (high - low) or max(1.0, abs(low) * _BORDER)
        limits.append((low - border, high + border))
    return np.array(limits).T


def outline(region: Region, plane: Sequence[int], within: Array) -> Array:
    """The corners `(k, 2)` of its part in a view. None for a map, or if it constrains neither."""
    if isinstance(region, Grown) or not states_of(region) & set(plane):
        return np.zeros((0, 2))
    corners = rectangle(*within)
    for normal, bound in zip(*_half_planes(region, list(plane), within), strict=True):
        corners = _clip(corners, normal, bound)
    return corners


def rectangle(low: Array, high: Array) -> Array:
    return np.array([low, [high[0], low[1]], high, [low[0], high[1]]])


def _half_planes(region: Polytope | Ball, plane: list[int], within: Array) -> tuple[Array, Array]:
    if isinstance(region, Ball):
        if set(plane) <= set(region.axes):
            center = region.center[[region.axes.index(state) for state in plane]]
            return _CIRCLE, _CIRCLE @ center + region.radius
        low, high = np.array([extent(region, state) for state in plane]).T
        return np.vstack([np.eye(2), -np.eye(2)]), np.append(high, -low)
    in_plane = region.G[:, plane].any(axis=1)
    if not np.delete(region.G[in_plane], plane, axis=1).any():
        return region.G[in_plane][:, plane], region.H[in_plane]
    # The shadow's own faces are unknown, so it is fenced in from all round.
    normals = np.vstack(
        [_CIRCLE[::2].round(12) / (within[1] - within[0]), region.G[in_plane][:, plane]]
    )
    lifted = normals @ np.eye(region.G.shape[1])[plane]
    return normals, np.array([_support(region, direction) for direction in lifted])


def _support(region: Polytope, direction: Array) -> float:
    """The greatest direction · x in the region."""
    if (np.count_nonzero(region.G, axis=1) <= 1).all() and np.count_nonzero(direction) == 1:
        along = region.G @ direction / (direction @ direction)
        return float((region.H[along > 0] / along[along > 0]).min(initial=np.inf))
    from scipy.optimize import linprog  # Slow to import, and boxes do without.

    solution = linprog(-direction, region.G, region.H, bounds=(None, None))
    return -solution.fun if solution.status == _LP_SOLVED else np.inf


def _clip(corners: Array, normal: Array, bound: float) -> Array:
    slack, kept = bound - corners @ normal, []
    for here in range(len(corners)):
        there = (here + 1) % len(corners)
        if slack[here] >= 0:
            kept.append(corners[here])
        if (slack[here] >= 0) != (slack[there] >= 0):
            share = slack[here] / (slack[here] - slack[there])
            kept.append(corners[here] + share * (corners[there] - corners[here]))
    return np.array(kept).reshape(-1, 2)
