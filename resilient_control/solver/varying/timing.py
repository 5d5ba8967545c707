"""Move steps between the pieces of a route while that raises ε."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...laws.affine import TimeVaryingLaw
from ...problem.literals import Face
from ...problem.obligations import Branch
from ..floors.centering import centered
from ..task import Candidate, Task
from .pace import is_paced

_FIRST_TRUST, _TRUST_ON_MAPS = 0.4, 0.05
_MOST_PACINGS, _MOST_CENTERINGS = 4, 4
_WORTH_CENTERING = 0.03
_FAR_OFF = 0.05
"""A timing that gains this share was far off, and so were the cells that it found."""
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

    @property
    def is_hemmed_in(self) -> bool:
        """Whether it is the walls, more than the input limits, that hold the level down."""
        return True

    def widest(self) -> Array:
        """How far each signal strays at most once the timing is right, scaled, `(n + m,)`."""
        return self.spreads().max(axis=0) * self.level

    def candidate(self) -> Candidate:
        return Candidate(self.law(), self.level * self.task.unit)

    def retimed_branch(self, run: Array) -> Branch:
        """For the run that `retimed` gave."""
        return self.branch_along(run, self.level)

    def branch_along(self, run: Array, level: float, planned: Sequence[int] = ()) -> Branch:
        """The literals by which a run with this tube withstands the `level`, or else the most.

        A choice takes one of the `planned` steps if it can.
        """
        task, obligations = self.task, self.task.problem.obligations
        reads = np.abs(obligations.condition_normals)
        for kind, condition in enumerate(obligations.conditions):
            if not isinstance(condition, Face):
                reads[kind, list(condition.axes)] = len(condition.axes) ** -0.5
        spread = (reads @ (self.spreads() * task.scale).T)[obligations.kinds, obligations.steps]
        levels = obligations.margins(run) / np.maximum(spread, 1e-9 * task.lengths)
        if len(planned):
            levels[np.isin(obligations.steps, planned) & (levels > 0)] *= 1e6
        levels = np.where(task.decided == 0, levels, task.decided)
        return obligations.timed_branch(levels, 0.999 * level if level > 0 else np.inf)


def improvements(fit: Fit) -> Iterator[Fit]:
    """The best so far after each trial, with other timing or a squarer way between the walls."""
    was_hemmed_in, best = fit.is_hemmed_in, fit
    for best in _centerings(fit):
        yield best
    timed = best
    for timed in retimings(best):
        yield timed
    if not was_hemmed_in:
        yield from _centerings(timed)


def _centerings(fit: Fit) -> Iterator[Fit]:
    """Each that is better than the one before."""
    task = fit.task
    for _ in range(_MOST_CENTERINGS if task.has_round_obstacles else 0):
        if not fit.is_hemmed_in or task.is_overdue:
            return
        tube = fit.spreads().max(axis=0) * task.scale * max(fit.level, 0.0)
        run = centered(task, fit.branch.literals, fit.signals, tube)
        trial = None if run is None else fit.refitted(fit.branch, run)
        if trial is None or trial.level <= fit.level:
            return
        is_slight, fit = trial.level - fit.level < _WORTH_CENTERING * abs(fit.level), trial
        yield fit
        if is_slight:
            return


def first_trust(task: Task) -> float:
    """A route on a map has many pieces, each of which is timed nearly right from the start."""
    return _TRUST_ON_MAPS if task.problem.obligations.maps else _FIRST_TRUST


def retimings(fit: Fit, least_trust: float = _LEAST_TRUST) -> Iterator[Fit]:
    """The best so far after each trial, by sequential linear programming in a trust region."""
    task, trust = fit.task, first_trust(fit.task)
    if is_paced(task):
        yield from _repaced(fit)
        return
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


def _repaced(fit: Fit) -> Iterator[Fit]:
    """Where the promise is exact, little but whole steps keeps it from coming true."""
    for _ in range(_MOST_PACINGS):
        least, retimed = _WORTHWHILE * abs(fit.level), fit.retimed(_LEAST_TRUST)
        if retimed is None or retimed[0] - fit.level <= least or fit.task.is_overdue:
            return
        trial = fit.refitted(fit.retimed_branch(retimed[1]), retimed[1])
        if trial is None or trial.level <= fit.level:
            return
        gained, fit = trial.level - fit.level, trial
        yield fit
        if gained < 2 * least or (
            retimed[0] - fit.level < least and gained < _FAR_OFF * abs(fit.level)
        ):
            return
