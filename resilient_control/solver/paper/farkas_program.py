"""Theorem 1 as the paper writes it, in Pyomo: the cross-check of the fast solver.

    maximize ε  subject to  P ≥ 0,  P A_b = E(α₁),  ε P B_b ≤ F(x, α₁, α₂)

Signals are scaled and measured from the start. Input limits are further rows of E and F.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...arrays import Array
from ...errors import InputError
from ..fixed.families import StaticFamily
from ..fixed.starts import Multistart, Start, Starts
from ..fixed.static import local_optima
from ..numerics.budget import Budget
from ..numerics.sqp import Optimum
from ..proposal import Proposal
from ..routes.path_program import LARGEST_SCALED_EPS
from ..task import Task
from .ipopt import solve_with_ipopt

_STARTS = Multistart(hits=2, fewest=6, most=12)
_MOST_MULTIPLIERS = 100_000


def farkas_laws(task: Task, degree: int | None) -> Iterator[Proposal]:
    problem = task.problem
    if degree != 1 or not task.is_affine or problem.obligations.has_balls:
        raise InputError(
            "with `method: robust`, `solver: pyomo` is the paper's Theorem 1, which needs an "
            "affine plant, a linear law and no balls, nor a body that passes solid corners; "
            "use `solver: fast` or `method: scenario`",
            key="synthesis.solver",
        )
    if len(problem.obligations) * 2 * problem.plant.n * problem.horizon > _MOST_MULTIPLIERS:
        raise InputError(
            f"P would pass the limit of {_MOST_MULTIPLIERS:,} multipliers; use `solver: fast`",
            key="synthesis.solver",
        )
    starts = Starts(task)
    family = StaticFamily(task, starts.center, 1)
    optimize = partial(solve_farkas, task, family)
    for optimum in local_optima(task, optimize, starts.of(family), _STARTS, Budget()):
        yield Proposal(family.law(optimum.theta), optimum.scaled_eps * task.unit)


def solve_farkas(task: Task, family: StaticFamily, start: Start) -> Optimum:
    """One local solution of the program."""
    model = farkas_model(task, family.center, start)
    # At ε = 0 nothing bounds P, and Ipopt's usual first barrier pushes it there.
    converged = solve_with_ipopt(model, task.deadline, mu_init=1e-6, bound_push=1e-5)
    theta = np.array([variable.value for variable in model.alpha.values()])
    return Optimum(theta, model.epsilon.value if converged else 0.0)


def farkas_model(task: Task, center: Array, start: Start) -> Any:
    """The program, with every variable set to agree with the start. `alpha` is [α₂ | α₁]."""
    problem, scale, obligations = task.problem, task.scale, task.problem.obligations
    plant, n, horizon = problem.plant, problem.plant.n, problem.horizon
    A, B = (stack[0] for stack in task.model.scaled(scale))
    drift = (plant.dynamics.step(center[:n], center[n:]) - center[:n]) / scale[:n]

    model = pyo.ConcreteModel()
    model.epsilon = pyo.Var(bounds=(0, LARGEST_SCALED_EPS), initialize=0.01)
    model.alpha = pyo.Var(range(len(start.theta)), initialize=dict(enumerate(start.theta.tolist())))
    model.P = pyo.Var(start.branch, range(2 * n * horizon), bounds=(0, None))
    model.named, model.rows = pyo.VarList(), pyo.ConstraintList()
    model.resilience = pyo.Objective(expr=model.epsilon, sense=pyo.maximize)

    def named(expressions: Array) -> Array:
        """Variables for a matrix's entries: written out, Ā's powers would grow exponentially."""
        variables = np.empty(expressions.shape, dtype=object)
        for index, expression in np.ndenumerate(expressions):
            variables[index] = variable = model.named.add()
            variable.value = pyo.value(expression)
            model.rows.add(variable == expression)
        return variables

    alpha = np.array(list(model.alpha.values()), dtype=object).reshape(plant.m, 1 + n)
    offset, gain = alpha[:, 0], alpha[:, 1:]
    loop = A + B @ gain
    powers, states = [np.diag(plant.weights * task.unit / scale[:n])], [np.zeros(n)]
    for k in range(horizon):
        states.append(named(loop @ states[-1] + B @ offset + drift))
        if k:
            powers.append(named(loop @ powers[-1]))

    for row in start.branch:
        step, length = obligations.steps[row], task.lengths[row]
        normal = obligations.normals[row] * scale / length
        G = normal[:n] + normal[n:] @ gain if normal[n:].any() else normal[:n]
        H = (
            float(obligations.bounds[row] - obligations.normals[row] @ center) / length
            - task.tightening
        )
        F = H - G @ states[step] - normal[n:] @ offset
        E = [
            entry
            for j in range(horizon)
            for entry in (G @ powers[step - 1 - j] if j < step else np.zeros(n))
        ]
        for column, entry in enumerate(E):
            upper, lower = model.P[row, column], model.P[row, len(E) + column]
            upper.value, lower.value = max(pyo.value(entry), 0.0), max(-pyo.value(entry), 0.0)
            model.rows.add(upper - lower == entry)
        model.rows.add(
            model.epsilon * sum(model.P[row, column] for column in range(2 * len(E))) <= F
        )
    return model
