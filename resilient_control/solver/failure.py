"""Explain why synthesis has no gains to give."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ..certify.certificate import broken_literals
from ..errors import NoControllerError
from .impossible import clashing_requirements
from .numerics.settings import NUMBERS_FAIL
from .routes.paths import closest_path
from .selection import best_certified, until_numbers_fail
from .task import Candidate, Task
from .varying.time_varying import time_varying_laws


def explain_failure(task: Task, candidates: Sequence[Candidate]) -> NoControllerError:
    """`infeasible` with the clash where that is proved, else `not_found` with the nearest miss."""
    options, was_overdue = task.problem.options, task.is_overdue
    runs = [task.nominal(candidate.law) for candidate in candidates]
    with suppress(*NUMBERS_FAIL):
        clash = clashing_requirements(task.problem, task.deadline)
        if clash is not None:
            cause = "this cannot be met" if len(clash) == 1 else "these cannot be met together"
            return NoControllerError(
                "infeasible", f"even with no disturbance, {cause}: {'; '.join(clash)}", clash, 0.0
            )
        if not runs and not was_overdue:
            runs = [run for run in [closest_path(task)] if run is not None]

    reason = f"no {options.controller} law was found"
    if was_overdue:
        reason += f" within the time limit of {options.time_limit:g} s"
    missed: tuple[str, ...] = ()
    if runs:
        nearest = max(runs, key=lambda run: float(task.score(run)))
        missed = broken_literals(task.problem, nearest)
        if not np.isfinite(nearest).all():
            reason += ". The dynamics overflow or leave a function's domain"
        elif missed:
            reason += f". With no disturbance, the nearest miss breaks: {'; '.join(missed)}"
        else:
            margins = task.margins(nearest)
            tightest = min(task.branch_of(nearest), key=lambda i: margins[i], default=None)
            reason += ". The mission can be met undisturbed, but with no room that could be proved"
            if tightest is not None:
                missed = (task.problem.obligations.describe(tightest),)
                reason += f"; the tightest is {missed[0]}"
    elif not was_overdue:
        reason += ". The dynamics overflow or leave a function's domain under every input tried"
    if options.controller != "time-varying" and not was_overdue:
        other = best_certified(task, until_numbers_fail(time_varying_laws(task)), effort=0.0)
        if other is not None:
            # Rounded down, like every ε that a user sees.
            reason += (
                f". `controller: time-varying` succeeds, with ε ≥ {_rounded_down(other[1].epsilon)}"
            )
    return NoControllerError("not_found", reason, missed)


def _rounded_down(value: float) -> str:
    digit = 10.0 ** (math.floor(math.log10(min(value, 1e100))) - 2)
    return f"{math.floor(min(value, 1e100) / digit) * digit:.3g}"
