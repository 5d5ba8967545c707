"""Theorem 2's program for any plant and law: meet the literals under a list of disturbances."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import casadi
import numpy as np

from ..arrays import Array
from ..problem.literals import Inside, Outside
from .families import Family, StaticFamily
from .sqp import Optimum, Stopping, maximize_level
from .symbolic import BoundFunction, step_function
from .task import Task

SAMPLE_TIGHTENING = 1e-6
"""Bounds are pulled in by more than SQP may miss them by, so that binding samples truly hold."""
_ROWS_PER_SCENARIO = 12


class LoopGraph:
    """Each literal's scaled margin, and its Jacobian in [θ, level], as functions of [θ, level, δ].

    δ is a direction of disturbance from the history's end, `(N − k) · n` long.
    """

    def __init__(self, task: Task, family: Family) -> None:
        self.task, self.family = task, family
        self.work = 0
        """Arithmetic spent on this graph's programs. Budgets count it, so that results repeat."""
        problem, plant, n = task.problem, task.problem.plant, task.problem.plant.n
        self.axes = (problem.horizon - task.history.step) * n
        decision, direction = casadi.SX.sym("z", family.size + 1), casadi.SX.sym("d", self.axes)
        pushes = direction * (decision[-1] * task.unit)
        lead, step = task.spread.shape[1], step_function(plant.dynamics, n, plant.m)
        state = casadi.SX(task.start) + (casadi.DM(task.spread) @ pushes[:lead] if lead else 0)
        kicks = casadi.reshape(pushes * np.tile(plant.weights, self.axes // n), n, -1)
        policy = _policy(family, decision[:-1], n)
        signals = [casadi.SX(known) for known in task.model.reference[: task.first]]
        for k in range(task.first, problem.horizon):
            signals.append(casadi.vertcat(state, policy(k, signals, state)))
            state = step(signals[-1]) + kicks[:, k - task.history.step]
        signals.append(casadi.vertcat(state, np.zeros(plant.m)))
        margins = casadi.densify(
            self._margins(signals) / task.lengths - SAMPLE_TIGHTENING - task.tightening
        )
        jacobian = casadi.densify(casadi.jacobian(margins, decision).T)
        argument = casadi.vertcat(decision, direction)
        self.margins = casadi.Function("margins", [argument], [margins])
        self.jacobian = casadi.Function("jacobian", [argument], [jacobian])

    def _margins(self, signals: list[Any]) -> Any:
        obligations = self.task.problem.obligations
        literal, column = np.nonzero(obligations.normals)
        entries = (obligations.steps[literal] * obligations.width + column).tolist()
        flat = casadi.vertcat(*signals)
        values = casadi.DM(obligations.normals[literal, column].tolist())
        normals = casadi.DM.triplet(
            literal.tolist(), entries, values, len(obligations.literals), flat.numel()
        )
        margins = obligations.bounds - normals @ flat
        for index, round_one in obligations.balls.items():
            margins[index] = _ball_margin(round_one, signals)
        return margins


def _policy(family: Family, parameters: Any, n: int) -> Callable[[int, list[Any], Any], Any]:
    """u(k) from the signals before step k and x(k)."""
    theta = casadi.vertsplit(parameters)

    def spelt_out(step: int, signals: list[Any], state: Any) -> Any:
        return casadi.vertcat(
            *family.input(theta, step, [*map(casadi.vertsplit, (*signals, state))])
        )

    if not isinstance(family, StaticFamily):
        return spelt_out
    # Each operation on a symbol is a slow call from Python, so a static law is spelt out once.
    state = casadi.SX.sym("x", n)
    law = casadi.Function("law", [parameters, state], [spelt_out(0, [], state)])
    return lambda step, signals, state: law(parameters, state)


def _ball_margin(literal: Inside | Outside, signals: list[Any]) -> Any:
    ball = literal.ball

    def offset(step: int) -> Any:
        return signals[step][list(ball.axes)] - ball.center

    nearest, tiny = offset(literal.step), (1e-9 * ball.radius) ** 2 + 1e-300
    if isinstance(literal, Outside) and literal.since < literal.step:
        line = offset(literal.since) - nearest
        share = -casadi.dot(nearest, line) / (casadi.sumsqr(line) + tiny)
        nearest = nearest + line * casadi.fmin(casadi.fmax(share, 0), 1)
    depth = ball.radius - casadi.sqrt(casadi.sumsqr(nearest) + tiny)
    return depth if isinstance(literal, Inside) else -depth


class SampledProgram:
    """One branch's literals under a growing list of directions, the undisturbed run first."""

    def __init__(self, graph: LoopGraph, branch: list[int], start: Optimum) -> None:
        self._graph, self._branch = graph, np.array(branch, dtype=int)
        self.directions = np.zeros((0, graph.axes))
        self._chosen = np.zeros((0, len(branch)), dtype=bool)
        self.add(np.zeros((1, graph.axes)), start)

    def add(self, directions: Array, at: Optimum) -> None:
        """Each direction brings the rows that are tightest `at`; others follow if violated."""
        self._bind(np.vstack([self.directions, directions]))
        ranks = self.table(at)[-len(directions) :].argsort(axis=1).argsort(axis=1)
        self._choose(np.vstack([self._chosen, ranks < _ROWS_PER_SCENARIO]))

    def keep_tightest(self, count: int, at: Optimum) -> None:
        """Forget the directions that are furthest from binding."""
        if len(self.directions) > count:
            tightness = np.where(self._chosen, self.table(at), np.inf)[1:].min(axis=1)
            kept = np.append(0, 1 + np.sort(np.argsort(tightness)[:count]))
            self._bind(self.directions[kept])
            self._choose(self._chosen[kept])

    def solve(
        self, start: Optimum, highest: float, tolerance: float, limits: Array | None = None
    ) -> Optimum:
        stopping = Stopping(highest, self._graph.task.deadline, tolerance, limits)
        retries = 2
        while True:
            start = maximize_level(self, start, stopping)
            table = self.table(start)
            others = np.where(self._chosen, np.inf, table)
            missed = (others < min(start.level, 0.0)) & (others == others.min(axis=0))
            is_sound = table.min() > -SAMPLE_TIGHTENING / 2
            can_go_on = missed.any() or (retries and start.level > 0)
            if is_sound or self._graph.task.is_overdue or not can_go_on:
                return start if is_sound else Optimum(start.theta, float(table.min()))
            if missed.any():
                self._choose(self._chosen | missed)
            else:
                # SQP that ran out of iterations may finish after a fresh start.
                retries -= 1

    def table(self, at: Optimum) -> Array:
        """The margin of each of the branch's literals under each direction."""
        self._arguments[:, : len(at.theta) + 1] = np.append(at.theta, max(at.level, 0.0))
        return np.nan_to_num(self._values()[:, self._branch], nan=-np.inf)

    def margins(self, theta: Array, level: float) -> Array:
        self._arguments[:, : len(theta)], self._arguments[:, len(theta)] = theta, level
        return self._values().take(self._rows)

    def jacobian(self) -> Array:
        self._graph.work += self._work_per_iteration
        return self._slopes().take(self._rows, axis=0)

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
