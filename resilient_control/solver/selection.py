"""Run the robust search for a kind of law, and let `certify` pick among what it proposes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress

from ..certify.certificate import Certificate
from ..errors import InputError
from ..laws.gains import Gains
from ..laws.law import Law
from ..problem.limits import MOST_COEFFICIENTS
from ..problem.model import Problem
from .numerics.settings import NUMBERS_FAIL
from .task import Candidate, Task

_MOST_SPLIT_PROOFS = 3


def static_degree(problem: Problem) -> int | None:
    """The degree of the requested law, or None for a time-varying one."""
    plant, options = problem.plant, problem.options
    degree = {"linear": 1, "polynomial": options.degree}.get(options.controller)
    if degree and (count := plant.m * math.comb(plant.n + degree, degree)) > MOST_COEFFICIENTS:
        raise InputError(
            f"the law has {count:,} coefficients, past the limit of {MOST_COEFFICIENTS} for a "
            "search; lower the degree, or use a time-varying law",
            key="synthesis.controller",
        )
    return degree


def until_numbers_fail(candidates: Iterator[Candidate]) -> list[Candidate]:
    """All candidates, or those found before a program's numbers left the floating-point range."""
    found = []
    with suppress(*NUMBERS_FAIL):
        for candidate in candidates:
            found.append(candidate)
    return found


def best_certified(
    task: Task, candidates: Iterable[Candidate], effort: float
) -> tuple[Law, Certificate] | None:
    """The law with the largest proved ε; None if none has one above zero."""
    judged: list[tuple[Candidate, Certificate]] = []
    proved = 0.0
    for candidate in sorted(candidates, key=lambda c: -c.hope):
        if proved and candidate.hope <= 1.001 * proved:
            break
        # Hopes this close most likely mark one optimum, reached from two starts.
        if not proved or candidate.hope < 0.995 * judged[-1][0].hope:
            judged.append((candidate, task.certify(candidate.law, guess=candidate.hope)))
            proved = max(proved, judged[-1][1].epsilon)
    if effort:
        judged.sort(key=lambda pair: -pair[0].hope * pair[1].epsilon)
        for place, (candidate, certificate) in enumerate(judged[:_MOST_SPLIT_PROOFS]):
            if certificate.can_tighten and (place == 0 or candidate.hope > 1.01 * proved):
                judged.append((candidate, task.certify(candidate.law, effort, certificate.epsilon)))
                proved = max(proved, judged[-1][1].epsilon)
    return next(((c.law, proof) for c, proof in judged if proof.epsilon == proved > 0), None)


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
