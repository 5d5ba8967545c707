"""What happened in a mission, and the verdict on it."""

from __future__ import annotations

import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array
from ..certify.past import noise_allowances
from ..errors import InputError
from ..laws.loop import History
from ..problem.limits import MOST_STEPS
from ..problem.model import Problem
from ..problem.monitor import holds
from .codec import FORMAT, Sizes, encode
from .monitor import literal_margins, margin_so_far
from .safety.doubt import SURELY, read_through
from .safety.signals import is_lost

RUNNING, COMPLETED, REPLACED, STOPPED = "running", "completed", "replaced", "stopped"

HOLD, CHANGE = "hold", "change"
"""In place of the gains' id in an `Adoption`: the robot stood still, or the spec changed."""

IN_DOUBT = "within the noise, the true robot may have met the spec or missed it"

SHUT_DOWN = "shut down by"
"""How the reason begins when a signal to the nodes has stopped a mission."""


@dataclass(frozen=True)
class Adoption:
    """The gains with this id were adopted during `step`, and govern from `takeover` on.

    Under `objective: time` they end the mission at their `horizon`.
    """

    gains: str
    step: int
    takeover: int
    epsilon: float
    guarantee: str | None
    horizon: int | None = None


@dataclass(frozen=True, eq=False)
class Record:
    """One mission up to step k. With the gains that it names, it is enough to replay it.

    Attributes:
        number: counts the controller's missions.
        revision: counts the spec updates that led to this problem.
        problem: after a change that kept the clock, its formula is what was left by then.
        states: the samples acted on, x(0) … x(k), `(k + 1, n)`.
        inputs: those sent, `(k + 1, m)` while the mission runs, and maybe `(k, m)` after.
        epsilons: the ε in force at the end of each step 0 … k; 0 where none held.
        disturbances: the measured size of d(0) … d(k − 1), comparable with ε. Under noise, the
            part of it that noise cannot explain.
        adoptions: the first gains, then each update, hold and change.
        clipped: the number of steps at which the law asked for more than the input limits.
        outcome: `running`, `completed`, `replaced` by a new spec, or `stopped` early.
        rest: the input while the robot holds still.
        catches_up: whether the law made up for clipped inputs. In bags of format 1 it did not.
        stated_horizon: up to which a rescue may move the end, where the problem's is sooner.
        doubtful_past: whether a change took for met what may have been missed within the noise.
        measured: under noise, the samples, where a simulator has put the truth in `states`.
    """

    number: int
    revision: int
    problem: Problem
    states: Array
    inputs: Array
    epsilons: Sizes
    disturbances: Sizes
    adoptions: tuple[Adoption, ...]
    clipped: int
    outcome: str
    rest: Array | None = None
    catches_up: bool = False
    stated_horizon: int | None = None
    doubtful_past: bool = False
    measured: Array | None = None

    def __post_init__(self) -> None:
        plant, steps = self.problem.plant, len(self.states)
        if not self.inputs.size:  # JSON does not keep the width of an array without rows.
            object.__setattr__(self, "inputs", self.inputs.reshape(0, plant.m))
        input_counts = (steps,) if self.outcome == RUNNING else (steps - 1, steps)
        if not (
            self.adoptions
            and steps <= self.problem.horizon + 1
            and (self.rest is None or self.rest.shape == (plant.m,))
            and self.states.shape == self.samples.shape == (steps, plant.n)
            and self.problem.horizon <= self.last_step <= MOST_STEPS
            and (len(self.epsilons), len(self.disturbances)) == (steps, steps - 1)
            and self.inputs.shape in [(count, plant.m) for count in input_counts]
        ):
            raise InputError("the steps and adoptions do not fit the problem", "record")

    @property
    def step(self) -> int:
        return len(self.states) - 1

    @property
    def samples(self) -> Array:
        return self.states if self.measured is None else self.measured

    @property
    def history(self) -> History:
        return History(self.samples, self.inputs)

    @property
    def last_step(self) -> int:
        """The latest at which the mission may end."""
        return self.stated_horizon or self.problem.horizon

    @property
    def stated(self) -> Problem:
        return self.problem.ending_at(self.last_step)

    @property
    def doubt(self) -> Array:
        """How far `states` may be from the truth, `(n,)`."""
        return self.problem.plant.noise * (self.measured is None)

    @property
    def changes(self) -> int:
        return sum(adoption.gains == CHANGE for adoption in self.adoptions)

    @property
    def basis(self) -> str:
        """What a re-plan has to take over from: the id of the last gains, or of the last hold."""
        last = self._last_but(CHANGE)
        return f"{HOLD} {last.step}" if last.gains == HOLD else last.gains

    @property
    def is_holding(self) -> bool:
        return self._last_but(CHANGE).gains == HOLD

    @property
    def is_outdated(self) -> bool:
        """Whether the spec has changed on the way, and nothing is promised."""
        return not self.epsilons[-1] and self.changes > 0

    @property
    def guarantee(self) -> str | None:
        return self._last_but(CHANGE, HOLD).guarantee

    @property
    def gain_updates(self) -> int:
        return sum(adoption.gains not in (CHANGE, HOLD) for adoption in self.adoptions[1:])

    def _last_but(self, *skipped: str) -> Adoption:
        others = (
            adoption for adoption in reversed(self.adoptions) if adoption.gains not in skipped
        )
        return next(others, self.adoptions[0])

    @cached_property
    def margin(self) -> float:
        return margin_so_far(self.problem, self.states)

    @cached_property
    def satisfied(self) -> bool:
        """A replaced mission counts as satisfied if nothing was broken while it lasted."""
        if self.outcome != COMPLETED:
            return self.outcome == REPLACED and self.margin >= 0
        problem, plant = self.problem, self.problem.plant
        if plant.has_rate_limits and any(each.gains == HOLD for each in self.adoptions):
            # A hold does not wait for them, and every other input was clipped to them.
            problem = replace(problem, plant=replace(plant, rate_limits=np.full(plant.m, np.inf)))
        return bool(problem.satisfied_by(self.states, self.inputs))

    @cached_property
    def surely_satisfied(self) -> bool:
        """Whether every true run that these states can stand for is `satisfied`."""
        if not self.satisfied or self.doubtful_past or not self.doubt.any():
            return self.satisfied and not self.doubtful_past
        problem = self.problem
        if self.step == problem.horizon:
            return bool(holds(read_through(problem.judged, self.doubt, SURELY), self.states))
        margins = literal_margins(problem, self.states) - noise_allowances(problem)
        return bool(problem.obligations.score(margins) > 0)

    @cached_property
    def surely_broken(self) -> bool:
        """Whether no true run that these states can stand for meets the spec, whatever follows."""
        if self.outcome == COMPLETED and not self.doubt.any():
            return not self.satisfied
        end = self.problem.horizon if self.outcome == COMPLETED else self.last_step
        return self.margin < 0 and is_lost(self.problem, self.states, self.doubt, end)


