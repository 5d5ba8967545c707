"""The linear program for an undisturbed run that keeps as far from its bounds as it can."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...certify.zonotopes.distance import unit
from ...problem.literals import Inside
from ...problem.obligations import Obligations
from ..numerics.bilinear import BilinearProgram
from ..numerics.budget import Budget
from ..task import Task
from .obstacles import compass

LARGEST_SCALED_EPS = 1e6
BALL_TIGHTENING = 2e-6
_MOST_ROUNDS = 200
_WORK_OF_A_BALL = 1000
_ROOM_REWARDS = ((0.002, 30.0), (0.1, 1.0))
"""Stretches of a row's slack, and their worth. The first is dear, so that only what must binds."""
_EFFORT_COSTS = (0.02, 0.06, 0.1, 0.14)


@dataclass(frozen=True, eq=False)
class Plan:
    """A program's optimum.

    Attributes:
        objective: the objective, in scaled units.
        signals: the undisturbed run, `(N + 1, n + m)`.
        margins: what each literal has left at that objective, in scaled units.
        solution: all the program's variables.
    """

    objective: float
    signals: Array
    margins: Array
    solution: Array


class PathProgram:
    """Maximize `objective` subject to g · z(k) + objective · spread(g, k) ≤ h for active literals.

    Here every face has the same spread, so the objective is the run's least margin, and is
    negative where the run falls short. A ball is met by adding tangent faces. None may be an
    `Obstacle`.

    Signals are scaled, and measured from the task's reference run. `box` bounds them, in the
    plant's units. Without `linked`, the box is all that ties one step to the next.
    """

    lowest_objective, highest_objective = -np.inf, 1.0
    ball_tolerance = 0.1
    """The share of its size by which a plan may leave a ball. A rough path needs no better."""
    ball_tightening = BALL_TIGHTENING
    """The share of its size by which a ball is pulled in."""

    def __init__(
        self,
        task: Task,
        obligations: Obligations,
        box: tuple[Array, Array] | None = None,
        linked: bool = True,
        budget: Budget | None = None,
    ) -> None:
        self.task, self.obligations = task, obligations
        self.lp = BilinearProgram(budget)
        self.objective = int(
            self.lp.add_columns(1, self.lowest_objective, self.highest_objective, gain=1.0)[0]
        )
        self._reference = reference = task.model.reference
        self.n, first = task.problem.plant.n, task.first
        low, high = ((side - reference) / task.scale for side in box or (-np.inf, np.inf))
        for side in (low, high):
            side[:first] = side[first, : self.n] = side[-1, self.n :] = 0.0
        self._signals = self.lp.add_columns(low.size, low.ravel(), high.ravel()).reshape(low.shape)
        if linked:
            self._add_dynamics()
        self._rows: dict[int, list[tuple[int, float]]] = {}
        self._tightenings: dict[int, float] = {}
        self._active: frozenset[int] = frozenset()
        self._rewards_room = False
        self._lengths = np.maximum(np.linalg.norm(obligations.normals * task.scale, axis=1), 1e-300)
        self._normals = obligations.normals * task.scale / self._lengths[:, None]
        self.is_settled = True
        """False once a solve has ended with neither an optimum nor a proof that there is none."""

    def solve(self, active: Collection[int], floor: float = -np.inf) -> Plan | None:
        """The optimum under these literals, or None.

        Once the objective is down to the `floor`, or time or work runs out, it is the last iterate.
        """
        wanted = self._activate(active)
        missing = [i for i in sorted(wanted) if i not in self._rows]
        self._add_faces(
            [i for i in missing if i not in self.obligations.balls and self.is_eager(i)]
        )
        for index in missing:
            if index in self.obligations.balls:
                self._add_tangents(index, compass(len(self._ball(index).ball.axes)))
        plan = None
        for _ in range(_MOST_ROUNDS):
            solution = self.lp.solve(self.task.deadline)
            if solution is None:
                # Where the objective may fall freely, only a numerical failure looks infeasible.
                self.is_settled &= self.lp.is_infeasible and self.lowest_objective > -np.inf
                return None if self.lp.is_infeasible else plan
            plan, tangents = self._read(solution)
            violated = [i for i in sorted(wanted) if plan.margins[i] < 0]
            faces = self.most_urgent([i for i in violated if i not in self._rows], plan.margins)
            balls = [i for i in violated if i in tangents]
            self.lp.budget.spend(_WORK_OF_A_BALL * len(tangents))
            if plan.objective <= floor or not (faces or balls):
                break
            self._add_faces(faces)
            for index in balls:
                self._add_tangents(index, tangents[index])
        return plan

    def _activate(self, active: Collection[int]) -> frozenset[int]:
        """Of the rows that the program has, let only those of these literals count."""
        wanted = frozenset(active)
        for index in wanted ^ self._active:
            for row, bound in self._rows.get(index, ()):
                self.lp.cap_row(row, bound if index in wanted else np.inf)
        self._active = wanted
        return wanted

    def bound(self, plan: Plan) -> float:
        """A cap on the objective of the latest plan's program, had no bound been pulled in."""
        if plan.objective >= self.highest_objective / 2 or not self.is_settled:
            return np.inf
        duals = self.lp.duals()
        regained = sum(duals[row] * amount for row, amount in self._tightenings.items())
        return plan.objective + regained + 1e-7 * abs(plan.objective)

    def binding_literals(self) -> list[int]:
        """Those whose loosening would raise the latest plan's objective."""
        duals = self.lp.duals()
        return [
            i
            for i, rows in self._rows.items()
            if i in self._active and any(duals[row] > 1e-12 for row, _ in rows)
        ]

    def regularize(self, plan: Plan, branch: Collection[int]) -> Plan:
        """Of the plans that are as good, one with room where it can have it, and gentle inputs.

        The optimum is seldom unique, and the simplex method ends on one that touches bounds for no
        reason. After this the program has another objective.
        """
        objective, m = plan.objective * (1 - 1e-7), len(self.task.scale) - self.n
        self.lp.bound_columns(np.array([self.objective]), objective, objective)
        self._rewards_room = True
        self._reward_room(list(self._tightenings))
        # The input's square, as a sum of ever dearer pieces.
        inputs = self._signals[self.task.first : -1, self.n :].reshape(-1, 1)
        costs = np.tile(_EFFORT_COSTS, 2 * len(inputs))
        widths = np.where(costs < _EFFORT_COSTS[-1], 1 / len(_EFFORT_COSTS), np.inf)
        pieces = self.lp.add_columns(len(costs), 0.0, widths, -costs).reshape(len(inputs), -1)
        signs = np.tile([-1.0, *np.repeat([1.0, -1.0], len(_EFFORT_COSTS))], (len(inputs), 1))
        sent = (self._reference / self.task.scale)[self.task.first : -1, -m:].ravel()
        self.lp.add_rows(np.hstack([inputs, pieces]), signs, sent, sent)
        regularized = self.solve(branch)
        return (
            regularized
            if regularized is not None and (regularized.margins[list(branch)] >= 0).all()
            else plan
        )

    def is_eager(self, index: int) -> bool:
        """Whether a face joins the program as soon as it is active, and not once it is violated."""
        return True

    def most_urgent(self, violated: list[int], margins: Array) -> list[int]:
        """Which of the violated faces to add in this round."""
        return violated

    def spread_terms(self, steps: Array, normals: Array) -> tuple[Array, Array]:
        """objective · spread for each unit normal, as columns and values `(faces, terms)`."""
        return np.full((len(steps), 1), self.objective), self.spreads(steps, normals)[:, None]

    def spreads(self, steps: Array, normals: Array) -> Array:
        return np.linalg.norm(normals, axis=1)

    def reaches(self, solution: Array, steps: Array, normals: Array) -> Array:
        """The value of objective · spread for each normal."""
        return solution[self.objective] * self.spreads(steps, normals)

    def _read(self, solution: Array) -> tuple[Plan, dict[int, Array]]:
        """The plan, and for each ball the directions in which the plan comes out of it furthest."""
        obligations = self.obligations
        signals = self._reference + solution[self._signals] * self.task.scale
        margins = obligations.margins(signals, solids=False) / np.where(
            self._normals.any(axis=1), self._lengths, 1
        )
        margins -= (
            self.reaches(solution, obligations.steps, self._normals) + self.task.tightening / 2
        )
        tangents = {}
        for index in obligations.balls:
            if isinstance(obligations.balls[index], Inside):
                margins[index], tangents[index] = self._ball_margin(index, signals, solution)
        return Plan(float(solution[self.objective]), signals, margins, solution), tangents

    def _ball_margin(self, index: int, signals: Array, solution: Array) -> tuple[float, Array]:
        literal = self._ball(index)
        ball, offset = literal.ball, literal.ball.offset(signals[literal.step])
        directions = self.outward_directions(literal, offset, solution)
        normals = self._tangent_normals(literal, directions)
        reach = self.reaches(solution, np.full(len(normals), literal.step), normals)
        allowance = (self.ball_tolerance - self.ball_tightening) * self._ball_size(literal)
        margins = ball.radius + allowance - directions @ offset - reach
        worst = np.argsort(margins)[:4]
        length = float(np.linalg.norm(normals[worst[0]]))
        return float(margins[worst[0]]) / length, directions[worst[margins[worst] < 0]]

    def outward_directions(self, literal: Inside, offset: Array, solution: Array) -> Array:
        """Unit directions `(count, d)` in which the plan may leave the ball."""
        return unit(offset[None]) if offset.any() else np.eye(len(offset))

    def _ball(self, index: int) -> Inside:
        literal = self.obligations.balls[index]
        if not isinstance(literal, Inside):
            raise TypeError(
                "an obstacle must be replaced by faces before it enters a linear program"
            )
        return literal

    def _ball_size(self, literal: Inside) -> float:
        """The radius, unless the mission takes place in a far smaller part of the ball."""
        return min(literal.ball.radius, float(self.task.scale[list(literal.ball.axes)].max()))

    def _tangent_normals(self, literal: Inside, directions: Array) -> Array:
        normals = np.zeros((len(directions), self.obligations.width))
        normals[:, list(literal.ball.axes)] = directions
        return normals * self.task.scale

    def _reward_room(self, rows: list[int]) -> None:
        for stretch, worth in _ROOM_REWARDS:
            own = np.array(rows, dtype=int)[:, None]
            self.lp.add_columns_in(own, np.ones(own.shape), 0.0, stretch, worth)

    def _add_dynamics(self) -> None:
        first, n, model = self.task.first, self.n, self.task.model
        A, B = model.scaled(self.task.scale)
        values = np.concatenate([A, B, -np.ones((len(A), n, 1))], axis=2)[first:]
        columns = np.empty(values.shape, dtype=int)
        columns[..., :-1], columns[..., -1] = (
            self._signals[first:-1, None],
            self._signals[first + 1 :, :n],
        )
        gaps = ((self._reference[1:, :n] - model.successors) / self.task.scale[:n])[first:].ravel()
        flat = columns.reshape(len(gaps), -1), values.reshape(len(gaps), -1)
        self.lp.add_rows(*flat, gaps, gaps)

    def _add_faces(self, indices: list[int]) -> None:
        if indices:
            obligations = self.obligations
            steps, normals = obligations.steps[indices], obligations.normals[indices]
            room = obligations.bounds[indices] - (normals * self._reference[steps]).sum(axis=1)
            pulled = np.full(len(indices), self.task.tightening)
            self._add(indices, steps, self._normals[indices], room / self._lengths[indices], pulled)

    def _add_tangents(self, index: int, directions: Array) -> None:
        literal = self._ball(index)
        normals, radius = self._tangent_normals(literal, directions), literal.ball.radius
        lengths = np.linalg.norm(normals, axis=1)
        room = radius - directions @ literal.ball.offset(self._reference[literal.step])
        steps, pulled = (
            np.full(len(room), literal.step),
            self.task.tightening + self.ball_tightening * self._ball_size(literal) / lengths,
        )
        self._add([index] * len(room), steps, normals / lengths[:, None], room / lengths, pulled)

    def _add(
        self, owners: list[int], steps: Array, normals: Array, room: Array, pulled: Array
    ) -> None:
        columns, values = self.spread_terms(steps, normals)
        columns, values = np.hstack([self._signals[steps], columns]), np.hstack([normals, values])
        rows = self.lp.add_rows(columns, values, -np.inf, room - pulled).tolist()
        if self._rewards_room:
            self._reward_room(rows)
        self._tightenings.update(zip(rows, pulled.tolist(), strict=True))
        for owner, row, bound in zip(owners, rows, (room - pulled).tolist(), strict=True):
            self._rows.setdefault(owner, []).append((row, bound))
