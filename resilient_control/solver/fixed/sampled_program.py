"""Theorem 2's program for any plant and law: meet the literals under a list of disturbances."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ..numerics.sqp import Optimum, Stopping, maximize_epsilon
from ..numerics.symbolic import BoundFunction
from .loop_graph import SAMPLE_TIGHTENING, LoopGraph

_ROWS_PER_SCENARIO = 12
_OPERATIONS_IN_A_UNIT_OF_WORK = 21


class SampledProgram:
    """One branch's literals under a growing list of directions, the undisturbed run first."""

    def __init__(
        self, graph: LoopGraph, branch: list[int], start: Optimum, directions: Array | None = None
    ) -> None:
        self._graph, self._branch = graph, np.array(branch, dtype=int)
        self.directions = np.zeros((0, graph.axes))
        self._chosen = np.zeros((0, len(branch)), dtype=bool)
        calm = np.zeros((1, graph.axes))
        self.add(calm if directions is None else np.concatenate([calm, directions]), start)

    def add(self, directions: Array, at: Optimum) -> None:
        """Each direction brings the rows that are tightest `at`; others follow if violated."""
        self._bind(np.concatenate([self.directions, directions]))
        ranks: Array = np.zeros((len(directions), len(self._branch)))
        if len(self._branch) > _ROWS_PER_SCENARIO:
            ranks = self.table(at)[-len(directions) :].argsort(axis=1).argsort(axis=1)
        self._choose(np.concatenate([self._chosen, ranks < _ROWS_PER_SCENARIO]))

    def keep_tightest(self, count: int, at: Optimum) -> None:
        """Forget the directions that are furthest from binding."""
        if len(self.directions) > count:
            tightness = np.where(self._chosen, self.table(at), np.inf)[1:].min(axis=1)
            kept = np.append(0, 1 + np.sort(np.argsort(tightness)[:count]))
            self._bind(self.directions[kept])
            self._choose(self._chosen[kept])

    def solve(
        self,
        start: Optimum,
        highest: float,
        tolerance: float,
        limits: Array | None = None,
        known: Optimum | None = None,
    ) -> Optimum:
        stopping = Stopping(highest, self._graph.task.deadline, tolerance, limits, known=known)
        retries = 2
        while True:
            start = maximize_epsilon(self, start, stopping)
            table = self.table(start)
            if table.min() > -SAMPLE_TIGHTENING / 2:
                return start
            others = np.where(self._chosen, np.inf, table)
            missed = (others < min(start.scaled_eps, 0.0)) & (others == others.min(axis=0))
            if self._graph.task.is_overdue or not (
                missed.any() or (retries and start.scaled_eps > 0)
            ):
                return Optimum(start.theta, float(table.min()))
            if missed.any():
                self._choose(self._chosen | missed)
            else:
                # SQP that ran out of iterations may finish after a fresh start.
                retries -= 1

    def table(self, at: Optimum) -> Array:
        """The margin of each of the branch's literals under each direction."""
        return np.fmax(self._evaluate(at.theta, max(at.scaled_eps, 0.0))[:, self._branch], -np.inf)

    def margins(self, theta: Array, scaled_eps: float) -> Array:
        return self._evaluate(theta, scaled_eps).take(self._rows)

    def jacobian(self) -> Array:
        self._graph.budget.spend(self._work_per_iteration / _OPERATIONS_IN_A_UNIT_OF_WORK)
        return self._slopes().take(self._rows, axis=0)

    def _evaluate(self, theta: Array, scaled_eps: float) -> Array:
        self._arguments[:, : len(theta)], self._arguments[:, len(theta)] = theta, scaled_eps
        return self._values()

    def _bind(self, directions: Array) -> None:
        graph, size = self._graph, self._graph.family.size + 1
        self.directions = directions
        count, literals = len(directions), len(graph.task.lengths)
        self._arguments = arguments = np.hstack([np.zeros((count, size)), directions])
        self._values = BoundFunction(graph.margins.map(count), arguments, (count, literals))
        self._slopes = BoundFunction(graph.jacobian.map(count), arguments, (count * literals, size))

    def _choose(self, chosen: Array) -> None:
        self._chosen = chosen
        scenario, literal = np.nonzero(chosen)
        self._rows = scenario * len(self._graph.task.lengths) + self._branch[literal]
        graph = self._graph
        self._work_per_iteration = (
            len(chosen) * graph.jacobian.n_instructions()
            + 2 * len(self._rows) * graph.family.size**2
        )
