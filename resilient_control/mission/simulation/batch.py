"""Many episodes with fixed gains at once. They are those that the step-by-step loop would drive."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...laws.law import Law
from ...laws.loop import acting_input
from ..codec import Sizes
from ..estimate import Estimate
from ..limits import sendable
from ..monitor import disturbance_size, is_within
from ..record import COMPLETED, STOPPED, Record, Verdict
from ..safety.promise import Promise
from ..safety.prospect import Prospect
from .disturbances import Disturbances
from .outcome import KEPT, Outcome
from .script import Script

_NUMBERS_AT_ONCE = 2**18
"""Enough to hide Python's overhead, and few enough to stay in the processor's cache."""


def run_batch(script: Script, start: Record, law: Law) -> Outcome:
    """All episodes of a script without spec updates, from a mission's record at step 0."""
    problem, total = start.problem, script.trial.episodes
    disturbances, outcome = Disturbances(script.trial), Outcome(law=law)
    size = problem.plant.weights * disturbances.size(start.epsilons[0])
    at_once = max(_NUMBERS_AT_ONCE // (problem.horizon * problem.plant.n), 256)
    while count := min(at_once, total - outcome.episodes):
        directions = disturbances.directions(start, law, (count,))
        errors = disturbances.errors(start, law, (count,)) if problem.plant.is_noisy else None
        runs = _drive(script, start, law, directions, size, errors)
        met = problem.satisfied_by(runs.states, runs.inputs)
        met &= np.isfinite(runs.wanted).all(axis=(1, 2))
        early = np.arange(outcome.episodes, outcome.episodes + count) < KEPT
        kept = np.flatnonzero(early | ~met)[: 2 * KEPT - len(outcome.verdicts)]
        runs = _Runs(*(rows[kept] for rows in runs))
        sizes, holding = _monitored(start, law, runs)
        outcome.verdicts += tuple(
            _verdict(start, law, outcome.episodes + episode, _Runs(*run), *seen)
            for episode, run, *seen in zip(
                kept.tolist(), zip(*runs, strict=True), sizes, holding, strict=True
            )
        )
        outcome.episodes += count
        outcome.satisfied += int(met.sum())
    return outcome


class _Runs(NamedTuple):
    """An episode a row, or a single one. `wanted` are the inputs that the law asked for."""

    states: Array
    measured: Array
    inputs: Array
    wanted: Array


def _drive(
    script: Script, start: Record, law: Law, directions: Array, size: Array, errors: Array | None
) -> _Runs:
    problem, plant, (count, horizon, _) = start.problem, start.problem.plant, directions.shape
    # Stored with the episodes innermost, so that each step works on contiguous memory.
    states = np.empty((horizon + 1, plant.n, count)).transpose(2, 0, 1)
    inputs, wanted, recalled = np.empty((3, horizon, plant.m, count)).transpose(0, 3, 1, 2)
    measured = states if errors is None else np.empty_like(states)
    measured[:, 0] = start.states[0]
    if errors is not None:
        states[:, 0] = start.states[0] - errors[:, 0] * plant.noise
    with np.errstate(all="ignore"):
        for k in range(horizon):
            wanted[:, k] = law.at(k).input(measured[:, : k + 1], recalled[:, :k])
            inputs[:, k] = sendable(problem, wanted[:, k], inputs, k)
            # A law makes up for what is clipped, unless that was certified: at the first step.
            recalled[:, k] = wanted[:, k] if k else inputs[:, k]
            states[:, k + 1] = directions[:, k]
            states[:, k + 1] *= size
            states[:, k + 1] += script.gusts.get(k, 0.0)
            acting = acting_input(problem, inputs, k)
            states[:, k + 1] += script.dynamics(k).step(states[:, k], acting)
            if errors is not None:
                measured[:, k + 1] = states[:, k + 1] + errors[:, k + 1] * plant.noise
    return _Runs(states, measured, inputs, wanted)


def _monitored(start: Record, law: Law, runs: _Runs) -> tuple[Array, Array]:
    """Each step's disturbance as measured, and whether ε holds after it: `(episodes, N)` twice."""
    problem, plant, epsilon = start.problem, start.problem.plant, start.epsilons[0]
    measured, (count, horizon, _) = runs.measured, runs.inputs.shape
    if not (plant.is_noisy or plant.delay):
        sizes = disturbance_size(plant, measured[:, :-1], runs.inputs, measured[:, 1:])
        return sizes, is_within(np.maximum.accumulate(sizes, axis=1), epsilon)
    sizes, holding = np.zeros((count, horizon)), np.ones((count, horizon), dtype=bool)
    if (bounds := Promise(problem, law, epsilon, start.history).measured_tube) is not None:
        holding &= ((measured >= bounds[0]) & (measured <= bounds[1]))[:, 1:].all(axis=2)
    if plant.is_noisy:
        holding[:, :-1] &= (runs.inputs == runs.wanted)[:, 1:].all(axis=2)
    estimate, held = Estimate.around(plant, measured[:, 0]), np.ones(count, dtype=bool)
    for k in range(horizon if count else 0):
        acting = np.broadcast_to(acting_input(problem, runs.inputs, k), (count, plant.m))
        promised = np.where(held & holding[:, k], epsilon, 0.0)
        estimate, sizes[:, k] = estimate.after(plant, acting, measured[:, k + 1], promised)
        holding[:, k] = held = held & holding[:, k] & is_within(sizes[:, k], epsilon)
    return sizes, holding


def _verdict(
    start: Record, law: Law, episode: int, run: _Runs, sizes: Array, holding: Array
) -> Verdict:
    states, measured, inputs, wanted = run
    finite = np.isfinite(states[1:]).all(axis=1) & np.isfinite(wanted).all(axis=1)
    whole = bool(finite.all())
    last = len(inputs) if whole else int(finite.argmin())
    epsilon, holding = start.epsilons[0], holding[:last]
    if start.guarantee == "probabilistic":
        prospect = Prospect(start.problem, law, measured[0])
        for k in range(1, last + 1):
            if (inputs[k : k + 1] != wanted[k : k + 1]).any() or not prospect.is_open(
                measured[: k + 1]
            ):
                holding[k - 1 :] = False
                break
    record = replace(
        start,
        number=episode + 1,
        states=states[: last + 1].copy(),
        measured=measured[: last + 1].copy() if start.problem.plant.is_noisy else None,
        inputs=inputs[:last].copy(),
        epsilons=Sizes(np.where([True, *holding], epsilon, 0.0)),
        disturbances=Sizes(sizes[:last].copy()),
        clipped=int((inputs != wanted)[:last].any(axis=1).sum()),
        outcome=COMPLETED if whole else STOPPED,
    )
    reason = "the mission has ended" if whole else "the state or the law's input is not finite"
    return Verdict((record,), reason, episode)
