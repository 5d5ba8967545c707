"""A fixed regulator for an affine plant, tuned to the room that each signal has."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....arrays import Array

_INPUT_COSTS = np.logspace(-2, 5, 8)
_SPARE_INPUT = 0.3
"""The share of the inputs that the path is taken to leave, where noise uses them up too."""
_DOUBLINGS = 14
_NEGLIGIBLE = 1e-7
_MOST_FLOATS = 2_000_000


@dataclass(frozen=True, eq=False)
class Regulator:
    """u = gain x.

    Attributes:
        responses: `(ages, n + m, n)`: of each signal to each state, until they have died out.
        scaled_eps: the largest multiple of the pushes that keeps each signal within its room.
    """

    gain: Array
    responses: Array
    scaled_eps: float

    def left_after(self, steps: int) -> Array:
        """Of the states, `(n, n)`."""
        return self.responses[steps:][:1, : self.gain.shape[1]].sum(axis=0)


def tuned_regulator(
    A: Array, B: Array, pushes: Array, noise: Array, rooms: Array, steps: int
) -> Regulator:
    """The best of several LQRs, for `pushes` and `noise` `(n,)` at each of so many steps."""
    n, best, best_score = len(A), None, -np.inf
    spare = np.append(np.ones(n), np.full(B.shape[1], _SPARE_INPUT))
    for gain in _lqr_gains(A * rooms[:n] / rooms[:n, None], B * rooms[n:] / rooms[:n, None], steps):
        gain = gain * rooms[n:, None] / rooms[:n]
        responses = np.vstack([np.eye(n), gain]) @ _powers(A + B @ gain, steps + 1)
        used = np.abs(responses).sum(axis=0) @ pushes / rooms
        scaled_eps = score = float(np.nan_to_num(1 / used.max(), posinf=1e300))
        if noise.any():
            by_noise = np.abs(responses @ B @ gain).sum(axis=0) @ noise
            by_noise[n:] += np.abs(gain) @ noise
            score = float(((spare - by_noise / rooms) / np.maximum(used, 1e-9)).min())
        if best is not None and score <= best_score:
            break
        best, best_score = Regulator(gain, responses, scaled_eps), score
    if best is None or not np.isfinite(best.responses).all():
        raise FloatingPointError("a mode that no input reaches overflows")
    return best


def _lqr_gains(A: Array, B: Array, steps: int) -> Array:
    """One for each input cost, by the doubling algorithm.

    It gives the Riccati recursion's value after 2ⁱ steps, so a plant need not be stabilizable.
    """
    n, costs = len(A), _INPUT_COSTS[:, None, None]
    power, reach, value = A + 0 * costs, B @ B.T / costs, np.eye(n) + 0 * costs
    for _ in range(min(steps.bit_length() + 1, _DOUBLINGS)):
        damped = np.linalg.inv(np.eye(n) + reach @ value)
        back = power.swapaxes(1, 2)
        doubled = value + back @ value @ damped @ power
        if not np.abs(doubled).max() < 1e14:
            break
        reach, power, value = reach + power @ damped @ reach @ back, power @ damped @ power, doubled
    return -np.linalg.solve(costs * np.eye(B.shape[1]) + B.T @ value @ B, B.T @ value @ A)


def _powers(matrix: Array, most: int) -> Array:
    powers = np.eye(len(matrix))[None]
    while len(powers) < most and powers.size < _MOST_FLOATS and np.abs(matrix).max() > _NEGLIGIBLE:
        powers, matrix = np.concatenate([powers, powers @ matrix]), matrix @ matrix
    return powers[:most]
