"""A smooth model of the zonotope that `certify` puts round a design's path, with its gradient.

The generators G(k), with a row per state and input, obey

    G_u(k) = gains[k] G_x(k) + the taps' share           G_x(k + 1) = J(k) G(k), and n new ones

The new ones push each state by ε W + fit(k) · remainder(z(k), radii(k)) + excess(k): the
disturbance, and what the proof loses to curvature. Feedback cancels both alike. With noise, each
step's errors have columns too, which enter through the gains; such a design has no taps.

The latest steps' generators have columns of their own. Older ones, of neighbouring steps, point
much the same way, so they are added up and share columns. That keeps the cost linear in the steps.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..numerics.symbolic import BoundFunction
from ..task import Task
from .design import Design
from .plant import scaled_plant
from .tuning import TUNING


@dataclass(frozen=True, eq=False)
class Tube:
    """`generators` is `(T + 1, n + m, columns)`, and `signs` holds the slopes of their sizes.

    Attributes:
        radii: `(T + 1, n + m)`.
        pushes: `(T, n)`, the sizes of the new generators.
    """

    design: Design
    jacobians: Array
    generators: Array
    signs: Array
    radii: Array
    pushes: Array


@dataclass(frozen=True, eq=False)
class Gradient:
    """By each part of a tube. That by the path leaves out its effect through the Jacobians."""

    path: Array
    jacobians: Array
    gains: Array
    taps: Array
    scaled_eps: float
    radii: Array


class TubeModel:
    """`fit` and `excess` are `(T, n)`. Sizes are rounded within `softness` `(T + 1, n + m, 1)`."""

    def __init__(self, task: Task) -> None:
        self.plant = plant = scaled_plant(task)
        steps, n, width = task.problem.horizon - task.history.step, plant.n, len(task.scale)
        self.weights = task.problem.plant.weights * task.unit / task.scale[:n]
        self.fit, self.excess = np.ones((steps, n)), np.zeros((steps, n))
        self.softness = np.full((steps + 1, width, 1), 1e-300)
        is_short = steps <= TUNING.young_slots + TUNING.old_slots
        self._slots = steps if is_short else TUNING.young_slots
        old = 0 if is_short else TUNING.old_slots
        self._columns = half = n * (self._slots + old)
        self._errors: list[tuple[slice, Array]] = []
        """For each step, the columns of its measurement's errors, and their sizes."""
        if task.problem.plant.is_noisy:
            noise, self._columns = task.problem.plant.noise / task.scale[:n], 2 * half + n
            slots = (self._slots + old + k % self._slots for k in range(steps - 1))
            self._errors = [(slice(-n, None), -noise), *((_columns_of(x, n), noise) for x in slots)]
        sharing = min(-((self._slots - steps) // TUNING.old_slots), TUNING.most_sharing)
        self._retirements = {
            k: [
                (
                    _columns_of(first + k % self._slots, n),
                    _columns_of(first + self._slots + (k - self._slots) // sharing % old, n),
                )
                for first in (0, half // n)[: 1 + bool(self._errors)]
            ]
            for k in range(self._slots, steps)
        }
        self._argument = np.zeros(2 * width + n)
        self._remainder = BoundFunction(plant.remainder[0], self._argument[: 2 * width], (n,))
        self._gradient = BoundFunction(plant.remainder[1], self._argument, (2, width))

    def tube(self, design: Design, jacobians: Array | None = None) -> Tube:
        path, gains = design.path, design.gains
        jacobians = self.plant.jacobians(path[:-1]) if jacobians is None else jacobians
        (steps, n, width), taps = jacobians.shape, self._by_column(design.taps)
        generators = np.zeros((steps + 1, width, self._columns))
        signs, radii = np.empty_like(generators), np.empty((steps + 1, width))
        pushes, latest = design.scaled_eps * self.weights + self.excess, np.zeros((self._slots, n))
        if self._errors:
            generators[0, :n, -n:] = np.diag(-self._errors[0][1])
        for k in range(steps + 1):
            now, sign = generators[k], signs[k]
            if k < steps:
                gains[k].dot(now[:n], out=now[n:])
                if self._errors:
                    now[n:, self._errors[k][0]] += gains[k] * self._errors[k][1]
                if taps is not None:
                    now[n:, : latest.size] += taps[k] * latest.ravel()
            np.abs(now, out=sign)
            sign += self.softness[k]
            np.divide(now, sign, out=sign)
            radii[k] = (now[:, None] @ sign[:, :, None]).ravel()
            if k < steps:
                self._argument[:width], self._argument[width : 2 * width] = path[k], radii[k]
                latest[k % self._slots] = pushes[k] = pushes[k] + self.fit[k] * self._remainder()
                jacobians[k].dot(now, out=generators[k + 1, :n])
                for young, old in self._retirements.get(k, ()):
                    generators[k + 1, :n, old] += generators[k + 1, :n, young]
                    generators[k + 1, :n, young] = 0.0
                self._newest(generators[k + 1], k)[:] += pushes[k]
        return Tube(design, jacobians, generators, signs, radii, pushes)

    def pull_back(self, tube: Tube, on_radii: Array, on_generators: Array) -> Gradient:
        """The gradient of a function of radii and generators. Overwrites the two given."""
        design, jacobians, (steps, n, width) = tube.design, tube.jacobians, tube.jacobians.shape
        taps, slopes = self._by_column(design.taps), slopes_of(tube.signs)
        on_path, on_pushes = np.zeros_like(design.path), np.empty((steps, n))
        on_latest, points = np.zeros((self._slots, n)), np.hstack([design.path, tube.radii])
        on_generators[-1] += on_radii[-1, :, None] * slopes[-1]
        for k in reversed(range(steps)):
            now, slot = on_generators[k], k % self._slots
            on_pushes[k] = self._newest(on_generators[k + 1], k) + on_latest[slot]
            for young, old in self._retirements.get(k, ()):
                on_generators[k + 1, :n, young] = on_generators[k + 1, :n, old]
            self._argument[:-n], self._argument[-n:] = points[k], on_pushes[k] * self.fit[k]
            on_path[k], on_radius = self._gradient()
            on_radii[k] += on_radius
            now += jacobians[k].T.dot(on_generators[k + 1, :n])
            now += on_radii[k, :, None] * slopes[k]
            now[:n] += design.gains[k].T.dot(now[n:])
            if taps is not None:
                on_latest[slot] = 0.0
                on_latest += (now[n:, : on_latest.size] * taps[k]).sum(axis=0).reshape(-1, n)
        across, on_inputs = tube.generators[:-1].swapaxes(1, 2), on_generators[:-1, n:]
        rows, origins = self._origins(design.taps)
        on_taps = on_inputs.reshape(steps, width - n, -1, n)[rows, :, origins % self._slots]
        on_taps *= (tube.pushes[origins] * (origins >= 0)[..., None])[:, :, None]
        on_gains = on_inputs @ across[..., :n]
        for k, (columns, sizes) in enumerate(self._errors):
            on_gains[k] += on_inputs[k, :, columns] * sizes
        return Gradient(
            on_path,
            on_generators[1:, :n] @ across,
            on_gains,
            on_taps.swapaxes(1, 2),
            float(on_pushes.sum(axis=0) @ self.weights),
            on_radii,
        )

    def _newest(self, generators: Array, step: int) -> Array:
        """A view of the n entries that this step's pushes go into."""
        n, stride = len(self.weights), generators.shape[1] + 1
        return generators.ravel()[step % self._slots * n :: stride][:n]

    def _origins(self, taps: Array) -> tuple[Array, Array]:
        """Each step `(T, 1)`, and the steps whose pushes it feeds back `(T, memory)`."""
        rows = np.arange(len(taps))[:, None]
        return rows, rows - 1 - np.arange(taps.shape[2])

    def _by_column(self, taps: Array) -> Array | None:
        steps, m, memory, n = taps.shape
        if not memory:
            return None
        spread, (rows, origins) = np.zeros((steps, m, self._slots, n)), self._origins(taps)
        spread[rows, :, origins % self._slots] = taps.swapaxes(1, 2)
        return spread.reshape(steps, m, -1)


def _columns_of(slot: int, n: int) -> slice:
    return slice(slot * n, (slot + 1) * n)


def slopes_of(signs: Array) -> Array:
    """The slope of x² / (|x| + softness), from x / (|x| + softness)."""
    return signs * (2 - np.abs(signs))
