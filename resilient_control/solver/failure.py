"""Explain why synthesis has no gains to give, or what another kind of law would give."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..certify.certificate import broken_literals
from ..digits import epsilon_text
from ..errors import NoControllerError
from .bounds.clashes import clashing_requirements
from .floors.blockage import blockage
from .numerics.settings import NUMBERS_FAIL
from .posing import first_task
from .proposal import Proposal
from .selection import Selection
from .task import Task
from .varying.time_varying import time_varying_laws

_MOST_MISSES = 8


def explain_failure(task: Task, proposals: Sequence[Proposal]) -> NoControllerError:
    """`infeasible` with the clash where that is proved, else `not_found` with the nearest miss."""
    options = task.problem.options
    reason = f"no {options.controller} law was found"
    if task.is_trial:
        return NoControllerError("not_found", reason, ())
    if task.is_overdue and not task.is_lost:
        return time_out(task)
    if (blocked := blockage(task.problem, is_proof=True)) is not None:
        return NoControllerError("infeasible", *blocked, 0.0)
    if (blocked := blockage(task.problem, is_proof=False)) is not None:
        return NoControllerError("not_found", f"{reason}. It seems that {blocked[0]}", blocked[1])
    with suppress(*NUMBERS_FAIL):
        clash = clashing_requirements(task.problem, task.deadline)
        if clash is not None:
            cause = "this cannot be met" if len(clash) == 1 else "these cannot be met together"
            return NoControllerError(
                "infeasible", f"even with no disturbance, {cause}: {'; '.join(clash)}", clash, 0.0
            )
    other = Selection(task)
    if options.controller != "time-varying" or not proposals:
        other = first_time_varying(task)
    nearest = sorted(proposals, key=lambda proposal: -proposal.estimate)[:_MOST_MISSES]
    nearest += [] if other.epsilon else other.proposals[-2:]
    runs = [task.nominal(proposal.law) for proposal in nearest]
    cause, missed = _nearest_miss(task, runs) if runs or not other.epsilon else ("", ())
    noise = None if other.epsilon else _too_much_noise(task)
    reason += noise or _integration_error(task, nearest) or cause
    if other.epsilon:
        reason += f". `controller: time-varying` succeeds, with ε ≥ {epsilon_text(other.epsilon)}"
    return NoControllerError("not_found", reason, missed)


def time_out(task: Task) -> NoControllerError:
    """The search was cut short, so what it has in hand says nothing about the mission."""
    options = task.problem.options
    limit = f"within the time limit of {options.time_limit:g} s"
    return NoControllerError("not_found", f"no {options.controller} law was found {limit}", ())


def first_time_varying(task: Task, enough: float = 0.0) -> Selection:
    """The time-varying search, up to its first law that is proved to withstand more than this."""
    selection = Selection(task, on_better=lambda _: None)
    with suppress(*NUMBERS_FAIL):
        for proposal in () if task.is_overdue else time_varying_laws(task):
            if selection.collect([proposal]).epsilon > enough:
                break
    return selection


def _too_much_noise(task: Task) -> str | None:
    """Says so, if a law is found as soon as the noise is left out."""
    problem, plant = task.problem, task.problem.plant
    if not plant.is_noisy:
        return None
    quiet = replace(problem, plant=replace(plant, noise=0 * plant.noise))
    epsilon = first_time_varying(first_task(quiet, task.deadline)).epsilon
    if not epsilon:
        return None
    where = ". The true start may already break the mission" if task.is_lost else ""
    return (
        f". `system.noise` seems too large for it{where}. With no noise, a time-varying law "
        f"withstands ε ≥ {epsilon_text(epsilon)}"
    )


def _integration_error(task: Task, nearest: Sequence[Proposal]) -> str | None:
    """Says so, if the best law holds on an ODE's model and is lost to that model's error."""
    if task.problem.plant.ode is None or not nearest or nearest[0].estimate <= 0:
        return None
    proof = task.certify(nearest[0].law)
    if proof.epsilon or not proof.integration_error:
        return None
    error = epsilon_text(proof.integration_error, round_up=True)
    return f". With {proof.substeps} substeps, an integration error of {error} leaves nothing of ε"


def _nearest_miss(task: Task, runs: list[Array]) -> tuple[str, tuple[str, ...]]:
    if not runs:
        cause = ". The dynamics overflow or leave a function's domain under every input tried"
        return "" if task.is_overdue else cause, ()
    nearest = max(runs, key=lambda run: float(task.score(run)))
    names = broken_literals(task.problem, nearest)
    # A wall is seldom missed at one step alone, and once is enough to tell.
    missed = tuple({name.rpartition(" at step ")[0]: name for name in names}.values())
    if not np.isfinite(nearest).all():
        return ". The dynamics overflow or leave a function's domain", missed
    if missed:
        return f". With no disturbance, the nearest miss breaks: {'; '.join(missed)}", missed
    cause = ". The mission can be met undisturbed, but with no room that could be proved"
    margins = task.margins(nearest)
    tightest = min(task.branch_of(nearest), key=lambda i: margins[i], default=None)
    if tightest is None:
        return cause, ()
    name = task.problem.obligations.describe(tightest)
    return f"{cause}; the tightest is {name}", (name,)
