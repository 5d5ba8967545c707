"""Trajectory optimization by multiple shooting: each step's state and input is a variable."""

from __future__ import annotations

from typing import Any

import casadi
import numpy as np
from scipy import sparse

from ...arrays import Array
from ..numerics.ipopt import Ipopt, signals_held
from ..task import Task
from .faces import Faces
from .plant import scaled_plant
from .tuning import TUNING

_ROOM_OPTIONS = {"ipopt.max_iter": 200, "ipopt.tol": 1e-4, "ipopt.mu_init": 1e-2}
_TRACKING_OPTIONS = {"ipopt.max_iter": 40, "ipopt.tol": 1e-3}
_STEPS_PER_COPY = 100
"""One variable that every face reads would make the first factorization quadratic in the steps."""


class Shooting:
    """Minimize Σ weights (v − target)² / 2 + costs · v, subject to the plant and rows · v ≤ bounds.

    v is a scaled path of `steps` steps, flattened, and then any further variables that the rows
    read. The derivatives are put together step by step, so all costs are linear in the steps.
    """

    def __init__(self, task: Task, steps: int, rows: Any, options: dict[str, Any]) -> None:
        self._task, self._shape = task, (steps + 1, len(task.scale))
        with signals_held():
            program, derivatives = _program(task, steps, casadi.DM(sparse.csc_matrix(rows)))
            self._ipopt = Ipopt(program, {**options, **derivatives})

    def solve(
        self,
        guess: Array,
        objective: tuple[Array, Array, Array],
        bounds: Array,
        further: tuple[Array, Array],
    ) -> Array:
        """The path, from the guess's first state. `objective` is weights, target and costs.

        `further` bounds the further variables, which the guess ends with.
        """
        task, plant = self._task, self._task.problem.plant
        n, size = plant.n, self._shape[0] * self._shape[1]
        sides = []
        for limit, sign, own in zip(
            (plant.input_low, plant.input_high), (-1, 1), further, strict=True
        ):
            side = np.full(self._shape, sign * np.inf)
            side[0, :n], side[:-1, n:], side[-1, n:] = guess[:n], limit / task.scale[n:], 0.0
            sides.append(np.append(side, own))
        gaps = np.zeros(n * (self._shape[0] - 1))
        solution = self._ipopt.solve(
            task.deadline,
            x0=guess,
            p=np.concatenate(objective),
            lbx=sides[0],
            ubx=sides[1],
            lbg=np.append(gaps, np.full(len(bounds), -np.inf)),
            ubg=np.append(gaps, bounds),
        )
        return solution[:size].reshape(self._shape)


