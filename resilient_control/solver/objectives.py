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
from ..problem.model import Problem

Solver = Callable[[Problem, float, bool], Gains]
"""From a problem, and `enough` and `is_trial` as in `Task`. Raises `NoControllerError`."""

_MOST_TRIALS, _MOST_REPLAN_TRIALS = 12, 4
_SHORTER_TRIALS = 5
_SHORT_MISSION = 40
_FINE_EFFORT, _ROUGH_EFFORT, _ROUGH_TIME = 2e-5, 5e-3, 4e-3
"""Shares of the result within which the trials stop. A short mission's are quick."""
_PLENTY = 1.25
"""Times the needed ε. A trial that gets this far says enough about where to try next."""
_LEAST_EFFORT = 1e-3


def for_objective(
    problem: Problem, solve: Solver, deadline: float = math.inf, takeover: int = 0
) -> Gains:
    """The best gains under the problem's `objective` that withstand its `epsilon`.

    A re-plan, which has a `takeover`, makes few trials, since the robot is waiting for it.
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
    try:
        gains = _needing(needed, solve(problem, _PLENTY * needed, False))
    except NoControllerError as error:
        if objective == "effort" or takeover or problem.least_horizon == problem.horizon:
            raise
        problem, gains = _any_shorter(problem, solve, needed, deadline, error)
    dial = (_time_dial if objective == "time" else _effort_dial)(problem, takeover)
    setting, gains = _least_setting(dial, gains, solve, needed, deadline)
    if objective == "time":
        return replace(gains, horizon=takeover + int(setting))
    # Within the full limits these gains may withstand more, and others much more.
    is_loose = gains.guarantee == "exact" and setting < 1 and gains.epsilon < math.inf
    guarantee = "certified" if is_loose else gains.guarantee
    return replace(gains, effort=setting, guarantee=guarantee, upper_bound=None)


def effort_of(problem: Problem, gains: Gains) -> float | None:
    """The share of the input limits that the gains may use within their ε, where that is proved."""
    if gains.effort is not None or gains.risk_bound is not None or not _has_limits(problem):
        return gains.effort
    plant, rest = problem.plant, problem.plant.resting_input
    reach = np.array(tube(problem, gains.law, gains.epsilon))[:, :-1, plant.n :] - rest
    room = np.array([plant.input_low, plant.input_high])[:, None] - rest
    with np.errstate(all="ignore"):
        shares = np.where(np.isfinite(room) & (room != 0), reach / room, 0.0)
    return float(np.clip(shares.max(), 0.0, 1.0))


@dataclass(frozen=True)
class _Dial:
    """A setting from `low` to `high`, at which the problem is the stated one.

    Attributes:
        straighten: a map of the setting in which ε is nearly a straight line; its own inverse.
    """

    problem_at: Callable[[float], Problem]
    low: float
    high: float
    tolerance: float
    is_whole: bool
    straighten: Callable[[float], float]
    most_trials: int


def _time_dial(problem: Problem, takeover: int) -> _Dial:
    """The steps from the takeover to the end."""

    def problem_at(steps: float) -> Problem:
        return problem.ending_at(takeover + int(steps))

    most, trials = problem.horizon - takeover, _MOST_REPLAN_TRIALS if takeover else _MOST_TRIALS
    least = min(max(problem.least_horizon - takeover, 1), most)
    return _Dial(problem_at, least, most, _ROUGH_TIME, True, lambda steps: 1 / steps, trials)


def _effort_dial(problem: Problem, takeover: int) -> _Dial:
    def problem_at(share: float) -> Problem:
        return replace(problem, plant=replace(problem.plant, effort=(share, takeover)))

    tolerance = _FINE_EFFORT if problem.horizon <= _SHORT_MISSION else _ROUGH_EFFORT
    trials = _MOST_REPLAN_TRIALS if takeover else _MOST_TRIALS
    return _Dial(problem_at, _LEAST_EFFORT, 1.0, tolerance, False, float, trials)


def _least_setting(
    dial: _Dial, gains: Gains, solve: Solver, needed: float, deadline: float
) -> tuple[float, Gains]:
    """Secants through the trials nearest to the needed ε, and bisection where they mislead."""
    failed, best, found = dial.low - dial.is_whole, dial.high, {dial.high: gains.epsilon}
    for _ in range(dial.most_trials):
        step = max(dial.tolerance * best, dial.is_whole)
        if best - failed <= step * (1 + 1e-9) or time.monotonic() > deadline:
            break
        aim = _secant(dial, found, needed)
        aim = aim + step / 4 if failed - step / 4 < aim < best + step else (failed + best) / 2
        aim = min(max(aim, failed + step), best - step)
        aim = max(math.ceil(aim - 0.25), failed + 1) if dial.is_whole else max(aim, dial.low)
        try:
            trial = solve(dial.problem_at(aim), _PLENTY * needed, True)
        except NoControllerError:
            failed = aim
            continue
        found[aim] = trial.epsilon
        if trial.epsilon >= needed:
            best, gains = aim, trial
        else:
            failed = aim
    return best, gains


def _secant(dial: _Dial, found: dict[float, float], needed: float) -> float:
    """Where the needed ε is just kept; NaN if the trials do not say."""
    first, *others = sorted(found, key=lambda setting: abs(found[setting] - needed))
    # A search's luck swamps the slope between close settings.
    nearest = [first, *(x for x in others if abs(x / first - 1) > 10 * dial.tolerance)][:2]
    if len(nearest) < 2:
        # Mostly the path takes about half of the inputs, and feedback the rest.
        return nearest[0] * (1 + needed / found[nearest[0]]) / 2
    (a, b), (at_a, at_b) = map(dial.straighten, nearest), (found[x] for x in nearest)
    if not 1e-3 * needed * abs(a / b - 1) < abs(at_a - at_b) < math.inf:
        return math.nan
    place = a + (b - a) * (needed - at_a) / (at_b - at_a)
    return dial.straighten(place) if place > 0 else math.nan


def _with_own_draws(solve: Solver) -> Solver:
    """The result is picked among the trials, so each has fresh samples and a share of β."""
    trials = count()

    def solve_afresh(problem: Problem, enough: float, is_trial: bool) -> Gains:
        stated, most = problem.options, 1 + _SHORTER_TRIALS + _MOST_TRIALS
        seed = int(np.random.SeedSequence([stated.seed, next(trials)]).generate_state(1)[0])
        own = replace(stated, seed=seed, beta=stated.beta / most)
        gains = solve(replace(problem, options=own), enough, is_trial)
        return gains if gains.beta is None else replace(gains, beta=stated.beta)

    return solve_afresh


def _any_shorter(
    problem: Problem, solve: Solver, needed: float, deadline: float, error: NoControllerError
) -> tuple[Problem, Gains]:
    """What cannot be kept up until the stated horizon may still be met on a shorter one."""
    horizons = np.geomspace(problem.least_horizon, problem.horizon, _SHORTER_TRIALS + 1)
    for horizon in np.unique(horizons[:-1].astype(int))[::-1].tolist():
        if time.monotonic() < deadline:
            with suppress(NoControllerError):
                shorter = problem.ending_at(max(horizon, problem.least_horizon))
                return shorter, _needing(needed, solve(shorter, _PLENTY * needed, True))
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
