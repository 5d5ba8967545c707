"""The planner's slow work, as plain data that another process can solve."""

from __future__ import annotations

import time
from dataclasses import dataclass, replace

from ...arrays import Array
from ...errors import NoControllerError, ResilientControlError
from ...laws.gains import Gains
from ...laws.law import Law
from ...laws.loop import History
from ...problem.model import Problem


@dataclass(frozen=True, eq=False)
class Plan:
    """Gains for a mission that begins at rest, but for inputs that were `sent_before`.

    Unless the start `is_exact`, the mission may begin from another measurement of it.
    """

    problem: Problem
    start: Array
    sent_before: Array | None = None
    is_exact: bool = True


@dataclass(frozen=True, eq=False)
class Handover:
    """Gains for a mission that begins one step after `state`, where `sent` is the input."""

    problem: Problem
    state: Array
    sent: Array
    sent_before: Array | None = None


@dataclass(frozen=True, eq=False)
class Replan:
    """Better gains for the rest of a running mission, whose problem has this `fingerprint`."""

    problem: Problem
    history: History
    law: Law
    takeover: int
    fingerprint: str


Job = Plan | Handover | Replan


@dataclass(frozen=True)
class Failure:
    """`status` is `infeasible` or `not_found`."""

    status: str
    reason: str


def solve(job: Job) -> Gains | Failure:
    began = time.perf_counter()
    try:
        gains = _gains(job)
    except NoControllerError as error:
        return Failure(error.status, error.reason)
    except ResilientControlError as error:
        return Failure("not_found", str(error))
    if gains is None:
        needed = job.problem.options.epsilon
        amount = f"`epsilon: {needed:g}`" if needed else "a disturbance"
        return Failure("not_found", f"no law was found that withstands {amount} from here")
    return replace(gains, seconds=time.perf_counter() - began)


def _gains(job: Job) -> Gains | None:
    # The synthesis node's own process only makes jobs, and is spared the solvers' imports.
    from ...solver.numerics.settings import numerics
    from ...solver.replan import replan
    from ...solver.synthesis import synthesize
    from .handover import plan_handover
    from .wary import plan_from_rest

    with numerics():
        if isinstance(job, Plan):
            problem = job.problem.starting_at(job.start, job.sent_before)
            return synthesize(problem) if job.is_exact else plan_from_rest(problem)
        if isinstance(job, Handover):
            return plan_handover(job.problem, job.state, job.sent, job.sent_before)
        gains = replan(job.problem, job.history, job.law, job.takeover)
    return gains and replace(gains, fingerprint=job.fingerprint)
