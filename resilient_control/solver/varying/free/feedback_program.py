"""The linear program for the best time-varying law.

With u(k) = ū(k) + Σ_j M[k, j] d(j) and Y = ε M, each signal's response to each disturbance is
linear in (Y, ε), and so is its worst case once absolute values are split. The optimum is global
over all laws that are affine in the visited states. With noise Y = M, and the program is bilinear.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ....arrays import Array
from ....certify.zonotopes.distance import unit
from ....laws.affine import AffineRule, TimeVaryingLaw
from ....problem.literals import Inside
from ....problem.obligations import Obligations
from ...numerics.budget import Budget
from ...numerics.linearization import regulator_gains
from ...routes.path_program import BALL_TIGHTENING, LARGEST_SCALED_EPS, PathProgram, Plan
from ...task import Task
from .noise_sources import NoiseSources
from .norms import Sum, norm_bounds, stacked
from .pushes import pushes_of

_MOST_GAINS = 20_000
"""With more, one solve takes minutes."""
_MOST_REGULARIZED_GAINS = 1_000
"""With more, only the path is regularized."""
_FEW_GAINS = 200
"""With fewer, adding every face at once is quicker than rounds."""
_CHUNK_FLOATS = 1_000_000
_LARGEST_OPEN_LOOP_GROWTH = 1e3
_NEARLY_SETTLED = 1 - 1e-5
"""The share of a bilinear program's ε that its last iterate surely has."""


