"""An affine closed loop's runs, as a zonotope at each step."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..deadline import check_time

_CHUNK_FLOATS = 200_000


@dataclass(frozen=True, eq=False)
class Response:
    """z(k) = nominal[k] + ε · generators(k) δ ± (fixed[k] + ε · growing[k]), with ‖δ‖∞ ≤ 1.

    The box holds rounding, faded generators and the effect of sensor noise. Arrays are
    `(N + 1, n + m)`.

    Attributes:
        spread: how far disturbances move each signal, per unit of ε.
        blocks: each has a first step, and generators from there on, `(steps, n + m, columns)`.
        repeating: `(ages, n + m, columns)`, the further generators that each step's disturbance
            gives, from step `repeats_from` on.
        is_exact: whether each generator is the effect of one disturbed state at one step, so that
            every δ is a real disturbance.
        noise: that effect as generators of its own; its `fixed` is the rest of the box.
    """

    nominal: Array
    spread: Array
    fixed: Array
    growing: Array
    blocks: list[tuple[int, Array]]
    repeats_from: int
    repeating: Array
    is_exact: bool
    noise: Response | None = None

    def of_signals(self, kept: list[int]) -> Response:
        tables = (x[:, kept] for x in (self.nominal, self.spread, self.fixed, self.growing))
        nominal, spread, fixed, growing = tables
        blocks = [(first, generators[:, kept]) for first, generators in self.blocks]
        repeating = self.repeats_from, self.repeating[:, kept]
        return Response(nominal, spread, fixed, growing, blocks, *repeating, self.is_exact)

    def spread_along(self, normals: Array, wanted: Array, deadline: float) -> Array:
        """‖normal · generators(k)‖₁, `(normals, N + 1)`; right only where `wanted` is set."""
        spreads = np.abs(normals) @ self.spread.T
        slanted = ((normals != 0).sum(axis=1) > 1).nonzero()[0]
        if not len(slanted):
            return spreads
        ages = np.zeros((len(slanted), len(self.nominal)))
        pieces = [(self.repeats_from, self.repeating), *self.blocks]
        for first, generators in pieces:
            chunk = max(1, _CHUNK_FLOATS // max(len(slanted) * generators.shape[2], 1))
            for start in range(0, len(generators), chunk):
                check_time(deadline)
                part = generators[start : start + chunk]
                steps = slice(first + start, first + start + len(part))
                rows = wanted[slanted, steps].any(axis=1) | (generators is self.repeating)
                along = normals[slanted[rows]] @ part
                ages[rows, steps] += (np.abs(along, out=along) @ np.ones(part.shape[2])).T
            if generators is self.repeating:
                np.cumsum(ages, axis=1, out=ages)
        spreads[slanted] = ages
        return spreads

    @property
    def most_generators(self) -> int:
        repeating = self.repeating.shape[0] * self.repeating.shape[2]
        return max(generators.shape[2] for _, generators in self.blocks) + repeating

    def generators(self, steps: Array, axes: list[int]) -> Array:
        """Those of some signals at some steps, `(steps, axes, columns)`, padded with zeros."""
        own = np.zeros((len(steps), len(axes), max(x.shape[2] for _, x in self.blocks)))
        for first, generators in self.blocks:
            here = (steps >= first) & (steps < first + len(generators))
            if here.any():
                own[here, :, : generators.shape[2]] = generators[steps[here, None] - first, axes]
        repeating = self.repeating[: max(steps.max() + 1 - self.repeats_from, 0), axes]
        has_come = np.arange(len(repeating)) <= steps[:, None] - self.repeats_from
        repeated = np.where(has_come[:, None, :, None], repeating.swapaxes(0, 1), 0.0)
        every = np.concatenate([own, repeated.reshape(len(steps), len(axes), -1)], axis=2)
        return every[..., every.any(axis=(0, 1))]
