"""The closed loop, and the margins that it leaves, as one CasADi graph."""

from __future__ import annotations

import time
from functools import reduce
from typing import Any

import casadi
import numpy as np

from ...errors import InputError
from ...problem.limits import MOST_SYMBOLIC_SLOPES
from ...problem.literals import Clear, Inside, Outside
from ...problem.solids.polygon import Polygon
from ..numerics.budget import Budget
from ..numerics.scalars import SYMBOL_FUNCTIONS, Symbol, split, stack
from ..numerics.symbolic import step_function
from ..task import Task
from .families import Family

SAMPLE_TIGHTENING = 1e-6
"""Bounds are pulled in by more than SQP may miss them by, so that binding samples truly hold."""
_SLOPES_OF_A_VALUE, _SECONDS_A_SLOPE, _ALLOWED_OVERRUN = 10, 2.5e-6, 0.5

Signals = list[list[Any]]
"""Each step's z as symbols, or as floats where it is known."""


class LoopGraph:
    """Each literal's scaled margin, and its Jacobian in [θ, ε], as functions of [θ, ε, δ].

    δ is a direction of disturbance from the history's end, as in `Adversary`.
    """

    def __init__(self, task: Task, family: Family, budget: Budget | None = None) -> None:
        """The graph's programs charge their arithmetic to the `budget`."""
        _check_size(task, family)
        self.task, self.family, self.budget = task, family, budget or Budget()
        self.axes = (task.problem.horizon - task.history.step) * len(task.problem.plant.pushes(1.0))
        argument = casadi.SX.sym("a", family.size + 1 + self.axes)
        margins = _margins(task, self._run(argument))
        jacobian = casadi.densify(casadi.jacobian(margins, argument[: family.size + 1]).T)
        self.margins = casadi.Function("margins", [argument], [margins])
        self.jacobian = casadi.Function("jacobian", [argument], [jacobian])

    def _run(self, argument: Any) -> Signals:
        task, plant, size = self.task, self.task.problem.plant, self.family.size
        symbols, n = split(argument), plant.n
        now, epsilon = task.history.step, symbols[size] * task.unit
        by_step = np.array(symbols[size + 1 :], dtype=object).reshape(
            task.problem.horizon - now, -1
        )
        sizes = [epsilon * weight for weight in plant.weights.tolist()]
        step = step_function(plant.dynamics, n, plant.m)

        def off_by_noise(state: list[Any], k: int, sign: float) -> list[Any]:
            errors = zip(state, by_step[k - now, n:], plant.noise.tolist(), strict=False)
            return [x + v * (sign * bound) for x, v, bound in errors] or state

        state = task.start.tolist()
        if task.first > now:
            committed = by_step[: task.first - now]
            pushes = casadi.DM(task.spread) @ stack(committed[:, :n].ravel().tolist())
            state = [x + push * epsilon for x, push in zip(state, split(pushes), strict=True)]
            if plant.is_noisy:
                pushes = casadi.DM(task.noise_spread) @ stack(committed[:, n:].ravel().tolist())
                state = [x + push for x, push in zip(state, split(pushes), strict=True)]
        signals: Signals = task.model.reference[: task.first].tolist()
        measured = list(signals)
        for k in range(task.first, task.problem.horizon):
            # The latest measurement is given, so there the true state is the uncertain one.
            seen = state if k == now else off_by_noise(state, k, 1.0)
            state = off_by_noise(state, k, -1.0) if k == now else state
            sent = self.family.input(symbols[:size], k, [*measured, seen])
            signals.append(state + sent)
            measured.append(seen + sent)
            successor = split(step(stack(signals[-1])))
            state = [x + by_step[k - now, i] * sizes[i] for i, x in enumerate(successor)]
        return [*signals, state + [0.0] * plant.m]


def _check_size(task: Task, family: Family) -> None:
    """CasADi cannot be stopped while it builds a graph, so this looks ahead."""
    slopes = (len(task.decided) + task.model.reference.size) * (family.size + _SLOPES_OF_A_VALUE)
    if slopes > MOST_SYMBOLIC_SLOPES:
        raise InputError(
            f"the mission's terms times the law's coefficients is {slopes:,}, past the limit of "
            f"{MOST_SYMBOLIC_SLOPES:,} for scenarios, and for a fixed law with balls, a polynomial "
            "or a nonlinear plant; use `controller: time-varying` with `method: robust`, or a "
            "longer `dt`",
            key="horizon",
        )
    if time.monotonic() + slopes * _SECONDS_A_SLOPE > task.deadline + _ALLOWED_OVERRUN:
        raise TimeoutError