def _program(task: Task, steps: int, rows: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    plant, width, count = scaled_plant(task), len(task.scale), rows.shape[1]
    n, staged = plant.n, steps * width
    variables, parameters = casadi.MX.sym("v", count), casadi.MX.sym("p", 3 * count)
    weights, target, costs = casadi.vertsplit(parameters, count)
    signals = casadi.reshape(variables[:staged], width, steps)
    states = sparse.kron(sparse.eye(steps, steps + 1, k=1), sparse.eye(n, width), format="csc")
    states.resize(steps * n, count)
    linear = casadi.vertcat(-casadi.DM(sparse.csc_matrix(states)), rows)

    def padded(matrix: Any, height: int, breadth: int) -> Any:
        wide = casadi.horzcat(matrix, casadi.MX(matrix.shape[0], breadth - matrix.shape[1]))
        return casadi.vertcat(wide, casadi.MX(height - matrix.shape[0], breadth))

    def by_step(function: Any, *arguments: Any) -> Any:
        """The function's value at each step, along a diagonal."""
        blocks = casadi.diagcat(*[function.sparsity_out(0)] * steps)
        return casadi.sparsity_cast(function.map(steps)(*arguments), blocks)

    successors = casadi.vec(plant.step.map(steps)(signals))
    constraints = linear @ variables + casadi.vertcat(successors, casadi.MX(rows.shape[0], 1))
    jacobian = linear + padded(by_step(plant.slopes, signals), *linear.shape)
    share, multipliers = casadi.MX.sym("share"), casadi.MX.sym("multipliers", linear.shape[0])
    bends = by_step(plant.bends, signals, casadi.reshape(multipliers[: steps * n], n, steps))
    hessian = share * casadi.diag(weights) + padded(bends, count, count)
    objective = casadi.dot(weights, (variables - target) ** 2) / 2 + casadi.dot(costs, variables)
    return {"x": variables, "p": parameters, "f": objective, "g": constraints}, {
        "jac_g": casadi.Function("jac_g", [variables, parameters], [constraints, jacobian]),
        "hess_lag": casadi.Function(
            "hess_lag", [variables, parameters, share, multipliers], [hessian]
        ),
    }


def roomiest_path(task: Task, faces: Faces, guess: Array) -> Array:
    """The scaled path near the guess whose least margin is largest, or that falls least short.

    The further variables are that margin, in rising copies for stretches of the run, and each
    face's shortfall.
    """
    plant, length, count = task.problem.plant, len(guess), len(faces)
    rows, copies = _face_rows(faces, guess.shape, plant.n), (length - 1) // _STEPS_PER_COPY + 1
    weights, target = np.full(guess.shape, TUNING.drift_cost / length), guess.copy()
    weights[:, plant.n :] = TUNING.effort_cost / length
    target[:, plant.n :] = plant.middle_input / task.scale[plant.n :]
    costs, nothing = np.zeros(rows.shape[1]), np.zeros(copies + count)
    costs[guess.size], costs[guess.size + copies :] = -1.0, TUNING.shortfall_cost
    # Each face brings a term to Ipopt's barrier, and together they must not drown the objective.
    options = {**_ROOM_OPTIONS, "ipopt.obj_scaling_factor": max(1.0, count / 100)}
    return Shooting(task, length - 1, rows, options).solve(
        np.concatenate([guess.ravel(), np.zeros(copies), np.maximum(-faces.margins(guess), 0.0)]),
        (np.append(weights, nothing), np.append(target, nothing), costs),
        np.append(faces.bounds, np.zeros(copies - 1)),
        (nothing, np.append(np.ones(copies), np.full(count, np.inf))),
    )


def _face_rows(faces: Faces, shape: tuple[int, ...], n: int) -> Any:
    (length, width), count = shape, len(faces)
    numbers, axes = np.nonzero(faces.normals)
    places = numbers, faces.steps[numbers] * width + axes
    on_path = sparse.coo_matrix((faces.normals[numbers, axes], places), (count, length * width))
    shares = np.where(faces.normals[:, n:].any(axis=1), TUNING.input_reserve, 1.0)
    copies, places = (
        (length - 1) // _STEPS_PER_COPY + 1,
        (np.arange(count), faces.steps // _STEPS_PER_COPY),
    )
    on_margin = sparse.coo_matrix((shares, places), (count, copies))
    rising = sparse.coo_matrix(-np.diff(np.eye(copies), axis=0))
    return sparse.bmat([[on_path, on_margin, -sparse.diags(np.ones(count))], [None, rising, None]])


def tracked_path(task: Task, target: Array, axes: list[int]) -> Array:
    """A scaled path that stays near the target's `axes`, planned a window at a time.

    Each window starts from the last one's end, so what the target leaves open, such as a heading,
    is found by driving.
    """
    plant, steps, n = task.problem.plant, len(target) - 1, task.problem.plant.n
    window, none = min(max(TUNING.least_window, steps // TUNING.most_windows), steps), np.zeros(0)
    size = (window + 1) * target.shape[1]
    program = Shooting(task, window, sparse.csc_matrix((0, size)), _TRACKING_OPTIONS)
    weights = np.empty((window + 1, target.shape[1]))
    on_axes, weights[:, :n], weights[:, n:] = TUNING.tracking_costs
    weights[:, axes] = on_axes
    path, known = target.copy(), 0
    for first in [*range(0, steps - window, max(window // 2, 1)), steps - window]:
        part = slice(first, first + window + 1)
        guess = path[part].copy()
        guess[known - first + 1 :, :n] = path[known, :n]
        guess[known - first + 1 :, axes] = target[part][known - first + 1 :, axes]
        aim = guess.copy()
        aim[:, axes], aim[:, n:] = target[part][:, axes], plant.middle_input / task.scale[n:]
        path[part] = program.solve(
            guess.ravel(), (weights.ravel(), aim.ravel(), np.zeros(size)), none, (none, none)
        )
        known = first + window
        if task.is_overdue:
            break
    return path
