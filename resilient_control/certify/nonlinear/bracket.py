"""Close in on the largest ε that can be proved, in few tries."""

from __future__ import annotations

import math

import numpy as np

from ...arrays import Array

_WIDEST_RANGE = (1e-12, 1e12)
_FIRST_TRY = 1e-4
"""Small enough for most loops to be nearly linear there, so that its estimate is a good one."""


class Bracket:
    """Each try says whether its ε is proved, and estimates the largest that is.

    An estimate falls as the ε tried rises, nearly in a straight line, and the two meet at the
    answer. So secants find it, and bisection steps in where they stall.
    """

    def __init__(
        self,
        guess: float,
        tolerance: float,
        rungs: int,
        within: tuple[float, float] = _WIDEST_RANGE,
    ) -> None:
        """`rungs` is how many can be tried at about the cost of one."""
        self.proved, (self._low, self.high) = 0.0, within
        self._guess, self.tolerance, self._rungs = guess, tolerance, rungs
        self._estimates: dict[float, float] = {}
        self._spans: list[float] = []

    def note(self, epsilon: float, is_proved: bool, estimate: float) -> None:
        if is_proved and epsilon > self._low:
            self._low = self.proved = float(epsilon)
        elif not is_proved and self._low < epsilon < self.high:
            self.high = float(epsilon)
        if 0 < estimate < math.inf:
            self._estimates[float(epsilon)] = float(estimate)

    def ladder(self) -> Array:
        """What to try next, in rising order; nothing once the answer is within the tolerance."""
        low, tolerance = self._low, self.tolerance
        high = min(self.high, self._estimates.get(low, math.inf))
        if high <= low * (1 + tolerance) or self.high < 10 * _WIDEST_RANGE[0]:
            return np.zeros(0)
        self._spans.append(math.log(high / low))
        aim, doubt = self._aim()
        has_stalled = len(self._spans) > 3 and self._spans[-1] > self._spans[-4] / 2
        if has_stalled or not low < aim < high:
            return np.geomspace(low, high, self._rungs + 2)[1:-1]
        offsets = np.linspace(-1, 1, self._rungs + 2)[1:-1]
        rungs = aim * np.exp(offsets * np.maximum(doubt * offsets**2, 2 * tolerance))
        rungs = np.maximum(rungs * (1 - tolerance / 8), low * (1 + tolerance / 2))
        return np.unique(np.minimum(rungs, high / (1 + tolerance / 4)))

    def _aim(self) -> tuple[float, float]:
        """The likeliest answer, and by what logarithm it may be off."""
        if len(self._spans) == 1:
            is_guessed = self._low < self._guess < self.high
            return (self._guess, 1.0) if is_guessed else (_FIRST_TRY, 20.0)
        nearest = sorted(self._estimates.items(), key=lambda pair: abs(math.log(pair[1] / pair[0])))
        if not nearest:
            return (self.high / 4 if len(self._spans) == 2 else 0.0), 2.0
        (tried, estimate), slope = nearest[0], -0.3
        if len(nearest) > 1:
            slope = min((nearest[1][1] - estimate) / (nearest[1][0] - tried), 0.0)
        aim = tried + (estimate - tried) / (1 - slope)
        if aim >= self.high:
            aim = max(self.high / 2, math.sqrt(self._low * self.high))
        return aim, min(abs(math.log(aim / tried)), 1.0)
