"""Checks on gains and problems that arrive from outside. Each failure raises `InputError`."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..laws.fit import as_planned, check_fit
from ..laws.gains import Gains
from ..problem.model import Problem
from ..problem.plant import Plant
from .messages import Tag


def admit(gains: Gains, tag: Tag | None, original: Problem, current: Problem) -> Problem:
    """The problem that the gains are for: their own, or else `current`."""
    if tag and tag.origin != original.fingerprint:
        raise InputError("they were made for another problem than this node was launched with")
    problem = tag.problem if tag and tag.problem else current
    check_same_robot(problem, original)
    planned = as_planned(problem, gains)
    is_foreign = gains.fingerprint not in (problem.fingerprint, planned.fingerprint)
    if is_foreign and (tag or gains.fingerprint):
        if gains.horizon is not None and problem.options.objective != "time":
            raise InputError("they were made under `objective: time`, which this problem lacks")
        raise InputError("they were made for another plant, regions or formula")
    check_fit(gains, planned, tag.takeover if tag and not tag.problem else 0)
    return problem


def check_same_robot(problem: Problem, original: Problem) -> None:
    """The nodes' messages and clocks are set up once, from these."""
    for key in ("states", "inputs", "dt"):
        if getattr(problem.plant, key) != getattr(original.plant, key):
            raise InputError("cannot change while the nodes run", f"system.{key}")
    body, before = problem.plant.body, original.plant.body
    if body and not before:
        raise InputError("cannot be added while the nodes run; put it in the file", "system.body")
    if body and before and body.lookahead != before.lookahead:
        raise InputError("cannot change while the nodes run", "system.body.lookahead")


def checked_fallback(plant: Plant, fallback: Array | None) -> Array:
    if fallback is None:
        return np.zeros(plant.m)
    if fallback.shape != (plant.m,):
        raise InputError(f"expected a value for each of {', '.join(plant.inputs)}", "fallback")
    if not ((plant.input_low <= fallback) & (fallback <= plant.input_high)).all():
        raise InputError(f"{fallback.tolist()} is outside the input limits", "fallback")
    return fallback
