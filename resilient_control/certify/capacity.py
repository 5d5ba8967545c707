"""The largest ε that each literal withstands in an affine closed loop (Theorem 1, in closed form).

A face g · z ≤ h holds for all disturbances iff g · nominal + ε ‖gᵀ impulses W‖₁ ≤ h.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import brentq

from ..arrays import ROUNDOFF, Array
from ..laws.loop import History
from ..problem.literals import Inside, Outside
from ..problem.obligations import Obligations
from .response import Response
from .zonotope import best_direction, farthest

BROKEN = -1.0
"""The capacity of a literal that is not proved even without disturbance."""

_CHUNK_FLOATS = 2_000_000


def capacities(
    obligations: Obligations, response: Response, history: History
) -> tuple[Array, Array]:
    """Each literal's proved capacity, and one that the truth cannot pass; both `(literals,)`."""
    margins = obligations.margins(response.nominal)
    spread, fixed, growing = _face_reach(obligations, response).T
    sizes = np.stack([np.abs(response.nominal), response.reach[..., 0]])[:, obligations.steps]
    in_check = (sizes * np.abs(obligations.normals)).sum(axis=-1) * obligations.rounding
    slack, growth = margins - fixed - in_check[0], spread + growing + in_check[1]
    proved = np.where(obligations.met(slack), np.where(growth > 0, slack / growth, np.inf), BROKEN)
    met = obligations.met(margins)
    at_most = np.where(met, np.where(spread > 0, margins / spread, np.inf), BROKEN)
    for index, literal in obligations.balls.items():
        if literal.step > history.step and met[index]:
            measure = _inside if isinstance(literal, Inside) else _outside
            proved[index], at_most[index] = measure(literal, response)  # type: ignore[arg-type]
    # What has been measured already is judged as the monitor judges it.
    proved = np.where(history.settles(obligations), at_most, proved)
    return np.where(np.isfinite(growth) & ~np.isnan(proved), proved, BROKEN), at_most


def _face_reach(obligations: Obligations, response: Response) -> Array:
    """What each kind of kick can add to each face's g · z, `(literals, 3)`."""
    reach = np.empty((len(obligations), 3))
    chunk = max(1, _CHUNK_FLOATS // response.impulses[0].size)
    for first in range(0, len(reach), chunk):
        part = slice(first, first + chunk)
        rows = obligations.normals[part, None] @ response.impulses[obligations.steps[part]]
        reach[part] = np.abs(rows[:, 0]) @ response.kicks.T
    return reach


def _seen_from_ball(
    literal: Inside | Outside, step: int, response: Response
) -> tuple[Array, Array, float, float]:
    """The nominal offset from the centre, the generators per unit ε, and both parts of rounding."""
    axes = list(literal.ball.axes)
    disturbed = response.kicks[0] > 0
    generators = response.impulses[step, axes][:, disturbed] * response.kicks[0, disturbed]
    _, fixed, growing = np.linalg.norm(response.reach[step, axes], axis=0)
    fixed += 4 * (len(axes) + 2) * ROUNDOFF * literal.ball.radius
    return literal.ball.offset(response.nominal[step]), generators, fixed, growing


def _inside(literal: Inside, response: Response) -> tuple[float, float]:
    center, generators, fixed, growing = _seen_from_ball(literal, literal.step, response)
    radius = literal.ball.radius

    def excess(epsilon: float) -> float:
        distance = farthest(center[None], epsilon * generators[None])[0]
        return float(distance + fixed + epsilon * growing - radius)

    width = float(np.abs(generators).sum(axis=1).max() + growing)
    if not (excess(0.0) < 0 and np.isfinite(width)):
        return BROKEN, np.inf
    if width == 0:
        return np.inf, np.inf
    epsilon = brentq(excess, 0.0, 2 * radius / width, xtol=1e-300, rtol=1e-10, disp=False)
    proved = next((e for e in epsilon * (1 - np.logspace(-9, 0, 10)) if excess(e) <= 0), 0.0)
    beyond = epsilon * (1 + 1e-7)
    is_tight = len(center) <= 2 and excess(beyond) > fixed + beyond * growing
    return proved, beyond if is_tight else np.inf


def _outside(literal: Outside, response: Response) -> tuple[float, float]:
    """Separate both ends of the segment from the ball by one plane."""
    ends = [_seen_from_ball(literal, k, response) for k in {literal.since, literal.step}]

    def capacity(directions: Array) -> Array:
        ratios = []
        for center, generators, fixed, growing in ends:
            slack = directions @ center - literal.ball.radius - fixed
            growth = np.abs(directions @ generators).sum(axis=-1) + growing
            ratios.append(np.where(slack > 0, slack / growth, BROKEN + slack))
        return np.min(ratios, axis=0)

    proved = best_direction(capacity, literal.nearest(response.nominal)[None], rounds=10)[0]
    return max(float(proved), BROKEN), np.inf
