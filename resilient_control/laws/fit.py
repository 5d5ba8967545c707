"""Whether gains can drive a problem's plant at all. What they withstand is for `certify`."""

from __future__ import annotations

from ..errors import InputError
from ..problem.model import Problem
from .affine import TimeVaryingLaw
from .gains import Gains
from .law import Law, SwitchedLaw, dimensions


def as_planned(problem: Problem, gains: Gains) -> Problem:
    """Under `objective: time`, the mission ends when the gains say, if the formula allows that."""
    if problem.options.objective != "time" or gains.horizon is None:
        return problem
    is_allowed = problem.least_horizon <= gains.horizon <= problem.horizon
    return problem.ending_at(gains.horizon) if is_allowed else problem


def check_fit(gains: Gains, problem: Problem, from_step: int = 0) -> None:
    """Raise `InputError` unless the law gives the plant an input at each step from `from_step` on.

    The fingerprint and the start are not compared: gains that fit can be verified anew.
    """
    plant = problem.plant
    for key, names, wanted in (
        ("states", gains.states, plant.states),
        ("inputs", gains.inputs, plant.inputs),
    ):
        if names is not None and tuple(names) != wanted:
            order = "; the order matters" if sorted(names) == sorted(wanted) else ""
            raise InputError(
                f"the gains are for [{', '.join(names)}], "
                f"but the problem has [{', '.join(wanted)}]{order}",
                key,
            )
    _check_law(gains.law, problem, range(from_step, problem.horizon))


def _check_law(law: Law, problem: Problem, steps: range) -> None:
    if isinstance(law, SwitchedLaw):
        _check_law(law.before, problem, range(steps.start, min(steps.stop, law.takeover)))
        _check_law(law.after, problem, range(max(steps.start, law.takeover), steps.stop))
        return
    (n, m), plant = dimensions(law), problem.plant
    if (n, m) != (plant.n, plant.m):
        raise InputError(
            f"the law maps {n} states to {m} inputs, but the problem has {plant.n} and {plant.m}; "
            "a gain has a row per input and a column per state",
            "law",
        )
    if not isinstance(law, TimeVaryingLaw) or not steps:
        return
    last = law.first_step + len(law.rules) - 1
    if law.first_step > steps[0] or last < steps[-1]:
        raise InputError(
            f"the law covers steps {law.first_step} to {last}, "
            f"but the mission needs {steps[0]} to {steps[-1]}",
            "law.rules",
        )
    for step in steps:
        rule = law.at(step)
        if len(rule.state_gains) > step + 1 or len(rule.input_gains) > step:
            key = f"law.rules[{step - law.first_step}]"
            raise InputError(f"at step {step}, the lags reach before step 0", key)
