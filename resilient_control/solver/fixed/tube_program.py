"""Theorem 1 as a small nonlinear program: an affine plant, a linear law and faces.

The Farkas multipliers are eliminated, which leaves slack(θ) ≥ ε · spread(θ) for each face. Signals
are scaled, states are measured from the start, and θ = [offset | gain] is `(m, 1 + n)`, flattened.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ..task import Task


class TubeProgram:
    """The margins of the chosen faces, with exact derivatives.

    The state s = [1, x, v], with the measurement's error v, makes the loop linear. It is run from
    seeds: the start, each state's disturbance, the start's own spread, and the errors. On small
    plants a call costs what its NumPy calls do, so the arrays and their views are laid out once.
    """

    def __init__(self, task: Task, faces: list[int], center: Array) -> None:
        """`center` `(n + m,)` is the signal from which the law measures states and inputs."""
        plant, scale = task.problem.plant, task.scale
        n, m, noisy = plant.n, plant.m, np.flatnonzero(plant.noise)
        size, known = 1 + n + len(noisy), [*range(1, 1 + n), *range(-m, 0)]
        directions, steps, along, self._signs, self._room = _nearest_faces(task, faces, center)
        # From [s, u] to the next s, and to z along each direction: without the law, and with it.
        self._open = np.zeros((size + len(directions), size + m))
        self._open[0, 0], self._open[size:, known] = 1.0, directions
        drift = plant.dynamics.step(center[:n], center[n:]) - center[:n]
        self._open[1 : 1 + n, 0] = drift / scale[:n]
        self._open[1 : 1 + n, known] = task.model.jacobians[task.first] * scale / scale[:n, None]
        self._feedback = np.eye(size + m)
        self._law, self._closed = self._feedback[size:, :size], np.empty(self._open.shape)
        self._loop, self._outputs = self._closed[:size, :size].T, self._closed[size:, :size].T
        self._reads = np.eye(1 + plant.own_n, size)
        self._reads[1 + noisy, np.arange(1 + n, size)] = 1.0

        kicks = np.diag(plant.weights)[plant.weights > 0]
        # With a hand-over after one step, the start's spread is just one more step of kicks.
        shift = int(task.first == task.history.step + 1)
        pushes = kicks if shift else np.vstack([kicks, task.spread.T])
        errors = _errors(task)
        count, seeds = int(steps.max()) + 1, 1 + len(pushes) + len(errors)
        self._runs = runs = np.zeros((count, seeds, size))
        runs[0, 0, 0], runs[0, 1 + len(pushes) :, 1:] = 1.0, errors
        runs[0, 1 : 1 + len(pushes), 1 : 1 + n] = pushes * task.unit / scale[:n]
        self._flat_runs = flat = runs.reshape(-1, size)
        self._doublings = [
            (flat[: min(k, count - k) * seeds], flat[k * seeds : 2 * k * seeds])
            for k in (2**i for i in range((count - 1).bit_length()))
        ]
        self._seen = np.empty((count, seeds, len(directions)))
        self._flat_seen = self._seen.reshape(count * seeds, -1)
        ends = np.cumsum([1, len(kicks), len(pushes) - len(kicks), len(noisy), seeds])
        kinds = 1.0 * (np.searchsorted(ends, np.arange(seeds), "right") == np.arange(1, 5)[:, None])
        self._places = steps * len(directions) + along
        self._disturbances = _Pushes(kinds[0], kinds[1], self._places + shift * len(directions))
        self._noise = _Pushes(kinds[2], kinds[3], self._places) if len(noisy) else None
        self._seen_places = steps * seeds * len(directions) + along
        self._nominal_places = self._places * seeds
        self._sums = np.zeros((count + 1, len(directions)))
        self._slope_sums = np.zeros((count + 1, len(directions), 1, m * len(self._reads)))

        # How each entry of θ changes s, and u by itself, in each seed's run.
        changes = np.zeros((count, size + m, seeds, m, len(self._reads)))
        self._direct_changes = np.einsum("kisip->iksp", changes[:, size:])
        self._changes = changes.reshape(count, size + m, -1)
        self._change_steps = list(zip(self._changes[:-1], self._changes[1:, :size], strict=True))
        self._whole_law = np.empty(self._law.shape)
        self._leeway = task.tightening / 2
        self.best: tuple[float, Array | None] = (0.0, None)
        """The highest ε that any θ so far withstands, and that θ: kinks make SQP overshoot."""

    def margins(self, theta: Array, scaled_eps: float) -> Array:
        """slack − ε · spread, `(rows,)`."""
        theta.reshape(len(self._law), -1).dot(self._reads, self._whole_law)
        self._law[:] = self._whole_law
        self._open.dot(self._feedback, self._closed)
        power = self._loop
        for doubling, (known, later) in enumerate(self._doublings):
            power = power.dot(power) if doubling else power
            known.dot(power, later)
        self._flat_runs.dot(self._outputs, self._flat_seen)
        sizes = np.abs(self._seen)
        spread = self._reach(self._disturbances, sizes)
        slack = self._room - self._signs * self._seen.take(self._seen_places)
        if self._noise is not None:
            slack -= self._reach(self._noise, sizes)
        ratios = (slack + self._leeway) / (spread + 1e-100)
        if (withstood := ratios[ratios.argmin()]) > self.best[0]:
            self.best = float(withstood), theta.copy()
        self._spread, self._scaled_eps = spread, scaled_eps
        return slack - scaled_eps * spread

    def jacobian(self) -> Array:
        """That of the latest margins in θ and ε, `(rows, θ.size + 1)`."""
        (count, seeds, size), parameters = self._runs.shape, self._slope_sums.shape[3]
        self._direct_changes[:] = self._runs @ self._reads.T
        step = self._closed[:size]
        for now, later in self._change_steps:
            step.dot(now, later)
        seen = (self._closed[size:] @ self._changes).reshape(count, -1, seeds, parameters)
        sides = np.sign(self._seen).swapaxes(1, 2)[:, :, None]
        nominal = seen.reshape(-1, parameters).take(self._nominal_places, 0)
        spread = self._reach_slopes(self._disturbances, sides, seen)
        on_law = self._signs[:, None] * nominal + self._scaled_eps * spread
        if self._noise is not None:
            on_law += self._reach_slopes(self._noise, sides, seen)
        return -np.concatenate([on_law, self._spread[:, None]], axis=1)

    def _reach(self, pushes: _Pushes, sizes: Array) -> Array:
        np.add.accumulate(pushes.steady @ sizes, out=self._sums[1:])
        reach = self._sums.take(pushes.places)
        return reach + (pushes.once @ sizes).take(self._places) if pushes.has_once else reach

    def _reach_slopes(self, pushes: _Pushes, sides: Array, seen: Array) -> Array:
        np.add.accumulate((sides * pushes.steady) @ seen, out=self._slope_sums[1:])
        slopes = self._slope_sums.reshape(-1, seen.shape[3]).take(pushes.places, 0)
        if pushes.has_once:
            slopes += ((sides * pushes.once) @ seen).reshape(-1, seen.shape[3])[self._places]
        return slopes


class _Pushes:
    """Which seeds come at every step, and which at the first; and where each face finds its sum."""

    def __init__(self, steady: Array, once: Array, places: Array) -> None:
        self.steady, self.once, self.places, self.has_once = steady, once, places, once.any()


def _errors(task: Task) -> Array:
    """Seeds `(count, n + noisy)`: each state's error at a later step, then those at the start."""
    plant, scale = task.problem.plant, task.scale[: task.problem.plant.n]
    if not plant.is_noisy:
        return np.zeros((0, plant.n))
    sizes = np.diag(plant.noise / scale)[plant.noise > 0]
    later = np.hstack([0 * sizes, sizes[:, plant.noise > 0]])
    if task.first == task.history.step:
        return np.vstack([later, np.hstack([-sizes, later[:, plant.n :]])])
    earlier = np.pad(task.noise_spread.T / scale, ((0, 0), (0, len(sizes))))
    return np.vstack([later, later, earlier])


