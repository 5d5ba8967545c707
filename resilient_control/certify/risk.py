"""The scenario approach's bound on the probability of violation (Garatti and Campi)."""

from __future__ import annotations

import math

from scipy.optimize import brentq
from scipy.special import betainc

_TOLERANCE = 1e-12


def risk_bound(complexity: int, scenarios: int, beta: float) -> float:
    """b(k) = 1 − t, where (β / M) Σ_{m=k}^{M−1} C(m, k) t^(m−k) = C(M, k) t^(M−k).

    The sum is a binomial tail, so the equation is β P[X > k] = M b P[X = k] for X ~ Bin(M, b).
    """
    k, total = complexity, scenarios
    if k >= total:
        return 1.0
    log_choose = math.lgamma(total + 1) - math.lgamma(k + 1) - math.lgamma(total - k + 1)

    def log_ratio(b: float) -> float:
        log_mass = log_choose + k * math.log(b) + (total - k) * math.log1p(-b)
        log_tail = math.log(betainc(k + 1, total - k, b))
        return math.log(beta) + log_tail - math.log(total * b) - log_mass

    lowest, highest = max(k, _TOLERANCE) / total, 1 - _TOLERANCE
    if log_ratio(highest) <= 0:
        return 1.0
    return min(1.0, brentq(log_ratio, lowest, highest, xtol=_TOLERANCE) + _TOLERANCE)


def scenarios_for(risk: float, complexity: int, beta: float) -> int:
    """The fewest scenarios that bound the risk of a solution with this complexity."""
    too_few, enough = complexity, 2 * complexity + 2
    while risk_bound(complexity, enough, beta) > risk:
        too_few, enough = enough, 2 * enough
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if risk_bound(complexity, middle, beta) > risk:
            too_few = middle
        else:
            enough = middle
    return enough
