"""Sums of absolute values of responses, as variables of a linear program."""

from __future__ import annotations

import numpy as np

from ....arrays import Array
from ...numerics.lp import LinearProgram

Sum = tuple[Array, Array]
"""Columns, and their coefficients."""


def norm_bounds(
    lp: LinearProgram, size: int, constants: Array, plus: Array, minus: Array, values: Array
) -> list[Sum]:
    """For each row, a bound on Σ_j |constants[j] · x[size] + Σ_t values[j, t] · gain[j, t]|.

    `constants` is `(rows, responses)`, and `values` `(rows, responses, terms)`. A gain is the
    column `plus` less the column `minus`; both are `(responses, terms)`.
    """
    plus, minus = np.broadcast_to(plus, values.shape), np.broadcast_to(minus, values.shape)
    terms = np.count_nonzero(values, axis=2)
    # A response that is one gain, or none, needs no variables of its own.
    is_lone = (terms == 1) & (constants == 0)
    mixed, lone = (terms > 0) & ~is_lone, (values != 0) & is_lone[..., None]
    count, parts = int(mixed.sum()), np.zeros((*mixed.shape, 2), dtype=int)
    if count:
        parts[mixed] = lp.add_columns(2 * count, 0.0, np.inf).reshape(count, 2)
        ones = np.ones((count, 1))
        lp.add_rows(
            np.hstack([np.full((count, 1), size), plus[mixed], minus[mixed], parts[mixed]]),
            np.hstack([constants[mixed][:, None], values[mixed], -values[mixed], -ones, ones]),
            0.0,
            0.0,
        )
    fixed, sums = (np.abs(constants) * (terms == 0)).sum(axis=1), []
    for i in range(len(values)):
        sizes, own = np.abs(values[i][lone[i]]), parts[i][mixed[i]].ravel()
        columns = np.concatenate([[size], plus[i][lone[i]], minus[i][lone[i]], own])
        sums.append((columns, np.concatenate([fixed[i : i + 1], sizes, sizes, np.ones(len(own))])))
    return sums


def stacked(sums: list[Sum]) -> Sum:
    """As `(rows, terms)`, padded with zeros."""
    shape = len(sums), max(len(columns) for columns, _ in sums)
    columns, values = np.zeros(shape, dtype=int), np.zeros(shape)
    for row, (own_columns, own_values) in enumerate(sums):
        columns[row, : len(own_columns)], values[row, : len(own_values)] = own_columns, own_values
    return columns, values
