"""How far a linearized program is trusted, by how well its last prediction came true."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class TrustRegion:
    """The radius is halved after a poor step, and multiplied by a factor after any other.

    Attributes:
        poor, good: shares of the predicted gain that a step must pass to be fair, and to be good.
        after_fair, after_good: the factors.
    """

    radius: float
    poor: float
    good: float = math.inf
    after_fair: float = 1.0
    after_good: float = 1.0
    largest: float = math.inf

    def after(self, gained: float, predicted: float) -> TrustRegion:
        if not gained > self.poor * predicted:
            return replace(self, radius=self.radius / 2)
        factor = self.after_good if gained > self.good * predicted else self.after_fair
        return replace(self, radius=min(factor * self.radius, self.largest))
