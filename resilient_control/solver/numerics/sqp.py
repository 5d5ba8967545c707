"""Raise ε as far as a program's margins allow, by SQP."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from ...arrays import Array
from .budget import Budget
from .quasi_newton import minimize

# A low penalty on violation crosses infeasible ground to better optima. Higher ones end it.
_PENALTIES = (3.0, 100.0, 1e4)
_VIOLATION_TOLERANCE = 1e-7
_HUGE = 1e9
_WORK_OF_AN_ITERATION = 2500
_NEAR_IN_EPS, _NEAR_IN_THETA = 0.05, 0.1


class Program(Protocol):
    def margins(self, theta: Array, scaled_eps: float) -> Array:
        """Each must end up non-negative."""

    def jacobian(self) -> Array:
        """That of the latest margins in θ and ε."""


@dataclass(frozen=True, eq=False)
class Optimum:
    """Where the search ended. A negative ε is the margin that θ lacks with no disturbance."""

    theta: Array
    scaled_eps: float


@dataclass(frozen=True, eq=False)
class Stopping:
    """How far to go.

    Attributes:
        limits: caps the size of each entry of θ.
        curvature: what is assumed at first. The less, the longer the first steps.
        work: what the budget is charged for each of the program's Jacobians.
        known: an optimum of the same program. A search that comes near it ends there.
    """

    highest: float
    deadline: float
    tolerance: float
    limits: Array | None = None
    iterations: int | None = None
    curvature: float = 0.1
    known: Optimum | None = None
    budget: Budget = field(default_factory=Budget)
    work: float = 0.0


def maximize_epsilon(program: Program, start: Optimum, stopping: Stopping) -> Optimum:
    """Maximize ε − penalty · violation subject to margins + violation ≥ 0."""
    found, size = start, len(start.theta)
    for penalty in _PENALTIES:
        elastic = _ElasticProgram(program, found, stopping, penalty)
        end = minimize(
            elastic, stopping.tolerance, stopping.iterations or 60 + 5 * size, stopping.curvature
        )
        if stopping.known and elastic.is_near(stopping.known, end):
            return stopping.known
        theta, scaled_eps, violation = end[:size], max(float(end[size]), 0.0), float(end[-1])
        if violation <= _VIOLATION_TOLERANCE:
            return Optimum(theta, scaled_eps)
        if scaled_eps <= _VIOLATION_TOLERANCE and violation > 0.02:
            break
        if scaled_eps < 0.99 * stopping.highest:
            found = Optimum(theta, scaled_eps)
    return Optimum(theta, -violation)


class _ElasticProgram:
    """A program in [θ, ε, violation], which every start can be made to meet."""

    def __init__(
        self, program: Program, start: Optimum, stopping: Stopping, penalty: float
    ) -> None:
        self._program, self._stopping = program, stopping
        self.cost, self.low, self.high, self._start = np.zeros((4, len(start.theta) + 2))
        self.cost[-2:] = -1.0, penalty
        self.high[:-2] = np.inf if stopping.limits is None else stopping.limits
        self.high[-2:], self.low[:-2] = (stopping.highest, np.inf), -self.high[:-2]
        self._start[:-2], self._start[-2] = start.theta, start.scaled_eps

    def start(self) -> tuple[Array, Array]:
        point = np.minimum(np.maximum(self._start, self.low), self.high)
        rows = self.rows(point)
        point[-1] = max(-rows.min(), 0.0)
        return point, rows + point[-1]

    def rows(self, point: Array) -> Array:
        return np.fmax(self._program.margins(point[:-2], point[-2]), -_HUGE) + point[-1]

    def slopes(self) -> Array:
        jacobian = self._program.jacobian()
        slopes = np.empty((len(jacobian), len(self.cost)))
        slopes[:, :-1], slopes[:, -1] = jacobian, 1.0
        self._size = slopes.size
        is_finite = math.isfinite(np.vdot(slopes, slopes))
        return slopes if is_finite else np.nan_to_num(slopes, posinf=0.0, neginf=0.0)

    def is_enough(self, point: Array, pivots: int) -> bool:
        self._stopping.budget.spend(
            self._stopping.work + _WORK_OF_AN_ITERATION + self._size * (1.0 + 0.015 * pivots)
        )
        known = self._stopping.known
        is_known = known is not None and self.is_near(known, point)
        return (
            is_known or self._stopping.budget.is_spent or time.monotonic() > self._stopping.deadline
        )

    @staticmethod
    def is_near(optimum: Optimum, point: Array) -> bool:
        return (
            abs(point[-2] - optimum.scaled_eps) < _NEAR_IN_EPS * optimum.scaled_eps
            and np.abs(point[:-2] - optimum.theta).max() < _NEAR_IN_THETA
        )
