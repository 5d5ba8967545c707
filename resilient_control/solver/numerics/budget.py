"""Searches end by counts of their arithmetic, not by the clock, so that results repeat."""

from __future__ import annotations

import math
from dataclasses import dataclass

SECOND = 1.2e7
"""About the work of a second on a laptop's core. Each program says what its steps cost."""


@dataclass
class Budget:
    """The work that is left. What is spent here is also taken from the `whole`."""

    left: float = math.inf
    whole: Budget | None = None

    def spend(self, work: float) -> None:
        self.left -= work
        if self.whole is not None:
            self.whole.spend(work)

    @property
    def available(self) -> float:
        return min(self.left, math.inf if self.whole is None else self.whole.available)

    @property
    def is_spent(self) -> bool:
        return self.available <= 0
