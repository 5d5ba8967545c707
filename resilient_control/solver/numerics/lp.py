"""A linear program that grows, and that HiGHS re-solves from its last basis."""

from __future__ import annotations

import math
import time

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_matrix

from ...arrays import Array
from .budget import Budget

_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "threads": 1,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
    "small_matrix_value": 1e-12,
}
_WORK_OF_A_CALL = 8000
"""Of starting HiGHS, and of the Python that goes with each solve."""

Term = tuple[Array, Array]
"""Columns and coefficients. Both broadcast to the rows' shape, then to axes that are summed."""


class LinearProgram:
    """Maximize gain · x subject to bounds on x and on the rows of A x."""

    def __init__(self, budget: Budget | None = None) -> None:
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self.columns = self.rows = 0
        self.is_infeasible = False
        self.budget = budget or Budget()

    def presolve(self) -> None:
        """It pays for a first solve of thousands of rows. Later ones start from their basis."""
        self._highs.setOptionValue("presolve", "on")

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
        return self._add_packed(*_packed(columns, values), low, high)

    def _add_packed(
        self, starts: Array, indices: Array, values: Array, low: ArrayLike, high: ArrayLike
    ) -> Array:
        count = len(starts)
        bounds = _filled(count, low), _filled(count, high)
        status = self._highs.addRows(count, *bounds, len(indices), starts, indices, values)
        if status == highspy.HighsStatus.kError:
            raise FloatingPointError("the numbers of a linear program are out of range")
        self.rows += count
        return np.arange(self.rows - count, self.rows)

    def add_sums(
        self, shape: tuple[int, ...], terms: list[Term], low: ArrayLike, high: ArrayLike
    ) -> Array:
        """A row for each index into `shape`, which adds up the terms. A column may come twice."""
        count, flat = math.prod(shape), []
        for term in terms:
            summed = np.broadcast_shapes(*(part.shape[len(shape) :] for part in term))
            full = [np.broadcast_to(part, shape + summed) for part in term]
            flat.append([part.reshape(count, math.prod(summed)) for part in full])
        columns, values = (np.hstack(parts) for parts in zip(*flat, strict=True))
        starts = np.arange(count + 1) * columns.shape[1]
        matrix = csr_matrix((values.ravel(), columns.ravel(), starts), (count, self.columns))
        matrix.sum_duplicates()
        matrix.data[np.abs(matrix.data) <= _OPTIONS["small_matrix_value"]] = 0.0
        matrix.eliminate_zeros()
        return self._add_packed(matrix.indptr[:-1], matrix.indices, matrix.data, low, high)

    def add_columns_in(
        self, rows: Array, values: Array, low: ArrayLike, high: ArrayLike, gain: ArrayLike
    ) -> Array:
        """Column i joins the rows `rows[i]` with the coefficients `values[i]`."""
        count, (starts, indices, entries) = len(rows), _packed(rows, values)
        costs, bounds = -_filled(count, gain), (_filled(count, low), _filled(count, high))
        self._highs.addCols(count, costs, *bounds, len(indices), starts, indices, entries)
        self.columns += count
        return np.arange(self.columns - count, self.columns)

    def bound_columns(self, columns: Array, low: ArrayLike, high: ArrayLike) -> None:
        count = len(columns)
        self._highs.changeColsBounds(
            count, columns.astype(np.int32), _filled(count, low), _filled(count, high)
        )

    def cap_row(self, row: int, high: float) -> None:
        self._highs.changeRowBounds(row, -np.inf, high)

    def solve(self, deadline: float) -> Array | None:
        """An optimal x. None if there is none, if time or work runs out, or if HiGHS fails."""
        statuses, each = highspy.HighsModelStatus, 1 + self.rows / 5 + self._highs.getNumNz() / 14
        for _ in range(2):
            # HiGHS counts its limit over all runs of one instance.
            seconds = max(deadline - time.monotonic(), 0.0) + self._highs.getRunTime()
            self._highs.setOptionValue("time_limit", seconds)
            allowed = min(max(self.budget.available, 0.0) / each, 2**31 - 1)
            self._highs.setOptionValue("simplex_iteration_limit", int(allowed))
            self._highs.run()
            status = self._highs.getModelStatus()
            iterations = self._highs.getInfoValue("simplex_iteration_count")[1]
            self.budget.spend(_WORK_OF_A_CALL + iterations * each)
            self.is_infeasible = status == statuses.kInfeasible
            if status == statuses.kOptimal:
                return np.array(self._highs.getSolution().col_value)
            if self.is_infeasible or status in (statuses.kTimeLimit, statuses.kIterationLimit):
                break
            self._highs.clearSolver()  # A stale basis is the usual cause.
        return None

    def duals(self) -> Array:
        """How much the objective gains per unit that each row is loosened."""
        return np.abs(self._highs.getSolution().row_dual)


def _packed(indices: Array, values: Array) -> tuple[Array, Array, Array]:
    used = np.abs(values) > _OPTIONS["small_matrix_value"]
    lengths = used.sum(axis=1)
    return (
        (np.cumsum(lengths) - lengths).astype(np.int32),
        indices[used].astype(np.int32),
        values[used],
    )


def _filled(count: int, values: ArrayLike) -> Array:
    return np.full(count, values, dtype=float)
