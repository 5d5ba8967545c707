"""The linear program for a path through a corridor and one feedback for all of it.

Its size is bounded whatever the horizon: inputs change only at knots, the tube is shared by the
steps, and a wall joins only once it is violated.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ....arrays import Array
from ....problem.obligations import Branch
from ...numerics.bilinear import BilinearProgram
from ...numerics.budget import Budget
from ...routes.path_program import LARGEST_SCALED_EPS
from ...task import Task
from ..durations import has_exact_timing, speed_to_spare
from .blocks import Blocks
from .corridor import Corridor, Walls
from .feedback import SharedFeedback, memory_for
from .subsystems import Subsystem, subsystems


@dataclass(frozen=True)
class _Tuning:
    """Costs and rewards are shares of ε. They only choose among equally good laws."""

    input_change_cost: float = 1e-5
    tube_cost: float = 1e-6
    room_reward: float = 2e-4
    reserve_reward: float = 0.1
    """For the whole of the input limits, if left unused. This one is an objective of its own."""
    shortfall_cost: float = 100.0
    softness_of_places: float = 0.05
    """A run that cannot keep to its walls is better too quick than off its route."""
    work_of_building: float = 60_000
    most_rounds: int = 40
    contact_dual: float = 0.02
    """As a share of the highest."""
    violation: float = 1e-9
    ball_violation: float = 1e-3
    """As a share of the room. Tangents close in on a ball only slowly."""


_TUNING = _Tuning()


class CorridorProgram:
    """Maximize ε on one branch. `guide` is a run near the solution.

    The `parts` of an earlier program may be given, which saves tuning their regulators. With a
    `needed` scaled ε, the program only keeps to that, and under `objective: effort` uses as little
    of the input limits as it can.
    """

    def __init__(
        self,
        task: Task,
        branch: Branch,
        guide: Array,
        budget: Budget,
        parts: list[Subsystem] | None = None,
        needed: float | None = None,
    ) -> None:
        self.task, self.branch, self.lp = task, branch, BilinearProgram(budget, 1e-4)
        self._corridor = Corridor(task, branch.literals, guide, is_fine=bool(parts or needed))
        self._n = task.problem.plant.n
        self._rooms = self._corridor.rooms()
        self.parts = parts or subsystems(task, self._rooms)
        typical = float(np.clip(min(part.regulator.scaled_eps for part in self.parts), 1e-6, 1.0))
        self._typical, self.lp.guess = typical, typical / 10
        self._scaled_eps = int(self.lp.add_columns(1, 0.0, LARGEST_SCALED_EPS, 1 / typical)[0])
        self._shortfall = int(self.lp.add_columns(1, 0.0, np.inf, -_TUNING.shortfall_cost)[0])
        self._reserve: Array = np.zeros(0, dtype=int)
        self._is_needed = needed is not None
        if needed is not None:
            self._keep_to(needed)
        drives = task.model.jacobians[task.first] * (1 - np.eye(self._n, len(task.scale)))
        self._softness = self._rooms * np.where(drives.any(axis=0), 1.0, _TUNING.softness_of_places)
        if needed is None and has_exact_timing(task):
            spare = speed_to_spare(task, guide, memory_for(task, self.parts))
            self.lp.guess = float(np.clip(spare, typical / 100, typical))
        self.feedback = SharedFeedback(
            task, self.parts, self.lp, self._scaled_eps, _TUNING.tube_cost
        )
        scaled = (guide - task.origin) / task.scale
        self.blocks, self._added = Blocks(task, self._events(scaled)), list[tuple[Array, Walls]]()
        if has_exact_timing(task):
            self.lp.presolve()
            # Between these steps the run is a straight line, and its tube stays the same.
            knots, stages = self.blocks.knots, np.flatnonzero(np.diff(self.feedback.stage))
            marks = [knots, knots - 1, knots + task.problem.plant.queue, stages, stages + 1]
            self._corridor.keep_only(np.concatenate(marks))
        self._add_path()
        budget.spend(_TUNING.work_of_building + 0.5 * len(task.decided))
        self._add_first_walls(scaled)

    def optimum(self, of_states: bool = False) -> Array | None:
        """With the walls that it would violate added; perhaps only those `of_states`."""
        for _ in range(_TUNING.most_rounds):
            solution = self.lp.solve(self.task.deadline)
            if solution is None:
                return None
            signals = self.blocks.signals(solution[self._knots])
            if not self._add_violated(solution, signals, of_states):
                break
        return solution

    def speed_limits(self, solution: Array) -> tuple[Array, Array, Array]:
        """The rows of the input limits, their blocks, and what each leaves for the path itself."""
        rows, walls = self._rows_and_walls()
        is_limit, task = np.flatnonzero(~walls.normals[:, : self._n].any(axis=1)), self.task
        rows, walls = rows[is_limit], walls[is_limit]
        left = walls.bounds + walls.normals @ (task.origin / task.scale)
        left += solution[self._shortfall] * np.abs(walls.normals) @ self._softness
        left -= self._reaches(solution, walls)
        return rows, self.blocks.block[walls.steps], left

    def contacts(self) -> Array:
        """The steps at which a wall on the states held the latest optimum back."""
        duals, walls = self._duals_on_states()
        return walls.steps[duals > _TUNING.contact_dual * duals.max(initial=0.0)]

    def wall_share(self, solution: Array) -> float:
        """By what share ε would grow if the tube took a share less room at the walls."""
        duals, walls = self._duals_on_states()
        return (
            float(duals @ self._reaches(solution, walls))
            * self._typical
            / max(solution[self._scaled_eps], 1e-300)
        )

    def _reaches(self, solution: Array, walls: Walls) -> Array:
        """Of the tube, towards each wall."""
        tubes = solution[self.feedback.tubes][self.feedback.stage[walls.steps]]
        return (self.feedback.shares(walls) * tubes).sum(axis=1)

    def _duals_on_states(self) -> tuple[Array, Walls]:
        rows, walls = self._rows_and_walls()
        return self.lp.duals()[rows] * walls.normals[:, : self._n].any(axis=1), walls

    def _rows_and_walls(self) -> tuple[Array, Walls]:
        rows, walls = zip(*self._added, strict=True)
        return np.concatenate(rows), Walls.joined(list(walls))

    def run_of(self, solution: Array) -> Array:
        """The undisturbed run, in the plant's units."""
        task = self.task
        run = task.origin + self.blocks.signals(solution[self._knots]) * task.scale
        run[: task.first], run[-1, self._n :] = task.model.reference[: task.first], 0.0
        return run

    def scaled_eps_of(self, solution: Array) -> float:
        shortfall = float(solution[self._shortfall])
        return -shortfall if shortfall > _TUNING.violation else float(solution[self._scaled_eps])

    def effort_of(self, solution: Array) -> float:
        return 1 - float(solution[self._reserve].sum())

    def _keep_to(self, needed: float) -> None:
        """With ε fixed, the products are linear."""
        self.lp.guess = needed
        self.lp.bound_columns(np.array([self._scaled_eps]), needed, needed)
        if self.task.problem.options.objective == "effort":
            self._reserve = self.lp.add_columns(1, 0.0, 1.0, _TUNING.reserve_reward)

    def _to_limits(self, walls: Walls) -> Array:
        """From the resting input to each wall that is an input limit; zero for the others."""
        task, n = self.task, self._n
        rest = (task.problem.plant.resting_input - task.origin[n:]) / task.scale[n:]
        return (walls.bounds - walls.normals[:, n:] @ rest) * ~walls.normals[:, :n].any(axis=1)

    def _events(self, guide: Array) -> Array:
        """Where a wall that is near the guide begins or ends."""
        walls = self._corridor.walls
        margins = walls.bounds - (walls.normals * guide[walls.steps]).sum(axis=1)
        near = walls[margins < 2 * np.abs(walls.normals) @ self._rooms]
        is_set = np.zeros(
            (len(self.task.problem.obligations.conditions), len(guide) + 2), dtype=bool
        )
        is_set[walls.kinds, walls.steps + 1] = True
        is_edge = ~(is_set[near.kinds, near.steps] & is_set[near.kinds, near.steps + 2])
        ends = [step for span in self.branch.spans for step in (span.start, span.end)]
        events = np.concatenate([near.steps[is_edge], ends, self._corridor.joints])
        # To turn at a step, the input must be sent as many steps before as it is delayed.
        return events - self.task.problem.plant.queue * has_exact_timing(self.task)

    def _add_path(self) -> None:
        lp, n, lengths = self.lp, self._n, np.diff(self.blocks.knots)
        free = np.full((len(lengths) + 1, len(self.task.scale)), np.inf)
        free[0, :n] = free[-1, n:] = 0.0
        self._knots = knots = lp.add_columns(free.size, -free.ravel(), free.ravel()).reshape(
            free.shape
        )
        maps = self.blocks.powers[lengths, :n]
        terms = [(knots[:-1, None], maps[..., :-1]), (knots[1:, :n, None], -np.ones((1, 1, 1)))]
        drift = -maps[..., -1].ravel()
        self.dynamics = lp.add_sums((len(lengths), n), terms, drift, drift).reshape(-1, n)
        # Of equally good paths, take one with steady inputs, and room where it can have it.
        inputs = knots[:-1, n:]
        changes = lp.add_columns(2 * inputs[1:].size, 0.0, np.inf, -_TUNING.input_change_cost)
        columns = np.column_stack([inputs[1:].ravel(), inputs[:-1].ravel(), changes.reshape(-1, 2)])
        lp.add_rows(columns, np.tile([1.0, -1.0, 1.0, -1.0], (len(columns), 1)), 0.0, 0.0)
        most, shares = self._rooms[:n].min() / 2, np.append(lengths, 1) / lengths.sum()
        self._spare = lp.add_columns(len(knots), 0.0, most, _TUNING.room_reward * shares / most)

    def _add_first_walls(self, guide: Array) -> None:
        """In each block, the wall nearest to the guide on each side."""
        walls = self._corridor.walls_around(guide, np.zeros_like(guide))
        margins = walls.bounds - (walls.normals * guide[walls.steps]).sum(axis=1)
        # A re-plan's tube is not widest at a block's end until its start's push is answered.
        is_early = (walls.steps <= self.task.first + self.feedback.memory) & self.task.spread.any()
        self._add(walls[is_early])
        self._add_worst(walls[~is_early], (margins - 1e-9 * walls.steps)[~is_early])
        for tangents in self._corridor.first_tangents(self.blocks.knots):
            self._add(tangents)

    def _add_violated(self, solution: Array, signals: Array, of_states: bool) -> bool:
        feedback = self.feedback
        walls = self._corridor.walls_around(signals, feedback.widths(solution))
        margins = walls.bounds - (walls.normals * signals[walls.steps]).sum(axis=1)
        margins -= self._reaches(solution, walls)
        margins += solution[self._shortfall] * np.abs(walls.normals) @ self._softness
        if len(self._reserve):
            margins -= solution[self._reserve] * self._to_limits(walls)
        is_curved = np.arange(len(margins)) >= len(self._corridor.walls.steps)
        tolerance = np.where(
            is_curved, _TUNING.ball_violation * self._rooms.min(), self.task.tightening / 2
        )
        if self._is_needed:  # Then no share of ε may be lost to that tolerance.
            walls = replace(walls, bounds=walls.bounds - tolerance * is_curved)
            margins -= tolerance * is_curved
        is_violated = (margins < -tolerance) & (
            walls.normals[:, : self._n].any(axis=1) | (not of_states)
        )
        if is_violated.any():
            self._add_worst(walls[is_violated], margins[is_violated])
        return bool(is_violated.any())

    def _add_worst(self, walls: Walls, margins: Array) -> None:
        """Of walls that face one way in one block, the worst often mends the others."""
        leading = np.abs(walls.normals).argmax(axis=1)
        sides = 2 * leading + (walls.normals[np.arange(len(leading)), leading] > 0)
        groups = self.blocks.block[walls.steps] * 2 * walls.normals.shape[1] + sides
        order = np.argsort(margins, kind="stable")
        self._add(walls[order[np.unique(groups[order], return_index=True)[1]]])

    def _add(self, walls: Walls) -> None:
        block, feedback = self.blocks.block[walls.steps], self.feedback
        on_knot = (walls.normals[:, None] @ self.blocks.powers[self.blocks.age[walls.steps]])[:, 0]
        on_state = walls.normals[:, : self._n].any(axis=1).astype(float)
        columns = [
            self._knots[block],
            feedback.tubes[feedback.stage[walls.steps]],
            self._spare[block],
            np.full(len(block), self._shortfall),
        ]
        values = [
            on_knot[:, :-1],
            feedback.shares(walls),
            on_state,
            -np.abs(walls.normals) @ self._softness,
        ]
        if len(self._reserve):
            columns.append(self._reserve.repeat(len(block)))
            values.append(self._to_limits(walls))
        rows = self.lp.add_rows(
            np.column_stack(columns),
            np.column_stack(values),
            -np.inf,
            walls.bounds - on_knot[:, -1],
        )
        self._added.append((rows, walls))
