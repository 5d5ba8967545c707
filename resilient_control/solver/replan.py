"""`replan`: better gains for what is left of a mission."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from dataclasses import replace

from ..arrays import Array
from ..certify.certificate import Certificate, certify
from ..errors import NoControllerError
from ..laws.affine import TimeVaryingLaw
from ..laws.constant import constant_law
from ..laws.gains import Gains
from ..laws.law import Law, SwitchedLaw, dimensions, from_step, pieces
from ..laws.loop import History
from ..laws.queue import queued_loop
from ..problem.dynamics import AffineDynamics
from ..problem.model import Problem
from .bounds.gaps import narrowest_gap
from .fixed.static import improved_static_laws
from .floors.planes import crosses_walls
from .numerics.settings import numerics
from .objectives import for_objective, share_used
from .posing import later_task, undisturbed_run
from .proposal import Proposal
from .selection import Selection, gains_for, resting_law, static_degree
from .task import AS_GOOD, Task
from .varying.time_varying import time_varying_laws

_EFFORT = 0.0
"""A re-plan that comes late is worth nothing, so its proofs skip the splitting."""
_NEAR_STEPS = 50
"""What binds later than this is the route's doing, and not the present state's."""
_SEARCH_EVERY = 53
"""A prime, so that re-plans which come every few steps meet it too."""


def replan(problem: Problem, history: History, law: Law, takeover: int) -> Gains | None:
    """The law for step `takeover` onwards, with `law` committed until then.

    Its ε is proved from the history's end, under either method. It keeps to the problem's
    `objective` and `epsilon`, and for `resilience` is never below what `law` itself is proved to
    withstand from there. None if there is no such law.

    Under `objective: time` or `effort`, `law` is kept while it has the needed ε. Under `time` the
    problem has the stated horizon, and `law` may end before it. The gains' `horizon` says where
    they end, which may be later than `law` did.
    """
    began, end = time.perf_counter(), _planned_end(law, problem.horizon)
    if end < problem.horizon and isinstance(pieces(law)[-1][1], TimeVaryingLaw):
        rest = constant_law(problem.plant.resting_input, dimensions(law)[0])
        lasting: Law = SwitchedLaw(law, rest, end)
    else:
        lasting = law

    def solve(own: Problem, enough: float, is_trial: bool) -> Gains:
        return _most_resilient(own, history, lasting, takeover, enough, is_trial)

    def pose(own: Problem) -> Task:
        return later_task(own, history, lasting, takeover, own.options.epsilon or 0.0)

    try:
        with numerics():
            gains = _kept(problem, history, law, takeover, end)
            gains = gains or for_objective(problem, solve, pose, takeover=takeover)
    except NoControllerError:
        return None
    return replace(gains, seconds=time.perf_counter() - began)


def _planned_end(law: Law, horizon: int) -> int:
    """Where its last time-varying part ends. A law that only rests after that has ended too."""
    ends = [own.end for _, own in pieces(law) if isinstance(own, TimeVaryingLaw)]
    return min(ends[-1], horizon) if ends else horizon


def _kept(problem: Problem, history: History, law: Law, takeover: int, end: int) -> Gains | None:
    """The law in force, if it was made for the least time or effort and has the needed ε."""
    needed, objective = problem.options.epsilon, problem.options.objective
    if needed is None or objective == "resilience" or end <= takeover:
        return None
    # A fixed law does not say how soon it was to end.
    is_varying = any(isinstance(own, TimeVaryingLaw) for _, own in pieces(law, takeover))
    if not (is_varying if objective == "time" else end == problem.horizon):
        return None
    own = problem.ending_at(end)
    certificate = _proof(own, history, law)[0]
    if not certificate.epsilon >= needed:
        return None
    gains = gains_for(own, _between(law, takeover, end), certificate)
    if objective == "time":
        return replace(gains, horizon=end)
    effort = share_used(own, law, needed, history, takeover)
    return replace(gains, epsilon=needed, guarantee="certified", effort=effort)


def _between(law: Law, first: int, end: int) -> Law:
    """Without the parts that govern only earlier or later steps."""
    law = from_step(law, first)
    return law.before if isinstance(law, SwitchedLaw) and law.takeover >= end else law


def _proof(problem: Problem, history: History, law: Law) -> tuple[Certificate, Array | None]:
    """And on a map the undisturbed run, which shows at once if a new wall is in the way."""
    problem, law, history = queued_loop(problem, law, history)
    obligations = problem.obligations
    if not (obligations.maps and isinstance(problem.plant.dynamics, AffineDynamics)):
        return certify(problem, law, history, _EFFORT), None
    run = undisturbed_run(problem, law, history)
    if crosses_walls(obligations, run, history.step):
        return Certificate(0.0, "certified"), run
    return certify(problem, law, history, _EFFORT), run


def _most_resilient(
    problem: Problem, history: History, law: Law, takeover: int, enough: float, is_trial: bool
) -> Gains:
    chosen, (certificate, run) = from_step(law, takeover), _proof(problem, history, law)
    ceiling = min(narrowest_gap(problem, takeover), enough)
    is_open = takeover < problem.horizon and certificate.epsilon < AS_GOOD * ceiling
    if is_open and not _can_wait(problem, certificate, takeover):
        model = problem.discretized(certificate.substeps)
        task = later_task(model, history, law, takeover, certificate.epsilon, run)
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
