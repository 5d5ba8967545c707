"""The result of a simulated run."""

from __future__ import annotations

from dataclasses import dataclass

from ...laws.law import Law
from ..messages import Answer, Notice
from ..record import Verdict

KEPT = 50
"""A run keeps the verdicts of this many first episodes, and of as many broken ones after them."""


@dataclass(eq=False)
class Outcome:
    """What `simulate` and `run` both end with.

    Attributes:
        satisfied: how many of the episodes met their spec.
        gain_updates: how many gains were adopted after an episode's first, in all.
        verdicts: those kept. Each holds its episode's states, inputs and ε, step by step.
        answers: to the first episode's spec updates.
        failure: why the run ended with no controller, if it did.
        law: the one that the first episode began with.
    """

    episodes: int = 0
    satisfied: int = 0
    gain_updates: int = 0
    verdicts: tuple[Verdict, ...] = ()
    answers: tuple[Answer, ...] = ()
    failure: Notice | None = None
    law: Law | None = None

    @property
    def epsilon(self) -> float:
        """The first one, to which the disturbances were scaled."""
        return self.verdicts[0].epsilon if self.verdicts else 0.0

    @property
    def guarantee(self) -> str | None:
        return self.verdicts[0].missions[0].adoptions[0].guarantee if self.verdicts else None

    def add(self, verdict: Verdict) -> None:
        if len(self.verdicts) < (KEPT if verdict.satisfied else 2 * KEPT):
            self.verdicts += (verdict,)
        self.episodes += 1
        self.satisfied += verdict.satisfied
        self.gain_updates += verdict.gain_updates
