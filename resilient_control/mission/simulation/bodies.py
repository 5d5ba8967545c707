"""What a simulator moves: the problem's own plant, or a wheeled base that takes twists."""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...problem.model import Problem
from ..angles import Placement
from ..record import Contact
from .script import Script

ODOMETRY_RATE = 50.0


class Pose(NamedTuple):
    """As in `BaseBody`."""

    position: complex
    heading: float
    speeds: tuple[float, float, float]


class Body:
    """`move` is called `substeps` times in a step, and then `push`.

    Attributes:
        error: of the sensor, in each state `(n,)`.
        has_own_noise: whether it takes no `error`.
        angles: the states that are headings.
        contacts: with obstacles, until whoever reads them clears them.
    """

    substeps, has_own_noise = 1, False
    angles: Sequence[int] = ()

    def __init__(self, script: Script) -> None:
        self._script = script
        self.contacts: list[Contact] = []
        self.error = np.zeros(script.problem.plant.n)

    def furnish(self, problem: Problem) -> None:
        """Put the obstacles where this problem has them. Most bodies pass through them."""


class PlantBody(Body):
    """Takes the problem's inputs, and has no state between two steps."""

    def __init__(self, script: Script) -> None:
        super().__init__(script)
        self.reset()

    def reset(self) -> None:
        problem = self._script.problem
        self.state, self.error = problem.initial_state, np.zeros(problem.plant.n)
        self._in_flight = deque([problem.plant.resting_input] * problem.plant.delay)

    @property
    def measured(self) -> Array:
        return self.state + self.error if self.error.any() else self.state

    def move(self, command: Array, step: int) -> None:
        self._in_flight.append(command)
        with np.errstate(all="ignore"):
            self.state = self._script.dynamics(step).step(self.state, self._in_flight.popleft())

    def push(self, disturbance: Array, step: int) -> None:
        self.state = self.state + disturbance


class BaseBody(Body):
    """A base in the plane. It takes a twist `(6,)`, and obeys it after the problem's `delay`.

    Attributes:
        position: that of the axle's middle, as x + iy.
        speeds: forward, left and turn.
    """

    def __init__(
        self, script: Script, fields: Sequence[str], lookahead: float, differential: bool
    ) -> None:
        """`fields` names each state's part of the pose; `lookahead` places the steered point."""
        if not set(fields) <= {"x", "y", "yaw"}:
            raise InputError("a simulated base has only the states x, y and yaw", "state_fields")
        if script.plants:
            raise InputError("a script's `plant` cannot be simulated as a base", "state_type")
        super().__init__(script)
        self._differential = differential
        self._fields, self._lookahead = fields, lookahead
        self.angles = [i for i, field in enumerate(fields) if field == "yaw"]
        self.substeps = math.ceil(script.problem.plant.dt * ODOMETRY_RATE)
        self.reset()
        self._odometry_frame = Placement(self.position, self.heading)

    @property
    def odometry(self) -> Pose:
        """`sensed` is then the localizer's. This counts from where the base was switched on."""
        return self._in_odometry_frame(self.sensed)

    @property
    def sensed(self) -> Pose:
        off = self._named(self.error)
        heading = self.heading + off.get("yaw", 0.0)
        swing = cmath.rect(self._lookahead, self.heading) - cmath.rect(self._lookahead, heading)
        shift = complex(off.get("x", 0.0), off.get("y", 0.0)) + swing
        return Pose(self.position + shift, heading, self.speeds)

    @property
    def measured(self) -> Array:
        return self._state_at(self.sensed)

    @property
    def state(self) -> Array:
        return self._state_at(Pose(self.position, self.heading, self.speeds))

    def reset(self) -> None:
        start = self._named(self._script.problem.initial_state)
        self.heading = start.get("yaw", self._script.heading)
        point = complex(start.get("x", 0.0), start.get("y", 0.0))
        self.position = point - cmath.rect(self._lookahead, self.heading)
        self.speeds, self.error = (0.0, 0.0, 0.0), np.zeros(len(self._fields))
        ticks = self._script.problem.plant.delay * self.substeps
        self._in_flight = deque([np.zeros(6)] * ticks)

    def move(self, command: Array, step: int) -> None:
        self._in_flight.append(command)
        forward, left, _, _, _, turn = self._in_flight.popleft().tolist()
        left = 0.0 if self._differential else left
        seconds = self._script.problem.plant.dt / self.substeps
        angle = turn * seconds
        # Under a constant twist the base drives an arc. This is its chord.
        chord = seconds * float(np.sinc(angle / math.tau))
        self.position += complex(forward, left) * cmath.rect(chord, self.heading + angle / 2)
        self.heading += angle
        self.speeds = (forward, left, turn)

    def push(self, disturbance: Array, step: int) -> None:
        shift = self._named(disturbance)
        self.position += complex(shift.get("x", 0.0), shift.get("y", 0.0))
        self.heading += shift.get("yaw", 0.0)

    def _in_odometry_frame(self, pose: Pose) -> Pose:
        return Pose(*self._odometry_frame.inverse.after(Placement(*pose[:2])), pose.speeds)

    def _state_at(self, pose: Pose) -> Array:
        point = pose.position + cmath.rect(self._lookahead, pose.heading)
        known = {"x": point.real, "y": point.imag, "yaw": pose.heading}
        return np.array([known[field] for field in self._fields])

    def _named(self, values: Array) -> dict[str, float]:
        return dict(zip(self._fields, values.tolist(), strict=True))
