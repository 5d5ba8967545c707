"""Bracket the resilience of saved or hand-written gains."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..arrays import Array
from ..laws.fit import check_fit
from ..laws.gains import Gains
from ..laws.loop import roll_out
from ..problem.model import Problem
from .attack import worst_disturbance
from .certificate import broken_literals, certify


@dataclass(frozen=True, eq=False)
class Verification:
    """The gains' true resilience lies between `epsilon` and `breaks_at`.

    Attributes:
        epsilon, guarantee, binding: as in `Gains`; ε is 0 where nothing is proved.
        breaks_at: the size of the smallest breaking disturbance found; None if none was.
        disturbance: that disturbance, d(0) … d(N − 1), `(N, n)`.
        broken: what it breaks.
    """

    epsilon: float
    guarantee: str
    binding: tuple[str, ...]
    breaks_at: float | None = None
    disturbance: Array | None = None
    broken: tuple[str, ...] = ()


def verify(problem: Problem, gains: Gains) -> Verification:
    """Work out afresh what the gains withstand on this problem, ignoring what they claim."""
    check_fit(gains, problem)
    proof = certify(problem, gains.law)
    is_bounded = math.isfinite(proof.epsilon)
    attack = worst_disturbance(problem, gains.law, withstood=proof.epsilon) if is_bounded else None
    if attack is None:
        return Verification(proof.epsilon, proof.guarantee, proof.binding)
    disturbance = attack.direction * problem.plant.weights * attack.epsilon
    broken = broken_literals(problem, roll_out(problem, gains.law, disturbance))
    return Verification(
        proof.epsilon, proof.guarantee, proof.binding, attack.epsilon, disturbance, broken
    )
