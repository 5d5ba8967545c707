"""Run the robust search for a kind of law, and let `certify` pick among what it proposes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ..certify.certificate import Certificate
from ..errors import InputError
from ..laws.affine import LinearLaw, TimeVaryingLaw
from ..laws.gains import Gains
from ..laws.law import Law
from ..laws.queue import narrowed
from ..problem.limits import MOST_COEFFICIENTS
from ..problem.model import Problem
from .numerics.settings import NUMBERS_FAIL
from .task import Candidate, Task

_MOST_SPLIT_PROOFS = 3
_WORTH_TELLING = 1.01
_ROUGH_SHARE = 0.92


def static_degree(problem: Problem) -> int | None:
    """The degree of the requested law, or None for a time-varying one."""
    plant, options = problem.plant, problem.options
    degree = {"linear": 1, "polynomial": options.degree}.get(options.controller)
    if problem.obligations.maps and (
        degree or options.method != "robust" or options.solver != "fast"
    ):
        key = "controller" if degree else "method" if options.method != "robust" else "solver"
        raise InputError(
            f"`{getattr(options, key)}` cannot search a map, which needs `controller: "
            "time-varying`, `method: robust` and `solver: fast`",
            key=f"synthesis.{key}",
        )
    if degree and (count := plant.m * math.comb(plant.own_n + degree, degree)) > MOST_COEFFICIENTS:
        raise InputError(
            f"the law has {count:,} coefficients, past the limit of {MOST_COEFFICIENTS} for a "
            "search; lower the degree, or use a time-varying law",
            key="synthesis.controller",
        )
    return degree


def resting_law(task: Task) -> Law:
    """The law that sends one input well within the limits, whatever happens."""
    plant = task.problem.plant
    sent = plant.resting_input if plant.has_rate_limits else plant.middle_input
    law = LinearLaw(np.zeros((plant.m, plant.own_n)), sent)
    if task.problem.options.controller == "time-varying":
        return TimeVaryingLaw((law.at(0),) * task.problem.horizon)
    return law


class Selection:
    """Collects candidates, and proves those that may be the best.

    `on_better` hears of each law that is proved to withstand more than all before it. The result
    does not depend on whether anyone listens.
    """

    def __init__(self, task: Task, on_better: Callable[[Gains], None] | None = None) -> None:
        self._task, self._on_better = task, on_better
        self.candidates: list[Candidate] = []
        self._certificates: dict[Law, Certificate] = {}
        self._rough: set[Law] = set()
        self.ran_out_of_time = False
        """Whether a stage was left out that could not have ended in time."""
        self.epsilon = 0.0
        """The largest that is proved so far."""

    def collect(self, candidates: Iterable[Candidate]) -> Selection:
        """All, or those found before a program's numbers left the floating-point range."""
        is_watched, hoped = self._on_better is not None or self._task.deadline < math.inf, 0.0
        try:
            for found in candidates:
                candidate = replace(found, law=as_sent(self._task.problem, found.law))
                self.candidates.append(candidate)
                if is_watched and candidate.hope > _WORTH_TELLING * hoped:
                    hoped = (
                        candidate.hope if self._prove(candidate, roughly=True).epsilon else hoped
                    )
        except TimeoutError:
            self.ran_out_of_time = True
        except NUMBERS_FAIL:
            pass
        return self

    def best(self, effort: float) -> tuple[Law, Certificate] | None:
        """The law with the largest proved ε; None if none has one above zero."""
        task, judged, proved = self._task, list[tuple[Candidate, Certificate]](), 0.0
        for candidate in sorted(self.candidates, key=lambda c: c.hope)[::-1]:
            if proved and candidate.hope <= 1.001 * proved:
                break
            # Hopes this close most likely mark one optimum, reached from two starts.
            is_new = not proved or candidate.hope < 0.995 * judged[-1][0].hope or task.is_affine
            is_in_time = not (judged and task.is_overdue) or candidate.law in self._certificates
            if is_new and is_in_time:
                judged.append((candidate, self._prove(candidate)))
                proved = max(proved, judged[-1][1].epsilon)
        if effort:
            judged.sort(key=lambda pair: -pair[0].hope * pair[1].epsilon)
            for place, (candidate, certificate) in enumerate(judged[:_MOST_SPLIT_PROOFS]):
                is_worthwhile = place == 0 or candidate.hope > 1.01 * proved
                if certificate.can_tighten and is_worthwhile and not task.is_overdue:
                    judged.append(
                        (candidate, task.certify(candidate.law, effort, certificate.epsilon))
                    )
                    proved = max(proved, judged[-1][1].epsilon)
        return next(((c.law, proof) for c, proof in judged if proof.epsilon == proved > 0), None)

    def _prove(self, candidate: Candidate, roughly: bool = False) -> Certificate:
        """On the way, a nonlinear proof settles for most of what is hoped, which one try shows."""
        law, known = candidate.law, self._certificates.get(candidate.law)
        if known is not None and (roughly or law not in self._rough or self._task.is_overdue):
            return known
        enough = _ROUGH_SHARE * candidate.hope if roughly and candidate.hope > 0 else math.inf
        proof = self._task.certify(law, guess=candidate.hope, enough=enough)
        if known is not None and self._task.is_overdue and proof.epsilon < known.epsilon:
            return known
        self._certificates[law] = proof
        self._rough = self._rough | {law} if roughly and proof.can_tighten else self._rough - {law}
        if proof.epsilon > self.epsilon:
            self.epsilon = proof.epsilon
            if self._on_better is not None:
                self._on_better(gains_for(self._task.problem, law, proof))
        return proof


def as_sent(queued: Problem, law: Law) -> Law:
    """The law for the plant's own states.

    Its last inputs act only after the mission, where nothing is proved. So they are the resting
    one, unless that would pass a rate limit.
    """
    plant = queued.plant
    if not plant.queue:
        return law
    law = narrowed(law, queued)
    if plant.has_rate_limits or not isinstance(law, TimeVaryingLaw):
        return law
    rest = LinearLaw(np.zeros((plant.m, plant.own_n)), plant.resting_input).at(0)
    acting = law.rules[: max(len(law.rules) - plant.queue, 0)]
    return replace(law, rules=acting + (rest,) * (len(law.rules) - len(acting)))


def gains_for(problem: Problem, law: Law, certificate: Certificate) -> Gains:
    return Gains(
        law,
        problem.plant.states[: problem.plant.own_n],
        problem.plant.inputs,
        certificate.epsilon,
        certificate.guarantee,
        binding=certificate.binding,
        initial_state=problem.initial_state[: problem.plant.own_n],
        fingerprint=problem.fingerprint,
        integration_error=certificate.integration_error,
    )
