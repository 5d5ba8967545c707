"""Programs written plainly, as baselines: every variable, every row, one HiGHS call.

They cover affine plants and boxes, which is what the benchmarks need.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from resilient_control import Problem
from resilient_control.problem.unrolling.tree import AllOf, AnyOf, conjuncts

Row = dict[int, float]


class _Model:
    def __init__(self) -> None:
        self.size = 0
        self.binaries: list[int] = []
        self.rows: list[tuple[Row, float, float]] = []

    def variables(self, *shape: int) -> np.ndarray:
        first, self.size = self.size, self.size + int(np.prod(shape))
        return np.arange(first, self.size).reshape(shape)

    def maximize(self, variable: int, seconds: float = np.inf) -> float:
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
            options={"time_limit": seconds},
        )
        return float(-result.fun) if result.success else 0.0


def _tree(problem: Problem):
    return problem.obligations.written_out(problem.obligations.requirements, most_terms=10**6)


def plain_margin(problem: Problem, is_any_enough: bool, seconds: float) -> float:
    """With no disturbance, the largest margin of a run; or 0, if any run that has one is enough.

    This is the usual encoding: a binary for each child of an `or`, and one big M.
    """
    plant, obligations, model = problem.plant, problem.obligations, _Model()
    margin, one = model.variables(2).tolist()
    model.rows += [({margin: 1}, 0, 0 if is_any_enough else np.inf), ({one: 1}, 1, 1)]
    signals = model.variables(problem.horizon + 1, plant.n + plant.m)
    model.rows += [({j: 1}, x, x) for j, x in zip(signals[0], problem.initial_state, strict=False)]
    matrix = np.hstack([plant.dynamics.A, plant.dynamics.B])
    for k, i in np.ndindex(problem.horizon, plant.n):
        row = dict(zip(signals[k], matrix[i], strict=True)) | {signals[k + 1, i]: -1.0}
        model.rows.append((row, -plant.dynamics.c[i], -plant.dynamics.c[i]))
    big_m, on_input = 2 * np.abs(obligations.bounds).max(), obligations.reading_inputs(plant.n)

    def require(node, switch: int) -> None:
        if isinstance(node, int):
            row = dict(
                zip(signals[obligations.steps[node]], obligations.normals[node], strict=True)
            )
            row |= {margin: float(not on_input[node]), switch: big_m}
            model.rows.append((row, -np.inf, obligations.bounds[node] + big_m))
        elif isinstance(node, AllOf):
            for child in node.children:
                require(child, switch)
        else:
            chosen = model.variables(len(node.children)).tolist()
            model.binaries += chosen
            model.rows.append((dict.fromkeys(chosen, 1.0) | {switch: -1.0}, 0, 0))
            for child, binary in zip(node.children, chosen, strict=True):
                require(child, binary)

    require(_tree(problem), one)
    return model.maximize(margin, seconds)


def plain_epsilon(problem: Problem, big_m: float = 10.0) -> float:
    """The best time-varying law's ε, for one level of `or`.

    `big_m` must pass the widest miss of a face, such as the arena's width.
    """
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

    for part in conjuncts(_tree(problem)):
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
