"""Gains for a mission that begins while the robot moves, from a state not yet measured."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...certify.certificate import certify
from ...laws.affine import AffineRule, TimeVaryingLaw
from ...laws.gains import Gains
from ...laws.law import Law, from_step
from ...laws.loop import History, acting_input
from ...problem.formula import Eventually, Window
from ...problem.model import Problem
from ...solver.replan import replan
from ...solver.synthesis import synthesize
from .wary import with_room


def plan_handover(problem: Problem, state: Array, sent: Array, before: Array | None) -> Gains:
    """Plan for a start at f(state, sent), so that missing it counts as one more disturbance.

    A plan for the exact start has no reason to feed back on x(0). Planning `next spec` from one
    step earlier gives it one.
    """
    now = problem.starting_at(state, before)
    start = problem.plant.dynamics.step(state, acting_input(now, sent[None], 0))
    in_flight = np.vstack([now.inputs_before, sent]) if problem.plant.lookback else None
    expected = problem.starting_at(start, in_flight)
    return with_room(expected, lambda wary: _tolerant(wary, state, sent, before))


def _tolerant(expected: Problem, state: Array, sent: Array, before: Array | None) -> Gains:
    gains = synthesize(expected)
    earlier = replace(
        expected,
        spec=Eventually(Window(1, 1), expected.spec),
        horizon=expected.horizon + 1,
        document={
            **expected.document,
            "spec": f"X ({expected.document['spec']})",
            "horizon": expected.horizon + 1,
        },
    ).starting_at(state, before)
    delayed = (
        replace(gains.law, first_step=1) if isinstance(gains.law, TimeVaryingLaw) else gains.law
    )
    tolerant = replan(earlier, History(state[None], sent[None]), delayed, 1)
    if tolerant is None:
        return gains
    planned = expected.ending_at(
        max((tolerant.horizon or earlier.horizon) - 1, expected.least_horizon)
    )
    law = _one_step_sooner(from_step(tolerant.law, 1), planned.horizon, state, sent)
    if law is None:
        return gains
    certificate = certify(planned, law, effort=0.0)  # As the controller will, while it drives.
    if not certificate.epsilon > 0 or certificate.epsilon < (expected.options.epsilon or 0.0):
        return gains
    return Gains(
        law,
        gains.states,
        gains.inputs,
        certificate.epsilon,
        certificate.guarantee,
        initial_state=expected.initial_state,
        fingerprint=expected.fingerprint,
        horizon=tolerant.horizon and planned.horizon,
        effort=tolerant.effort,
    )


def _one_step_sooner(law: Law, horizon: int, state: Array, sent: Array) -> Law | None:
    """Renumber step 1 as step 0. What the rules read of the old step 0 goes into their offsets."""
    if not isinstance(law, TimeVaryingLaw):
        return law
    if law.end <= horizon:
        return None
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
