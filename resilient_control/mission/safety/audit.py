"""Checks on what gains claim. A file may have been edited, and anyone can publish on `gains`."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...certify.certificate import certify
from ...certify.deadline import OutOfTimeError, check_time, timed
from ...certify.past import judged_past
from ...certify.sampled import broken_runs
from ...laws.gains import Gains
from ...laws.law import Law
from ...laws.loop import History, roll_out
from ...laws.queue import queued_loop
from ...problem.model import Problem

_DRAWS, _FALSE_ALARM = 400, 1e-9
ROUNDING = 5e-10
"""Two proofs of one claim may differ by this share. Each has rounded down by twice as much."""


def is_plausible(problem: Problem, gains: Gains, hurry: bool) -> bool:
    """Whether a probabilistic claim survives the undisturbed run and, with time, fresh draws.

    Hoeffding's inequality sets how many of those may fail before a true `risk_bound` is doubted.
    """
    shape = problem.horizon, problem.plant.n

    def failures(draws: Array, size: float) -> int:
        return sum(len(broken) for broken, _ in broken_runs(problem, gains.law, size, draws))

    if not 0 < gains.epsilon < math.inf or failures(np.zeros((1, *shape)), 0.0):
        return False
    if hurry:
        return True
    draws = np.random.default_rng(0).uniform(-1, 1, (_DRAWS, *shape))
    allowed = (gains.risk_bound or 0.0) + math.sqrt(-math.log(_FALSE_ALARM) / (2 * _DRAWS))
    return failures(draws, gains.epsilon) <= allowed * _DRAWS


@dataclass
class _Check:
    """From a loop, its claim and a deadline, to the ε that may be believed."""

    run: Callable[[Problem, History, Law, float, float], float]
    seconds_a_step: float = 0.0

    def within(
        self, seconds: float, problem: Problem, history: History, law: Law, claim: float
    ) -> float | None:
        """None if it does not fit in the time. It is not tried again where it could not."""
        steps = problem.horizon - history.step
        if self.seconds_a_step * steps >= seconds:
            return None
        began, deadline = time.thread_time(), time.monotonic() + seconds
        try:
            epsilon, haste = self.run(problem, history, law, claim, deadline), 1.0
        except OutOfTimeError:
            epsilon, haste = None, 1.5
        self.seconds_a_step = haste * (time.thread_time() - began) / steps
        return epsilon


class Audit:
    """Of the re-plans for one mission.

    Attributes:
        was_proved: whether the last one was proved again.
    """

    def __init__(self) -> None:
        self._proof, self._trial = _Check(_proved), _Check(_tried)
        self.was_proved = False

    def believed(
        self, problem: Problem, history: History, law: Law, claim: float, seconds: float
    ) -> float:
        """How much of the claim stands, by the best check that fits in `seconds`.

        `law` governs from the history's last step on, where the input has been sent.
        """
        deadline = time.monotonic() + seconds
        epsilon = self._proof.within(seconds, problem, history, law, claim)
        self.was_proved = epsilon is not None
        if epsilon is None:
            epsilon = self._trial.within(deadline - time.monotonic(), problem, history, law, claim)
        return claim if epsilon is None else epsilon


def _proved(problem: Problem, history: History, law: Law, claim: float, deadline: float) -> float:
    began, guess = time.monotonic(), claim if claim < math.inf else 0.0
    epsilon = certify(problem, law, history, 0.0, deadline, guess, grace=0.0).epsilon
    if epsilon >= claim * (1 - ROUNDING):
        return claim
    # A proof that was hurried refutes nothing. One on an `ode` hurries from a quarter of its time.
    check_time(began + (deadline - began) / (4 if problem.plant.ode else 1))
    return float(epsilon)


def _tried(problem: Problem, history: History, law: Law, claim: float, deadline: float) -> float:
    """The claim, unless the undisturbed run refutes it."""
    problem, law, history = queued_loop(problem, law, history)
    calm = np.zeros((problem.horizon - history.step, problem.plant.n))
    run, obligations = roll_out(problem, timed(law, deadline), calm, history), problem.obligations
    margins = judged_past(problem, history, obligations.margins(run))
    return claim if obligations.score(1.0 * obligations.met(margins)) > 0 else 0.0
