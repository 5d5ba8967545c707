"""Prove an ε for a nonlinear loop: in one enclosure, or by splitting the box of disturbances."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..laws.law import Law
from ..laws.loop import History, roll_out
from ..problem.model import Problem
from ..problem.obligations import Scores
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

    def shortfalls(self, epsilon: float) -> Array:
        """For one enclosure at ε: each literal's margin where it is not proved, else infinity."""
        radii = epsilon * self.encloser.weights[None]
        return self._shortfalls(0 * radii, radii)[:, 0]

    def is_out_of_reach(self) -> bool:
        """Whether the history alone meets the mission, or nothing is ever disturbed."""
        if not len(self.encloser.weights):
            return bool(self._holds(self.shortfalls(0.0)))
        met = self._settled & self._obligations.met(self._nominal_margins)
        return bool(self._holds(1.0 * met)) and bool(self._holds(self.shortfalls(0.0)))

    def largest_in_one_piece(self) -> float:
        """The largest ε that is proved without splitting, to a part in 10,000; 0 if none is."""
        rungs = int(np.clip(_FLOATS_PER_LADDER // self.encloser.floats_per_box, 3, 32))
        proved, (low, high) = 0.0, _WIDEST_RANGE
        while high > low * 1.0001:
            ladder = np.geomspace(low, high, rungs + 2)
            radii = np.outer(ladder[1:-1], self.encloser.weights)
            passed = np.flatnonzero(self._holds(self._shortfalls(0 * radii, radii)))
            rung = passed[-1] + 1 if len(passed) else 0
            low, high = ladder[rung], ladder[rung + 1]
            proved = float(low) if rung else proved
        return proved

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
        shares = []
        with np.errstate(all="ignore"):
            for halved in (np.zeros(len(whole)), *np.eye(len(whole))):
                enclosure = self.encloser.enclose(0 * whole[None], (whole * (1 - halved / 2))[None])
                if not shares:
                    low, high = enclosure.bounds()
                shares.append(np.nansum(enclosure.errors / (high - low)))
            return np.maximum(np.nan_to_num(shares[0] - np.array(shares[1:])), 1e-9)

    def _shortfalls(self, centers: Array, radii: Array) -> Array:
        margins = self.encloser.margins(centers, radii)
        # What has been measured already is judged as the monitor judges it.
        known = self._settled[:, None] & np.isfinite(margins)
        margins = np.where(known, self._nominal_margins[:, None], margins)
        return np.where(self._obligations.met(margins), np.inf, margins)

    def _holds(self, scores: Array) -> Array:
        return Scores(scores)[self._obligations.root] > 0
