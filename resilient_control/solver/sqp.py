"""Raise the disturbance's level as far as a program's margins allow, by SQP."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.optimize import minimize

from ..arrays import Array

# A low price on violation crosses infeasible ground to better optima. Higher ones end it.
_PRICES = (3.0, 100.0, 1e4)
_VIOLATION_TOLERANCE = 1e-7
_HUGE = 1e9


class Program(Protocol):
    def margins(self, theta: Array, level: float) -> Array:
        """Each must end up non-negative."""

    def jacobian(self) -> Array:
        """That of the latest margins in θ and the level."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """Where the search ended. A negative level is the margin that θ lacks with no disturbance."""

    theta: Array
    level: float


@dataclass(frozen=True, eq=False)
class Stopping:
    """How far to go. `limits` caps the size of each entry of θ."""

    highest: float
    deadline: float
    tolerance: float
    limits: Array | None = None
    iterations: int | None = None


class _OverdueError(Exception):
    pass


def maximize_level(program: Program, start: Optimum, stopping: Stopping) -> Optimum:
    """Maximize level − price · violation subject to margins + violation ≥ 0."""
    found = start
    for price in _PRICES:
        theta, level, violation = _solve(program, found, stopping, price)
        if violation <= _VIOLATION_TOLERANCE:
            return Optimum(theta, level)
        if level <= _VIOLATION_TOLERANCE and violation > 0.02:
            break
        if level < 0.99 * stopping.highest:
            found = Optimum(theta, level)
    return Optimum(theta, -violation)


def _solve(
    program: Program, start: Optimum, stopping: Stopping, price: float
) -> tuple[Array, float, float]:
    highest, limits = stopping.highest, stopping.limits
    size, level = len(start.theta), float(np.clip(start.level, 0.0, highest))
    first = program.margins(start.theta, level)
    point = np.append(start.theta, [level, np.fmin(max(-first.min(), 0.0), _HUGE)])
    # The last three rows keep the level within [0, highest] and the violation non-negative.
    rows = len(first)
    values, slopes = np.empty(rows + 3), np.zeros((rows + 3, size + 2))
    slopes[:rows, -1], slopes[rows:, size:] = 1.0, [[1, 0], [-1, 0], [0, 1]]
    gradient = np.append(np.zeros(size), [-1.0, price])
    latest = [b""]

    def margins(at: Array) -> Array:
        if at.tobytes() != latest[0]:
            latest[0] = at.tobytes()
            values[:rows] = np.fmax(program.margins(at[:size], at[size]), -_HUGE) + at[-1]
            values[rows:] = at[size], highest - at[size], at[-1]
        return values

    def jacobian(at: Array) -> Array:
        margins(at)
        slopes[:rows, :-1] = program.jacobian()
        if not np.isfinite(slopes.sum()):
            np.nan_to_num(slopes, copy=False, posinf=0.0, neginf=0.0)
        point[:] = at
        if time.monotonic() > stopping.deadline:
            raise _OverdueError
        return slopes

    try:
        end = minimize(
            gradient.dot,
            point.copy(),
            jac=lambda _: gradient,
            method="SLSQP",
            bounds=None if limits is None else [(-b, b) for b in (*limits, np.inf, np.inf)],
            constraints={"type": "ineq", "fun": margins, "jac": jacobian},
            options={"ftol": stopping.tolerance, "maxiter": stopping.iterations or 60 + 5 * size},
        ).x
    except _OverdueError:
        end = point
    end = end if np.isfinite(end).all() else point
    return end[:size], max(float(end[size]), 0.0), float(end[-1])
