"""How a closed loop's signals change with every disturbance, in one backward pass."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...laws.affine import AffineRule
from ...laws.law import Law
from ...laws.loop import History
from ...laws.polynomial import PolynomialLaw
from ...problem.dynamics import AffineDynamics
from ...problem.model import Problem
from ..affine.loop import lay_out

_NUDGE = 1e-7
"""Of a signal's largest size, for differences: about the root of the rounding."""


def gradients(problem: Problem, law: Law, history: History, runs: Array, seeds: Array) -> Array:
    """Of each Σ seeds · z by d(k) … d(N − 1), `(count, N − k, n)`; zero where there is none.

    With noise, each row goes on with the gradient by that step's measurement error.
    `seeds` is `(count, N + 1, n + m)`. So is `runs`, about which they are taken, or it has one run.
    """
    n, width, now = problem.plant.n, seeds.shape[2], history.step
    flat = seeds.reshape(len(seeds), 1, -1).copy()
    on_readings = np.zeros_like(flat) if problem.plant.is_noisy else None
    last = int(np.flatnonzero(seeds.any(axis=(0, 2))).max(initial=now))
    with np.errstate(all="ignore"):
        sizes = np.nan_to_num(np.abs(runs), posinf=0.0).max(axis=(0, 1))
        nudges = _NUDGE * np.where(sizes > 0, sizes, 1.0)
        on_signals = _plant_slopes(problem, runs[:, now:last], nudges)
        latest, gains = None, np.zeros(0)
        for k in range(last, now, -1):
            row = k * width
            if len(history.inputs) <= k < problem.horizon:
                rule = law.at(k)
                if isinstance(rule, PolynomialLaw):
                    latest, gains = None, _law_slopes(rule, runs[:, k, :n], nudges[:n])
                elif not (isinstance(latest, AffineRule) and rule.shares_gains(latest)):
                    latest, gains = rule, lay_out([rule], n, width - n)[0]
                read = slice(row + n - gains.shape[-1], row + n)
                through_law = flat[..., row + n : row + width] @ gains
                flat[..., read] += through_law
                if on_readings is not None:
                    on_readings[..., read] += through_law
            flat[..., row - width : row] += flat[..., row : row + n] @ on_signals[k - 1 - now]
        on_states = flat.reshape(seeds.shape)[:, now:, :n]
        if on_readings is None:
            return np.nan_to_num(on_states[:, 1:])
        on_errors = on_readings.reshape(seeds.shape)[:, now:-1, :n]
        on_errors[:, :1] -= on_states[:, :1]  # That measurement is given, and the state is not.
    return np.nan_to_num(np.concatenate([on_states[:, 1:], on_errors], axis=2))


def _plant_slopes(problem: Problem, runs: Array, nudges: Array) -> Array:
    """`(steps, runs, n, n + m)`, or the same without the runs where they make no difference."""
    dynamics, n = problem.plant.dynamics, problem.plant.n
    if isinstance(dynamics, AffineDynamics):
        return np.broadcast_to(np.hstack([dynamics.A, dynamics.B]), (runs.shape[1], n, len(nudges)))
    points = runs.swapaxes(0, 1)[:, :, None] + np.vstack([0 * nudges, np.diag(nudges)])
    moved = dynamics.step(points[..., :n], points[..., n:])
    return np.nan_to_num((moved[:, :, 1:] - moved[:, :, :1]).swapaxes(2, 3) / nudges)


def _law_slopes(law: PolynomialLaw, states: Array, nudges: Array) -> Array:
    """`(runs, m, n)`."""
    points = states[:, None] + np.vstack([0 * nudges, np.diag(nudges)])
    inputs = law.input(points[:, :, None], points[:, :, :0])
    return (inputs[:, 1:] - inputs[:, :1]).swapaxes(1, 2) / nudges
