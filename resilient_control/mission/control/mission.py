"""One mission, step by step: the law in force, its certificate, and the rules for replacing it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...laws.affine import LinearLaw
from ...laws.gains import Gains
from ...laws.law import Law, SwitchedLaw, from_step, making_up_for
from ...problem.model import Problem
from ...problem.plant import Plant
from ..codec import Sizes
from ..messages import Tag
from ..monitor import disturbance_size, is_within
from ..record import CHANGE, HOLD, RUNNING, Adoption, Record
from ..safety.prospect import Prospect


def within_limits(plant: Plant, inputs: Array) -> Array:
    return np.minimum(np.maximum(inputs, plant.input_low), plant.input_high)


def resting(plant: Plant, rest: Array) -> Law:
    return LinearLaw(np.zeros((plant.m, plant.n)), within_limits(plant, rest))


class Mission:
    """Call `act` and `measure` in turn until `finished`, and `offer` or `change` after `act`.

    It depends on nothing but these calls and `hold`, so repeating them repeats its inputs bit for
    bit.

    Attributes:
        epsilon: the disturbance that the rest of the mission withstands. It is 0 from a larger
            disturbance, a hold or a change on, until fresh gains arrive. A probabilistic one is
            also 0 once the spec is lost, or the law passes the input limits.
        law: while the mission `is_holding`, the one that it gave up.
        was_held: whether the robot stood for any part of the newest step that had an input.
    """

    def __init__(
        self,
        problem: Problem,
        law: Law,
        first: Adoption,
        start: Array,
        number: int = 1,
        revision: int = 0,
        rest: Array | None = None,
        catches_up: bool = True,
    ) -> None:
        """`first.epsilon` must hold for the law from `start`. The last two are as in `Record`."""
        self.problem, self.law, self.number, self.revision = problem, law, number, revision
        self.step = 0
        self.adoptions: tuple[Adoption, ...] = (first,)
        self.is_holding = self.was_held = False
        self._first_revision, self._promised = revision, first.epsilon
        self._rest = np.zeros(problem.plant.m) if rest is None else rest
        self._catches_up = catches_up
        self._disturbances = np.zeros(problem.horizon)
        self._epsilons = np.full(problem.horizon + 1, first.epsilon)
        self._states = np.zeros((problem.horizon + 1, problem.plant.n))
        self._inputs = np.zeros((problem.horizon, problem.plant.m))
        self._states[0] = start
        self._sent = self._clipped = 0
        is_sampled = first.guarantee == "probabilistic"
        self._prospect = Prospect(problem, law, start) if is_sampled else None

    @property
    def epsilon(self) -> float:
        return float(self._epsilons[self.step])

    @property
    def disturbances(self) -> Array:
        return self._disturbances[: self.step]

    @property
    def usual_disturbance(self) -> float:
        """The size to reckon with while nothing is promised: the least of the first and last ε."""
        size = min(self.adoptions[0].epsilon, self._promised)
        return size if math.isfinite(size) else 0.0

    @property
    def finished(self) -> bool:
        return self.step == self.problem.horizon

    def act(self) -> Array | None:
        """u(k), within the limits; None where the law has no finite value."""
        k, plant = self.step, self.problem.plant
        law = resting(plant, self._rest) if self.is_holding else self.law
        with np.errstate(all="ignore"):
            wanted = law.at(k).input(self._states[: k + 1], self._inputs[:k])
        if not np.isfinite(wanted).all():
            return None
        self._inputs[k] = sent = within_limits(plant, wanted)
        if sent.tolist() != wanted.tolist():
            self._clipped += 1
            # A certificate in force is about the law as it is.
            if self._catches_up and not self.epsilon:
                self.law = making_up_for(self.law, k, wanted - sent, self.problem.horizon)
        self._sent, self.was_held = k + 1, self.is_holding
        return sent

    def forecast(self, steps: int) -> tuple[Array, Array]:
        """Before `act`: the undisturbed run `(steps + 1, n)`, and at which steps it is clipped."""
        now, plant, clipped = self.step, self.problem.plant, np.zeros(steps, dtype=bool)
        states, inputs = self._states, self._inputs  # Their later rows are free until then.
        with np.errstate(all="ignore"):
            for k in range(now, now + steps):
                inputs[k] = self.law.at(k).input(states[: k + 1], inputs[:k])
                sent = within_limits(plant, inputs[k])
                clipped[k - now] = sent.tolist() != inputs[k].tolist()
                states[k + 1] = plant.dynamics.step(states[k], sent)
        return states[now : now + steps + 1].copy(), clipped

    def measure(self, state: Array) -> None:
        """Take x(k + 1), and hold the step's disturbance against ε."""
        k, plant = self.step, self.problem.plant
        size = float(disturbance_size(plant, self._states[k], self._inputs[k], state))
        self._states[k + 1] = state
        self._disturbances[k] = size
        self._epsilons[k + 1] = self.epsilon if is_within(size, self.epsilon) else 0.0
        self.step = k + 1
        self.law = from_step(self.law, self.step)
        if self._prospect and self.epsilon:
            is_open = self._prospect.is_open(self._states[: k + 2])
            if not (is_open and (self.finished or not self.forecast(1)[1].any())):
                self._epsilons[self.step] = 0.0

    def hold(self) -> None:
        """Stand still from now until a re-plan takes over."""
        self.is_holding = self.was_held = True
        self._void(HOLD)

    def change(self, problem: Problem) -> None:
        """Go on under another problem, which counts the same steps and has a later one."""
        if (more := problem.horizon - self.problem.horizon) > 0:
            self.law = SwitchedLaw(
                self.law, resting(problem.plant, self._rest), self.problem.horizon
            )
            self._disturbances, self._epsilons, self._states, self._inputs = (
                np.concatenate([rows, np.zeros((more, *rows.shape[1:]))])
                for rows in (self._disturbances, self._epsilons, self._states, self._inputs)
            )
        self.problem, self.revision = problem, self.revision + 1
        self._void(CHANGE)

    def offer(
        self, gains: Gains, tag: Tag, check: Callable[[Law, float], float] | None = None
    ) -> str | None:
        """Adopt a re-plan, or say why not.

        `check` takes the law as it would be from now on, and the claim, and gives the ε to believe.
        """
        if tag.mission != self.number or not self._first_revision <= tag.revision <= self.revision:
            return "they were made for another mission"
        if not 0 <= tag.step <= self.step or tag.takeover > self.problem.horizon:
            return "they name steps that this mission does not have"
        if tag.takeover <= self.step:
            return f"they came during step {self.step}, too late to take over at {tag.takeover}"
        if tag.basis != self.record().basis:
            return "they take over from a law that is not in force"
        # Gains from before the last change prove nothing, but know more than the law in force.
        epsilon = gains.epsilon if tag.revision == self.revision else 0.0
        # Their certificate also has to cover the steps that passed while they were being made.
        passed = self.disturbances[tag.step :].max(initial=0.0)
        before = resting(self.problem.plant, self._rest) if self.is_holding else self.law
        law, guarantee = SwitchedLaw(before, gains.law, tag.takeover), gains.guarantee
        if check and epsilon > 0 and epsilon >= self.epsilon and is_within(passed, epsilon):
            epsilon = check(law, epsilon)
            if not epsilon:
                return f"they claim {gains.epsilon:.6g}, and withstand no disturbance from here"
            guarantee = guarantee if epsilon == gains.epsilon else "certified"
        if not epsilon >= self.epsilon:
            return f"they certify {epsilon:.6g}, less than the {self.epsilon:.6g} in force"
        self._epsilons[self.step] = epsilon if is_within(passed, epsilon) else 0.0
        self._promised, self._prospect = epsilon or gains.epsilon, None
        self.law, self.is_holding = law, False
        self.adoptions += (Adoption(tag.id, self.step, tag.takeover, epsilon, guarantee),)
        return None

    def record(self, outcome: str = RUNNING) -> Record:
        """Between `measure` and `act`, a running mission's newest input has no meaning yet."""
        return Record(
            self.number,
            self.revision,
            self.problem,
            self._states[: self.step + 1],
            self._inputs[: self.step + 1 if outcome == RUNNING else self._sent],
            Sizes(self._epsilons[: self.step + 1]),
            Sizes(self.disturbances),
            self.adoptions,
            self._clipped,
            outcome,
            self._rest,
            self._catches_up,
        )

    def _void(self, cause: str) -> None:
        self._epsilons[self.step] = 0.0
        self.adoptions += (Adoption(cause, self.step, self._sent, 0.0, None),)
