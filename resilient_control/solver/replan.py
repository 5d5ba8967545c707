"""`replan`: better gains for what is left of a mission."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from dataclasses import replace

from ..certify.certificate import certify
from ..laws.gains import Gains
from ..laws.law import Law, from_step
from ..laws.loop import History
from ..problem.model import Problem
from .fixed.static import improved_static_laws
from .impossible import narrowest_gap
from .numerics.settings import numerics
from .selection import Selection, gains_for, resting_law, static_degree
from .task import Candidate, Task, later_task
from .varying.time_varying import time_varying_laws

# A re-plan that comes late is worth nothing, so its proofs skip the splitting.
_EFFORT = 0.0
# A law this close to what no law can pass is kept without a search.
_AS_GOOD = 1 - 1e-5


def replan(problem: Problem, history: History, law: Law, takeover: int) -> Gains | None:
    """The law for step `takeover` onwards, with `law` committed until then.

    Its ε is proved from the history's end, under either method, and is never below what `law`
    itself is proved to withstand from there. None if nothing is proved for any law.
    """
    began = time.perf_counter()
    chosen, certificate = from_step(law, takeover), certify(problem, law, history, _EFFORT)
    ceiling = narrowest_gap(problem, takeover)
    if takeover < problem.horizon and certificate.epsilon < _AS_GOOD * ceiling:
        with numerics():
            model = problem.discretized(certificate.substeps)
            task = later_task(model, history, law, takeover, certificate.epsilon)
            candidates = _candidates(replace(task, ceiling=ceiling), certificate.epsilon)
            best = Selection(task).collect(candidates).best(_EFFORT)
        if best is not None and best[1].epsilon >= certificate.epsilon:
            chosen, certificate = best
    if certificate.epsilon <= 0:
        return None
    return replace(gains_for(problem, chosen, certificate), seconds=time.perf_counter() - began)


def _candidates(task: Task, floor: float) -> Iterable[Candidate]:
    degree = static_degree(task.problem)
    if task.is_lost:
        return []
    if not task.constrains_states:
        return [Candidate(resting_law(task), math.inf)]
    if degree is None:
        return time_varying_laws(task, floor)
    return improved_static_laws(task, degree, floor > 0)
