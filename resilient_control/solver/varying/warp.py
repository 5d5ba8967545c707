"""Lets a solved program stretch and shrink the time between its knots, to first order."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...problem.unrolling.demands import Span
from ..numerics.lp import LinearProgram
from ..routes.roadmap import points_at

_STRETCHING_COST = 2e-3
"""As a share of ε, for stretching the whole run to twice its length. It breaks ties."""


def by_speed(dynamics: Array, knots: Array, states: Array) -> tuple[Array, Array]:
    """A block that lasts δ steps longer moves the state further by δ times its present speed.

    `dynamics` `(blocks, n)` are the rows f(z(knot)) − x(next knot) = const, and `states`
    `(knots, n)` the scaled solution.
    """
    return dynamics, np.diff(states, axis=0) / np.diff(knots)[:, None]


class TimeWarp:
    """`effects` are the rows that each block's δ joins, and its coefficients, `(blocks, count)`.

    `worth` is what the solution's ε adds to the objective. If the run `may_end_sooner`, that is
    the objective, and it may also end later.
    """

    def __init__(
        self,
        lp: LinearProgram,
        effects: tuple[Array, Array],
        knots: Array,
        spans: list[Span],
        worth: float,
        may_end_sooner: bool = False,
    ) -> None:
        self._lp, self._knots, self._lengths = lp, knots, np.diff(knots)
        self._spans = [span for span in spans if span.end > max(span.start, knots[0])]
        cost = _STRETCHING_COST * worth / self._lengths.sum()
        rows, values = np.tile(effects[0], (2, 1)), np.vstack([effects[1], -effects[1]])
        self._stretches = lp.add_columns_in(rows, values, 0.0, 0.0, -cost)
        room = np.where((knots > knots[0]) & (knots < knots[-1]), np.inf, 0.0)
        gains = np.zeros(len(knots))
        if may_end_sooner:
            room[-1], gains[-1] = np.inf, -worth / self._lengths.sum()
        self._drifts = drifts = lp.add_columns(len(knots), -room, room, gains)
        columns = np.column_stack([drifts[1:], drifts[:-1], *self._stretches.reshape(2, -1)])
        lp.add_rows(columns, np.tile([1.0, -1.0, -1.0, 1.0], (len(columns), 1)), 0.0, 0.0)
        if self._spans:
            self._keep_spans()

    def solve(self, trust: float, deadline: float) -> Array | None:
        """The program's optimum if each block's duration may change by this share."""
        self._lp.bound_columns(self._stretches, 0.0, np.tile(trust * self._lengths, 2))
        solution = self._lp.solve(deadline)
        self._lp.bound_columns(self._stretches, 0.0, 0.0)
        return solution

    def warped(self, solution: Array, run: Array) -> Array:
        """The run with each knot moved in time, and each arrival on a whole step again."""
        steps = np.arange(len(run))
        times = steps + np.interp(steps, self._knots, solution[self._drifts])
        ends = [step for span in self._spans for step in (span.start, span.end)]
        anchors = np.unique([0, self._knots[0], self._knots[-1], *ends])
        times += np.interp(steps, anchors, np.floor(times[anchors] + 0.5 + 1e-6) - times[anchors])
        return points_at(steps, np.maximum.accumulate(times), run)

    def _keep_spans(self) -> None:
        steps = np.array([(span.start, span.end) for span in self._spans])
        places = np.interp(steps, self._knots, np.arange(len(self._knots)))
        block = np.minimum(places.astype(int), len(self._lengths) - 1)
        columns = np.stack([self._drifts[block], self._drifts[block + 1]], axis=2)
        values = np.stack([1 - (places - block), places - block], axis=2) * [[-1.0], [1.0]]
        low, high = np.array([(span.low, span.high) for span in self._spans]).T - np.diff(steps).T
        self._lp.add_sums((len(steps),), [(columns, values)], low, high)
