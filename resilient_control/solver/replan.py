"""`replan`: better gains for what is left of a mission."""

from __future__ import annotations

import math
import time
from dataclasses import replace

from ..certify.certificate import certify
from ..laws.gains import Gains
from ..laws.law import Law, from_step
from ..laws.loop import History
from ..problem.model import Problem
from .fixed.static import improved_static_laws
from .impossible import narrowest_gap
from .numerics.settings import numerics
from .routes.paths import resting_law
from .selection import best_certified, gains_for, static_degree, until_numbers_fail
from .task import Candidate, later_task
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
    can_gain = certificate.epsilon < _AS_GOOD * narrowest_gap(problem, takeover)
    if takeover < problem.horizon and can_gain:
        with numerics():
            task, degree = (
                later_task(problem, history, law, takeover, certificate.epsilon),
                static_degree(problem),
            )
            if task.is_lost:
                candidates = []
            elif not task.constrains_states:
                candidates = [Candidate(resting_law(task), math.inf)]
            elif degree is None:
                candidates = until_numbers_fail(time_varying_laws(task, certificate.epsilon))
            else:
                candidates = until_numbers_fail(
                    improved_static_laws(task, degree, certificate.epsilon > 0)
                )
            best = best_certified(task, candidates, _EFFORT)
        if best is not None and best[1].epsilon >= certificate.epsilon:
            chosen, certificate = best
    if certificate.epsilon <= 0:
        return None
    return replace(gains_for(problem, chosen, certificate), seconds=time.perf_counter() - began)
