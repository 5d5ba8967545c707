"""The disturbances that a simulated plant meets."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Array
from ...laws.law import Law
from ..record import Record
from ..settings import Trial

_OWN_STREAM = 0xD157
"""Keeps these draws apart from the scenarios that synthesis draws with the same seed."""


class Disturbances:
    """Directions in [−1, 1] per state. A disturbance is direction · weights · `size(first ε)`."""

    def __init__(self, trial: Trial) -> None:
        self._trial = trial
        self._random = np.random.default_rng([_OWN_STREAM, trial.seed])
        self._attacked: tuple[object, ...] = ()
        self._attack = np.zeros(0)

    def size(self, epsilon: float) -> float:
        """Where ε is unbounded, the scale is the size itself."""
        return self._trial.scale * (epsilon if math.isfinite(epsilon) else 1.0)

    @property
    def follow_the_law(self) -> bool:
        """Whether the directions have to be found anew when the law changes."""
        return self._trial.disturbance == "worst-case"

    def directions(self, record: Record, law: Law, batch: tuple[int, ...] = ()) -> Array:
        """For the rest of a running mission, `(*batch, N − k, n)`.

        A batch draws the same numbers as that many single calls.
        """
        shape = (*batch, record.problem.horizon - record.step, record.problem.plant.n)
        kind = self._trial.disturbance
        if kind == "none":
            return np.zeros(shape)
        if kind == "worst-case":
            return np.broadcast_to(self._worst(record, law), shape)
        draws = self._random.uniform(-1.0, 1.0, shape)
        return draws if kind == "uniform" else np.copysign(1.0, draws)

    def _worst(self, record: Record, law: Law) -> Array:
        from ...certify.attack import worst_disturbance  # Slow to import, and seldom needed.

        situation = (record.problem.fingerprint, record.adoptions, record.states.tobytes())
        if situation != self._attacked:
            attack = worst_disturbance(record.problem, law, record.history)
            self._attacked, self._attack = situation, attack.direction if attack else np.ones(1)
        return self._attack
