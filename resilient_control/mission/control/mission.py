"""One mission, step by step: the law in force, its certificate, and the rules for replacing it."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...laws.fit import as_planned
from ...laws.gains import Gains
from ...laws.law import Law, SwitchedLaw, from_step, making_up_for
from ...laws.loop import History, acting_input
from ...problem.model import Problem
from ...problem.monitor import holds
from ..codec import Sizes
from ..estimate import Estimate
from ..limits import resting, resting_after, sendable
from ..messages import Tag
from ..monitor import is_within
from ..record import CHANGE, HOLD, RUNNING, Adoption, Record
from ..safety.doubt import SURELY, read_through
from ..safety.promise import Promise
from ..safety.prospect import Prospect

_WORTH_A_SWITCH = 1.2
"""Times the ε in force. A new law has yet to average out the noise, so each switch is a jolt."""

Check = Callable[[Problem, History, Law, float], float]
"""From a problem, a history, the law from its end on, and a claim, to the ε to believe."""


class Mission:
    """Call `act` and `measure` in turn until `finished`, and `offer` or `change` after `act`.

    It depends on nothing but these calls and `hold`, so repeating them repeats its inputs bit for
    bit.

    Attributes:
        epsilon: the disturbance that the rest of the mission withstands. It is 0 from a larger
            disturbance, a hold or a change on, until fresh gains arrive. A probabilistic one is
            also 0 once the spec is lost. That and one under noise are 0 once the law passes the
            input limits.
        promise: what that rests on, while it is not 0.
        stated, problem: the mission, and the same up to the step at which it is now to end.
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
        self.stated, self.problem = problem, problem.ending_at(first.horizon or problem.horizon)
        self.law, self.number, self.revision = law, number, revision
        self.step = 0
        self.adoptions: tuple[Adoption, ...] = (first,)
        self.is_holding = self.was_held = self._doubtful_past = False
        self._first_revision, self._promised = revision, first.epsilon
        self._rest = np.zeros(problem.plant.m) if rest is None else rest
        self._catches_up = catches_up
        self._disturbances = np.zeros(problem.horizon)
        self._epsilons = np.full(problem.horizon + 1, first.epsilon)
        self._states = np.zeros((problem.horizon + 1, problem.plant.n))
        self._inputs = np.zeros((problem.horizon, problem.plant.m))
        self._sendable = self._inputs.copy()  # The same so far, and a forecast's once clipped.
        self._states[0] = start
        self._sent = self._clipped = 0
        is_sampled = first.guarantee == "probabilistic"
        self._prospect = Prospect(self.problem, law, start) if is_sampled else None
        self._estimate = Estimate.around(problem.plant, start)
        self.promise = Promise(self.problem, law, first.epsilon, self._history(0))
        self._unchanged_since = 0, law

    @property
    def epsilon(self) -> float:
        return float(self._epsilons[self.step])

    @property
    def disturbances(self) -> Array:
        return self._disturbances[: self.step]

    @property
    def sent(self) -> Array:
        return self._inputs[: self._sent]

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
        sent = wanted if self.is_holding else sendable(self.problem, wanted, self._inputs, k)
        self._inputs[k] = self._sendable[k] = sent
        if sent.tolist() != wanted.tolist():
            self._clipped += 1
            # A certificate in force is about the law as it is.
            if self._catches_up and not self.epsilon:
                self.law = making_up_for(self.law, k, wanted - sent, self.problem.horizon)
                self._unchanged_since = k, self.law
        self._sent, self.was_held = k + 1, self.is_holding
        return sent

    def forecast(self, steps: int) -> tuple[Array, Array]:
        """Before `act`: the undisturbed run `(steps + 1, n)`, and at which steps it is clipped."""
        now, plant, clipped = self.step, self.problem.plant, np.zeros(steps, dtype=bool)
        states, inputs = self._states, self._inputs  # Their later rows are free until then.
        sent = self._sendable
        with np.errstate(all="ignore"):
            for k in range(now, now + steps):
                inputs[k] = self.law.at(k).input(states[: k + 1], inputs[:k])
                sent[k] = sendable(self.problem, inputs[k], sent, k)
                clipped[k - now] = sent[k].tolist() != inputs[k].tolist()
                states[k + 1] = plant.dynamics.step(states[k], acting_input(self.problem, sent, k))
        return states[now : now + steps + 1].copy(), clipped

    def measure(self, state: Array) -> None:
        """Take x(k + 1), and hold the step's disturbance against ε."""
        k = self.step
        self._states[k + 1] = state
        self._estimate, size = self._filtered(self._estimate, k, self.epsilon)
        self._disturbances[k] = size
        self._epsilons[k + 1] = self.epsilon if is_within(size, self.epsilon) else 0.0
        self.step = k + 1
        self.law = from_step(self.law, self.step)
        if self.epsilon and not self._keeps_its_promise():
            self._epsilons[self.step] = 0.0
            self._estimate = Estimate.around(self.problem.plant, state)
        if self.finished and not self.epsilon and self.step < self.stated.horizon:
            sure = read_through(self.problem.spec, self.problem.plant.noise, SURELY)
            if not holds(sure, self._states[: k + 2]):  # It waits for a rescue.
                self._run_to_the_end(self.stated)

    def hold(self) -> None:
        """Stand still from now until a re-plan takes over. This does not wait for a rate limit."""
        self.is_holding = self.was_held = True
        self._void(HOLD)
        self._unchanged_since = self.step, self.law

    def change(self, problem: Problem, doubtful_past: bool = False) -> None:
        """Go on under another problem, which counts the same steps and has a later one."""
        if (more := problem.horizon - len(self._inputs)) > 0:
            self._disturbances, self._epsilons, self._states, self._inputs = (
                np.concatenate([rows, np.zeros((more, *rows.shape[1:]))])
                for rows in (self._disturbances, self._epsilons, self._states, self._inputs)
            )
            self._sendable = self._inputs.copy()
        self._run_to_the_end(problem)
        self.revision, self._doubtful_past = self.revision + 1, doubtful_past
        self._estimate = Estimate.around(problem.plant, self._states[self.step])
        self._void(CHANGE)

    def offer(self, gains: Gains, tag: Tag, check: Check | None = None) -> str | None:
        """Adopt a re-plan, or say why not."""
        is_timed = gains.horizon == self.problem.horizon
        problem = self.problem if is_timed else as_planned(self.stated, gains)
        # Gains from before the last change prove nothing, but know more than the law in force.
        epsilon = gains.epsilon if tag.revision == self.revision else 0.0
        if refusal := self._misfit(tag, problem.horizon) or self._too_weak(epsilon, gains.epsilon):
            return refusal
        law, guarantee = self._switched(self.law, gains.law, tag.takeover), gains.guarantee
        history, proved_law = self._history(self.step), law
        if problem.plant.is_noisy and tag.step >= self._unchanged_since[0]:
            # A proof from a later measurement has forgotten where the robot was, and proves less.
            history = self._history(tag.step)
            proved_law = self._switched(self._unchanged_since[1], gains.law, tag.takeover)
        estimate = self._explained_since(tag.step, epsilon)
        if check and epsilon > 0 and estimate:
            epsilon = check(problem, history, proved_law, epsilon)
            if not epsilon:
                return f"they claim {gains.epsilon:.6g}, and withstand no disturbance from here"
            if refusal := self._too_weak(epsilon, epsilon):
                return refusal
            if epsilon != gains.epsilon:
                guarantee, estimate = "certified", self._explained_since(tag.step, epsilon)
        self._epsilons[self.step] = epsilon if estimate else 0.0
        self._estimate = estimate or Estimate.around(problem.plant, self._states[self.step])
        self.promise = Promise(problem, proved_law, self.epsilon, history)
        self._promised, self._prospect = epsilon or gains.epsilon, None
        self.problem, self.law, self.is_holding = problem, law, False
        self._unchanged_since = self.step, law
        horizon = problem.horizon if problem.horizon < self.stated.horizon else None
        self.adoptions += (Adoption(tag.id, self.step, tag.takeover, epsilon, guarantee, horizon),)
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
            self.stated.horizon if self.problem.horizon < self.stated.horizon else None,
            self._doubtful_past,
        )

    def _misfit(self, tag: Tag, end: int) -> str | None:
        if tag.mission != self.number or not self._first_revision <= tag.revision <= self.revision:
            return "they were made for another mission"
        if not 0 <= tag.step <= self.step or tag.takeover > end:
            return "they name steps that this mission does not have"
        if tag.takeover <= self.step:
            return f"they came during step {self.step}, too late to take over at {tag.takeover}"
        if tag.basis != self.record().basis:
            return "they take over from a law that is not in force"
        return None

    def _too_weak(self, epsilon: float, claim: float) -> str | None:
        options, in_force = self.problem.options, self.epsilon
        if claim < (options.epsilon or 0.0):
            return f"they certify {claim:.6g}, less than `epsilon: {options.epsilon:g}`"
        if in_force and options.objective != "resilience":
            return f"the certificate holds, and `objective: {options.objective}` asks no more"
        if not epsilon >= in_force:
            return f"they certify {epsilon:.6g}, less than the {in_force:.6g} in force"
        if self.problem.plant.is_noisy and epsilon < _WORTH_A_SWITCH * in_force:
            return f"they certify {epsilon:.6g}, too near the {in_force:.6g} in force to switch"
        return None

    def _switched(self, before: Law, after: Law, takeover: int) -> Law:
        if self.is_holding:
            before = resting(self.problem.plant, self._rest)
        elif takeover > self.problem.horizon:
            before = resting_after(before, self.problem.horizon, self.stated, self._rest)
        return SwitchedLaw(before, after, takeover)

    def _run_to_the_end(self, stated: Problem) -> None:
        (since, law), end = self._unchanged_since, self.problem.horizon
        self._unchanged_since = since, resting_after(law, end, stated, self._rest)
        self.law = resting_after(self.law, end, stated, self._rest)
        self.stated = self.problem = stated

    def _history(self, step: int) -> History:
        return History(self._states[: step + 1], self._inputs[: step + 1])

    def _filtered(self, estimate: Estimate, step: int, epsilon: float) -> tuple[Estimate, float]:
        acting = acting_input(self.problem, self._inputs, step)
        after, size = estimate.after(self.problem.plant, acting, self._states[step + 1], epsilon)
        return after, float(size)

    def _explained_since(self, step: int, epsilon: float) -> Estimate | None:
        """A new certificate also has to cover the steps that passed while it was being made."""
        if not self.problem.plant.is_noisy:
            passed = self.disturbances[step:].max(initial=0.0)
            return self._estimate if is_within(passed, epsilon) else None
        if self._epsilons[step : self.step + 1].all():  # Then ε has only grown.
            return self._estimate
        estimate = Estimate.around(self.problem.plant, self._states[step])
        for k in range(step, self.step):
            estimate, size = self._filtered(estimate, k, epsilon)
            if not is_within(size, epsilon):
                return None
        return estimate

    def _keeps_its_promise(self) -> bool:
        """For certificates that a disturbance within ε may fail, or one past it unseen."""
        states, k = self._states, self.step
        if self._prospect and not self._prospect.is_open(states[: k + 1]):
            return False
        tube = self.promise.measured_tube
        if tube is not None and ((states[k] < tube[0, k]) | (states[k] > tube[1, k])).any():
            return False
        may_clip = not self.finished and (self._prospect or self.problem.plant.is_noisy)
        return not (may_clip and self.forecast(1)[1].any())

    def _void(self, cause: str) -> None:
        self._epsilons[self.step] = 0.0
        self.adoptions += (Adoption(cause, self.step, self._sent, 0.0, None),)
