"""Gains for a mission that begins while the robot moves, from a state not yet measured."""

from __future__ import annotations

from dataclasses import replace

from ...arrays import Array
from ...certify.certificate import certify
from ...laws.affine import AffineRule, TimeVaryingLaw
from ...laws.gains import Gains
from ...laws.law import Law, from_step
from ...laws.loop import History
from ...problem.formula import Eventually, Window
from ...problem.model import Problem
from ...solver.replan import replan
from ...solver.synthesis import synthesize


def plan_handover(problem: Problem, state: Array, sent: Array) -> Gains:
    """Plan for a start at f(state, sent), so that missing it counts as one more disturbance.

    A plan for the exact start has no reason to feed back on x(0). Planning `next spec` from one
    step earlier gives it one.
    """
    expected = problem.starting_at(problem.plant.dynamics.step(state, sent))
    gains = synthesize(expected)
    earlier = replace(
        problem,
        spec=Eventually(Window(1, 1), problem.spec),
        horizon=problem.horizon + 1,
        document={
            **problem.document,
            "spec": f"X ({problem.document['spec']})",
            "horizon": problem.horizon + 1,
        },
    ).starting_at(state)
    delayed = (
        replace(gains.law, first_step=1) if isinstance(gains.law, TimeVaryingLaw) else gains.law
    )
    tolerant = replan(earlier, History(state[None], sent[None]), delayed, 1)
    if tolerant is None:
        return gains
    law = _one_step_sooner(from_step(tolerant.law, 1), problem.horizon, state, sent)
    certificate = certify(expected, law, effort=0.0)  # As the controller will, while it drives.
    if not certificate.epsilon > 0:
        return gains
    return Gains(
        law,
        gains.states,
        gains.inputs,
        certificate.epsilon,
        certificate.guarantee,
        initial_state=expected.initial_state,
        fingerprint=expected.fingerprint,
    )


def _one_step_sooner(law: Law, horizon: int, state: Array, sent: Array) -> Law:
    """Renumber step 1 as step 0. What the rules read of the old step 0 goes into their offsets."""
    if not isinstance(law, TimeVaryingLaw):
        return law
    rules = []
    for k in range(horizon):
        rule = law.at(k + 1)
        if len(rule.state_gains) <= k + 1 and len(rule.input_gains) <= k:
            rules.append(rule)
            continue
        known = (rule.state_gains[k + 1 :] @ state).sum(0) + (rule.input_gains[k:] @ sent).sum(0)
        rules.append(
            AffineRule(rule.offset + known, rule.state_gains[: k + 1], rule.input_gains[:k])
        )
    return TimeVaryingLaw(tuple(rules))
