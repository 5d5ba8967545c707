"""Many episodes with fixed gains at once. They are those that the step-by-step loop would drive."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...laws.law import Law
from ..codec import Sizes
from ..control.mission import within_limits
from ..monitor import disturbance_size, is_within
from ..record import COMPLETED, STOPPED, Record, Verdict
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
        states, inputs, wanted = _drive(script, start, law, directions, size)
        met = problem.satisfied_by(states, inputs) & np.isfinite(wanted).all(axis=(1, 2))
        early = np.arange(outcome.episodes, outcome.episodes + count) < KEPT
        kept = np.flatnonzero(early | ~met)[: 2 * KEPT - len(outcome.verdicts)]
        sizes = disturbance_size(problem.plant, states[kept, :-1], inputs[kept], states[kept, 1:])
        outcome.verdicts += tuple(
            _verdict(start, law, outcome.episodes + i, states[i], inputs[i], wanted[i], measured)
            for i, measured in zip(kept.tolist(), sizes, strict=True)
        )
        outcome.episodes += count
        outcome.satisfied += int(met.sum())
    return outcome


def _drive(
    script: Script, start: Record, law: Law, directions: Array, size: Array
) -> tuple[Array, Array, Array]:
    """The states, the inputs sent, and those that the law asked for; an episode a row."""
    plant, (count, horizon, _) = start.problem.plant, directions.shape
    # Stored with the episodes innermost, so that each step works on contiguous memory.
    states = np.empty((horizon + 1, plant.n, count)).transpose(2, 0, 1)
    inputs, wanted, recalled = np.empty((3, horizon, plant.m, count)).transpose(0, 3, 1, 2)
    states[:, 0] = start.states[0]
    with np.errstate(all="ignore"):
        for k in range(horizon):
            wanted[:, k] = law.at(k).input(states[:, : k + 1], recalled[:, :k])
            inputs[:, k] = within_limits(plant, wanted[:, k])
            # A law makes up for what is clipped, unless that was certified: at the first step.
            recalled[:, k] = wanted[:, k] if k else inputs[:, k]
            states[:, k + 1] = directions[:, k]
            states[:, k + 1] *= size
            states[:, k + 1] += script.gusts.get(k, 0.0)
            states[:, k + 1] += script.dynamics(k).step(states[:, k], inputs[:, k])
    return states, inputs, wanted


def _verdict(
    start: Record, law: Law, episode: int, states: Array, inputs: Array, wanted: Array, sizes: Array
) -> Verdict:
    finite = np.isfinite(states[1:]).all(axis=1) & np.isfinite(wanted).all(axis=1)
    whole = bool(finite.all())
    last = len(inputs) if whole else int(finite.argmin())
    epsilon = start.epsilons[0]
    holding = is_within(np.maximum.accumulate(sizes[:last]), epsilon)
    if start.guarantee == "probabilistic":
        prospect = Prospect(start.problem, law, states[0])
        for k in range(1, last + 1):
            if (inputs[k : k + 1] != wanted[k : k + 1]).any() or not prospect.is_open(
                states[: k + 1]
            ):
                holding[k - 1 :] = False
                break
    record = replace(
        start,
        number=episode + 1,
        states=states[: last + 1].copy(),
        inputs=inputs[:last].copy(),
        epsilons=Sizes(np.where([True, *holding], epsilon, 0.0)),
        disturbances=Sizes(sizes[:last].copy()),
        clipped=int((inputs != wanted)[:last].any(axis=1).sum()),
        outcome=COMPLETED if whole else STOPPED,
    )
    reason = "the mission has ended" if whole else "the state or the law's input is not finite"
    return Verdict((record,), reason, episode)