class FeedbackProgram(PathProgram):
    """The objective is ε. A face's spread joins the program only once that face is violated.

    A column is one disturbed state at one step. `weights` `(N, n)` replaces the plant's, `memory`
    limits how many steps a column is fed back for, and `effort_cost` charges for feedback.
    """

    lowest_objective, highest_objective = 0.0, LARGEST_SCALED_EPS
    ball_tolerance = BALL_TIGHTENING / 2

    def __init__(
        self,
        task: Task,
        obligations: Obligations,
        box: tuple[Array, Array] | None = None,
        weights: Array | None = None,
        memory: int | None = None,
        effort_cost: float = 0.0,
        budget: Budget | None = None,
    ) -> None:
        super().__init__(task, obligations, box, budget=budget)
        self._pushes = pushes = pushes_of(task, weights)
        A, self._B = task.model.scaled(task.scale)
        self._inner = _stabilizing_gains(A, self._B, task.first)
        self._A = A + self._B @ self._inner
        self._size, self._noise = self.objective, None
        if task.problem.plant.is_noisy:
            self._size = int(self.lp.add_columns(1, 1.0, 1.0)[0])
            sizes = pushes.weights * task.unit
            self._noise = NoiseSources(task, pushes.origins, pushes.states, sizes)
        self._choose_gains(A, memory or task.problem.horizon)
        self._add_gains(effort_cost)
        self._norms: dict[tuple[float, ...], Sum] = {}
        self._latest: tuple[Array, Array] | None = None

    def _choose_gains(self, A: Array, memory: int) -> None:
        """Those that can matter, within the memory, which is cut where they would be too many."""
        ages = np.arange(len(A))[:, None, None] - self._pushes.entries
        allowed = (ages >= 0) & self._coupled(A)[None, :, self._pushes.states]
        if allowed.sum() > _MOST_GAINS:
            counts = np.cumsum(np.bincount(np.broadcast_to(ages, allowed.shape)[allowed]))
            memory = min(memory, max(int(np.searchsorted(counts, _MOST_GAINS)), 1))
        self.memory = min(memory, len(A))
        self._free = allowed & (ages < self.memory)
        self._count = int(self._free.sum())
        self.is_complete = bool(self._count == allowed.sum())
        """Whether the program ranges over every affine law."""

    def _add_gains(self, cost: float) -> None:
        """Y = plus − minus; the columns of `minus` follow those of `plus`."""
        columns = self.lp.add_columns(2 * self._count, 0.0, np.inf, -cost)
        self._plus = np.zeros(self._free.shape, dtype=int)
        self._plus[self._free] = columns[: self._count]

    def law(self, plan: Plan) -> TimeVaryingLaw:
        """The plan's feedback, in terms of the states visited and the inputs sent."""
        task, model, n = self.task, self.task.model, self.n
        per_unit = self._gains(plan.solution) / max(plan.solution[self._size] * task.unit, 1e-300)
        gains = np.zeros((len(per_unit), per_unit.shape[1], len(per_unit), n))
        gains[:, :, self._pushes.origins, self._pushes.states] = per_unit / self._pushes.weights
        gains *= task.scale[n:, None, None]
        # The model reveals d(j) = x(j + 1) − jacobians[j] z(j) − drifts[j].
        drifts = model.successors - (model.jacobians @ model.reference[:-1, :, None])[..., 0]
        rules = []
        for k in range(task.first, len(gains)):
            answered = np.flatnonzero(gains[k].any(axis=(0, 2)))
            oldest = int(answered[0]) if len(answered) else k
            on_disturbances = gains[k, :, oldest:k].transpose(1, 0, 2)
            on_signals = np.zeros((k + 1 - oldest, *task.scale[n:].shape, len(task.scale)))
            on_signals[:-1] -= on_disturbances @ model.jacobians[oldest:k]
            on_signals[1:, :, :n] += on_disturbances
            inner = self._inner[k] * task.scale[n:, None] / task.scale[:n]
            on_signals[-1, :, :n] += inner
            offset = plan.signals[k, n:] - inner @ plan.signals[k, :n]
            offset -= np.einsum("jmn,jn->m", on_disturbances, drifts[oldest:k])
            rules.append(
                AffineRule(offset, on_signals[::-1, :, :n].copy(), on_signals[-2::-1, :, n:].copy())
            )
        return TimeVaryingLaw(tuple(rules), task.first)

    def bound(self, plan: Plan) -> float:
        # Newton's method ends near the optimum, which proves no cap.
        return super().bound(plan) if self._noise is None else np.inf

    def regularize(self, plan: Plan, branch: Collection[int]) -> Plan:
        if self._count > _MOST_REGULARIZED_GAINS:
            gains = np.append(self._plus[self._free], self._plus[self._free] + self._count)
            kept = plan.solution[gains] * (1 - 1e-7 * (self._noise is None))
            self.lp.bound_columns(gains, kept, kept)
        return super().regularize(plan, branch)

    def is_eager(self, index: int) -> bool:
        is_small = self._count < _FEW_GAINS
        return is_small or (not self._normals[index, : self.n].any() and not self._inner.any())

    def most_urgent(self, violated: list[int], margins: Array) -> list[int]:
        """Neighbouring steps of one face fail together, and the worst often mends the others."""
        worst: dict[bytes, int] = {}
        for index in sorted(violated, key=lambda i: margins[i]):
            worst.setdefault(self._normals[index].tobytes(), index)
        return sorted(worst.values())

    def spread_terms(self, steps: Array, normals: Array) -> tuple[Array, Array]:
        # Opposite faces share their bound on Σ |response of normal · z(step)|.
        leading = normals[np.arange(len(normals)), (normals != 0).argmax(axis=1)]
        lines = (normals * np.sign(leading)[:, None]).tolist()
        keys = [(step, *line) for step, line in zip(steps.tolist(), lines, strict=True)]
        new = [key for key in dict.fromkeys(keys) if key not in self._norms]
        floats = self._free.size * (1 if self._noise is None else 2 + self.n)
        chunk = max(1, _CHUNK_FLOATS // max(floats, 1))
        for first in range(0, len(new), chunk):
            some = new[first : first + chunk]
            self._norms.update(zip(some, self._new_norms(np.array(some)), strict=True))
        return stacked([self._norms[key] for key in keys])

    def reaches(self, solution: Array, steps: Array, normals: Array) -> Array:
        responses, reaches = self._responses(solution), np.zeros(len(steps))
        for step in np.unique(steps):
            here = steps == step
            along = normals[here] @ responses[step]
            if self._noise is None:
                reaches[here] = np.abs(along).sum(axis=1)
            else:
                by_noise = self._noise.true_responses(along, steps[here], normals[here])
                scaled_eps = solution[self.objective] * _NEARLY_SETTLED
                reaches[here] = scaled_eps * np.abs(along) @ self._pushes.is_disturbance + np.abs(
                    by_noise
                ).sum(1)
        return reaches

    def outward_directions(self, literal: Inside, offset: Array, solution: Array) -> Array:
        axes = list(literal.axes)
        generators = self._responses(solution)[literal.step, axes] * self.task.scale[axes, None]
        directions = np.random.default_rng(0).normal(size=(32 * len(axes), len(axes)))
        for _ in range(4):
            directions = offset + np.sign(directions @ generators) @ generators.T
        directions = np.unique(directions[directions.any(axis=1)], axis=0)
        return unit(directions) if len(directions) else np.eye(len(axes))

    def _new_norms(self, keys: Array) -> list[Sum]:
        """Each row of `keys` is a step, and then a normal."""
        lp, steps, normals = self.lp, keys[:, 0].astype(int), keys[:, 1:]
        uncorrected, on_gain = self._influences(steps, normals)
        # A response's coefficients on its own column of Y: `(rows, columns, N · m)`.
        values = on_gain[:, None] * self._free.reshape(on_gain.shape[1], -1).T
        plus = self._plus.reshape(on_gain.shape[1], -1).T
        if (noise := self._noise) is None:
            return norm_bounds(lp, self._size, uncorrected, plus, plus + self._count, values)

        def bounds(constants: Array, gains: Array, values: Array) -> Sum:
            return stacked(
                norm_bounds(lp, self._size, constants, gains, gains + self._count, values)
            )

        real, count, minus = self._pushes.is_disturbance, len(keys), -np.ones((1, 1))
        norms, tubes = lp.add_columns(2 * count, 0.0, np.inf).reshape(2, count, 1)
        pushed = bounds(uncorrected[:, real], plus[real], values[:, real])
        lp.add_sums((count,), [pushed, (norms, minus)], 0.0, 0.0)
        known = uncorrected
        if self._latest is not None:
            known = np.einsum("rz,rzc->rc", normals, self._latest[1][steps])
        products = lp.add_products(self.objective, norms.ravel(), np.abs(known) @ real)
        by_noise = bounds(
            noise.true_responses(uncorrected, steps, normals),
            plus[noise.columns].reshape(len(noise.columns), -1),
            (values[:, noise.columns] * noise.shares[..., None]).reshape(
                count, len(noise.shares), -1
            ),
        )
        lp.add_sums((count,), [by_noise, (products[:, None], -minus), (tubes, minus)], 0.0, 0.0)
        return [(tube, np.ones(1)) for tube in tubes]

    def _influences(self, steps: Array, normals: Array) -> tuple[Array, Array]:
        """On each normal · z(step): of each column, and of each step's added input `(N · m)`."""
        (horizon, m, n), rows = self._inner.shape, np.arange(len(steps))
        direct = np.zeros((horizon + 1, len(steps), n + m))
        direct[steps, rows] = normals
        on_state, on_gain = direct[..., :n], direct[:-1, :, n:]
        on_state[:-1] += on_gain @ self._inner
        for k in range(steps.max() - 1, self.task.first - 1, -1):
            on_gain[k] += on_state[k + 1] @ self._B[k]
            on_state[k] += on_state[k + 1] @ self._A[k]
        uncorrected = (on_state[self._pushes.entries] * self._pushes.effects[:, None]).sum(axis=2).T
        return uncorrected, on_gain.swapaxes(0, 1).reshape(len(steps), -1)

    def _gains(self, solution: Array) -> Array:
        """Y, `(N, m, columns)`."""
        gains, plus = np.zeros(self._free.shape), self._plus[self._free]
        gains[self._free] = solution[plus] - solution[plus + self._count]
        return gains

    def _responses(self, solution: Array) -> Array:
        """Each signal's response to each column, `(N + 1, n + m, columns)`."""
        if self._latest is None or self._latest[0] is not solution:
            gains, n = self._gains(solution), self.n
            responses = np.zeros((len(gains) + 1, len(self.task.scale), len(self._pushes.entries)))
            responses[self._pushes.entries, :n, np.arange(len(self._pushes.entries))] = (
                solution[self._size] * self._pushes.effects
            )
            for k in range(self.task.first, len(gains)):
                responses[k, n:] = self._inner[k] @ responses[k, :n] + gains[k]
                responses[k + 1, :n] += self._A[k] @ responses[k, :n] + self._B[k] @ gains[k]
            self._latest = solution, responses
        return self._latest[1]

    def _coupled(self, A: Array) -> Array:
        """`(m, n)`: which inputs share a block of plant and mission with which states."""
        n, width = self.n, len(self.task.scale)
        touched = self.obligations.normals != 0
        links = touched.T @ touched
        links[:n] |= np.hstack([A.any(axis=0), self._B.any(axis=0)])
        for literal in self.obligations.balls.values():
            links[np.ix_(literal.axes, literal.axes)] = True
        links[:n, :n] |= (self._pushes.effects != 0).T @ np.eye(n, dtype=bool)[self._pushes.states]
        links |= links.T | np.eye(width, dtype=bool)
        for _ in range(width.bit_length()):
            links = links @ links
        return links[n:, :n]


def _stabilizing_gains(A: Array, B: Array, first: int) -> Array:
    """`(N, m, n)`. An inner loop changes no optimum, and keeps numbers and rounding small."""
    product = np.eye(A.shape[1])
    for matrix in A[first:]:
        product = matrix @ product
        if np.abs(product).max() > _LARGEST_OPEN_LOOP_GROWTH:
            return regulator_gains(A, B)
    return np.zeros(B.swapaxes(1, 2).shape)
