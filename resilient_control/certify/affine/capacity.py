"""The largest ε that each literal withstands in an affine closed loop (Theorem 1, in closed form).

A face g · z(k) ≤ h holds for all disturbances iff g · nominal(k) + ε ‖g · generators(k)‖₁ ≤ h.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...laws.loop import History
from ...problem.model import Problem
from ..past import judged_past
from .balls import BROKEN, BallCapacities
from .response import Response
from .solids import measure_solids


def capacities(
    problem: Problem, response: Response, history: History, deadline: float
) -> tuple[Array, Array]:
    """Each literal's proved capacity, and one that the truth cannot pass; both `(literals,)`."""
    obligations, noise = problem.obligations, response.noise
    margins = judged_past(problem, history, obligations.margins(response.nominal))
    normals, literals = obligations.condition_normals, (obligations.kinds, obligations.steps)
    spread = response.spread_along(normals, obligations.index >= 0, deadline)[literals]
    fixed = np.abs(normals) @ (noise or response).fixed.T
    growing = np.abs(normals) @ response.growing.T
    if obligations.rounding.any():
        shares = np.abs(normals) * obligations.rounding[obligations.index.max(axis=1), None]
        fixed += shares @ (np.abs(response.nominal) + response.fixed).T
        growing += shares @ (response.spread + response.growing).T
    settled = history.settles(obligations)
    if noise is not None:
        by_noise = noise.spread_along(normals, obligations.index >= 0, deadline)[literals]
        margins = np.where(settled, margins, margins - by_noise * (1 + 1e-12))
        spread[settled] = 0.0
    slack, growth = margins - fixed[literals], spread + growing[literals]

    met = obligations.met(margins)
    holds = obligations.met(slack) & np.isfinite(growth)
    proved = np.where(holds, np.where(growth > 0, slack / growth, np.inf), BROKEN)
    at_most = np.where(met, np.where(spread > 0, margins / spread, np.inf), BROKEN)
    # What has been measured already is judged as the monitor judges it.
    proved[settled] = at_most[settled]
    if obligations.has_balls:
        balls = BallCapacities(obligations, response, proved, at_most)
        balls.measure(margins, met & ~settled, deadline)
        measure_solids(obligations, response, proved, margins, met & ~settled, deadline)
    is_exact = response.is_exact and (noise is None or noise.is_exact)
    return np.fmax(proved, BROKEN), at_most if is_exact else np.where(met, np.inf, BROKEN)
