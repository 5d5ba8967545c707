"""Move steps between the pieces of a route while that raises ε."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...problem.literals import Face
from ...problem.obligations import Branch
from ..numerics.budget import Budget
from ..routes.roadmap import points_at
from ..task import Task
from .corridor_program import CorridorProgram, Fit

_FIRST_TRUST = 0.4
_LEAST_TRUST = 0.04
_WORTHWHILE = 0.004
"""The least share of ε that a move must promise."""


@dataclass(frozen=True, eq=False)
class Timed:
    """A route with its timing, and the best path and feedback for it."""

    program: CorridorProgram
    fit: Fit

    @property
    def level(self) -> float:
        return self.fit.level


def fitted(
    task: Task, branch: Branch, guide: Array, budget: Budget, like: Timed | None = None
) -> Timed | None:
    program = CorridorProgram(task, branch, guide, budget, like.program.parts if like else None)
    fit = program.solve()
    return None if fit is None else Timed(program, fit)


def retimings(timed: Timed) -> Iterator[Timed]:
    """The best so far after each trial, by sequential linear programming in a trust region."""
    task, trust = timed.program.task, _FIRST_TRUST
    while trust > _LEAST_TRUST and not task.is_overdue:
        promise = timed.program.retimed(timed.fit, trust)
        if promise is None:
            return
        is_worthwhile = promise[0] - timed.level > _WORTHWHILE * abs(timed.level)
        guide = _warped(timed, promise[1]) if is_worthwhile else timed.fit.signals
        branch = branch_along(timed, guide, timed.level)
        trial = None
        if task.problem.obligations.has_balls or not np.array_equal(
            branch.literals, timed.program.branch.literals
        ):
            trial = fitted(task, branch, guide, timed.program.lp.budget, timed)
        gained = -np.inf if trial is None else trial.level - timed.level
        if not is_worthwhile and gained <= _WORTHWHILE * abs(timed.level):
            trust = 0.0
        elif not gained > 0.2 * (promise[0] - timed.level):
            trust /= 2
        if trial is not None and gained > 0:
            timed = trial
        yield timed


def branch_along(timed: Timed, run: Array, level: float) -> Branch:
    """The literals by which a run with this fit's tube withstands the `level`, or else the most."""
    task, obligations = timed.program.task, timed.program.task.problem.obligations
    spreads = timed.program.spreads(timed.fit) * task.scale
    reads = np.abs(obligations.condition_normals)
    for kind, condition in enumerate(obligations.conditions):
        if not isinstance(condition, Face):
            reads[kind, list(condition.ball.axes)] = len(condition.ball.axes) ** -0.5
    spread = (reads @ spreads.T)[obligations.kinds, obligations.steps]
    levels = obligations.margins(run) / np.maximum(spread, 1e-9 * task.lengths)
    levels = np.where(task.decided == 0, levels, task.decided)
    return obligations.timed_branch(levels, 0.999 * level if level > 0 else np.inf)


def _warped(timed: Timed, drifts: Array) -> Array:
    """The run with each knot moved in time, and each arrival on a whole step again."""
    knots, signals = timed.program.blocks.knots, timed.fit.signals
    steps = np.arange(len(signals))
    times = steps + np.interp(steps, knots, drifts)
    ends = [step for span in timed.program.branch.spans for step in (span.start, span.end)]
    anchors = np.unique([0, knots[0], knots[-1], *ends])
    times += np.interp(steps, anchors, np.floor(times[anchors] + 0.5 + 1e-6) - times[anchors])
    return points_at(steps, np.maximum.accumulate(times), signals)
