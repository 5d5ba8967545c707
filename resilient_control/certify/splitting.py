"""Prove an ε for a nonlinear loop: in one enclosure, or by splitting the box of disturbances."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..laws.law import Law
from ..laws.loop import History, roll_out
from ..problem.model import Problem
from .enclosure import Encloser

_WIDEST_RANGE = (1e-12, 1e12)
_FLOATS_PER_LADDER = 1_000_000


class Prover:
    """Proofs about one law on the rest of one mission."""

    def __init__(self, problem: Problem, law: Law, history: History) -> None:
        self._obligations = problem.obligations
        self.encloser = Encloser(problem, law, history)
        calm = np.zeros((problem.horizon - history.step, problem.plant.n))
        self._settled = history.settles(self._obligations)
        self._nominal_margins = self._obligations.margins(roll_out(problem, law, calm, history))

    def is_out_of_reach(self) -> bool:
        """Whether the history alone meets the mission, or nothing is ever disturbed."""
        calm = np.zeros((1, len(self.encloser.weights)))
        met = self._settled & self._obligations.met(self._nominal_margins)
        return bool(
            (not calm.size or self._holds(1.0 * met))
            and self._holds(self._shortfalls(calm, calm))[0]
        )

    def largest_in_one_piece(self, guess: float, tolerance: float) -> tuple[float, Array]:
        """The largest ε proved without splitting, or 0; and each literal's shortfall just beyond.

        A good `guess` saves time. Each ε tried stands on a proof of its own.
        """
        rungs = int(np.clip(_FLOATS_PER_LADDER // self.encloser.floats_per_box, 3, 32))
        proved, (low, high) = 0.0, _WIDEST_RANGE
        beyond = np.full(len(self._settled), np.inf)
        near = guess * np.append(
            1 - np.geomspace(0.9, tolerance / 4, rungs - 2), [1 + tolerance / 2, 1.1]
        )
        ladder = near if low < guess < high else np.geomspace(low, high, rungs + 2)[1:-1]
        while high > low * (1 + tolerance):
            radii = np.outer(ladder, self.encloser.weights)
            shortfalls = self._shortfalls(0 * radii, radii)
            passed = np.flatnonzero(self._holds(shortfalls))
            failed = passed[-1] + 1 if len(passed) else 0
            if failed:
                low = proved = float(ladder[failed - 1])
            if failed < len(ladder):
                high, beyond = float(ladder[failed]), shortfalls[:, failed]
            ladder = np.geomspace(low, high, rungs + 2)[1:-1]
        return proved, beyond

    def proves(self, epsilon: float, most_boxes: int) -> bool:
        """Whether splitting into at most this many boxes proves ε."""
        whole = epsilon * self.encloser.weights
        influence = self._influence(epsilon)
        # Halves of the unit box are exact in binary, and the excess covers the scaling's rounding.
        centers, radii = np.zeros((1, len(whole))), np.ones((1, len(whole)))
        while len(centers):
            for _ in range(1 if len(centers) > 64 else 3):
                rows, axes = np.arange(len(centers)), (radii * influence).argmax(axis=1)
                radii[rows, axes] /= 2
                shift = np.zeros_like(centers)
                shift[rows, axes] = radii[rows, axes]
                centers, radii = (
                    np.vstack([centers - shift, centers + shift]),
                    np.vstack([radii, radii]),
                )
            most_boxes -= len(centers)
            if most_boxes < 0:
                return False
            left = ~self._holds(self._shortfalls(centers * whole, (radii + 1e-15) * whole))
            centers, radii = centers[left], radii[left]
        return True

    def _influence(self, epsilon: float) -> Array:
        """How much halving each axis shrinks the enclosure's errors, relative to its width."""
        whole = epsilon * self.encloser.weights
        radii = whole * (1 - np.eye(1 + len(whole), len(whole), k=-1) / 2)
        with np.errstate(all="ignore"):
            enclosure = self.encloser.enclose(0 * radii, radii)
            low, high = enclosure.bounds()
            shares = np.nansum(enclosure.errors / (high - low)[..., :1], axis=(0, 1))
            return np.maximum(np.nan_to_num(shares[0] - shares[1:]), 1e-9)

    def _shortfalls(self, centers: Array, radii: Array) -> Array:
        margins = self.encloser.margins(centers, radii)
        # What has been measured already is judged as the monitor judges it.
        known = self._settled[:, None] & np.isfinite(margins)
        margins = np.where(known, self._nominal_margins[:, None], margins)
        return np.where(self._obligations.met(margins), np.inf, margins)

    def _holds(self, scores: Array) -> Array:
        return self._obligations.score(scores) > 0
