"""The one place where a proved ε and its label come from."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..laws.law import Law
from ..laws.loop import History, roll_out
from ..problem.model import Problem
from ..problem.obligations import Obligations
from .affine.balls import BINDING_WITHIN
from .affine.capacity import capacities
from .affine.loop import AffineLoop, affine_loop
from .affine.propagation import respond
from .deadline import GRACE, OutOfTimeError
from .nonlinear.prover import Prover
from .nonlinear.tightening import tightened
from .size import check_size

_SAFE_SIDE = 1 - 1e-9
_EXACT_WITHIN = 1e-6
_MOST_BINDING = 12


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

    For nonlinear loops, `effort` scales the work that tightens the proof, and a `guess` at ε
    only shortens the search. A proof that is cut short by `deadline`, on the monotonic clock,
    proves less or nothing.
    """
    check_size(problem)
    history = history or History.at_start(problem)
    deadline = max(deadline, time.monotonic() + GRACE)
    loop = affine_loop(problem, law, history)
    try:
        with np.errstate(all="ignore"):
            if loop is not None:
                return _from_response(problem.obligations, loop, history, deadline)
            return _from_enclosures(Prover(problem, law, history, deadline), effort, guess)
    except OutOfTimeError:
        return Certificate(0.0, "certified", ("the time limit",))


def _from_response(
    obligations: Obligations, loop: AffineLoop, history: History, deadline: float
) -> Certificate:
    response = respond(loop, deadline)
    if not np.isfinite(response.nominal).all():
        return Certificate(0.0, "certified", ("the states overflow",))
    proved, at_most = capacities(obligations, response, history, deadline)
    epsilon = float(obligations.score(proved))
    cap = np.inf if obligations.choices else float(obligations.score(at_most))
    is_exact = cap <= max(epsilon, 0.0) * (1 + _EXACT_WITHIN)
    near = max(epsilon, 0.0) * BINDING_WITHIN
    binding = _weakest(obligations, proved, near) if epsilon < np.inf else ()
    return Certificate(
        max(epsilon, 0.0) * _SAFE_SIDE, "exact" if is_exact else "certified", binding
    )


def _from_enclosures(prover: Prover, effort: float, guess: float) -> Certificate:
    problem, law, history = prover.problem, prover.law, prover.history
    if prover.is_out_of_reach():
        return Certificate(np.inf, "exact")
    proof = prover.largest_in_one_piece(guess, tolerance=1e-4 if effort else 2e-3)
    epsilon, binding = proof.epsilon, proof.obstacle
    binding = binding or _weakest(problem.obligations, proof.capacities, proof.binding_within)
    if not epsilon:
        return Certificate(0.0, "certified", binding)
    epsilon, attack = tightened(prover, epsilon, effort)
    if attack is not None:
        steps = attack.direction * problem.plant.weights * attack.epsilon
        binding = broken_literals(problem, roll_out(problem, law, steps, history)) or binding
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
