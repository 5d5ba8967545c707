"""The checks that stand in for a certificate: may the robot take another step?"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...problem.model import Problem
from ...problem.plant import Plant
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
        stuck_share: of the way that it was told to go, a blocked robot stays within this.
    """

    foresight: float = 10.0
    most_steps: int = 100
    braking: float = 0.3
    stuck: float = 1.5
    stuck_steps: int = 3
    stuck_share: float = 0.2


CAUTION = Caution()


def steps_ahead(record: Record) -> int:
    wanted = math.ceil(CAUTION.foresight / record.problem.plant.dt)
    return min(max(wanted, 2), CAUTION.most_steps, record.problem.horizon - record.step)


def objection(
    record: Record, path: Array, size: float, upcoming: Sequence[Problem], own: bool
) -> str | None:
    """Why the robot may not follow `path`, whose first step a disturbance of `size` may bend.

    The formulas of `upcoming` are read as if they began now, and the mission's `own` as it stands.
    """
    if not np.isfinite(path).all():
        return "the law's run is not finite"
    # To hold would not make a step safer in which the robot stands anyway.
    spread = size * record.problem.plant.weights * (path[1] != path[0]).any()
    if own and (demand := broken_by(record.problem.spec, Sweep.along(record.states, path, spread))):
        return f"to drive on could break `{demand}`"
    for problem in upcoming:
        if demand := broken_by(problem.spec, Sweep.along(path[:1], path, spread)):
            return f"to drive on could break `{demand}` of the changed spec"
    return None


def rest_of_step(record: Record, sample: Array, share: float) -> tuple[Array, float]:
    """From a state measured `share` of the way through a step, where its input leads.

    Returns that path `(2, n)`, braking included, and the least ε that covers the drift so far.
    """
    plant, state = record.problem.plant, record.states[-1]
    with np.errstate(all="ignore"):
        move = plant.dynamics.step(state, record.inputs[-1]) - state
        drift = np.abs(sample - state - share * move)
        size = np.where(drift > 0, drift / plant.weights, 0.0).max()
    return np.stack([sample, sample + (1 - share + CAUTION.braking / plant.dt) * move]), float(size)


class Traction:
    """Notices a robot that is commanded and does not move. Steps spent holding do not count."""

    def __init__(self, plant: Plant) -> None:
        self._window = max(math.ceil(CAUTION.stuck / plant.dt), CAUTION.stuck_steps)
        # Rings of running sums: of the way that it was told to go, and of the way that it went.
        self._told, self._went = np.zeros((2, self._window + 1, plant.n))
        self._steps, self._void_at = 0, -self._window
        self.is_stuck = self.is_blocked = False

    def measure(self, record: Record, size: float) -> None:
        """Take the step that has just ended. A way of twice the disturbance `size` is a command.

        A robot that `is_stuck` within ε may be leaning on a disturbance, as its law allows for.
        """
        plant, (before, after) = record.problem.plant, record.states[-2:]
        with np.errstate(all="ignore"):
            told = plant.dynamics.step(before, record.inputs[record.step - 1]) - before
        self._steps += 1
        now, oldest = self._steps % len(self._told), (self._steps + 1) % len(self._told)
        self._told[now] = self._told[now - 1] + told
        self._went[now] = self._went[now - 1] + (after - before)
        self._void_at = self._void_at if record.epsilons[-1] else self._steps
        way = self._told[now] - self._told[oldest]
        reach = np.linalg.norm(self._went - self._went[oldest], axis=1).max()
        self.is_stuck = self._steps >= self._window and bool(
            (np.abs(way) > 2 * size * plant.weights).any()
            and reach < CAUTION.stuck_share * np.linalg.norm(way)
        )
        self.is_blocked = self.is_stuck and self._steps - self._void_at < self._window