def _nearest_faces(
    task: Task, faces: list[int], center: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """Unit directions in z; then for each face that matters its step, direction, sign and room.

    Opposite faces share a direction, and of parallel faces only the nearest matters.
    """
    obligations, lengths = task.problem.obligations, task.condition_lengths
    used, kinds = _distinct(obligations.kinds[faces])
    conditions = obligations.kinds[faces][used]
    normals, lengths = obligations.condition_normals[conditions], lengths[conditions]
    room = (obligations.condition_bounds[conditions] - normals @ center) / lengths
    signs = np.sign(normals[np.arange(len(normals)), (normals != 0).argmax(axis=1)])
    lines = (normals * task.scale * (signs / lengths)[:, None]).tolist()
    directions: dict[tuple[float, ...], int] = {}
    along = np.array([directions.setdefault(tuple(line), len(directions)) for line in lines])[kinds]
    steps, signs = obligations.steps[faces] - task.first, signs[kinds]
    kept, rows = _distinct((steps * len(directions) + along) * 2 + (signs > 0))
    gaps = np.full(len(kept), np.inf)
    np.minimum.at(gaps, rows, room[kinds])
    return np.array(list(directions)), steps[kept], along[kept], signs[kept], gaps - task.tightening


def _distinct(values: Array) -> tuple[Array, Array]:
    """Where each value first appears, in that order; and each entry's place in that list."""
    _, firsts, inverse = np.unique(values, return_index=True, return_inverse=True)
    return np.sort(firsts), firsts.argsort().argsort()[inverse]
