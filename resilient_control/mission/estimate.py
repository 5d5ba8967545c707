"""Where the true state can be, if noise and disturbance keep their bounds.

This is a set-membership filter with boxes. It never loses the true state, so a measurement that
it cannot explain proves that a bound was passed.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import ROUNDOFF, Array
from ..problem.dynamics import AffineDynamics, Dynamics
from ..problem.plant import Plant
from .monitor import disturbance_size, least_epsilon

_CURVATURE_ROOM = 2.0
"""Times the second-order terms of a nonlinear step, to cover those of higher order."""

_INTEGRATION_ROOM = 1e-9


@dataclass(frozen=True, eq=False)
class Estimate:
    """A box round the true state, or a batch of them: both are `(..., n)`."""

    center: Array
    radius: Array

    @classmethod
    def around(cls, plant: Plant, measured: Array) -> Estimate:
        return cls(measured.copy(), np.broadcast_to(plant.noise, measured.shape))

    def moved(self, dynamics: Dynamics, acting: Array) -> Estimate:
        """A box round f(x, acting) for every x in this one."""
        with np.errstate(all="ignore"):
            if isinstance(dynamics, AffineDynamics):
                radius = self.radius @ np.abs(dynamics.A).T
                return Estimate(dynamics.step(self.center, acting), radius)
            if not self.radius.any():
                return Estimate(dynamics.step(self.center, acting), self.radius)
            return self._bent(dynamics, acting)

    def after(
        self, plant: Plant, acting: Array, measured: Array, epsilon: float | Array
    ) -> tuple[Estimate, Array]:
        """The next step's box, and the least ε `(...)` that explains its measurement.

        Where that passes `epsilon`, or `epsilon` is 0, the box rests on this measurement alone.
        """
        if not plant.is_noisy:
            size = disturbance_size(plant, self.center, acting, measured)
            return Estimate.around(plant, measured), size
        moved, noise = self.moved(plant.dynamics, acting), plant.noise
        with np.errstate(all="ignore"):
            scale = np.abs(self.center) + np.abs(moved.center) + np.abs(measured) + noise
            radius, offset = moved.radius + 8 * ROUNDOFF * scale, moved.center - measured
            # Where some state of the box has no successor, nothing is known.
            is_blank = np.isnan(radius) & np.isfinite(offset)
            excess = np.abs(offset) - np.where(is_blank, np.inf, radius) - noise
            size = least_epsilon(plant, excess)
            reach = radius + np.where(
                plant.weights, np.asarray(epsilon)[..., None] * plant.weights, 0
            )
            is_kept = (size <= epsilon) & (size < np.inf) & (np.asarray(epsilon) > 0)
            reach = np.where(is_kept[..., None], reach, np.inf)
            low, high = np.fmax(offset - reach, -noise), np.fmin(offset + reach, noise)
        return Estimate(measured + (low + high) / 2, np.maximum(high - low, 0.0) / 2), size

    def _bent(self, dynamics: Dynamics, acting: Array) -> Estimate:
        """From f at the centre, at the middle of each face, and at two corners of each pair."""
        n = self.center.shape[-1]
        points = self.center[..., None, :] + _stencil(n) * self.radius[..., None, :]
        values = dynamics.step(points, acting[..., None, :])
        center = values[..., 0, :]
        rises = values[..., 1:, :] - center[..., None, :]
        up, down, both = np.split(rises, [n, 2 * n], axis=-2)
        i, j = np.triu_indices(n, 1)
        apart = np.concatenate([side[..., i, :] + side[..., j, :] for side in (up, down)], axis=-2)
        curvature = (np.abs(up + down).sum(axis=-2) + np.abs(both - apart).sum(axis=-2)) / 2
        radius = np.abs(up - down).sum(axis=-2) / 2 + _CURVATURE_ROOM * curvature
        return Estimate(center, radius + _INTEGRATION_ROOM * np.abs(center))


@lru_cache
def _stencil(n: int) -> Array:
    axes, (i, j) = np.eye(n), np.triu_indices(n, 1)
    return np.vstack([np.zeros(n), axes, -axes, axes[i] + axes[j], -axes[i] - axes[j]])
