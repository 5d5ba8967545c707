"""The least time or effort on a map, from one route and a few programs along it.

A trial of the whole search for each horizon would take seconds. Where this finds nothing, those
trials are still made.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from ..arrays import Array
from ..errors import NoControllerError
from ..laws.gains import Gains
from ..problem.dynamics import AffineDynamics
from ..problem.model import Problem
from ..problem.obligations import Branch
from .floors.blockage import blockage
from .floors.centering import centered
from .numerics.budget import SECOND, Budget
from .numerics.secant import Settings, least_setting
from .numerics.settings import NUMBERS_FAIL
from .routes.roadmap import points_at
from .routes.search import quickest_route
from .routes.space import top_speeds
from .selection import as_sent, gains_for, static_degree
from .task import Task
from .varying.durations import has_exact_timing, speed_to_spare
from .varying.route_choice import routed_seeds, seed_along
from .varying.shared.fit import Fit, shared_fit
from .varying.timing import improvements

Poser = Callable[[Problem], Task]
"""Gives the task for the same mission with another horizon or other input limits."""


@dataclass(frozen=True)
class _Tuning:
    averages: tuple[int, ...] = (16, 6, 2)
    """Steps over which a law might average noise. Fewer give a narrower tube and less speed."""
    spare: float = 1.001
    """Times the needed ε, for what the proof may lose."""
    most_fits: int = 6
    tolerance: float = 0.01
    secant_tolerance: float = 0.02
    """A horizon that is shorter by less than this share is not worth another program."""
    spare_steps: float = 0.3
    """For each stretch between two corners, and one more after each program that falls short."""
    far_off: float = 0.1
    """After a change of this share, new cells round the run may allow another."""
    short_trip: int = 40
    """Steps. While the tube still grows, a program cannot change the timing."""
    slowdowns: tuple[float, ...] = (1.02, 1.3, 2.0, 4.0)
    """Times a route's steps. It knows nothing of inertia or rate limits."""
    work: float = 4 * SECOND


_TUNING = _Tuning()
_FOREVER = 1e9


def with_effort(problem: Problem, share: float, since: int) -> Problem:
    return replace(problem, plant=replace(problem.plant, effort=(share, since)))


def least_on_a_map(problem: Problem, pose: Poser, takeover: int) -> Gains | None:
    """Gains with the needed ε, if any are found. A first plan's effort is left to the trials."""
    is_timed, needed = problem.options.objective == "time", problem.options.epsilon or 0.0
    is_affine = static_degree(problem) is None and isinstance(
        problem.plant.dynamics, AffineDynamics
    )
    if not (is_affine and (is_timed or takeover) and takeover < problem.horizon):
        return None
    with suppress(*NUMBERS_FAIL):
        search = _Search(problem, pose, needed)
        if gains := search.least_time() if is_timed else search.least_effort():
            return gains
    if not takeover and (blocked := blockage(problem.queued, is_proof=True)) is not None:
        raise NoControllerError("infeasible", *blocked, 0.0)
    return None


