"""A linear program with products of one variable and others, solved by Newton's method.

Sensor noise does not grow with ε, so ε cannot be folded into the gains. A tube is then ε times a
1-norm, plus the noise's share. This is Dinkelbach's iteration for such fractional programs.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from .budget import Budget
from .lp import LinearProgram

_MOST_ITERATIONS = 12


class BilinearProgram(LinearProgram):
    """Without products it is a plain linear program.

    Attributes:
        guess: the factor's value about which the products are linearized.
    """

    def __init__(self, budget: Budget | None = None, tolerance: float = 1e-6) -> None:
        """The iteration ends once the factor moves by less than this share."""
        super().__init__(budget)
        self.guess, self._tolerance, self._factor = 0.0, tolerance, 0
        self._rows = self._others = np.zeros(0, dtype=int)
        self._guesses = np.zeros(0)

    def add_products(self, factor: int, others: Array, guesses: Array) -> Array:
        """Columns that equal x[factor] · x[others]. The factor is the same in every call."""
        count, self._factor = len(others), factor
        products = self.add_columns(count, -np.inf, np.inf)
        columns = np.column_stack([products, others, np.full(count, factor)])
        values = np.column_stack([-np.ones(count), np.full(count, self.guess), guesses])
        rows = self.add_rows(columns, values, self.guess * guesses, self.guess * guesses)
        self._rows, self._others = np.append(self._rows, rows), np.append(self._others, others)
        self._guesses = np.append(self._guesses, guesses)
        return products

    def start_as(self, other: BilinearProgram) -> None:
        """Linearize where a program with the same products ended."""
        if len(self._rows) == len(other._rows):
            self._linearize(other.guess, other._guesses)

    def solve(self, deadline: float) -> Array | None:
        solution, too_high = super().solve(deadline), np.inf
        for _ in range(_MOST_ITERATIONS if len(self._rows) else 0):
            if solution is not None:
                factor = float(solution[self._factor])
                if abs(factor - self.guess) <= self._tolerance * factor:
                    break
                self._linearize(min(factor, (self.guess + too_high) / 2), solution[self._others])
            elif self.is_infeasible and self.guess:
                # Only about zero is the linearization sure to have the true program's solutions.
                too_high = self.guess
                self._linearize(0.0, self._guesses)
            else:
                break
            solution = super().solve(deadline)
        return solution

    def _linearize(self, guess: float, guesses: Array) -> None:
        highs, self.guess, self._guesses = self._highs, guess, guesses
        for row, other, value in zip(
            self._rows.tolist(), self._others.tolist(), guesses.tolist(), strict=True
        ):
            highs.changeCoeff(row, other, guess)
            highs.changeCoeff(row, self._factor, value)
            highs.changeRowBounds(row, guess * value, guess * value)