def _margins(task: Task, signals: Signals) -> Any:
    obligations = task.problem.obligations
    literal, column = np.nonzero(obligations.normals)
    entries = (obligations.steps[literal] * obligations.width + column).tolist()
    values = (-obligations.normals[literal, column] / task.lengths[literal]).tolist()
    terms = [scalar for signal in signals for scalar in signal]
    # A ball's margin is one more term, and so is the constant.
    constants = obligations.bounds / task.lengths - SAMPLE_TIGHTENING - task.tightening
    rows = [*literal.tolist(), *obligations.balls, *range(len(constants))]
    entries += range(len(terms), len(terms) + len(obligations.balls))
    terms += [*(_ball_margin(ball, signals) for ball in obligations.balls.values()), 1.0]
    entries += [len(terms) - 1] * len(constants)
    values += [*(1 / task.lengths[list(obligations.balls)]).tolist(), *constants.tolist()]
    matrix = casadi.DM.triplet(rows, entries, casadi.DM(values), len(constants), len(terms))
    return casadi.densify(matrix @ stack(terms))


def _polygon_margin(literal: Clear, signals: Signals) -> Symbol:
    """The most room that a tangent leaves: along a face, or across the way from a corner."""
    polygon, functions, (x, y) = literal.region.shape, SYMBOL_FUNCTIONS, literal.axes
    if not isinstance(polygon, Polygon):
        raise TypeError("a map has no symbolic margin")
    ends = [(signals[k][x], signals[k][y]) for k in sorted({literal.since, literal.step})]
    corners = [(p.real, p.imag) for p in dict.fromkeys(polygon.edges.ravel().round(9).tolist())]
    line, tiny = (
        [b - a for a, b in zip(ends[0], ends[-1], strict=True)],
        (1e-9 * literal.region.by) ** 2,
    )

    def room(normal: list[Any], points: list[tuple[float, float]]) -> Any:
        gaps = (_dot(normal, [p[0] - c[0], p[1] - c[1]], 0.0) for p in ends for c in points)
        return reduce(functions["min"], gaps)

    rooms = [
        room([normal.real, normal.imag], [(offset * normal.real, offset * normal.imag)])
        for normal, offset in zip(polygon.normals.tolist(), polygon.offsets.tolist(), strict=True)
    ]
    for corner in polygon.corners.tolist():
        way = [ends[0][0] - corner.real, ends[0][1] - corner.imag]
        share = functions["min"](
            functions["max"](-_dot(way, line, 0.0) / _dot(line, line, tiny), 0), 1
        )
        way = [a + share * b for a, b in zip(way, line, strict=True)]
        rooms.append(room(way, corners) / functions["sqrt"](_dot(way, way, tiny)))
    return reduce(functions["max"], rooms) - literal.region.by


def _ball_margin(literal: Inside | Outside | Clear, signals: Signals) -> Symbol:
    if isinstance(literal, Clear):
        return _polygon_margin(literal, signals)
    ball, functions = literal.ball, SYMBOL_FUNCTIONS

    def offset(step: int) -> list[Any]:
        return [signals[step][i] - c for i, c in zip(ball.axes, ball.center.tolist(), strict=True)]

    nearest, tiny = offset(literal.step), (1e-9 * ball.radius) ** 2 + 1e-300
    if isinstance(literal, Outside) and literal.since < literal.step:
        line = [a - b for a, b in zip(offset(literal.since), nearest, strict=True)]
        share = -_dot(nearest, line, 0.0) / _dot(line, line, tiny)
        share = functions["min"](functions["max"](share, 0), 1)
        nearest = [a + b * share for a, b in zip(nearest, line, strict=True)]
    depth = ball.radius - functions["sqrt"](_dot(nearest, nearest, tiny))
    return depth if isinstance(literal, Inside) else -depth


def _dot(left: list[Any], right: list[Any], added: float) -> Any:
    return sum((a * b for a, b in zip(left, right, strict=True)), added)
