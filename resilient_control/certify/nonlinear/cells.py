"""Prove more by covering each step's states with cells of a grid, which serves few states.

No plane stays near a saturation or dry friction over a whole tube, but one does over a cell. The
law must read nothing but the latest state, without noise.
"""

from __future__ import annotations

from itertools import product

import numpy as np

from ...arrays import ROUNDOFF, Array
from ..arithmetic.forms import Forms, bounded
from ..deadline import check_time
from .enclosure import Encloser, Enclosure
from .margins import bound_margins

_FLOATS = 6e6
"""The work allowed for one enclosure; a count, so that results repeat."""
_FEWEST_A_SIDE, _MOST_A_SIDE = 20, 400
"""Each step loses about one cell's width, which coarser grids cannot afford."""


def cells_a_side(encloser: Encloser, effort: float = 1.0) -> int:
    """Of the finest grid that one enclosure can take for this effort; 0 if none is of use."""
    problem, steps = encloser.problem, encloser.problem.horizon - encloser.history.step
    width, operations = problem.plant.n + problem.plant.m, encloser.operations
    per_cell = steps * (operations + width) * (operations + 2 * width) * encloser.step.substeps
    side = int((effort * _FLOATS / (per_cell + len(problem.obligations))) ** (1 / problem.plant.n))
    reads_the_state = not (problem.plant.is_noisy or any(x.lags for x in encloser.rules.values()))
    return min(side, _MOST_A_SIDE) if reads_the_state and side >= _FEWEST_A_SIDE else 0


def enclose_by_cells(encloser: Encloser, side: int, epsilon: float) -> Enclosure:
    """All runs within ε, as a batch of one. The margins of settled literals are zero."""
    problem, history = encloser.problem, encloser.history
    obligations, n = problem.obligations, problem.plant.n
    low, high = np.full((2, problem.horizon + 1, obligations.width, 1), np.nan)
    least, reads_input = np.zeros((len(obligations), 1)), obligations.reading_inputs(n)
    centers, radii = history.states[-1][:, None], np.zeros(n)
    pushes = epsilon * problem.plant.weights + encloser.drift
    for k in range(history.step, problem.horizon):
        check_time(encloser.deadline)
        pair = _one_step(encloser, k, centers, radii, pushes)
        if not np.isfinite(pair.size).all():
            return Enclosure(low, high, 0 * low, least - np.inf)
        is_due = obligations.steps == np.where(reads_input, k, k + 1)
        literals, margins = bound_margins(obligations, pair, k, range(k, k + 2))
        least[literals[is_due[literals]], 0] = margins[is_due[literals]].min(axis=1)
        for bound, own in ((low, pair.low.min(axis=2)), (high, pair.high.max(axis=2))):
            bound[k, n:, 0], bound[k + 1, :n, 0] = own[0, n:], own[1, :n]
        centers, radii = _cover(pair.low[1, :n], pair.high[1, :n], side)
    return Enclosure(low, high, 0 * low, np.fmax(least, -np.inf))


def _one_step(encloser: Encloser, k: int, centers: Array, radii: Array, pushes: Array) -> Forms:
    """z(k) and x(k + 1) from each cell, as two steps' signals."""
    (n, count), width = centers.shape, encloser.problem.obligations.width
    terms = np.zeros((2, width, count, 1 + width + n))
    pair = Forms(terms, *np.zeros((4, 2, width, count)))
    terms[0, :n, :, 0], terms[0, np.arange(n), :, 1 + np.arange(n)] = centers, radii[:, None]
    pair.store(0, slice(n), bounded(terms[0, :n], 0 * centers, -np.inf, np.inf))
    if k in encloser.rules:
        inputs = encloser.rules[k].inputs(pair[:1], 1 + n)
    else:
        sent = np.tile(encloser.history.inputs[k][:, None, None], (1, count, 1))
        inputs = bounded(sent, 0 * sent[..., 0], -np.inf, np.inf)
    pair.store(0, slice(n, None), inputs, inputs.error, 1 + n)
    moved = encloser.step(pair[0].first_symbols(1 + width))
    pair.store(1, slice(n), *moved.pushed(0 * centers, pushes[:, None]), 1 + width)
    return pair


def _cover(low: Array, high: Array, side: int) -> tuple[Array, Array]:
    """The centres `(n, cells)` and radii `(n,)` of the cells that these boxes `(n, boxes)` meet."""
    origin, n = low.min(axis=1, keepdims=True), len(low)
    width = (high.max(axis=1, keepdims=True) - origin) / side
    first, last = np.minimum(np.nan_to_num((np.array([low, high]) - origin) / width), side - 1)
    first, stop = first.astype(int), last.astype(int) + 1
    # Each box adds ±1 at its corners, so that running sums count the boxes over each cell.
    counts = np.zeros((side + 1,) * n)
    for corner in product((False, True), repeat=n):
        at = np.ravel_multi_index(np.where(np.array(corner)[:, None], stop, first), counts.shape)
        counts += (-1) ** sum(corner) * np.bincount(at, minlength=counts.size).reshape(counts.shape)
    for axis in range(n):
        counts = counts.cumsum(axis=axis)
    rounding = 8 * ROUNDOFF * (np.abs(origin) + side * width)
    return origin + (np.array(np.nonzero(counts)) + 0.5) * width, (width / 2 + rounding)[:, 0]
