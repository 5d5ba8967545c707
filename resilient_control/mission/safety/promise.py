"""What a certificate promises of the rest of a mission: the tube that its runs stay in."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array
from ...certify.tube import tube
from ...certify.zonotopes.separation import MOST_PAIRS, box_reach, gaps, likely_normals, rounding
from ...laws.law import Law
from ...laws.loop import History
from ...problem.dynamics import AffineDynamics
from ...problem.model import Problem
from ...problem.regions import Grown

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Promise:
    """`law` withstands `epsilon` from the end of `history` on."""

    problem: Problem
    law: Law
    epsilon: float
    history: History

    @cached_property
    def tube(self) -> Array:
        """Low and high bounds `(2, N + 1, n)` on the true states."""
        bounds = tube(self.problem, self.law, self.epsilon, self.history)
        return np.array(bounds)[..., : self.problem.plant.n]

    @cached_property
    def measured_tube(self) -> Array | None:
        """The same for the measurements.

        None where boxes forget nothing, so that an `Estimate` notices all that this would: without
        noise, or where no state moves another.
        """
        plant, dynamics = self.problem.plant, self.problem.plant.dynamics
        is_apart = isinstance(dynamics, AffineDynamics) and not np.any(
            dynamics.A - np.diag(np.diag(dynamics.A))
        )
        if is_apart or not (plant.is_noisy and 0 < self.epsilon < np.inf):
            return None
        room = plant.noise + _ROUNDING * (np.abs(self.tube).sum(axis=0) + plant.noise)
        return self.tube + np.array([-room, room])

    def keeps_clear_of(self, walls: Grown, step: int) -> bool:
        """Whether it is proved that no line within the tube touches them, from this step on."""
        low, high = self.tube[:, step:]
        if not np.isfinite([low, high])[..., list(walls.axes)].all():
            return False
        with np.errstate(invalid="ignore"):
            middles, boxes = walls.points((low + high) / 2), walls.points((high - low) / 2)
        ends, boxes = np.array([middles[:-1], middles[1:]]), np.array([boxes[:-1], boxes[1:]])
        kept = walls.by + rounding(walls, ends)
        if walls.shape.contains(ends).any():
            return False
        pairs = walls.shape.near(ends[0], ends[1], kept + np.abs(boxes).max(axis=0), MOST_PAIRS)
        if pairs is None:
            return False
        lines, edges = pairs[0], walls.shape.edges[:, pairs[1]]
        normals = likely_normals(ends[:, lines], boxes[:, lines], edges)
        beyond = gaps(normals, ends[:, lines], edges) - box_reach(normals, boxes[:, lines])
        return bool((beyond.min(axis=0).max(axis=0) > kept[lines]).all())
