"""Give up on a proof that runs past its time."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import cast

from ..laws.law import Law, Rule

GRACE = 0.25
"""Seconds that a proof may always take, so that a search out of time can still prove its best."""


class OutOfTimeError(Exception):
    """`certify` never lets it out, and answers with what was proved until then."""


def check_time(deadline: float) -> None:
    if time.monotonic() > deadline:
        raise OutOfTimeError


@dataclass(frozen=True)
class _TimedLaw:
    law: Law
    deadline: float

    def at(self, step: int) -> Rule:
        check_time(self.deadline)
        return self.law.at(step)


def timed(law: Law, deadline: float) -> Law:
    """A stand-in for the law that stops any run of it after the deadline. It has only `at`."""
    return law if deadline == math.inf else cast(Law, _TimedLaw(law, deadline))
