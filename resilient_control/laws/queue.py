"""Laws and histories on the way to a queued plant, and back. See `problem/queue.py`."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from ..problem.model import Problem
from ..problem.queue import queued_states
from .affine import AffineRule, LinearLaw, TimeVaryingLaw
from .law import Law, SwitchedLaw, dimensions
from .loop import History
from .polynomial import PolynomialLaw


def queued_loop(
    problem: Problem, law: Law, history: History | None
) -> tuple[Problem, Law, History]:
    """The same closed loop on the queued plant. Any of the three may be so already."""
    history, queued = history or History.at_start(problem), problem.queued
    if not queued.plant.queue:
        return problem, law, history
    if history.states.shape[1] < queued.plant.n:
        states = queued_states(history.states, history.inputs, problem.inputs_before)
        history = History(states, history.inputs)
    return queued, widened(law, queued.plant.n), history


def widened(law: Law, n: int) -> Law:
    """The law for n states, of which it ignores the added ones."""
    if isinstance(law, SwitchedLaw):
        return SwitchedLaw(widened(law.before, n), widened(law.after, n), law.takeover)
    if dimensions(law)[0] == n:
        return law
    if isinstance(law, LinearLaw):
        return LinearLaw(_padded(law.gain, n), law.offset)
    if isinstance(law, PolynomialLaw):
        return PolynomialLaw(law.coefficients, _padded(law.exponents, n), _padded(law.center, n))
    rules = []
    for run in law.runs:
        gains = _padded(run[0].state_gains, n)
        rules += [AffineRule(rule.offset, gains, run[0].input_gains) for rule in run]
    return TimeVaryingLaw(tuple(rules), law.first_step)


def narrowed(law: Law, queued: Problem) -> Law:
    """The law for the plant's own states. What it read in the queue, it reads in its past inputs.

    A fixed law has no memory, so it must not read the queue.
    """
    n = queued.plant.own_n
    if isinstance(law, SwitchedLaw):
        return SwitchedLaw(narrowed(law.before, queued), narrowed(law.after, queued), law.takeover)
    if dimensions(law)[0] == n:
        return law
    if isinstance(law, LinearLaw):
        return LinearLaw(law.gain[:, :n].copy(), law.offset)
    if isinstance(law, PolynomialLaw):
        return PolynomialLaw(law.coefficients, law.exponents[:, :n].copy(), law.center[:n].copy())
    rules, newest_first = list[AffineRule](), queued.inputs_before[::-1]
    for run in law.runs:
        on_states, on_inputs = run[0].state_gains[..., :n].copy(), _input_gains(run[0], n)
        for step, rule in enumerate(run, law.first_step + len(rules)):
            if step >= len(on_inputs):
                rules.append(AffineRule(rule.offset, on_states, on_inputs))
                continue
            known = sum(g @ sent for g, sent in zip(on_inputs[step:], newest_first, strict=False))
            rules.append(AffineRule(rule.offset + known, on_states, on_inputs[:step]))
    return TimeVaryingLaw(tuple(rules), law.first_step)


def _input_gains(rule: AffineRule, n: int) -> Array:
    lags, m, size = rule.state_gains.shape
    length = (size - n) // m
    gains = np.zeros((max(len(rule.input_gains), lags + length - 1), m, m))
    gains[: len(rule.input_gains)] = rule.input_gains
    for place in range(length):
        gains[place : place + lags] += rule.state_gains[..., n + place * m : n + (place + 1) * m]
    return gains[: np.flatnonzero(gains.any(axis=(1, 2))).max(initial=-1) + 1]


def _padded(values: Array, n: int) -> Array:
    padded = np.zeros((*values.shape[:-1], n), dtype=values.dtype)
    padded[..., : values.shape[-1]] = values
    return padded
