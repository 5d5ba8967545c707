"""The checks that stand in for a certificate: may the robot take another step?"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...laws.loop import acting_input
from ...problem.model import Problem
from ...problem.plant import Plant
from ..estimate import Estimate
from ..monitor import least_epsilon
from ..record import Record
from .forbidden import Sweep, broken_by


@dataclass(frozen=True)
class Caution:
    """The guard's tuning, in seconds unless said otherwise.

    Attributes:
        foresight: the law's undisturbed run is checked this far, so a robot holds long before an
            obstacle, where a new plan still has room.
        most_steps: the cap on that in steps, since each costs the controller time.
        braking: a base goes on about this long after it is told to stop.
        stuck: a robot is commanded this long, and for `stuck_steps`, before it counts as blocked;
            a motor's lag is over by then.
        stuck_in_noise: the same under noise, which hides a short way.
        stuck_share: of the way that it was told to go, a blocked robot stays within this.
    """

    foresight: float = 10.0
    most_steps: int = 100
    braking: float = 0.3
    stuck: float = 1.5
    stuck_in_noise: float = 4.0
    stuck_steps: int = 3
    stuck_share: float = 0.2


CAUTION = Caution()


def steps_ahead(record: Record) -> int:
    plant = record.problem.plant
    wanted = min(max(math.ceil(CAUTION.foresight / plant.dt), 2), CAUTION.most_steps)
    return min(wanted + plant.delay, record.problem.horizon - record.step)


def objection(
    record: Record,
    path: Array,
    size: float,
    upcoming: Sequence[Problem],
    own: bool,
    share: float = 0.0,
) -> str | None:
    """Why the robot may not follow `path`, which begins `share` of the way through a step.

    Noise, and disturbances of this `size`, may bend it until the newest input has acted. The
    formulas of `upcoming` are read as if they began now, and the mission's `own` as it stands.
    """
    if not np.isfinite(path).all():
        return "the law's run is not finite"
    plant = record.problem.plant
    # To hold would not make a step safer in which the robot stands anyway.
    moves = (path[1 : plant.delay + 2] != path[0]).any()
    noise, spread = plant.noise * moves, _spread(record, path, size, share) * moves

    def broken(problem: Problem, past: Array) -> str | None:
        return broken_by(
            problem.spec, replace(Sweep.along(past, path, spread, noise), noise=plant.noise)
        )

    if own and (demand := broken(record.problem, record.states)):
        return f"to drive on could break `{demand}`"
    for problem in upcoming:
        if demand := broken(problem, path[:1]):
            return f"to drive on could break `{demand}` of the changed spec"
    return None


def _spread(record: Record, path: Array, size: float, share: float) -> Array:
    """How far off the path the robot may be after each step, up to that of the newest input."""
    plant, radii = record.problem.plant, [record.problem.plant.noise]
    for ahead, state in enumerate(path[: plant.delay + 1]):
        # The newest input may be yet to be made, and then the one before stands for it.
        step = (
            min(record.step + ahead, record.step + plant.delay - 1) if plant.delay else record.step
        )
        acting = acting_input(record.problem, record.inputs, step)
        moved = Estimate(state, radii[-1]).moved(plant.dynamics, acting)
        radii.append(moved.radius + (1 if ahead else 1 - share) * size * plant.weights)
    return np.array(radii[1:])


def rest_of_step(record: Record, sample: Array, share: float) -> tuple[Array, float]:
    """From a state measured `share` of the way through a step, where the inputs sent so far lead.

    Returns that path `(delay + 2, n)`, braking included, and the least ε that covers the drift so
    far.
    """
    plant, state, path = record.problem.plant, record.states[-1], [sample]
    steps = range(record.step, record.step + plant.delay + 1)
    acting, *in_flight = (acting_input(record.problem, record.inputs, step) for step in steps)
    with np.errstate(all="ignore"):
        moved = Estimate.around(plant, state).moved(plant.dynamics, acting)
        move, noise = moved.center - state, plant.noise + np.maximum(plant.noise, moved.radius)
        size = least_epsilon(plant, np.abs(sample - state - share * move) - noise)
        path.append(sample + (1 - share) * move)
        for sent in in_flight:
            path.append(plant.dynamics.step(path[-1], sent))
            move = path[-1] - path[-2]
        path[-1] = path[-1] + CAUTION.braking / plant.dt * move
    return np.stack(path), float(size)


class Traction:
    """Notices a robot that is commanded and does not move. Steps spent holding do not count."""

    def __init__(self, plant: Plant) -> None:
        seconds = CAUTION.stuck_in_noise if plant.is_noisy else CAUTION.stuck
        self._window = max(math.ceil(seconds / plant.dt), CAUTION.stuck_steps)
        # Rings of running sums: of the way that it was told to go, and of the way that it went.
        self._told, self._went = np.zeros((2, self._window + 1, plant.n))
        self._steps, self._void_at = 0, -self._window
        self.is_stuck = self.is_blocked = False

    def measure(self, record: Record, size: float) -> None:
        """Take the step that has just ended. A way of twice the disturbance `size` is a command.

        A robot that `is_stuck` within ε may be leaning on a disturbance, as its law allows for.
        """
        plant, (before, after) = record.problem.plant, record.states[-2:]
        acting = acting_input(record.problem, record.inputs, record.step - 1)
        with np.errstate(all="ignore"):
            told = plant.dynamics.step(before, acting) - before
        self._steps += 1
        now, oldest = self._steps % len(self._told), (self._steps + 1) % len(self._told)
        self._told[now] = self._told[now - 1] + told
        self._went[now] = self._went[now - 1] + (after - before)
        self._void_at = self._void_at if record.epsilons[-1] else self._steps
        way = self._told[now] - self._told[oldest]
        reach = np.linalg.norm(self._went - self._went[oldest], axis=1).max()
        # Noise may make a blocked robot seem to go this far, and a free one this much less.
        length, jitter = np.linalg.norm(way), 2 * np.linalg.norm(plant.noise)
        self.is_stuck = self._steps >= self._window and bool(
            (np.abs(way) > 2 * size * plant.weights).any()
            and reach < min(CAUTION.stuck_share * length + jitter, length / 2 - jitter)
        )
        self.is_blocked = self.is_stuck and self._steps - self._void_at < self._window
