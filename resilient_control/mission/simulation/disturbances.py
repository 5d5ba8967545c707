"""The disturbances that a simulated plant meets."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Array
from ...laws.law import Law
from ..record import Record
from ..settings import Trial

_OWN_STREAM, _NOISE_STREAM = 0xD157, 0x5E45
"""Keeps these draws apart from the scenarios that synthesis draws with the same seed."""


class Disturbances:
    """Directions in [−1, 1] per state. A disturbance is direction · weights · `size(first ε)`.

    The error of a measurement is its direction · noise, whatever the scale.
    """

    def __init__(self, trial: Trial) -> None:
        self._trial = trial
        self._random = np.random.default_rng([_OWN_STREAM, trial.seed])
        self._noise = np.random.default_rng([_NOISE_STREAM, trial.seed])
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
        """Of d(k) … d(N − 1) in a running mission, `(*batch, N − k, n)`.

        A batch draws the same numbers as that many single calls.
        """
        shape = (*batch, record.problem.horizon - record.step, record.problem.plant.n)
        kind = self._trial.disturbance
        if kind == "none":
            return np.zeros(shape)
        if kind == "worst-case":
            return np.broadcast_to(self._worst(record, law)[..., : shape[-1]], shape)
        return self._drawn(self._random, shape)

    def errors(self, record: Record, law: Law, batch: tuple[int, ...] = ()) -> Array:
        """The same of the errors in measurements k … N, `(*batch, N − k + 1, n)`."""
        shape = (*batch, record.problem.horizon - record.step + 1, record.problem.plant.n)
        if self.follow_the_law and (worst := self._worst(record, law)).shape[-1] == 2 * shape[-1]:
            # No input is made from the last one.
            return np.broadcast_to(np.vstack([worst, worst[-1]])[:, shape[-1] :], shape)
        return self._drawn(self._noise, shape)

    def _drawn(self, random: np.random.Generator, shape: tuple[int, ...]) -> Array:
        draws = random.uniform(-1.0, 1.0, shape)
        return draws if self._trial.disturbance in ("none", "uniform") else np.copysign(1.0, draws)

    def _worst(self, record: Record, law: Law) -> Array:
        # Slow to import, and seldom needed.
        from ...certify.attacks.attack import worst_disturbance

        situation = (record.problem.fingerprint, record.adoptions, record.states.tobytes())
        if situation != self._attacked:
            attack = worst_disturbance(record.problem, law, record.history)
            self._attacked, self._attack = situation, attack.direction if attack else np.ones(1)
        return self._attack
