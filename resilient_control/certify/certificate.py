"""The one place where a proved ε and its label come from."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field, replace

import numpy as np

from ..arrays import Array
from ..laws.law import Law
from ..laws.loop import History, roll_out
from ..laws.queue import queued_loop
from ..problem.model import Problem
from ..problem.obligations import Obligations
from ..problem.queue import queued_states
from .affine.balls import BINDING_WITHIN
from .affine.capacity import capacities
from .affine.loop import AffineLoop, affine_loop
from .affine.noise import respond_with_noise
from .deadline import GRACE, OutOfTimeError
from .integration.models import FINE, ROUGH, first_model, model_along
from .integration.tube_error import TubeError
from .nonlinear.prover import Prover
from .nonlinear.tightening import tightened
from .size import check_size

_SAFE_SIDE = 1 - 1e-9
_EXACT_WITHIN = 1e-6
_MOST_BINDING = 12
_NEARLY = 1.05
_MOST_MODELS = 5
_DRIFT_RESERVE = 1.6


@dataclass(frozen=True)
class Certificate:
    """No disturbance within `epsilon` breaks the spec or an input limit; 0 if nothing is proved.

    Attributes:
        guarantee: `exact` where the truth is within a millionth of ε, else `certified`.
        binding: what stops ε from being larger.
        can_tighten: whether more effort might prove more.
        substeps: for an `ode`, those of the model on which the proof stands.
        integration_error: an estimate of that model's, as a disturbance. It is taken off `epsilon`.
        tube: a nonlinear loop's bounds on its signals, where one enclosure gave them.
        binds_until: for an affine loop, the last step at which something nearly binds.
    """

    epsilon: float
    guarantee: str
    binding: tuple[str, ...] = ()
    can_tighten: bool = False
    substeps: int = 1
    integration_error: float | None = None
    tube: tuple[Array, Array] | None = field(default=None, compare=False, repr=False)
    binds_until: int = field(default=0, compare=False, repr=False)


def certify(
    problem: Problem,
    law: Law,
    history: History | None = None,
    effort: float = 1.0,
    deadline: float = math.inf,
    guess: float = 0.0,
    grace: float = GRACE,
    enough: float = math.inf,
) -> Certificate:
    """What the law withstands on the rest of the mission.

    For nonlinear loops, `effort` scales the work that tightens the proof, a `guess` at ε only
    shortens the search, and that may stop once it has `enough`. A proof that is cut short by
    `deadline`, on the monotonic clock, proves less or nothing. It may always take `grace` seconds.
    """
    problem, law, history = queued_loop(problem, law, history)
    check_size(problem)
    deadline = max(deadline, time.monotonic() + grace)
    loop = affine_loop(problem, law, history)
    try:
        with np.errstate(all="ignore"):
            if loop is not None:
                return _from_response(problem, loop, history, deadline)
            if problem.plant.ode is not None:
                return _on_the_ode(problem, law, history, deadline, effort, guess, enough)
            return _from_enclosures(Prover(problem, law, history, deadline), effort, guess, enough)
    except OutOfTimeError:
        return Certificate(0.0, "certified", ("the time limit",))


def _from_response(
    problem: Problem, loop: AffineLoop, history: History, deadline: float
) -> Certificate:
    obligations = problem.obligations
    response = respond_with_noise(loop, problem.plant.noise, deadline)
    if not np.isfinite(response.nominal).all():
        return Certificate(0.0, "certified", ("the states overflow",))
    proved, at_most = capacities(problem, response, history, deadline)
    epsilon = float(obligations.score(proved))
    cap = np.inf if obligations.choices else float(obligations.score(at_most))
    is_exact = cap <= max(epsilon, 0.0) * (1 + _EXACT_WITHIN)
    near = max(epsilon, 0.0) * BINDING_WITHIN
    binding = _weakest(obligations, proved, near) if epsilon < np.inf else ()
    required = obligations.required
    last = obligations.steps[required[proved[required] <= _NEARLY * near]].max(initial=0)
    label = "exact" if is_exact else "certified"
    return Certificate(max(epsilon, 0.0) * _SAFE_SIDE, label, binding, binds_until=int(last))


def _from_enclosures(
    prover: Prover, effort: float, guess: float, enough: float = math.inf
) -> Certificate:
    problem, law, history = prover.problem, prover.law, prover.history
    if prover.is_out_of_reach():
        return Certificate(np.inf, "exact")
    proof = prover.largest_in_one_piece(guess, 1e-4 if effort else 2e-3, enough)
    epsilon, binding = proof.epsilon, proof.obstacle
    binding = binding or _weakest(problem.obligations, proof.capacities, proof.binding_within)
    if not epsilon:
        return Certificate(0.0, "certified", binding)
    epsilon, attack = tightened(prover, epsilon, effort)
    if attack is not None:
        steps = attack.direction * problem.plant.pushes(attack.epsilon)
        binding = broken_literals(problem, roll_out(problem, law, steps, history)) or binding
    return Certificate(
        epsilon * _SAFE_SIDE, "certified", binding, can_tighten=True, tube=proof.tube
    )


def _on_the_ode(
    problem: Problem,
    law: Law,
    history: History,
    deadline: float,
    effort: float,
    guess: float,
    enough: float = math.inf,
) -> Certificate:
    """Prove on ever finer models, until the integration error no longer matters."""
    began = time.monotonic()

    def is_late() -> bool:
        """A finer proof takes several times as long as all before it."""
        return 4 * (time.monotonic() - began) > deadline - began

    model, share = first_model(problem, history.states[-1]), FINE if effort else ROUGH
    if effort and not guess:
        # Tightening is dear, so the model is settled before it.
        rough = _on_the_ode(problem, law, history, deadline, 0.0, 0.0)
        model, guess = model.discretized(rough.substeps), rough.epsilon
        if not 0 < guess < math.inf or is_late():
            return rough
    drift = np.zeros(problem.plant.n)
    if 0 < guess < math.inf:
        expected = TubeError.over(model, law, history, guess)
        model = expected.model_within(0.7 * share)
        if not effort:
            # Carried from the start, the undisturbed states' error seldom needs a second proof.
            drift = _DRIFT_RESERVE * expected.on(model).per_state * (model.plant.weights == 0)
    for models_left in reversed(range(_MOST_MODELS)):
        prover = Prover(model, law, history, deadline, drift)
        proof = _from_enclosures(prover, effort, guess, enough)
        if proof.epsilon == math.inf and problem.plant.weights.any():
            return proof
        if proof.epsilon:
            error = TubeError.over(model, law, history, proof.epsilon, proof.tube)
            finer, guess = error.model_within(share), proof.epsilon
        elif problem.plant.ode is not None and problem.plant.ode.is_discretized:
            # A search has chosen its own model, and most of its failures are the law's fault.
            finer = model
        else:
            finer = model_along(model, problem, law, history)
        if finer is model or not models_left or is_late():
            break
        model = finer
    if proof.epsilon:
        proof = _less_the_error(proof, error, prover, effort)
    return replace(proof, substeps=model.plant.ode.substeps if model.plant.ode else 1)


def _less_the_error(
    proof: Certificate, error: TubeError, first: Prover, effort: float
) -> Certificate:
    """A run of the ODE is one of the model, under a disturbance that has the error added.

    The `first` prover gave the proof, and the drift that it carried has cost some ε already.
    """
    carried, deadline = first.encloser.drift, first.encloser.deadline + 4 * GRACE
    epsilon = error.epsilon - error.as_disturbance
    if epsilon > 0 and (error.per_state > carried)[error.model.plant.weights == 0].any():
        # No disturbance can stand for the error of an undisturbed state, so the proof carries it.
        prover = Prover(error.model, first.law, first.history, deadline, error.per_state)
        for tried in [epsilon] if effort else [epsilon, (1 - ROUGH / 2) * epsilon]:
            radii = tried * prover.encloser.weights[None]
            if prover.passes(0 * radii, radii)[0]:
                epsilon = tried
                break
        else:
            epsilon = min(epsilon, _from_enclosures(prover, effort, epsilon).epsilon)
    lost = 0.0
    if epsilon < math.inf:
        lost = max(proof.epsilon - epsilon, 0.0) + first.cost_of_drift(proof.epsilon)
    if epsilon > 0:
        return replace(proof, epsilon=epsilon, integration_error=lost)
    return Certificate(0.0, "certified", ("the integration error",), integration_error=lost)


def broken_literals(problem: Problem, signals: Array) -> tuple[str, ...]:
    """What one run `(N + 1, n + m)` breaks, on the branch where it does best."""
    obligations = problem.queued.obligations
    if signals.shape[1] < obligations.width:
        states, inputs = np.hsplit(signals, [problem.plant.n])
        signals = np.hstack([queued_states(states, inputs, problem.inputs_before), inputs])
    return unmet_literals(problem, obligations.margins(signals))


def unmet_literals(problem: Problem, margins: Array) -> tuple[str, ...]:
    obligations = problem.queued.obligations
    return _weakest(obligations, np.where(obligations.met(margins), np.inf, margins), 0.0)


def _weakest(obligations: Obligations, scores: Array, threshold: float) -> tuple[str, ...]:
    branch = obligations.best_branch(scores)
    branch = branch[scores[branch] <= threshold]
    weakest = branch[np.argsort(scores[branch], kind="stable")[:_MOST_BINDING]].tolist()
    return tuple(
        obligations.describe(i) for i in sorted(weakest, key=lambda i: obligations.steps[i])
    )
