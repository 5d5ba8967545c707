"""Run the robust search for a kind of law, and let `certify` pick among what it proposes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress

from numpy.linalg import LinAlgError

from ..certify.certificate import Certificate
from ..laws.gains import Gains
from ..laws.law import Law
from ..problem.model import Problem
from ..problem.options import Options
from .task import Candidate, Task

_MOST_PROOFS = 4


def static_degree(options: Options) -> int | None:
    """The degree of the requested law, or None for a time-varying one."""
    return {"linear": 1, "polynomial": options.degree}.get(options.controller)


def until_numbers_fail(candidates: Iterator[Candidate]) -> list[Candidate]:
    """All candidates, or those found before a program's numbers left the floating-point range."""
    found = []
    with suppress(FloatingPointError, LinAlgError):
        for candidate in candidates:
            found.append(candidate)
    return found


def best_certified(
    task: Task, candidates: Iterable[Candidate], effort: float
) -> tuple[Law, Certificate] | None:
    """The law with the largest proved ε; None if none has one above zero."""
    best: tuple[Law, Certificate] | None = None
    proofs, last_hope = 0, float("inf")
    for candidate in sorted(candidates, key=lambda c: -c.hope):
        if best is not None:
            if candidate.hope <= 1.005 * best[1].epsilon:
                break
            if candidate.hope > 0.98 * last_hope:
                continue  # Most likely the same optimum, from another start.
        certificate = task.certify(candidate.law, effort if proofs < _MOST_PROOFS else 0.0)
        proofs, last_hope = proofs + 1, candidate.hope
        if certificate.epsilon > (best[1].epsilon if best else 0.0):
            best = candidate.law, certificate
    return best


def gains_for(problem: Problem, law: Law, certificate: Certificate) -> Gains:
    return Gains(
        law,
        problem.plant.states,
        problem.plant.inputs,
        certificate.epsilon,
        certificate.guarantee,
        binding=certificate.binding,
        initial_state=problem.initial_state,
        fingerprint=problem.fingerprint,
    )
