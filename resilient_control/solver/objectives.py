"""Keep the ε that the user needs, in the least time or with the least effort."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ..certify.tube import tube
from ..digits import epsilon_text
from ..errors import InputError, NoControllerError
from ..laws.gains import Gains
from ..laws.law import Law
from ..laws.loop import History
from ..problem.model import Problem
from .map_objectives import Poser, least_on_a_map, with_effort
from .numerics.secant import Settings, least_setting

Solver = Callable[[Problem, float, bool], Gains]
"""From a problem, and `enough` and `is_trial` as in `Task`. Raises `NoControllerError`."""


@dataclass(frozen=True)
class _Tuning:
    most_trials: int = 12
    most_replan_trials: int = 4
    """The robot is waiting for a re-plan."""
    shorter_trials: int = 5
    """Of horizons, where the stated one has no law."""
    time_tolerance: float = 4e-3
    effort_tolerance: float = 5e-3
    short_effort_tolerance: float = 2e-5
    short_mission: int = 40
    """Up to so many steps, trials are quick."""
    plenty: float = 1.25
    """Times the needed ε. A trial that gets this far says enough about where to try next."""
    least_effort: float = 1e-3


_TUNING = _Tuning()


def for_objective(
    problem: Problem, solve: Solver, pose: Poser, deadline: float = math.inf, takeover: int = 0
) -> Gains:
    """The best gains under the problem's `objective` that withstand its `epsilon`.

    Only a re-plan has a `takeover`.
    """
    needed, objective = problem.options.epsilon, problem.options.objective
    if needed is None:
        return solve(problem, math.inf, False)
    if objective == "effort":
        _check_limits(problem)
    if objective == "resilience":
        return _needing(needed, solve(problem, math.inf, False))
    if problem.options.method == "scenario" and not takeover:
        solve = _with_own_draws(solve)
    gains = least_on_a_map(problem, pose, takeover) if problem.obligations.maps else None
    gains = gains or _by_trials(problem, solve, needed, deadline, takeover)
    if gains.effort is None:
        return gains
    # Within the full limits these gains may withstand more, and others much more.
    is_loose = gains.guarantee == "exact" and gains.effort < 1 and gains.epsilon < math.inf
    return replace(gains, guarantee="certified" if is_loose else gains.guarantee, upper_bound=None)


def effort_of(problem: Problem, gains: Gains) -> float | None:
    """The share of the input limits that the gains may use within their ε, where that is proved."""
    if gains.effort is not None or gains.risk_bound is not None or not _has_limits(problem):
        return gains.effort
    return share_used(problem, gains.law, gains.epsilon)


def share_used(
    problem: Problem, law: Law, epsilon: float, history: History | None = None, first: int = 0
) -> float:
    """The most of the input limits that the law uses within this ε, from step `first` on."""
    plant, rest = problem.plant, problem.plant.resting_input
    reach = np.array(tube(problem, law, epsilon, history))[:, first:-1, plant.n :] - rest
    room = np.array([plant.input_low, plant.input_high])[:, None] - rest
    with np.errstate(all="ignore"):
        shares = np.where(np.isfinite(room) & (room != 0), reach / room, 0.0)
    return float(np.clip(shares.max(initial=0.0), 0.0, 1.0))


def _by_trials(
    problem: Problem, solve: Solver, needed: float, deadline: float, takeover: int
) -> Gains:
    """A setting is the steps after the takeover, or the share of the input limits."""
    is_timed, enough = problem.options.objective == "time", _TUNING.plenty * needed
    try:
        gains = _needing(needed, solve(problem, enough, False))
    except NoControllerError as error:
        if not is_timed or takeover or problem.least_horizon == problem.horizon:
            raise
        problem, gains = _any_shorter(problem, solve, needed, deadline, error)
    settings = _settings(problem, takeover)
    found = {settings.high: gains}

    def epsilon_at(setting: float) -> float | None:
        if is_timed:
            own = problem.ending_at(takeover + int(setting))
        else:
            own = with_effort(problem, setting, takeover)
        try:
            found[setting] = solve(own, enough, True)
        except NoControllerError:
            return None
        return found[setting].epsilon

    least = least_setting(settings, epsilon_at, {settings.high: gains.epsilon}, needed, deadline)
    if is_timed:
        return replace(found[least], horizon=takeover + int(least))
    return replace(found[least], effort=least)


def _settings(problem: Problem, takeover: int) -> Settings:
    trials = _TUNING.most_replan_trials if takeover else _TUNING.most_trials
    if problem.options.objective == "time":
        most = problem.horizon - takeover
        least = min(max(problem.least_horizon - takeover, 1), most)
        return Settings(least, most, _TUNING.time_tolerance, True, trials)
    is_short = problem.horizon <= _TUNING.short_mission
    tolerance = _TUNING.short_effort_tolerance if is_short else _TUNING.effort_tolerance
    return Settings(_TUNING.least_effort, 1.0, tolerance, False, trials)


def _with_own_draws(solve: Solver) -> Solver:
    """The result is picked among the trials, so each has fresh samples and a share of β."""
    trials = count()

    def solve_afresh(problem: Problem, enough: float, is_trial: bool) -> Gains:
        stated, most = problem.options, 1 + _TUNING.shorter_trials + _TUNING.most_trials
        seed = int(np.random.SeedSequence([stated.seed, next(trials)]).generate_state(1)[0])
        own = replace(stated, seed=seed, beta=stated.beta / most)
        gains = solve(replace(problem, options=own), enough, is_trial)
        return gains if gains.beta is None else replace(gains, beta=stated.beta)

    return solve_afresh


def _any_shorter(
    problem: Problem, solve: Solver, needed: float, deadline: float, error: NoControllerError
) -> tuple[Problem, Gains]:
    """What cannot be kept up until the stated horizon may still be met on a shorter one."""
    horizons = np.geomspace(problem.least_horizon, problem.horizon, _TUNING.shorter_trials + 1)
    for horizon in np.unique(horizons[:-1].astype(int))[::-1].tolist():
        if time.monotonic() < deadline:
            with suppress(NoControllerError):
                shorter = problem.ending_at(max(horizon, problem.least_horizon))
                return shorter, _needing(needed, solve(shorter, _TUNING.plenty * needed, True))
    reason = f"on the stated horizon, {error.reason}. No shorter one was found to do better"
    raise NoControllerError("not_found", reason, error.requirements)


def _needing(needed: float, gains: Gains) -> Gains:
    if gains.epsilon >= needed:
        return gains
    cap, best = gains.upper_bound, f"the best ε found is {epsilon_text(gains.epsilon)}"
    if cap is not None and cap < needed:
        most = epsilon_text(cap, round_up=True)
        reason = f"`epsilon: {needed:g}` is more than any such law withstands, {most}; {best}"
        raise NoControllerError("infeasible", reason, gains.binding, cap)
    raise NoControllerError("not_found", f"{best}, less than `epsilon: {needed:g}`", gains.binding)


def _has_limits(problem: Problem) -> bool:
    return bool(np.isfinite([problem.plant.input_low, problem.plant.input_high]).any())


def _check_limits(problem: Problem) -> None:
    if not _has_limits(problem):
        raise InputError(
            "`effort` is a share of the input limits, and `system.input_limits` states none",
            key="synthesis.objective",
        )
