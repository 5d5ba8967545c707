"""Refuse a proof that would not fit in memory."""

from __future__ import annotations

from ..errors import InputError
from ..problem.limits import MOST_PROOF_NUMBERS, MOST_PROOF_SIZE
from ..problem.model import Problem


def check_size(problem: Problem) -> None:
    """At each step, a proof relates every state and input to every other."""
    size = problem.horizon * (problem.queued.plant.n + problem.plant.m) ** 2
    if size > MOST_PROOF_SIZE:
        raise InputError(
            f"steps × (states + inputs)² is {size:,}, past the limit of {MOST_PROOF_SIZE:,} "
            "for synthesis and proofs; take a longer `dt` and fewer steps",
            key="horizon",
        )


def check_room(numbers: int) -> None:
    if numbers > MOST_PROOF_NUMBERS:
        raise InputError(
            f"this proof would hold more than the limit of {MOST_PROOF_NUMBERS:,} numbers; "
            "take a law with fewer lags or terms, or a longer `dt` and fewer steps"
        )
