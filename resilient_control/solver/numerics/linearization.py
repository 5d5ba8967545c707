"""A plant to first order along a run. For an affine plant that is exact."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgesv

from ...arrays import Array
from ...problem.dynamics import AffineDynamics
from ...problem.plant import Plant

_LARGEST_SLOPE = 1e12


@dataclass(frozen=True, eq=False)
class Linearization:
    """x(k+1) ≈ successors[k] + jacobians[k] (z(k) − reference[k]).

    Shapes: `(N, n)`, `(N, n, n + m)` and `(N + 1, n + m)`.
    """

    reference: Array
    successors: Array
    jacobians: Array

    def scaled(self, scale: Array) -> tuple[Array, Array]:
        """A `(N, n, n)` and B `(N, n, m)` for signals in units of `scale`."""
        n = self.successors.shape[1]
        jacobians = self.jacobians * scale / scale[:n, None]
        return jacobians[..., :n], jacobians[..., n:]


def linearize(plant: Plant, reference: Array) -> Linearization:
    signals, dynamics = reference[:-1], plant.dynamics
    successors = dynamics.step(signals[:, : plant.n], signals[:, plant.n :])
    if isinstance(dynamics, AffineDynamics):
        jacobians = np.tile(np.hstack([dynamics.A, dynamics.B]), (len(signals), 1, 1))
    else:
        from .symbolic import step_jacobians  # Affine plants are spared CasADi's import.

        jacobians = np.nan_to_num(
            step_jacobians(dynamics, plant.n, signals), posinf=0.0, neginf=0.0
        )
    return Linearization(reference, successors, jacobians.clip(-_LARGEST_SLOPE, _LARGEST_SLOPE))


def regulator_gains(A: Array, B: Array, input_cost: float = 1.0) -> Array:
    """The finite-horizon LQR gains `(steps, m, n)` for stacks A and B, with unit state cost."""
    steps, n, m = B.shape
    gains, on_states, on_inputs = np.zeros((steps, m, n)), np.eye(n), np.eye(m)
    cost = on_states
    for k in reversed(range(steps)):
        pull = B[k].T.dot(cost)
        curvature = pull.dot(B[k])
        curvature += (input_cost + 1e-12 * curvature.trace()) * on_inputs
        gains[k] = gain = -dgesv(curvature, pull.dot(A[k]))[2]
        loop = A[k] + B[k].dot(gain)
        cost = on_states + input_cost * gain.T.dot(gain) + loop.T.dot(cost).dot(loop)
        # A mode that no input reaches grows without end, and must not overflow.
        if (size := cost.trace()) > 1e12:
            cost *= 1e12 / size
    return gains
