"""Run the robust search for a kind of law, and let `certify` pick among what it proposes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from ..certify.certificate import Certificate
from ..errors import InputError
from ..laws.affine import TimeVaryingLaw
from ..laws.constant import as_time_varying, constant_law
from ..laws.gains import Gains
from ..laws.law import Law
from ..laws.queue import narrowed
from ..problem.limits import MOST_COEFFICIENTS
from ..problem.model import Problem
from .numerics.settings import NUMBERS_FAIL
from .proposal import Proposal
from .task import Task


@dataclass(frozen=True)
class _Tuning:
    """A nonlinear proof can take longer than the search, so few are made."""

    worth_telling: float = 1.01
    """On the way, a proposal is proved if its estimate is this many times the last one's."""
    rough_share: float = 0.92
    """Such a proof settles for this share of the estimate, which one try mostly shows."""
    worth_proving: float = 1.001
    """Times the proved ε. A lower estimate could gain only the last digits."""
    same_optimum: float = 0.995
    """Estimates within this share most likely mark one optimum, reached from two starts."""
    most_split_proofs: int = 3
    worth_splitting: float = 1.01
    """Times the proved ε, for the estimate of any but the first of those."""


_TUNING = _Tuning()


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
    law = constant_law(sent, plant.own_n)
    if task.problem.options.controller == "time-varying":
        return as_time_varying(law, task.problem.horizon)
    return law


class Selection:
    """Collects proposals, and proves those that may be the best.

    `on_better` hears of each law that is proved to withstand more than all before it. The result
    does not depend on whether anyone listens.
    """

    def __init__(self, task: Task, on_better: Callable[[Gains], None] | None = None) -> None:
        self._task, self._on_better = task, on_better
        self.proposals: list[Proposal] = []
        self._certificates: dict[Law, Certificate] = {}
        self._rough: set[Law] = set()
        self.ran_out_of_time = False
        """Whether a stage was left out that could not have ended in time."""
        self.epsilon = 0.0
        """The largest that is proved so far."""

    def collect(self, proposals: Iterable[Proposal]) -> Selection:
        """All, or those found before a program's numbers left the floating-point range."""
        is_watched, estimated = self._on_better is not None or self._task.deadline < math.inf, 0.0
        try:
            for found in proposals:
                proposal = replace(found, law=as_sent(self._task.problem, found.law))
                self.proposals.append(proposal)
                if is_watched and proposal.estimate > _TUNING.worth_telling * estimated:
                    estimated = (
                        proposal.estimate
                        if self._prove(proposal, roughly=True).epsilon
                        else estimated
                    )
        except TimeoutError:
            self.ran_out_of_time = True
        except NUMBERS_FAIL:
            pass
        return self

    def best(self, effort: float) -> tuple[Law, Certificate] | None:
        """The law with the largest proved ε; None if none has one above zero."""
        task, judged, proved = self._task, list[tuple[Proposal, Certificate]](), 0.0
        for proposal in sorted(self.proposals, key=lambda c: c.estimate)[::-1]:
            if proved and proposal.estimate <= _TUNING.worth_proving * proved:
                break
            is_new = (
                not proved
                or proposal.estimate < _TUNING.same_optimum * judged[-1][0].estimate
                or task.is_affine
            )
            is_in_time = not (judged and task.is_overdue) or proposal.law in self._certificates
            if is_new and is_in_time:
                judged.append((proposal, self._prove(proposal)))
                proved = max(proved, judged[-1][1].epsilon)
        if effort:
            judged.sort(key=lambda pair: -pair[0].estimate * pair[1].epsilon)
            for place, (proposal, certificate) in enumerate(judged[: _TUNING.most_split_proofs]):
                is_worthwhile = place == 0 or proposal.estimate > _TUNING.worth_splitting * proved
                if certificate.can_tighten and is_worthwhile and not task.is_overdue:
                    judged.append(
                        (proposal, task.certify(proposal.law, effort, certificate.epsilon))
                    )
                    proved = max(proved, judged[-1][1].epsilon)
        return next(((c.law, proof) for c, proof in judged if proof.epsilon == proved > 0), None)

    def _prove(self, proposal: Proposal, roughly: bool = False) -> Certificate:
        law, known = proposal.law, self._certificates.get(proposal.law)
        if known is not None and (roughly or law not in self._rough or self._task.is_overdue):
            return known
        is_rough = roughly and proposal.estimate > 0
        enough = _TUNING.rough_share * proposal.estimate if is_rough else math.inf
        proof = self._task.certify(law, guess=proposal.estimate, enough=enough)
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
    rest = constant_law(plant.resting_input, plant.own_n).at(0)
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
