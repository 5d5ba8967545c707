"""One branch's best path with one feedback for all of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....arrays import Array
from ....laws.affine import TimeVaryingLaw
from ....problem.literals import Face
from ....problem.obligations import Branch
from ...numerics.budget import Budget
from ...proposal import Proposal
from ...task import Task
from ..durations import Allocation, DurationProgram, has_exact_timing
from ..warp import TimeWarp, by_speed
from .corridor_program import CorridorProgram

_WALL_LIMITED = 0.35
"""From this share of ε on, more room is worth a look before better timing."""
_SAME_SPEED = 0.01


@dataclass(frozen=True, eq=False)
class Fit:
    """The best path and shared feedback for one branch, which fixes route and timing.

    Attributes:
        scaled_eps: ε in the task's unit; or, if negative, the share by which limits are passed.
        signals: the undisturbed run `(N + 1, n + m)`.
    """

    task: Task
    branch: Branch
    scaled_eps: float
    signals: Array
    program: CorridorProgram
    solution: Array
    wall_share: float

    @property
    def is_wall_limited(self) -> bool:
        """Whether it is the walls, more than the input limits, that hold ε down."""
        return self.scaled_eps <= 0 or self.wall_share > _WALL_LIMITED

    def law(self) -> TimeVaryingLaw:
        return self.program.feedback.law(self.solution, self.signals)

    def proposal(self) -> Proposal:
        return Proposal(self.law(), self.scaled_eps * self.task.unit)

    def spreads(self) -> Array:
        """How far each signal strays per unit of ε, scaled, `(N + 1, n + m)`."""
        if self.scaled_eps > 0:
            return self.program.feedback.widths(self.solution) / self.scaled_eps
        spreads = np.zeros(self.signals.shape)
        for part in self.program.parts:
            spreads[:, part.signals] = np.abs(part.regulator.responses @ part.pushes).sum((0, 2))
        return spreads

    def widest(self) -> Array:
        """How far each signal strays at most once the timing is right, scaled, `(n + m,)`."""
        solution = self._allocation.solution if self._allocation else self.solution
        return self.program.feedback.widths(solution).max(axis=0)

    def retimed(self, trust: float) -> tuple[float, Array] | None:
        """To first order, ε and the run if durations may change by the share `trust`."""
        if has_exact_timing(self.task):
            allocation = self._allocation
            return (
                None
                if allocation is None
                else (self.program.scaled_eps_of(allocation.solution), allocation.run)
            )
        solution = self._warp.solve(trust, self.task.deadline)
        if solution is None:
            return None
        return self.program.scaled_eps_of(solution), self._warp.warped(solution, self.signals)

    def retimed_branch(self, run: Array) -> Branch:
        """For the run that `retimed` gave."""
        if self._allocation is None:
            return self.branch_along(run, self.scaled_eps)
        return self.branch_along(run, np.inf, self._allocation.arrivals)

    def branch_along(self, run: Array, scaled_eps: float, planned: Sequence[int] = ()) -> Branch:
        """The literals by which a run with this tube withstands the `scaled_eps`, or else the most.

        A choice takes one of the `planned` steps if it can.
        """
        task, obligations = self.task, self.task.problem.obligations
        reads = np.abs(obligations.condition_normals)
        for kind, condition in enumerate(obligations.conditions):
            if not isinstance(condition, Face):
                reads[kind, list(condition.axes)] = len(condition.axes) ** -0.5
        spread = (reads @ (self.spreads() * task.scale).T)[obligations.kinds, obligations.steps]
        withstood = obligations.margins(run) / np.maximum(spread, 1e-9 * task.lengths)
        if len(planned):
            withstood[np.isin(obligations.steps, planned) & (withstood > 0)] *= 1e6
        withstood = np.where(task.decided == 0, withstood, task.decided)
        return obligations.timed_branch(withstood, 0.999 * scaled_eps if scaled_eps > 0 else np.inf)

    def refitted(self, branch: Branch, guide: Array) -> Fit | None:
        """For another branch on the same route. `guide` is a run that roughly follows it."""
        return shared_fit(self.task, branch, guide, self.program.lp.budget, self.program)

    def soonest(self, spare: float) -> Allocation | None:
        """The timing that ends soonest, for a fit to a needed ε whose timing is exact."""
        task, program, solution = self.task, self.program, self.solution
        # The speed that the feedback leaves is known only once the path asks for all of it.
        for _ in range(2):
            limits, knots = program.speed_limits(solution), program.blocks.knots
            durations = DurationProgram(task, program.lp, limits, knots, self.branch.spans, True)
            with durations.released(after=task.first + program.feedback.memory):
                if (found := program.optimum(of_states=True)) is None:
                    return None
                contacts, assumed, solution = program.contacts(), limits[2].mean(), found
            if abs(program.speed_limits(solution)[2].mean() / assumed - 1) < _SAME_SPEED:
                break
        return durations.allocation(solution, program.run_of(solution), contacts, spare)

    @cached_property
    def _allocation(self) -> Allocation | None:
        task, program = self.task, self.program
        if not has_exact_timing(task):
            return None
        limits = program.speed_limits(self.solution)
        durations = DurationProgram(
            task, program.lp, limits, program.blocks.knots, self.branch.spans
        )
        with durations.released(after=task.first + program.feedback.memory):
            if (solution := program.optimum(of_states=True)) is None:
                return None
            return durations.allocation(solution, program.run_of(solution), program.contacts())

    @cached_property
    def _warp(self) -> TimeWarp:
        program, knots = self.program, self.program.blocks.knots
        states = (self.signals / self.task.scale)[knots, : self.task.problem.plant.n]
        effects = by_speed(program.dynamics, knots, states)
        return TimeWarp(program.lp, effects, knots, self.branch.spans, 1.0)


def shared_fit(
    task: Task,
    branch: Branch,
    guide: Array,
    budget: Budget,
    earlier: CorridorProgram | None = None,
    needed: float | None = None,
) -> Fit | None:
    """None if time runs out, or if the numbers defeat the solver.

    An `earlier` program on the same route lends its regulators, and its ε as a first guess.
    `needed` is as in `CorridorProgram`.
    """
    program = CorridorProgram(
        task, branch, guide, budget, earlier.parts if earlier else None, needed
    )
    if earlier is not None and has_exact_timing(task):
        program.lp.start_as(earlier.lp)
    if (solution := program.optimum()) is None:
        return None
    run, scaled_eps = program.run_of(solution), program.scaled_eps_of(solution)
    share = program.wall_share(solution) if task.has_round_obstacles else 0.0
    return Fit(task, branch, scaled_eps, run, program, solution, share)
