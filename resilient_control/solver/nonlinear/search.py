"""The search for a time-varying law on a nonlinear plant: a path, a regulator, then better."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...certify.deadline import OutOfTimeError
from ...laws.affine import LinearLaw
from ...laws.constant import as_time_varying
from ..fixed.static import rival_linear_laws, static_laws
from ..proposal import Proposal
from ..routes.path_program import LARGEST_SCALED_EPS
from ..task import Task
from .ascent import ascended
from .design import Design, design_of, law_of, regulators
from .evaluation import Evaluation
from .paths import true_paths
from .plant import rescaled, scaled_plant
from .relinearize import relinearized, suits_linear_program
from .tuning import TUNING, Round


def nonlinear_laws(task: Task, floor: float = 0.0) -> Iterator[Proposal]:
    """Proposals, a usable one first. A re-plan needs them only above the ε `floor`."""
    if floor > 0 and suits_linear_program(task):
        yield from relinearized(task, task.model.reference, *TUNING.lp_replan)
        return
    search = _Search(rescaled(task), floor)
    with suppress(OutOfTimeError):
        yield from search.from_law_in_force() if floor > 0 else search.from_paths()
    yield from search.proposal()
    if task.wants_linear_rivals and not search.is_over:
        yield from _linear_laws(task, search.epsilon, search.runs)


def _linear_laws(task: Task, epsilon: float, runs: list[Array]) -> Iterator[Proposal]:
    """They are time-varying laws too, and their many starts may find a better run."""
    is_small = task.model.reference.size <= TUNING.most_linear_signals
    if (epsilon and not is_small) or task.problem.obligations.maps:
        return
    for found in static_laws(task, 1) if is_small else rival_linear_laws(task, epsilon, runs):
        if isinstance(found.law, LinearLaw) and found.estimate > epsilon:
            yield Proposal(as_time_varying(found.law, task.problem.horizon), found.estimate)


class _Search:
    """`best` is the design with the highest `scaled_eps` so far; the first, while none has one."""

    def __init__(self, task: Task, floor: float) -> None:
        self._task, self._proposed = task, floor / task.unit or -1.0
        self.best: Design | None = None
        self.scaled_eps = 0.0
        self.runs: list[Array] = []
        self._seconds = {"fit": 0.0, "proof": 0.0}
        steps = task.problem.horizon - task.history.step
        self._work = steps * scaled_plant(task).work
        memory = 0 if task.problem.plant.is_noisy else min(TUNING.replan[-1].memory, steps - 1)
        self._in_force = None if task.committed is None else design_of(task, task.committed, memory)

    @property
    def epsilon(self) -> float:
        return self.scaled_eps * self._task.unit

    @property
    def is_over(self) -> bool:
        ceiling = min(
            min(self._task.ceiling, self._task.enough) / self._task.unit, LARGEST_SCALED_EPS
        )
        is_optimal = self.scaled_eps >= TUNING.as_planned * ceiling
        return is_optimal or time.monotonic() > self._deadline

    @property
    def _deadline(self) -> float:
        """Early enough for the last design to be fitted and proved."""
        return self._task.deadline - TUNING.reserve * sum(self._seconds.values())

    def proposal(self, gain: float = 1.0) -> Iterator[Proposal]:
        """The best design, if it beats the last one proposed by this factor."""
        if self.best is not None and self.scaled_eps > gain * self._proposed:
            self._proposed = self.scaled_eps
            # Under a deadline the caller proves each proposal at once.
            with self._timed("proof"):
                yield Proposal(law_of(self._task, self.best), self.epsilon)

    def from_law_in_force(self) -> Iterator[Proposal]:
        if self._in_force is not None:
            yield from self._refined(
                replace(self._in_force, scaled_eps=self._proposed), TUNING.replan
            )

    def from_paths(self) -> Iterator[Proposal]:
        """A first plan compares a few paths. A re-plan takes the first that will do."""
        is_first = self._task.committed is None
        rivals = np.clip(TUNING.rivals_work // self._work, 1, TUNING.rivals if is_first else 1)
        for run in true_paths(self._task, int(rivals)):
            self.runs.append(run)
            evaluation = self._regulated(run)
            yield from self.proposal(TUNING.worth_proving)
            if evaluation is not None and suits_linear_program(self._task):
                yield from relinearized(self._task, run, *TUNING.lp_first)
            if evaluation is not None and self._work < TUNING.most_work:
                yield from self._roughly(evaluation)
                yield from self.proposal(TUNING.worth_proving)
            if self.is_over:
                return
        if self.best is not None and self.scaled_eps and self._work < TUNING.most_work:
            yield from self._refined(self.best, TUNING.fine if is_first else TUNING.replan)

    def _regulated(self, run: Array) -> Evaluation | None:
        """The best of a few plain regulators round the run, if the run meets the mission."""
        best = None
        for design in regulators(self._task, run, self._in_force):
            self.best = self.best or design
            if self._task.score(run) <= 0:
                break
            if best is None or best.is_beaten_by(design):
                evaluation = Evaluation(
                    self._task, replace(design, scaled_eps=(best or design).scaled_eps)
                )
                best = self._noted(evaluation) if evaluation.scaled_eps else best
            if self.is_over:
                break
        return best

    def _roughly(self, evaluation: Evaluation) -> Iterator[Proposal]:
        """Rounds on the model alone, for as long as they bring much."""
        for _ in range(TUNING.most_repeats):
            if self.is_over or not len(evaluation.faces):
                return
            scaled_eps, design = evaluation.scaled_eps, self._ascended(evaluation, TUNING.rough)
            evaluation = self._noted(Evaluation(self._task, design))
            if evaluation.scaled_eps < TUNING.worth_repeating * scaled_eps:
                return
            yield from self.proposal(TUNING.worth_proving_early)

    def _refined(self, design: Design, rounds: Sequence[Round]) -> Iterator[Proposal]:
        """Rounds on the model as fitted to the proof. One that brings much is repeated."""
        if self.is_over:
            return
        evaluation, pending, repeats = self._fitted(design), list(rounds), TUNING.most_repeats
        # Only a fitted ε can be compared with those to come.
        self.best, self.scaled_eps = evaluation.design, evaluation.scaled_eps
        self._proposed = min(self._proposed, self.scaled_eps)
        while pending and len(evaluation.faces):
            yield from self.proposal(TUNING.worth_proving)
            if self.is_over:
                return
            trial = self._fitted(self._ascended(evaluation, pending[0]), evaluation.model.fit)
            if trial.scaled_eps <= evaluation.scaled_eps and self._work > TUNING.patient_work:
                return
            if repeats and trial.scaled_eps > TUNING.worth_repeating * evaluation.scaled_eps:
                repeats -= 1
            else:
                del pending[0]
            if trial.scaled_eps >= TUNING.worth_keeping * evaluation.scaled_eps:
                evaluation = self._noted(trial)

    def _ascended(self, evaluation: Evaluation, round_: Round) -> Design:
        share = np.clip(TUNING.round_work / self._work, TUNING.least_share, 1.0)
        evaluations = max(int(share * round_.evaluations), TUNING.least_evaluations)
        return ascended(evaluation, replace(round_, evaluations=evaluations), self._deadline)

    def _fitted(self, design: Design, fit: Array | None = None) -> Evaluation:
        with self._timed("fit"):
            evaluation = Evaluation(self._task, design, fit)
            evaluation.fit_to_proof()
        return evaluation

    def _noted(self, evaluation: Evaluation) -> Evaluation:
        if evaluation.scaled_eps > self.scaled_eps:
            self.best, self.scaled_eps = evaluation.design, evaluation.scaled_eps
        return evaluation

    @contextmanager
    def _timed(self, job: str) -> Iterator[None]:
        began = time.monotonic()
        yield
        self._seconds[job] = max(self._seconds[job], time.monotonic() - began)
