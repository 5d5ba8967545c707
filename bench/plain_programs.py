"""The time-varying program written plainly, as a baseline: every gain, every row, one HiGHS call.

It covers affine plants, boxes and one level of `or`, which is what the benchmarks need.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from resilient_control import Problem
from resilient_control.problem.unrolling.tree import AnyOf, conjuncts

Row = dict[int, float]


class _Model:
    def __init__(self) -> None:
        self.size = 0
        self.binaries: list[int] = []
        self.rows: list[tuple[Row, float, float]] = []

    def variables(self, *shape: int) -> np.ndarray:
        first, self.size = self.size, self.size + int(np.prod(shape))
        return np.arange(first, self.size).reshape(shape)

    def maximize(self, variable: int) -> float:
        entries = [
            (v, i, j) for i, (row, _, _) in enumerate(self.rows) for j, v in row.items() if v
        ]
        values, rows, columns = zip(*entries, strict=True)
        matrix = sparse.csr_matrix((values, (rows, columns)), (len(self.rows), self.size))
        _, low, high = zip(*self.rows, strict=True)
        binary, objective = np.isin(np.arange(self.size), self.binaries), np.zeros(self.size)
        objective[variable] = -1
        bounds = Bounds(np.where(binary, 0, -np.inf), np.where(binary, 1, np.inf))
        if not self.binaries:
            # The interior-point method is much the quicker on a program of this size.
            low, high = np.array(low), np.array(high)
            same, under, over = (
                low == high,
                (low < high) & np.isfinite(high),
                (low < high) & np.isfinite(low),
            )
            inequalities = (
                sparse.vstack([matrix[under], -matrix[over]]),
                np.append(high[under], -low[over]),
            )
            result = linprog(
                objective, *inequalities, matrix[same], low[same], (None, None), "highs-ipm"
            )
            return float(-result.fun) if result.success else 0.0
        result = milp(
            objective,
            constraints=LinearConstraint(matrix, low, high),
            integrality=binary,
            bounds=bounds,
        )
        return float(-result.fun) if result.success else 0.0


def plain_epsilon(problem: Problem, big_m: float = 10.0) -> float:
    """The optimum. `big_m` must pass the widest miss of a face, such as the arena's width."""
    plant, obligations, model = problem.plant, problem.obligations, _Model()
    n, width, dynamics = plant.n, plant.n + plant.m, plant.dynamics
    epsilon = int(model.variables(1)[0])
    model.rows.append(({epsilon: 1}, 0, np.inf))
    # signals[k][0] is the undisturbed z(k); the other rows are its responses to each disturbance.
    signals = [model.variables(1 + k * n, width) for k in range(problem.horizon + 1)]
    model.rows += [
        ({j: 1}, x, x) for j, x in zip(signals[0][0], problem.initial_state, strict=False)
    ]
    matrix = np.hstack([dynamics.A, dynamics.B])
    for k in range(problem.horizon):
        for column, i in np.ndindex(len(signals[k + 1]), n):
            row, constant = {signals[k + 1][column, i]: -1.0}, 0.0 if column else -dynamics.c[i]
            if column < len(signals[k]):
                row |= dict(zip(signals[k][column], matrix[i], strict=True))
            elif column - len(signals[k]) == i:
                row[epsilon] = plant.weights[i]
            model.rows.append((row, constant, constant))

    sizes: dict[tuple[int, int], np.ndarray] = {}

    def worst_case(index: int) -> Row:
        step, normal = obligations.steps[index], obligations.normals[index]
        (axis,) = np.flatnonzero(normal)
        if (step, axis) not in sizes:
            sizes[step, axis] = model.variables(step * n)
            for size, response in zip(sizes[step, axis], signals[step][1:, axis], strict=True):
                model.rows += [({size: 1, response: sign}, 0, np.inf) for sign in (1, -1)]
        return {signals[step][0, axis]: normal[axis], **dict.fromkeys(sizes[step, axis], 1.0)}

    for part in conjuncts(obligations.tree):
        if not isinstance(part, AnyOf):
            model.rows.append((worst_case(part), -np.inf, obligations.bounds[part]))
            continue
        chosen = model.variables(len(part.children)).tolist()
        model.binaries += chosen
        model.rows.append((dict.fromkeys(chosen, 1.0), 1, 1))
        for binary, child in zip(chosen, part.children, strict=True):
            for index in conjuncts(child):
                row = worst_case(index) | {binary: big_m}
                model.rows.append((row, -np.inf, obligations.bounds[index] + big_m))
    return model.maximize(epsilon)
