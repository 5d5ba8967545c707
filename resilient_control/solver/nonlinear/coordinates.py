"""Coordinates round a design in which the objective curves about equally in every direction.

A Riccati recursion factors the Gauss-Newton Hessian of a cost along a run, in time linear in the
steps. Without this, an unstable plant or a long run leaves L-BFGS crawling.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ..routes.path_program import LARGEST_SCALED_EPS
from .design import Design
from .plant import ScaledPlant
from .tube import Gradient, Tube
from .tuning import TUNING


class Coordinates:
    """A vector for the inputs, the gains, the taps and log ε; zero is the tube's design.

    Args:
        stiffness: `(T + 1, n + m, n + m)`, the Hessian of the faces' penalties by the path.
        multipliers: `(T + 1, n + m)`, what each radius costs through the plant's curvature.
        is_free: `(T, m)`, the inputs that the search may change.
        stride: the change in log ε that a step of length one is worth.
    """

    def __init__(
        self,
        plant: ScaledPlant,
        tube: Tube,
        stiffness: Array,
        multipliers: Array,
        is_free: Array,
        stride: float,
    ) -> None:
        self._plant, self._origin, self._stride = plant, tube.design, stride
        design, (steps, n, width) = tube.design, tube.jacobians.shape
        radii = np.maximum(
            tube.radii, TUNING.least_radius * tube.radii.mean(axis=0) + 1e-4 * design.scaled_eps
        )

        def with_diagonal(entries: Array) -> Array:
            curving = TUNING.curvature_damping * np.maximum(multipliers, 0.0) / radii
            return stiffness + (curving + entries / steps)[..., None] * np.eye(width)

        sizes = np.maximum(np.ptp(design.path, axis=0) / 2, 1.0)
        steering, for_path = _riccati(tube.jacobians, with_diagonal(TUNING.path_damping / sizes**2))
        _, for_gains = _riccati(
            tube.jacobians, with_diagonal(TUNING.radius_damping / radii**2), design.gains
        )
        self._steering = steering * is_free[..., None]
        self._inputs, self._feedback = (
            _inverse_root(hessian) * np.sqrt(stride) * is_free[..., None]
            for hessian in (for_path, for_gains)
        )
        self._states = TUNING.gain_stride * _whitening(tube.generators[:-1, :n], radii[:-1, :n])
        origins = np.arange(steps)[:, None] - 1 - np.arange(design.taps.shape[2])
        is_disturbed = (
            tube.pushes[origins] * (origins >= 0)[..., None] > 1e-2 * radii[:-1, None, :n]
        )
        self._pushes = np.where(
            is_disturbed,
            TUNING.tap_stride / np.sqrt(tube.pushes[origins] * radii[:-1, None, :n]),
            0.0,
        )[:, None]
        self._ends = np.cumsum([is_free.size, design.gains.size, design.taps.size])
        self.size = int(self._ends[-1]) + 1

    def design(self, vector: Array) -> Design:
        origin, (steps, m, n) = self._origin, self._origin.gains.shape
        inputs, gains, taps, scaled_eps = np.split(vector, self._ends)
        aim = origin.path.copy()
        aim[:-1, n:] += (self._inputs @ inputs.reshape(steps, m, 1))[..., 0]
        tapped = (self._feedback @ taps.reshape(steps, m, -1)).reshape(origin.taps.shape)
        return Design(
            self._plant.follow(aim, self._steering),
            origin.gains + self._feedback @ gains.reshape(steps, m, n) @ self._states,
            origin.taps + tapped * self._pushes,
            float(
                np.clip(
                    origin.scaled_eps * np.exp(self._stride * scaled_eps[0]),
                    1e-300,
                    LARGEST_SCALED_EPS,
                )
            ),
        )

    def gradient(self, design: Design, gradient: Gradient) -> Array:
        steps, m, _ = design.gains.shape
        on_inputs = self._plant.pull_back(
            design.path, self._steering, gradient.path, gradient.jacobians
        )
        feedback = self._feedback.swapaxes(1, 2)
        parts = (
            on_inputs[:, None] @ self._inputs,
            feedback @ gradient.gains @ self._states.swapaxes(1, 2),
            feedback @ (gradient.taps * self._pushes).reshape(steps, m, -1),
            np.array(gradient.scaled_eps * design.scaled_eps * self._stride),
        )
        return np.concatenate([part.ravel() for part in parts])


def _riccati(jacobians: Array, costs: Array, gains: Array | None = None) -> tuple[Array, Array]:
    """The best gains for these costs, or those given; and the cost's Hessian by each input."""
    steps, n, width = jacobians.shape
    closed, to_go = np.tile(np.eye(width, n), (steps, 1, 1)), costs[-1, :n, :n]
    hessians = np.empty((steps, width - n, width - n))
    for k in reversed(range(steps)):
        whole = costs[k] + jacobians[k].T @ to_go @ jacobians[k]
        hessians[k] = hessian = whole[n:, n:] + 1e-12 * whole[n:, n:].trace() * np.eye(width - n)
        closed[k, n:] = -np.linalg.solve(hessian, whole[n:, :n]) if gains is None else gains[k]
        to_go = closed[k].T @ whole @ closed[k]
        to_go = (to_go + to_go.T) / 2
    return closed[:, n:], hessians


def _whitening(generators: Array, radii: Array) -> Array:
    """`(T, n, n)`: takes the tube's cross-sections to about the unit ball."""
    relative = generators / radii[..., None]
    lengths = np.linalg.norm(relative, axis=1, keepdims=True) + 1e-300
    shape = (relative / lengths) @ relative.swapaxes(1, 2) * lengths.sum(axis=2, keepdims=True)
    return _inverse_root(shape + TUNING.least_variance * np.eye(radii.shape[1])) / radii[:, None]


def _inverse_root(matrices: Array) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    roots = np.sqrt(np.maximum(values, 1e-12 * values[:, -1:] + 1e-300))
    return (vectors / roots[:, None]) @ vectors.swapaxes(1, 2)
