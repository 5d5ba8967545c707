"""The largest ε that each literal withstands in an affine closed loop (Theorem 1, in closed form).

A face g · z(k) ≤ h holds for all disturbances iff g · nominal(k) + ε ‖g · generators(k)‖₁ ≤ h.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...laws.loop import History
from ...problem.obligations import Obligations
from .balls import BROKEN, BallCapacities
from .response import Response


def capacities(
    obligations: Obligations, response: Response, history: History, deadline: float
) -> tuple[Array, Array]:
    """Each literal's proved capacity, and one that the truth cannot pass; both `(literals,)`."""
    margins = obligations.margins(response.nominal)
    normals, literals = obligations.condition_normals, (obligations.kinds, obligations.steps)
    spread = response.spread_along(normals, obligations.index >= 0, deadline)[literals]
    fixed, growing = np.abs(normals) @ response.fixed.T, np.abs(normals) @ response.growing.T
    if obligations.rounding.any():
        shares = np.abs(normals) * obligations.rounding[obligations.index.max(axis=1), None]
        fixed += shares @ (np.abs(response.nominal) + response.fixed).T
        growing += shares @ (response.spread + response.growing).T
    slack, growth = margins - fixed[literals], spread + growing[literals]

    met, settled = obligations.met(margins), history.settles(obligations)
    holds = obligations.met(slack) & np.isfinite(growth)
    proved = np.where(holds, np.where(growth > 0, slack / growth, np.inf), BROKEN)
    at_most = np.where(met, np.where(spread > 0, margins / spread, np.inf), BROKEN)
    # What has been measured already is judged as the monitor judges it.
    proved[settled] = at_most[settled]
    if obligations.has_balls:
        balls = BallCapacities(obligations, response, proved, at_most)
        balls.measure(margins, met & ~settled, deadline)
    return np.fmax(proved, BROKEN), at_most if response.is_exact else np.where(met, np.inf, BROKEN)
