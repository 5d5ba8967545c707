"""Gains for a start that is not known exactly when they are made.

The controller proves them again from the measurement that it begins with. Two measurements of a
standing robot may be twice the noise apart, so that proof covers true starts up to three times the
noise from the planned one. A plan for the least time or effort has nothing to spare for that.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice, product

import numpy as np

from ...arrays import Array
from ...certify.certificate import certify
from ...errors import NoControllerError
from ...laws.affine import AffineRule, TimeVaryingLaw
from ...laws.fit import as_planned
from ...laws.gains import Gains
from ...laws.law import Law
from ...problem.model import Problem
from ...solver.synthesis import synthesize
from ..control.candidate import GOOD_ENOUGH

_SPARE, _SPARE_WITH_NOISE = 1.25, 1.02
"""Times the needed ε. Without stated noise, a plan is kept while the robot is within ε / 4."""

_MOST_PROBES = 8


def plan_from_rest(problem: Problem) -> Gains:
    """Gains that will do from any measurement of a robot that stands near the problem's start."""
    plans = _plans(problem, synthesize, _has_slack(problem))
    if problem.options.method == "scenario" or not problem.plant.is_noisy:
        return next(plans)
    found = []
    for gains in plans:
        least = _least_nearby(problem, gains)
        if least >= max(problem.options.epsilon or 0.0, GOOD_ENOUGH * gains.epsilon):
            return gains
        found.append((least, gains))
    return max(reversed(found), key=lambda pair: pair[0])[1]


def with_room(problem: Problem, plan: Callable[[Problem], Gains]) -> Gains:
    """Gains for a start that is only expected, with room for the noise if that can be had."""
    return next(_plans(problem, plan, _has_slack(problem) and not problem.plant.is_noisy))


def _has_slack(problem: Problem) -> bool:
    return problem.options.objective == "resilience" or problem.options.method == "scenario"


def _plans(
    problem: Problem, plan: Callable[[Problem], Gains], plain_first: bool
) -> Iterator[Gains]:
    """In the order in which they are wanted. Raises `NoControllerError` if there is none."""
    options, plant = problem.options, problem.plant
    if plain_first:
        yield plan(problem)
    spare = _SPARE_WITH_NOISE if plant.is_noisy else _SPARE
    wanted = replace(options, epsilon=options.epsilon and spare * options.epsilon)
    for times in (3, 2) if plant.is_noisy else (1,):
        wary = replace(problem, plant=replace(plant, noise=times * plant.noise), options=wanted)
        try:
            gains = plan(wary)
        except NoControllerError:
            continue
        law = _deaf_at_first(gains.law, gains.initial_state) if plant.is_noisy else gains.law
        guarantee = "certified" if gains.guarantee == "exact" else gains.guarantee
        yield replace(gains, law=law, guarantee=guarantee, upper_bound=None)
        break
    if not plain_first:
        yield plan(problem)


def _deaf_at_first(law: Law, start: Array | None) -> Law:
    """The law as if its first measurement were `start`, which is all that it was made for."""
    if start is None or not isinstance(law, TimeVaryingLaw):
        return law
    rules = list(law.rules)
    for k, rule in enumerate(rules):
        if len(rule.state_gains) > k:
            gains = rule.state_gains.copy()
            gains[k] = 0.0
            rules[k] = AffineRule(
                rule.offset + rule.state_gains[k] @ start, gains, rule.input_gains
            )
    return TimeVaryingLaw(tuple(rules))


def _least_nearby(problem: Problem, gains: Gains) -> float:
    """The least ε from some of the first measurements that lie furthest from the planned one."""
    planned, reach = as_planned(problem, gains), 2 * problem.plant.noise
    corners = islice(product(*({-x, x} for x in reach.tolist())), _MOST_PROBES // 2)
    shifts = {tuple(sign * x for x in corner) for corner in corners for sign in (-1, 1)}
    starts = (problem.initial_state + np.array(shift) for shift in shifts)
    nearby = (planned.starting_at(start, problem.sent_before) for start in starts)
    return min(certify(each, gains.law, effort=0.0).epsilon for each in nearby)
