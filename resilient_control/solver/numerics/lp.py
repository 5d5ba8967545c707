"""A linear program that grows, and that HiGHS re-solves from its last basis."""

from __future__ import annotations

import time

import highspy
import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Array

_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "threads": 1,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}


class LinearProgram:
    """Maximize gain · x subject to bounds on x and on the rows of A x."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self.columns = self.rows = 0
        self.is_infeasible = False

    def add_columns(
        self, count: int, low: ArrayLike, high: ArrayLike, gain: ArrayLike = 0.0
    ) -> Array:
        """Returns their indices."""
        nothing = np.zeros(0, dtype=np.int32)
        costs, starts = -_filled(count, gain), np.zeros(count, dtype=np.int32)
        bounds = _filled(count, low), _filled(count, high)
        self._highs.addCols(count, costs, *bounds, 0, starts, nothing, np.zeros(0))
        self.columns += count
        return np.arange(self.columns - count, self.columns)

    def add_rows(self, columns: Array, values: Array, low: ArrayLike, high: ArrayLike) -> Array:
        """Row i is Σ_j values[i, j] · x[columns[i, j]]. Returns their indices."""
        used, count = np.abs(values) > _OPTIONS["small_matrix_value"], len(values)
        lengths = used.sum(axis=1)
        starts, indices = (
            (np.cumsum(lengths) - lengths).astype(np.int32),
            columns[used].astype(np.int32),
        )
        bounds = _filled(count, low), _filled(count, high)
        status = self._highs.addRows(count, *bounds, len(indices), starts, indices, values[used])
        if status == highspy.HighsStatus.kError:
            raise FloatingPointError("the numbers of a linear program are out of range")
        self.rows += count
        return np.arange(self.rows - count, self.rows)

    def add_slacks(self, rows: Array, high: float, gain: float) -> None:
        """Add to each row a variable of its own within [0, high]."""
        count = len(rows)
        bounds, starts = (np.zeros(count), _filled(count, high)), np.arange(count, dtype=np.int32)
        entries = starts, rows.astype(np.int32), np.ones(count)
        self._highs.addCols(count, _filled(count, -gain), *bounds, count, *entries)
        self.columns += count

    def bound_columns(self, columns: Array, low: ArrayLike, high: ArrayLike) -> None:
        count = len(columns)
        self._highs.changeColsBounds(
            count, columns.astype(np.int32), _filled(count, low), _filled(count, high)
        )

    def cap_row(self, row: int, high: float) -> None:
        self._highs.changeRowBounds(row, -np.inf, high)

    def solve(self, deadline: float) -> Array | None:
        """An optimal x. None if there is none, if time runs out, or if the numbers defeat HiGHS."""
        statuses = highspy.HighsModelStatus
        for _ in range(2):
            # HiGHS counts its limit over all runs of one instance.
            seconds = max(deadline - time.monotonic(), 0.0) + self._highs.getRunTime()
            self._highs.setOptionValue("time_limit", seconds)
            self._highs.run()
            status = self._highs.getModelStatus()
            self.is_infeasible = status == statuses.kInfeasible
            if status == statuses.kOptimal:
                return np.array(self._highs.getSolution().col_value)
            if self.is_infeasible or status == statuses.kTimeLimit:
                break
            self._highs.clearSolver()  # A stale basis is the usual cause.
        return None

    def prices(self) -> Array:
        """How much the objective gains per unit that each row is loosened."""
        return np.abs(self._highs.getSolution().row_dual)


def _filled(count: int, values: ArrayLike) -> Array:
    return np.full(count, values, dtype=float)