class _Search:
    def __init__(self, problem: Problem, pose: Poser, needed: float) -> None:
        self._problem, self._pose, self._needed = problem, pose, needed
        self._task, self._budget = pose(problem), Budget(_TUNING.work)
        self._least = max(problem.least_horizon, self._task.first + 1)

    def least_time(self) -> Gains | None:
        if self._task.is_lost or (run := self._route()) is None:
            return None
        is_long = len(run) - self._task.first > _TUNING.short_trip
        fits = list(self._by_durations(run)) if is_long and has_exact_timing(self._task) else []
        fits = fits or self._by_secants(run)
        for fit in sorted(fits, key=lambda fit: fit.task.problem.horizon):
            if gains := self._proved(fit.task, fit):
                return replace(gains, horizon=fit.task.problem.horizon)
        return None

    def least_effort(self) -> Gains | None:
        """On the first route that has the needed ε."""
        task = self._task
        for branch, guide in () if task.is_lost else routed_seeds(task):
            if (fit := self._fit(task, branch, guide)) is not None and fit.scaled_eps > 0:
                effort = min(fit.program.effort_of(fit.solution) + 1e-6, 1.0)
                limited = replace(task, problem=with_effort(task.problem, effort, task.first))
                gains = self._proved(limited, fit)
                return gains and replace(gains, effort=effort)
            if self._budget.is_spent or task.is_overdue:
                break
        return None

    def _route(self) -> Array | None:
        """A run that ends about as soon as the mission can, with the route's states filled in."""
        task = self._task
        if task.can_stay:
            return task.model.reference[: self._least + 1]
        if (found := quickest_route(task, self._ways())) is None:
            return None
        run = task.model.reference[: len(found[1])].copy()
        run[task.first :, found[0]] = found[1][task.first :]
        return run

    def _ways(self) -> Iterator[tuple[Array, float]]:
        """The tube and the share of the top speed, for a law that corrects by a moving mean."""
        plant, speeds = self._task.problem.plant, top_speeds(self._task)
        pushes, is_driven = self._needed * plant.weights, speeds > 0
        for steps in _TUNING.averages if plant.is_noisy else (1,):
            used = (pushes + 2 * plant.noise / steps)[is_driven] / speeds[is_driven]
            if used.max(initial=0.0) < 1:
                tube = plant.noise + pushes * ((steps + 1) / 2 + self._problem.plant.delay)
                yield tube, 1 - float(used.max(initial=0.0))

    def _by_durations(self, run: Array) -> Iterator[Fit]:
        """Each program says how soon its own run could end, and the next one is built on that."""
        first, spare = self._task.first, _TUNING.spare_steps
        best, before, arrivals = math.inf, math.inf, list[int]()
        for _ in range(_TUNING.most_fits):
            horizon = min(max(len(run) - 1, self._least), self._problem.horizon)
            if best - horizon < max(_TUNING.tolerance * (horizon - first), 1):
                return
            task, guide = self._until(horizon, run)
            values = task.margins(guide)
            # Each goal is to be met at the step that the timing was made for.
            values[np.isin(task.problem.obligations.steps, arrivals) & (values > 0)] *= 1e6
            branch = task.problem.obligations.timed_branch(values)
            if (fit := self._fit(task, branch, guide)) is None:
                return
            if fit.scaled_eps > 0:
                yield fit
                is_settled = abs(before - horizon) < _TUNING.far_off * (horizon - first)
                if is_settled or first or horizon == self._least:  # A re-plan's robot is waiting.
                    return
                best = horizon
            elif before < math.inf:
                spare += 1
            if (soonest := fit.soonest(spare)) is None:
                return
            run, arrivals, before = soonest.run, soonest.arrivals, horizon
            if fit.program.scaled_eps_of(soonest.solution) < 0:  # No timing mends a tight place.
                tube = fit.program.feedback.widths(soonest.solution).max(axis=0) * task.scale
                moved = centered(task, fit.branch.literals, run, tube)
                run = run if moved is None else moved

    def _by_secants(self, run: Array) -> list[Fit]:
        """Each trial starts from the shortest run so far that has the needed ε."""
        task, first, fits = self._task, self._task.first, list[Fit]()

        def epsilon_at(steps: float) -> float | None:
            fit = self._trial(first + int(steps), fits[-1].signals if fits else run, not fits)
            if fit is None or fit.scaled_eps <= 0:
                return None
            if fit.scaled_eps >= self._scaled_need(fit.task):
                fits.append(fit)
            return fit.scaled_eps * fit.task.unit

        least, most = self._least - first, self._problem.horizon - first
        tried = (math.ceil(slowdown * (len(run) - 1 - first)) for slowdown in _TUNING.slowdowns)
        for steps in sorted({min(max(steps, least), most) for steps in tried}):
            if (epsilon := epsilon_at(steps)) and fits:
                break
            least = steps + 1
        else:
            return fits
        if not first or steps <= _TUNING.short_trip:
            # With no end to the time, the whole of the top speed is left for feedback.
            at_rest = speed_to_spare(task, 0 * task.model.reference, _TUNING.averages[0])
            known = {float(steps): epsilon}
            if epsilon < at_rest * task.unit < math.inf:
                known[_FOREVER] = at_rest * task.unit
            settings = Settings(least, steps, _TUNING.secant_tolerance, True, _TUNING.most_fits)
            least_setting(settings, epsilon_at, known, _TUNING.spare * self._needed, task.deadline)
        return fits

    def _trial(self, horizon: int, run: Array, may_retime: bool) -> Fit | None:
        """The largest ε along this run. Retiming it takes long, and stops at the needed ε."""
        task, guide = self._until(horizon, run)
        fit = shared_fit(task, *seed_along(task, guide), self._budget)
        if fit is None or fit.scaled_eps >= (needed := self._scaled_need(task)):
            return fit
        retimed = islice(improvements(fit), _TUNING.most_fits if may_retime else 0)
        for fit in retimed:
            if fit.scaled_eps >= needed:
                break
        return fit

    def _until(self, horizon: int, run: Array) -> tuple[Task, Array]:
        """The task on this horizon, and the run stretched evenly to end there."""
        task, first = self._pose(self._problem.ending_at(horizon)), self._task.first
        times = np.interp(np.arange(horizon + 1), [0, first, horizon], [0, first, len(run) - 1])
        return task, points_at(times, np.arange(len(run)), run)

    def _scaled_need(self, task: Task) -> float:
        return _TUNING.spare * self._needed / task.unit

    def _fit(self, task: Task, branch: Branch, guide: Array) -> Fit | None:
        return shared_fit(task, branch, guide, self._budget, needed=self._scaled_need(task))

    def _proved(self, task: Task, fit: Fit) -> Gains | None:
        law = as_sent(task.problem, fit.law())
        certificate = task.certify(law)
        is_enough = certificate.epsilon >= self._needed
        return gains_for(task.problem, law, certificate) if is_enough else None
