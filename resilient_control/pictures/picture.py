"""What is to be drawn, from a synthesis, a run or a bag."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..arrays import Array
from ..digits import epsilon_text
from ..laws.fit import as_planned
from ..laws.gains import Gains
from ..laws.loop import History
from ..mission.control.mission import Mission
from ..mission.record import REPLACED, Adoption, Verdict
from ..mission.settings import Trial
from ..mission.simulation.batch import run_batch
from ..mission.simulation.outcome import Outcome
from ..mission.simulation.script import Script
from ..problem.model import Problem
from .shapes import plane_of
from .tight_places import tight_places
from .tubes import Tube, tube_of
from .violations import violations

if TYPE_CHECKING:
    from ..bags.drives.survey import Survey

_SAMPLES = 30


@dataclass(frozen=True, eq=False)
class Leg:
    """One mission of a run, from the run's step `first` on. The arrays are as in a `Record`."""

    problem: Problem
    first: int
    states: Array
    inputs: Array
    disturbances: Sequence[float]
    epsilons: Sequence[float] = ()

    @cached_property
    def violations(self) -> Array:
        return violations(self.problem, self.states)

    def times(self, count: int) -> Array:
        return (self.first + np.arange(count)) * self.problem.plant.dt


@dataclass(frozen=True, eq=False)
class Picture:
    """Some runs of one problem.

    Attributes:
        runs: each episode's legs. The regions shown are those of the first.
        tube: that of the first gains.
        replanned: whether other gains took over, which may rightly leave that tube.
    """

    subtitle: str
    runs: Sequence[Sequence[Leg]]
    tube: Tube | None = None
    replanned: bool = False

    @property
    def problem(self) -> Problem:
        return self.runs[0][0].problem

    @property
    def legs(self) -> list[Leg]:
        return [leg for run in self.runs for leg in run]

    @cached_property
    def tight_places(self) -> Array:
        plane = plane_of(self.problem)
        return tight_places(self.problem, self.tube, plane) if self.tube else np.zeros((0, 2))

    @property
    def opacity(self) -> float:
        """Of one run, so that many do not hide what lies beneath."""
        return max(0.22, min(1.0, 1.6 / math.sqrt(len(self.runs))))


def of_outcome(outcome: Outcome) -> Picture:
    record = outcome.verdicts[0].missions[0]
    first, start = record.adoptions[0], History(record.samples[:1], record.inputs[:1])
    law, epsilon = None if record.changes else outcome.law, first.epsilon
    planned = record.problem.ending_at(first.horizon or record.last_step)
    tube = tube_of(planned, law, epsilon, first.guarantee, start) if law else None
    if tube and record.outcome == REPLACED:  # What lay ahead was called off.
        tube = replace(tube, low=tube.low[: record.step + 1], high=tube.high[: record.step + 1])
    parts = [
        claim(first.epsilon, first.guarantee),
        f"episodes satisfied: {outcome.satisfied} of {outcome.episodes}",
    ]
    if outcome.gain_updates:
        parts.append(f"gain updates: {outcome.gain_updates}")
    if len(outcome.verdicts) < outcome.episodes:
        parts.append(f"{len(outcome.verdicts)} drawn")
    runs = [legs_of(verdict) for verdict in outcome.verdicts]
    return Picture("  ·  ".join(parts), runs, tube, outcome.gain_updates > 0)


def of_gains(problem: Problem, gains: Gains) -> Picture:
    outcome = sample_runs(problem, gains, Trial(episodes=_SAMPLES))
    size = "ε" if math.isfinite(gains.epsilon) else "1"
    met = f"{outcome.satisfied} of {_SAMPLES}"
    runs = f"{met} runs with random disturbances up to {size} meet the spec"
    subtitle = f"{gains.law.kind} law  ·  {claim(gains.epsilon, gains.guarantee)}  ·  {runs}"
    return replace(of_outcome(outcome), subtitle=subtitle)


def of_survey(survey: Survey) -> Picture:
    leg = Leg(survey.problem, 0, survey.states, survey.inputs, survey.disturbances)
    verdict = "satisfied" if survey.surely_satisfied else "undecided"
    verdict = "broken" if survey.surely_broken else verdict
    return Picture(f"the spec is {verdict}, with a margin of {survey.margin:.4g}", [[leg]])


def sample_runs(problem: Problem, gains: Gains, trial: Trial) -> Outcome:
    """Episodes under gains that were just made for this problem, and are never replaced."""
    first = Adoption("", 0, 0, gains.epsilon, gains.guarantee)
    mission = Mission(as_planned(problem, gains), gains.law, first, problem.initial_state)
    mission.act()
    return run_batch(Script(problem, trial), mission.record(), gains.law)


def legs_of(verdict: Verdict) -> list[Leg]:
    legs, first = [], 0
    for m in verdict.missions:
        sizes = tuple(m.disturbances.tolist()), tuple(m.epsilons.tolist())
        legs.append(Leg(m.problem, first, m.states, m.inputs[: m.step], *sizes))
        first += m.step
    return legs


def claim(epsilon: float, guarantee: str | None) -> str:
    return f"ε = {epsilon_text(epsilon)} ({guarantee})"
