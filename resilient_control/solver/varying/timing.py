"""Move steps between the pieces of a route while that raises ε."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...laws.affine import TimeVaryingLaw
from ...problem.literals import Face
from ...problem.obligations import Branch
from ..floors.gates import centered
from ..task import Candidate, Task

_FIRST_TRUST, _TRUST_ON_MAPS = 0.4, 0.05
_LEAST_TRUST = 0.04
_WORTHWHILE = 0.004
"""The least share of ε that a move must promise."""


@dataclass(frozen=True, eq=False)
class Fit(ABC):
    """The best path and feedback of some kind for one branch, which fixes route and timing.

    Attributes:
        level: ε in the task's unit; or, if negative, the share by which limits are passed.
        signals: the undisturbed run `(N + 1, n + m)`.
    """

    task: Task
    branch: Branch
    level: float
    signals: Array

    @abstractmethod
    def law(self) -> TimeVaryingLaw: ...

    @abstractmethod
    def spreads(self) -> Array:
        """How far each signal strays per unit of the level, scaled, `(N + 1, n + m)`."""

    @abstractmethod
    def retimed(self, trust: float) -> tuple[float, Array] | None:
        """To first order, the level and the run if durations may change by the share `trust`."""

    @abstractmethod
    def refitted(self, branch: Branch, guide: Array) -> Fit | None:
        """A fit of the same kind for another branch. `guide` is a run that roughly follows it."""

    def candidate(self) -> Candidate:
        return Candidate(self.law(), self.level * self.task.unit)

    def branch_along(self, run: Array, level: float) -> Branch:
        """The literals by which a run with this tube withstands the `level`, or else the most."""
        task, obligations = self.task, self.task.problem.obligations
        reads = np.abs(obligations.condition_normals)
        for kind, condition in enumerate(obligations.conditions):
            if not isinstance(condition, Face):
                reads[kind, list(condition.axes)] = len(condition.axes) ** -0.5
        spread = (reads @ (self.spreads() * task.scale).T)[obligations.kinds, obligations.steps]
        levels = obligations.margins(run) / np.maximum(spread, 1e-9 * task.lengths)
        levels = np.where(task.decided == 0, levels, task.decided)
        return obligations.timed_branch(levels, 0.999 * level if level > 0 else np.inf)


def squared(fit: Fit) -> Fit:
    """A fit that passes its gates more squarely, if that is better; else this one."""
    task, tube = fit.task, fit.spreads() * fit.task.scale * max(fit.level, 0.0)
    run = centered(task.problem.obligations, fit.branch.literals, fit.signals, tube, task.first)
    for share in () if run is None else (1.0, 0.4):
        trial = fit.refitted(fit.branch, fit.signals + share * (run - fit.signals))
        if trial is not None and trial.level > fit.level:
            return trial
    return fit


def first_trust(task: Task) -> float:
    """A route on a map has many pieces, each of which is timed nearly right from the start."""
    return _TRUST_ON_MAPS if task.problem.obligations.maps else _FIRST_TRUST


def retimings(fit: Fit, least_trust: float = _LEAST_TRUST) -> Iterator[Fit]:
    """The best so far after each trial, by sequential linear programming in a trust region."""
    task, trust = fit.task, first_trust(fit.task)
    while trust > least_trust and not task.is_overdue:
        if (retimed := fit.retimed(trust)) is None:
            return
        promised, least = retimed[0] - fit.level, _WORTHWHILE * abs(fit.level)
        guide = retimed[1] if promised > least else fit.signals
        branch = fit.branch_along(guide, fit.level)
        is_same = np.array_equal(branch.literals, fit.branch.literals)
        # The planes round a ball turn to face the guide, so they change even on the same branch.
        trial = None if is_same and not task.has_round_obstacles else fit.refitted(branch, guide)
        gained = -np.inf if trial is None else trial.level - fit.level
        if max(promised, gained) <= least:
            trust = 0.0
        elif not gained > 0.2 * promised:
            trust /= 2
        elif task.problem.obligations.maps and gained > 0.7 * promised:
            trust = min(2 * trust, _FIRST_TRUST)
        if trial is not None and gained > 0:
            fit = trial
        yield fit