@dataclass(frozen=True)
class Contact:
    """A simulated base began to touch an obstacle, while it was `pushed` or else by itself."""

    obstacle: str
    step: int
    pushed: bool


@dataclass(frozen=True, eq=False)
class Verdict:
    """On one drive, from the start to the stop: a mission, and any that replaced it on the way."""

    missions: tuple[Record, ...]
    reason: str
    episode: int | None = None
    contacts: tuple[Contact, ...] = ()

    @property
    def satisfied(self) -> bool:
        completed = self.missions[-1].outcome == COMPLETED
        return (
            completed and not self.contacts and all(mission.satisfied for mission in self.missions)
        )

    @property
    def surely_satisfied(self) -> bool:
        return self.satisfied and all(mission.surely_satisfied for mission in self.missions)

    @property
    def surely_broken(self) -> bool:
        return bool(self.contacts) or any(mission.surely_broken for mission in self.missions)

    @property
    def is_in_doubt(self) -> bool:
        """Whether it ran to its end, and noise hides whether the true robot met the spec."""
        is_whole = self.missions[-1].outcome == COMPLETED
        return is_whole and self.has_noise and not (self.surely_satisfied or self.surely_broken)

    @property
    def has_noise(self) -> bool:
        return any(mission.problem.plant.is_noisy for mission in self.missions)

    @property
    def epsilon(self) -> float:
        """The first one."""
        return self.missions[0].adoptions[0].epsilon

    @property
    def margin(self) -> float:
        return min(mission.margin for mission in self.missions)

    @property
    def gain_updates(self) -> int:
        return sum(1 + mission.gain_updates for mission in self.missions) - 1

    @property
    def observed_disturbance(self) -> float:
        return max(float(mission.disturbances.max(initial=0.0)) for mission in self.missions)

    def summary(self) -> dict[str, Any]:
        names = ("satisfied", "margin", "epsilon", "gain_updates", "observed_disturbance")
        certainty = ("surely_satisfied", "surely_broken") if self.has_noise else ()
        return {name: encode(getattr(self, name)) for name in (*names, *certainty)}

    def to_text(self) -> str:
        """The message on `verdict`, which `from_text(Verdict, text)` reads back."""
        return json.dumps({"format": FORMAT, **self.summary(), **encode(self)})
