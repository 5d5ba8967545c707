"""A subsystem's answers to pushes, as variables of a linear program, and their tubes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ....arrays import Array
from ...numerics.lp import LinearProgram, Term
from .subsystems import Subsystem

SIGNS = np.array([1.0, -1.0])
"""A signed variable is the difference of two columns, whose sum then bounds its size."""


@dataclass(frozen=True, eq=False)
class Responses:
    """Free for some ages, and then left to the regulator.

    What is left is split in two: a multiple of what the regulator alone would leave, whose tube is
    known exactly, and a rest, whose tube is bounded state by state.

    Attributes:
        free: signed columns `(ages, outputs, pushes, 2)`.
        rest, multiples: `(states, pushes, 2)` and `(pushes,)`.
        left: `(states, pushes)`, of which they are multiples.
    """

    part: Subsystem
    free: Array
    rest: Array
    multiples: Array
    left: Array

    @classmethod
    def _added(cls, lp: LinearProgram, part: Subsystem, ages: int, left: Array) -> Responses:
        def signed(*shape: int) -> Array:
            return lp.add_columns(2 * math.prod(shape), 0.0, np.inf).reshape(*shape, 2)

        free, rest = signed(ages, len(part.outputs), left.shape[1]), signed(*left.shape)
        left = left / np.maximum(np.abs(left).max(axis=0, initial=0.0), 1e-300)
        return cls(part, free, rest, lp.add_columns(left.shape[1], 0.0, np.inf), left)

    @classmethod
    def to_pushes(cls, lp: LinearProgram, part: Subsystem, memory: int, size: int) -> Responses:
        """X₀ = x[size] · pushes, and X_{j+1} = A X_j + B U_j."""
        own = cls._added(lp, part, memory, part.regulator.left_after(memory) @ part.pushes)
        n, count, signs = len(part.states), len(part.signals), SIGNS[None, None, None]
        signals = own.free[:, :count].transpose(0, 2, 1, 3)[:, None]
        first = [(own.free[0, :n], signs[0]), (np.full((1, 1, 1), size), -part.pushes[..., None])]
        lp.add_sums(own.left.shape, first, 0.0, 0.0)
        later = np.concatenate([own.free[1:, :n], own.rest[None]])
        is_last = np.arange(memory)[:, None, None] == memory - 1
        terms = [
            (later, signs),
            (own.multiples[None, None, :, None], (is_last * own.left)[..., None]),
            (signals, -part.step[None, :, None, :, None] * SIGNS),
        ]
        lp.add_sums(later.shape[:3], terms, 0.0, 0.0)
        mixed, mixing = own.free[:, count:], -part.outputs[None, count:, None, :, None] * SIGNS
        lp.add_sums(mixed.shape[:3], [(mixed, signs), (signals, mixing)], 0.0, 0.0)
        return own

    def to_noise(self, lp: LinearProgram) -> Responses:
        """The true signals' answers to a measurement's error v, given these at unit size.

        The law takes v for a push, and a step later sees the push −A v. The state never had either.
        """
        part, memory, n = self.part, len(self.free), len(self.part.states)
        errors = np.diag(part.noise)[:, part.noise > 0]
        to_columns = np.linalg.pinv(part.pushes)
        seen, undone = to_columns @ errors, -to_columns @ part.step[:, :n] @ errors
        settling = np.vstack([np.eye(n), part.regulator.gain])
        closed, outputs = part.step @ settling, part.outputs @ settling
        usual = part.regulator.left_after(memory) @ part.pushes
        own = self._added(lp, part, memory + 1, closed @ usual @ seen + usual @ undone)

        def mixed(columns: Array, by: Array) -> Term:
            return columns[:, :, None], by.T[None, None, :, :, None] * SIGNS

        def of_left(rows: Array, by: Array) -> list[Term]:
            on_rest = np.einsum("os,cv->ovsc", rows, by)[..., None] * SIGNS
            on_multiples = np.einsum("oc,cv->ovc", rows @ self.left, by)
            return [(self.rest[None, None], on_rest), (self.multiples[None, None], on_multiples)]

        ages, minus = np.arange(memory)[:, None, None], -SIGNS[None, None]
        before, on_before = mixed(self.free[np.maximum(np.arange(memory) - 1, 0)], undone)
        terms = [mixed(self.free, seen), (before, on_before * (ages > 0)[..., None, None])]
        direct = ((ages == 0) * (part.outputs[:, :n] @ errors)).ravel()
        lp.add_sums(own.free[:-1].shape[:3], [*terms, (own.free[:-1], minus[None])], direct, direct)
        last = (self.free[-1][:, None], on_before[0])
        terms = [*of_left(outputs, seen), last, (own.free[-1], minus)]
        lp.add_sums(own.free.shape[1:3], terms, 0.0, 0.0)
        terms = [*of_left(closed, seen), *of_left(np.eye(n), undone), (own.rest, minus)]
        terms.append((own.multiples[None, :, None], -own.left[..., None]))
        lp.add_sums(own.left.shape, terms, 0.0, 0.0)
        return own

    def tube(self, stages: Array, steady: Array, once: Array, is_early: bool = False) -> list[Term]:
        """Terms `(stages, outputs)`, for pushes of these sizes at every step and at the first.

        A steady push `is_early` if it has come once already at the first step.
        """
        ages, stage = np.arange(len(self.free))[:, None], stages[:, None, None]
        felt = steady * (ages < stage + is_early) + once * (ages == stage)
        seen, later = self.part.outputs @ self.part.regulator.responses, stages - len(self.free)

        def tail(sizes: Array) -> Array:
            return tail_tube(sizes, later + is_early, steady, once)

        return [
            (self.free.swapaxes(0, 1)[None], felt[:, None, :, :, None]),
            (self.rest[None, None], tail(np.abs(seen)[..., None])[..., None]),
            (self.multiples[None, None], tail(np.abs(seen @ self.left))),
        ]


def tail_tube(sizes: Array, stages: Array, steady: Array, once: Array) -> Array:
    """From the sizes of the regulator's responses `(ages, ..., pushes)` to the tube that they add
    at each of its stages: their sum for a push at every step, and their peak for a single one."""
    sizes = np.concatenate([sizes, np.zeros_like(sizes[:1])])
    ends = np.clip(stages, 0, len(sizes) - 1)
    sums = (np.cumsum(sizes, axis=0) - sizes)[ends]
    starts = np.minimum(np.append(0, ends[:-1] + 1), ends)
    peaks = np.array([sizes[i : j + 1].max(axis=0) for i, j in zip(starts, ends, strict=True)])
    peaks[stages < 0] = 0.0
    return steady * sums + once * peaks
