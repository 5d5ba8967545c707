"""Theorem 2 as the paper writes it, in Pyomo: one program that holds all M scenarios."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...arrays import Array
from ...errors import InputError
from ...laws.loop import roll_out
from ...problem.dynamics import NonlinearDynamics
from ...problem.language.expression import Call, Functions
from ...problem.limits import MOST_CHARACTERS
from ...problem.literals import Clear, Face, Inside, Literal
from ..fixed.loop_graph import SAMPLE_TIGHTENING
from ..numerics.sqp import Optimum
from ..routes.path_program import LARGEST_SCALED_EPS
from ..sampled.scenario import WarmStart
from ..task import Task
from .ipopt import solve_with_ipopt

_FUNCTIONS: Functions = {
    **{name: getattr(pyo, name) for name in ("sin", "cos", "tan", "tanh", "exp", "log", "sqrt")},
    **{name: getattr(pyo, name) for name in ("asin", "acos", "atan")},
    "atan2": lambda y, x: 2 * pyo.atan(y / (pyo.sqrt(x * x + y * y) + x)),
    "abs": abs,
    "min": lambda a, b: (a + b - abs(a - b)) / 2,
    "max": lambda a, b: (a + b + abs(a - b)) / 2,
    "^": pow,
}


def solve_with_all(warm_start: WarmStart, samples: Array) -> tuple[Optimum, int]:
    """The solution, and the length of a list of scenarios that is shown to reproduce it."""
    optimum = solve_for(warm_start, samples)
    task = warm_start.graph.task
    runs = _runs(warm_start, optimum, samples)
    # Step 0 is the same in every scenario, so it tells none from another.
    later = [i for i in warm_start.branch if task.problem.obligations.steps[i]]
    margins = task.margins(runs)[later].min(axis=0, initial=np.inf)
    tightest, listed = np.argsort(margins), max(1, int((margins < 1e-5).sum()))
    while listed < len(samples) and not task.is_overdue:
        again = solve_for(warm_start, samples[np.sort(tightest[:listed])])
        same_eps = np.isclose(again.scaled_eps, optimum.scaled_eps, rtol=1e-5)
        if same_eps and np.allclose(again.theta, optimum.theta, rtol=1e-3, atol=1e-3):
            return optimum, listed
        listed += 1 + listed // 2
    return optimum, len(samples)


def solve_for(warm_start: WarmStart, samples: Array) -> Optimum:
    model = scenario_model(warm_start, samples)
    converged = solve_with_ipopt(model, warm_start.graph.task.deadline)
    theta = np.array([variable.value for variable in model.theta.values()])
    return Optimum(theta, model.scaled_eps.value if converged else 0.0)


def scenario_model(warm_start: WarmStart, samples: Array) -> Any:
    """The program, with scaled states as variables, all set to agree with the warm start."""
    task, family, start = warm_start.graph.task, warm_start.graph.family, warm_start.optimum
    plant, n = task.problem.plant, task.problem.plant.n
    origin, scale = task.start.tolist(), task.scale.tolist()
    guesses = (_runs(warm_start, start, samples)[:, 1:, :n] - task.start) / task.scale[:n]

    model = pyo.ConcreteModel()
    model.scaled_eps = pyo.Var(bounds=(0, LARGEST_SCALED_EPS), initialize=start.scaled_eps)
    model.theta = pyo.Var(range(family.size), initialize=dict(enumerate(start.theta.tolist())))
    model.x = pyo.Var(
        *map(range, guesses.shape), initialize=dict(np.ndenumerate(np.nan_to_num(guesses)))
    )
    model.between = pyo.VarList()
    model.rows = pyo.ConstraintList()
    model.resilience = pyo.Objective(expr=model.scaled_eps, sense=pyo.maximize)
    theta = list(model.theta.values())
    for s, pushes in enumerate((samples * plant.weights * task.unit).tolist()):
        signals: list[list[Any]] = [origin]
        for k, push in enumerate(pushes):
            inputs = family.input(theta, k, signals)
            undisturbed = _successor(model, task, signals[k], inputs)
            signals[k] = signals[k] + inputs
            signals.append([origin[i] + scale[i] * model.x[s, k, i] for i in range(n)])
            for i in range(n):
                model.rows.add(
                    (signals[-1][i] - undisturbed[i] - model.scaled_eps * push[i]) / scale[i] == 0
                )
        for index in warm_start.branch:
            literal = task.problem.obligations.literal(index)
            if literal.step or not s:  # Step 0 is the same in every scenario.
                model.rows.add(
                    _margin(literal, signals) / float(task.lengths[index]) >= SAMPLE_TIGHTENING
                )
    return model


def _successor(model: Any, task: Task, state: list[Any], inputs: list[Any]) -> list[Any]:
    """Each substep ends on variables, as nested ones would grow without bound in Pyomo's trees."""
    plant = task.problem.plant
    rules = plant.dynamics.expressions if isinstance(plant.dynamics, NonlinearDynamics) else ()
    if sum(rule.size for rule in rules if isinstance(rule, Call)) > MOST_CHARACTERS:
        cause = f"`pyomo` writes definitions out, here past the limit of {MOST_CHARACTERS:,}"
        raise InputError(f"{cause} operations; use `solver: fast`", key="synthesis.solver")
    if (ode := plant.ode) is None:
        return plant.dynamics.apply(state, inputs, _FUNCTIONS)
    substep = replace(ode, duration=plant.dt / ode.substeps, substeps=1)
    for _ in range(ode.substeps - 1):
        moved, state = substep.apply(state, inputs, _FUNCTIONS), []
        for value, origin, scale in zip(moved, task.start, task.scale[: plant.n], strict=True):
            variable, scaled = model.between.add(), (value - float(origin)) / float(scale)
            variable.set_value(pyo.value(scaled, exception=False))
            model.rows.add(variable == scaled)
            state.append(float(origin) + float(scale) * variable)
    return substep.apply(state, inputs, _FUNCTIONS)


def _runs(warm_start: WarmStart, at: Optimum, samples: Array) -> Array:
    task = warm_start.graph.task
    disturbances = samples * task.problem.plant.weights * (at.scaled_eps * task.unit)
    return roll_out(task.problem, warm_start.graph.family.law(at.theta), disturbances)


def _margin(literal: Literal, signals: list[list[Any]]) -> Any:
    if isinstance(literal, Face):
        return literal.bound - sum(
            a * signals[literal.step][i] for i, a in enumerate(literal.normal) if a
        )
    if isinstance(literal, Clear):
        cause = f"`pyomo` cannot keep a body clear of corners, as `{literal.name}` asks"
        raise InputError(f"{cause}; use `solver: fast`", key="synthesis.solver")
    ball = literal.ball

    def offset(step: int) -> Array:
        return np.array([signals[step][axis] for axis in ball.axes], dtype=object) - ball.center

    nearest = offset(literal.step)
    if isinstance(literal, Inside):
        return (ball.radius**2 - nearest @ nearest) / (2 * ball.radius)
    if literal.since < literal.step:
        line = offset(literal.since) - nearest
        share = _FUNCTIONS["min"](
            _FUNCTIONS["max"](-(nearest @ line) / (line @ line + 1e-300), 0), 1
        )
        nearest = nearest + np.array([part * share for part in line], dtype=object)
    return (nearest @ nearest - ball.radius**2) / (2 * ball.radius)
