"""Bracket the resilience of saved or hand-written gains."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ..arrays import Array
from ..laws.fit import as_planned, check_fit
from ..laws.gains import Gains
from ..laws.loop import roll_out, satisfied
from ..problem.model import Problem
from .attacks.attack import worst_disturbance
from .certificate import broken_literals, certify
from .integration.models import warn_if_coarse

_RAISES = (1.0, 1.00001, 1.0001, 1.001, 1.01, 1.1, 2.0)
"""What breaks a model may need to be this much larger to break its ODE."""


@dataclass(frozen=True, eq=False)
class Verification:
    """The gains' true resilience lies between `epsilon` and `breaks_at`.

    Attributes:
        epsilon, guarantee, binding: as in `Gains`; ε is 0 where nothing is proved.
        breaks_at: the size of the smallest breaking disturbance found; None if none was.
        disturbance: that disturbance, d(0) … d(N − 1), `(N, n)`.
        broken: what it breaks.
        integration_error: as in `Gains`.
        noise: the errors of measurements 0 … N − 1 that go with it, if the plant has noise.
    """

    epsilon: float
    guarantee: str
    binding: tuple[str, ...]
    breaks_at: float | None = None
    disturbance: Array | None = None
    broken: tuple[str, ...] = ()
    integration_error: float | None = None
    noise: Array | None = None


def verify(problem: Problem, gains: Gains) -> Verification:
    """Work out afresh what the gains withstand on this problem, ignoring what they claim."""
    problem = as_planned(problem, gains)
    check_fit(gains, problem)
    proof = certify(problem, gains.law)
    warn_if_coarse(problem, proof.epsilon, proof.integration_error)
    result = Verification(
        proof.epsilon, proof.guarantee, proof.binding, integration_error=proof.integration_error
    )
    if math.isinf(proof.epsilon):
        return result
    if (attack := worst_disturbance(problem, gains.law, withstood=proof.epsilon)) is None:
        return result
    for size in (attack.epsilon * factor for factor in _RAISES):
        pushes = attack.direction * problem.plant.pushes(size)
        run = roll_out(problem, gains.law, pushes)
        if problem.plant.ode is None or not satisfied(problem, run):
            return replace(
                result,
                breaks_at=size,
                disturbance=pushes[:, : problem.plant.n],
                noise=pushes[:, problem.plant.n :] if problem.plant.is_noisy else None,
                broken=broken_literals(problem, run),
            )
    return result
