"""The one place where a proved ε and its label come from."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..laws.law import Law
from ..laws.loop import History, roll_out
from ..problem.limits import MOST_SIGNALS
from ..problem.model import Problem
from ..problem.obligations import Obligations
from .attack import worst_disturbance
from .capacity import capacities
from .response import Response, affine_response
from .splitting import Prover

_SAFE_SIDE = 1 - 1e-9
_EXACT_WITHIN = 1e-6
_MOST_BINDING = 12
_SPLITTING_FLOATS = 2e7
"""The work allowed for one attempt at splitting; a count, so that results repeat."""


@dataclass(frozen=True)
class Certificate:
    """No disturbance within `epsilon` breaks the spec or an input limit; 0 if nothing is proved.

    Attributes:
        guarantee: `exact` where the truth is within a millionth of ε, else `certified`.
        binding: what stops ε from being larger.
        can_tighten: whether more effort might prove more.
    """

    epsilon: float
    guarantee: str
    binding: tuple[str, ...] = ()
    can_tighten: bool = False


def certify(
    problem: Problem,
    law: Law,
    history: History | None = None,
    effort: float = 1.0,
    deadline: float = math.inf,
    guess: float = 0.0,
) -> Certificate:
    """What the law withstands on the rest of the mission.

    For nonlinear loops, `effort` scales the splitting that tightens the proof, and none is started
    after `deadline` on the monotonic clock. A `guess` at ε only shortens the search.
    """
    check_size(problem)
    history = history or History.at_start(problem)
    with np.errstate(all="ignore"):
        response = affine_response(problem, law, history)
        if response is not None:
            return _from_response(problem.obligations, response, history)
    return _from_enclosures(problem, law, history, effort, deadline, guess)


def check_size(problem: Problem) -> None:
    """A proof relates every signal to every other, so its memory grows with their square."""
    signals = (problem.horizon + 1) * (problem.plant.n + problem.plant.m)
    if signals > MOST_SIGNALS:
        raise InputError(
            f"steps times states and inputs is {signals:,}, past the limit of {MOST_SIGNALS:,} "
            "for synthesis and proofs; take a longer `dt` and fewer steps",
            key="horizon",
        )


def _from_response(obligations: Obligations, response: Response, history: History) -> Certificate:
    if not np.isfinite(response.nominal).all():
        return Certificate(0.0, "certified", ("the states overflow",))
    proved, at_most = capacities(obligations, response, history)
    epsilon = float(obligations.score(proved))
    cap = np.inf if obligations.choices else float(obligations.score(at_most))
    is_exact = cap <= max(epsilon, 0.0) * (1 + _EXACT_WITHIN)
    binding = _weakest(obligations, proved, max(epsilon, 0.0) * 1.001) if epsilon < np.inf else ()
    return Certificate(
        max(epsilon, 0.0) * _SAFE_SIDE, "exact" if is_exact else "certified", binding
    )


def _from_enclosures(
    problem: Problem, law: Law, history: History, effort: float, deadline: float, guess: float
) -> Certificate:
    obligations, prover = problem.obligations, Prover(problem, law, history)
    if prover.is_out_of_reach():
        return Certificate(np.inf, "exact")
    epsilon, beyond = prover.largest_in_one_piece(guess, tolerance=1e-4 if effort else 2e-3)
    binding = _weakest(obligations, beyond, 0.0)
    if not epsilon:
        return Certificate(0.0, "certified", binding)
    most_boxes = int(effort * _SPLITTING_FLOATS / prover.encloser.floats_per_box)
    # With many axes and few boxes, each axis would hardly be split once.
    if most_boxes > 2 ** (len(prover.encloser.weights) / 2 + 3) and time.monotonic() < deadline:
        attack = worst_disturbance(problem, law, history)
        if attack is not None and attack.epsilon > 1.003 * epsilon:
            failed = attack.epsilon
            while failed > epsilon + 0.003 * attack.epsilon and time.monotonic() < deadline:
                middle = (epsilon + failed) / 2
                epsilon, failed = (
                    (middle, failed) if prover.proves(middle, most_boxes) else (epsilon, middle)
                )
            steps = attack.direction * problem.plant.weights * attack.epsilon
            binding = broken_literals(problem, roll_out(problem, law, steps, history))
    return Certificate(epsilon * _SAFE_SIDE, "certified", binding, can_tighten=True)


def broken_literals(problem: Problem, signals: Array) -> tuple[str, ...]:
    """What one run `(N + 1, n + m)` breaks, on the branch where it does best."""
    obligations = problem.obligations
    margins = obligations.margins(signals)
    return _weakest(obligations, np.where(obligations.met(margins), np.inf, margins), 0.0)


def _weakest(obligations: Obligations, scores: Array, threshold: float) -> tuple[str, ...]:
    branch = obligations.best_branch(scores)
    branch = branch[scores[branch] <= threshold]
    weakest = branch[np.argsort(scores[branch], kind="stable")[:_MOST_BINDING]].tolist()
    return tuple(
        obligations.describe(i) for i in sorted(weakest, key=lambda i: obligations.steps[i])
    )
