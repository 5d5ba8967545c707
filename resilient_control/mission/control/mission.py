"""One mission, step by step: the law in force, its certificate, and the rules for replacing it."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...laws.gains import Gains
from ...laws.law import Law, SwitchedLaw, from_step
from ...problem.model import Problem
from ...problem.plant import Plant
from ..codec import Sizes
from ..messages import Tag
from ..monitor import disturbance_size
from ..record import RUNNING, Adoption, Record


def within_limits(plant: Plant, inputs: Array) -> Array:
    return np.minimum(np.maximum(inputs, plant.input_low), plant.input_high)


class Mission:
    """Call `act` and `measure` in turn until `finished`, and `offer` after `act`.

    It depends on nothing but these calls, so repeating them repeats its inputs bit for bit.

    Attributes:
        epsilon: the disturbance that the rest of the mission withstands. It is 0 from a larger
            disturbance on, until fresh gains arrive.
    """

    def __init__(
        self,
        problem: Problem,
        law: Law,
        first: Adoption,
        start: Array,
        number: int = 1,
        revision: int = 0,
    ) -> None:
        """`first.epsilon` must hold for the law from `start`."""
        self.problem, self.law, self.number, self.revision = problem, law, number, revision
        self.step = 0
        self.adoptions: tuple[Adoption, ...] = (first,)
        self._disturbances = np.zeros(problem.horizon)
        self._epsilons = np.full(problem.horizon + 1, first.epsilon)
        self._states = np.zeros((problem.horizon + 1, problem.plant.n))
        self._inputs = np.zeros((problem.horizon, problem.plant.m))
        self._states[0] = start
        self._sent = 0
        self._clipped = 0

    @property
    def epsilon(self) -> float:
        return float(self._epsilons[self.step])

    @property
    def disturbances(self) -> Array:
        return self._disturbances[: self.step]

    @property
    def finished(self) -> bool:
        return self.step == self.problem.horizon

    def act(self) -> Array | None:
        """u(k), within the limits; None where the law has no finite value."""
        k = self.step
        with np.errstate(all="ignore"):
            wanted = self.law.at(k).input(self._states[: k + 1], self._inputs[:k])
        if not np.isfinite(wanted).all():
            return None
        self._inputs[k] = sent = within_limits(self.problem.plant, wanted)
        self._clipped += sent.tolist() != wanted.tolist()
        self._sent = k + 1
        return sent

    def measure(self, state: Array) -> None:
        """Take x(k + 1), and hold the step's disturbance against ε."""
        k, plant = self.step, self.problem.plant
        size = float(disturbance_size(plant, self._states[k], self._inputs[k], state))
        self._states[k + 1] = state
        self._disturbances[k] = size
        self._epsilons[k + 1] = self.epsilon if size <= self.epsilon else 0.0
        self.step = k + 1
        self.law = from_step(self.law, self.step)

    def offer(self, gains: Gains, tag: Tag) -> str | None:
        """Adopt a re-plan, or say why not."""
        if (tag.mission, tag.revision) != (self.number, self.revision):
            return "they were made for another mission"
        if not 0 <= tag.step <= self.step or tag.takeover > self.problem.horizon:
            return "they name steps that this mission does not have"
        if tag.takeover <= self.step:
            return f"they came during step {self.step}, too late to take over at {tag.takeover}"
        if tag.basis != self.adoptions[-1].gains:
            return "they take over from a law that is not in force"
        if not gains.epsilon >= self.epsilon:
            return f"they certify {gains.epsilon:.6g}, less than the {self.epsilon:.6g} in force"
        # Their certificate also has to cover the steps that passed while they were being made.
        covered = self.disturbances[tag.step :].max(initial=0.0) <= gains.epsilon
        self._epsilons[self.step] = gains.epsilon if covered else 0.0
        self.law = SwitchedLaw(self.law, gains.law, tag.takeover)
        self.adoptions += (
            Adoption(tag.id, self.step, tag.takeover, gains.epsilon, gains.guarantee),
        )
        return None

    def record(self, outcome: str = RUNNING) -> Record:
        return Record(
            self.number,
            self.revision,
            self.problem,
            self._states[: self.step + 1],
            self._inputs[: self._sent],
            Sizes(self._epsilons[: self.step + 1]),
            Sizes(self.disturbances),
            self.adoptions,
            self._clipped,
            outcome,
        )
