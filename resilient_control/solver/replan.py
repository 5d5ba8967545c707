"""`replan`: better gains for what is left of a mission."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..certify.certificate import Certificate, certify
from ..errors import NoControllerError
from ..laws.affine import LinearLaw, TimeVaryingLaw
from ..laws.gains import Gains
from ..laws.law import Law, SwitchedLaw, dimensions, from_step, pieces
from ..laws.loop import History
from ..problem.model import Problem
from .bounds.gaps import narrowest_gap
from .fixed.static import improved_static_laws
from .numerics.settings import numerics
from .objectives import for_objective
from .proposal import Proposal
from .selection import Selection, gains_for, resting_law, static_degree
from .task import Task, later_task
from .varying.time_varying import time_varying_laws

# A re-plan that comes late is worth nothing, so its proofs skip the splitting.
_EFFORT = 0.0
# A law this close to what no law can pass is kept without a search.
_AS_GOOD = 1 - 1e-5
# A prime, so that re-plans which come every few steps meet it too.
_SEARCH_EVERY, _NEAR_STEPS = 53, 50


def replan(problem: Problem, history: History, law: Law, takeover: int) -> Gains | None:
    """The law for step `takeover` onwards, with `law` committed until then.

    Its ε is proved from the history's end, under either method. It keeps to the problem's
    `objective` and `epsilon`, and for `resilience` is never below what `law` itself is proved to
    withstand from there. None if there is no such law.

    Under `objective: time`, the problem has the stated horizon, and `law` may end before it.
    """
    began, last = time.perf_counter(), pieces(law)[-1][1]
    if problem.obligations.maps and problem.options.objective != "resilience":
        kept = _kept(problem, history, law, takeover)
        if kept is not None:
            return replace(kept, seconds=time.perf_counter() - began)
    if isinstance(last, TimeVaryingLaw) and last.end < problem.horizon:
        resting = LinearLaw(np.zeros(dimensions(law)[::-1]), problem.plant.resting_input)
        rules = (resting.at(0),) * (problem.horizon - last.end)
        law = _with_last_piece(law, replace(last, rules=last.rules + rules))

    def solve(own: Problem, enough: float, is_trial: bool) -> Gains:
        return _most_resilient(own, history, law, takeover, enough, is_trial)

    try:
        gains = for_objective(problem, solve, takeover=takeover)
    except NoControllerError:
        return None
    return replace(gains, seconds=time.perf_counter() - began)


def _kept(problem: Problem, history: History, law: Law, takeover: int) -> Gains | None:
    """The law in force, while it has the needed ε. On a map, trials would take seconds."""
    last, is_timed = pieces(law)[-1][1], problem.options.objective == "time"
    if not isinstance(last, TimeVaryingLaw) or last.end <= takeover:
        return None
    own = problem.ending_at(min(last.end, problem.horizon)) if is_timed else problem
    certificate = certify(own, law, history, _EFFORT)
    if not certificate.epsilon >= (problem.options.epsilon or math.inf):
        return None
    gains = gains_for(own, from_step(law, takeover), certificate)
    return replace(gains, horizon=own.horizon) if is_timed else gains


def _with_last_piece(law: Law, last: Law) -> Law:
    return (
        replace(law, after=_with_last_piece(law.after, last))
        if isinstance(law, SwitchedLaw)
        else last
    )


def _most_resilient(
    problem: Problem, history: History, law: Law, takeover: int, enough: float, is_trial: bool
) -> Gains:
    chosen, certificate = from_step(law, takeover), certify(problem, law, history, _EFFORT)
    ceiling = min(narrowest_gap(problem, takeover), enough)
    is_open = takeover < problem.horizon and certificate.epsilon < _AS_GOOD * ceiling
    if is_open and not _can_wait(problem, certificate, takeover):
        with numerics():
            model = problem.discretized(certificate.substeps)
            task = later_task(model, history, law, takeover, certificate.epsilon)
            # A law that has less than the user needs is as good as void.
            floor = certificate.epsilon * (certificate.epsilon >= (problem.options.epsilon or 0.0))
            proposals = _proposals(replace(task, ceiling=ceiling, is_trial=is_trial), floor)
            best = Selection(task).collect(proposals).best(_EFFORT)
        if best is not None and best[1].epsilon >= certificate.epsilon:
            chosen, certificate = best
    if certificate.epsilon <= 0:
        raise NoControllerError("not_found", "nothing is proved from here", ())
    return gains_for(problem, chosen, certificate)


def _can_wait(problem: Problem, certificate: Certificate, takeover: int) -> bool:
    """On a map, a law that is held back by its route far ahead gains little from each new state."""
    if not problem.obligations.maps or certificate.epsilon <= (problem.options.epsilon or 0.0):
        return False
    return certificate.binds_until > takeover + _NEAR_STEPS and takeover % _SEARCH_EVERY > 0


def _proposals(task: Task, floor: float) -> Iterable[Proposal]:
    degree = static_degree(task.problem)
    if task.is_lost:
        return []
    if not task.constrains_states:
        return [Proposal(resting_law(task), math.inf)]
    if degree is None:
        return time_varying_laws(task, floor)
    return improved_static_laws(task, degree, floor > 0)
