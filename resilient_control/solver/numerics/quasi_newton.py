"""Sequential quadratic programming for a linear cost, after Han and Powell, with DAQP.

This is SLSQP's method. SciPy's own spends most of its time on these programs in its Python wrapper
or, for large ones, in a least-squares solver that cannot start from the last active set.
"""

from __future__ import annotations

from typing import Protocol

import daqp
import numpy as np

from ...arrays import Array

_MOST_RESETS = 5
_MOST_BACKTRACKS = 10
_NO_BOUND = 1e30


class SmoothProgram(Protocol):
    """Minimize cost · x subject to low ≤ x ≤ high and rows(x) ≥ 0."""

    cost: Array
    low: Array
    high: Array

    def start(self) -> tuple[Array, Array]:
        """A point within the bounds, and its rows."""

    def rows(self, point: Array) -> Array:
        """With no NaN."""

    def slopes(self) -> Array:
        """The Jacobian of the latest rows: finite, and in an array of its own."""

    def is_enough(self, point: Array, pivots: int) -> bool:
        """Whether to stop here, optimal or not, after a step that took DAQP so many pivots."""


def minimize(
    program: SmoothProgram, tolerance: float, iterations: int, first_curvature: float
) -> Array:
    """A local optimum, or the last point reached."""
    point, rows = program.start()
    size, cost, slopes = len(point), program.cost, program.slopes()
    curvature, resets = first_curvature * np.eye(size), 0
    # DAQP takes the bounds on the step first, and then those on the rows.
    low, high = np.full((2, size + len(rows)), _NO_BOUND)
    step_low, step_high, rows_low = low[:size], high[:size], low[size:]
    penalties, duals = np.zeros(len(rows)), np.zeros(len(low))
    options = {"primal_tol": 1e-10, "iter_limit": 200 + 20 * size}
    for _ in range(iterations):
        np.subtract(program.low, point, step_low)
        np.subtract(program.high, point, step_high)
        np.negative(rows, rows_low)
        step, _, status, details = daqp.solve(
            curvature, cost, slopes, high, low, dual_start=duals, **options
        )
        if status > 0:
            duals, multipliers = details["lam"], -details["lam"][size:]
            penalties = np.maximum(multipliers, (penalties + multipliers) * 0.5)
            change, penalty = cost.dot(step), -penalties.dot(np.minimum(rows, 0.0))
            if abs(change) + penalty < tolerance and rows.min() > -tolerance:
                break
        if status <= 0 or not change < penalty:
            resets += 1
            if resets > _MOST_RESETS:
                break
            curvature, duals = np.eye(size), np.zeros(len(low))
            continue
        share = 1.0
        for _ in range(_MOST_BACKTRACKS):
            moved = share * step
            rows, predicted = program.rows(point + moved), share * (change - penalty)
            gained = share * change - penalties.dot(np.minimum(rows, 0.0)) - penalty
            if gained <= predicted / 10:
                break
            share *= max(predicted / (2 * (predicted - gained)), 0.1)
        point = point + moved
        has_settled = abs(cost.dot(moved)) < tolerance and rows.min() > -tolerance
        if program.is_enough(point, details["iterations"]) or has_settled:
            break
        earlier, slopes = slopes, program.slopes()
        _update(curvature, moved, multipliers.dot(earlier - slopes))
    return point


def _update(curvature: Array, moved: Array, turned: Array) -> None:
    """The BFGS update for a step and the change in the Lagrangian's gradient, kept convex."""
    expected = curvature.dot(moved)
    modelled, seen = moved.dot(expected), moved.dot(turned)
    if not modelled > 0:
        return
    if seen < 0.2 * modelled:
        trust = 0.8 * modelled / (modelled - seen)
        turned, seen = expected + trust * (turned - expected), 0.2 * modelled
    pair = np.array([turned, expected])
    curvature += (pair.T / (seen, -modelled)).dot(pair)
