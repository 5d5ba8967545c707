"""A base with wheels, motors, delays and a noisy pose, which can touch things."""

from __future__ import annotations

import cmath
import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import mujoco
import numpy as np

from ....arrays import Array
from ....errors import InputError
from ....problem.model import Problem
from ...angles import Placement
from ...record import Contact
from ..bodies import BaseBody, Pose
from ..script import Script
from .world import SECONDS_A_STEP, SOLID, TRACK, WHEEL_RADIUS, model_text

_OWN_STREAM = 0xB0D7
_RADIUS, _LEAST_RADIUS = 0.105, 0.01
_SHOVE = 0.005
"""A push moves the base this many metres at a time, and ends at an obstacle."""

_APART = 0.5
"""Seconds without touching an obstacle, after which to touch it is a new contact."""


class PhysicalBase(BaseBody):
    """`state` is the truth, and `sensed` is what its sensors say. Its `odometry` drifts.

    Its noise and latency are those of the script's `base`, which the problem's figures describe.
    """

    has_own_noise = True

    def __init__(self, script: Script, fields: Sequence[str], lookahead: float) -> None:
        if not {"x", "y"} <= set(fields):
            raise InputError("a physical base needs the states x and y", "state_fields")
        self._base, self._plane = script.base, [fields.index("x"), fields.index("y")]
        self._random = np.random.default_rng([_OWN_STREAM, script.trial.seed])
        super().__init__(script, fields, lookahead, differential=True)

    @property
    def sensed(self) -> Pose:
        return self._poses[0]

    @property
    def odometry(self) -> Pose:
        return self._in_odometry_frame(self._true_poses[0])

    def reset(self) -> None:
        super().reset()
        self._seconds, self._tick = 0.0, self._script.problem.plant.dt / self.substeps
        self._touched: dict[str, float] = {}
        self._text = ""
        self._data: Any = None
        self.furnish(self._script.problem)
        self._place(self.position, self.heading)
        self._read_pose()
        delayed = 1 + round(self._base.latency / self._tick)
        self._commands = deque([np.zeros(2)] * delayed, maxlen=delayed)
        self._poses = deque([self._noisy()] * delayed, maxlen=delayed)
        self._true_poses = deque([self._pose] * delayed, maxlen=delayed)
        self._wheels = np.zeros(2)

    def furnish(self, problem: Problem) -> None:
        base, body = self._base, self._script.problem.plant.body
        radius = base.radius or (max(body.radius, _LEAST_RADIUS) if body else _RADIUS)
        text = model_text(problem, self._plane, radius, radius + self._lookahead, base.solids)
        if text == self._text:
            return
        self._text, self._model = text, mujoco.MjModel.from_xml_string(text)
        count = max(round(self._tick / SECONDS_A_STEP), 1)
        self._count, self._model.opt.timestep = count, self._tick / count
        before, self._data = self._data, mujoco.MjData(self._model)
        if before is not None:
            self._data.qpos, self._data.qvel = before.qpos, before.qvel
        names = (self._model.geom(i).name for i in range(self._model.ngeom))
        self._solids = {i: n.split()[-1] for i, n in enumerate(names) if n.startswith(SOLID)}

    def move(self, command: Array, step: int) -> None:
        forward, turn = command[0], command[5]
        self._commands.append(forward + turn * TRACK / 2 * np.array([-1.0, 1.0]))
        # Each wheel's speed lags behind its target, and changes no faster than the limit.
        gap = self._commands[0] - self._wheels
        change = gap * -math.expm1(-self._tick / self._base.motor_lag)
        most = self._base.acceleration * self._tick
        self._wheels = self._wheels + change * most / max(np.abs(change).max(), most)
        self._data.ctrl = self._wheels / WHEEL_RADIUS
        mujoco.mj_step(self._model, self._data, self._count)
        self._seconds += self._tick
        self._note_contacts(step, pushed=False)
        self._read_pose()
        self._poses.append(self._noisy())
        before = self._true_poses[0]
        self._true_poses.append(self._pose)
        self._drift(before, self._true_poses[0])

    def push(self, disturbance: Array, step: int) -> None:
        start = self.position, self.heading
        super().push(disturbance, step)
        (position, heading), way, turn = start, self.position - start[0], self.heading - start[1]
        count = math.ceil(abs(way) / _SHOVE) or int(turn != 0)
        depth = self._depth()
        for i in range(1, count + 1):
            self._place(position + way * i / count, heading + turn)
            if self._depth() > depth:
                self._note_contacts(step, pushed=True)
                self._place(position + way * (i - 1) / count, heading + turn)
                break
        self._read_pose()
        self._poses[-1], self._true_poses[-1] = self._noisy(), self._pose

    @property
    def _pose(self) -> Pose:
        return Pose(self.position, self.heading, self.speeds)

    def _drift(self, before: Pose, after: Pose) -> None:
        """The odometry overstates each move by a share, and veers by as many radians a metre."""
        share, way = self._base.drift, after.position - before.position
        turn = share * (after.heading - before.heading + abs(way))
        believed = Placement(after.position + share * way, after.heading + turn)
        error = Placement(after.position, after.heading).after(believed.inverse)
        self._odometry_frame = error.after(self._odometry_frame)

    def _place(self, position: complex, heading: float) -> None:
        """Move the base without touching its tilt."""
        self._read_pose()
        half, pose = (heading - self.heading) / 2, self._data.qpos
        pose[:2], self.heading = (position.real, position.imag), heading
        turned = np.array([math.cos(half), 0, 0, math.sin(half)])
        mujoco.mju_mulQuat(pose[3:7], turned, pose[3:7].copy())
        mujoco.mj_forward(self._model, self._data)

    def _read_pose(self) -> None:
        x, y, _, w, a, b, c = self._data.qpos[:7].tolist()
        yaw = math.atan2(2 * (w * c + a * b), w * w + a * a - b * b - c * c)
        self.position = complex(x, y)
        self.heading += math.remainder(yaw - self.heading, math.tau)
        speed = complex(*self._data.qvel[:2]) * cmath.rect(1.0, -yaw)
        self.speeds = (speed.real, speed.imag, float(self._data.qvel[5]))

    def _noisy(self) -> Pose:
        x, y, yaw = self._random.uniform(-1.0, 1.0, 3).tolist()
        position = self.position + self._base.noise * complex(x, y)
        return Pose(position, self.heading + self._base.yaw_noise * yaw, self.speeds)

    def _touching(self) -> list[tuple[str, float]]:
        contacts = zip(self._data.contact.geom.tolist(), self._data.contact.dist, strict=True)
        return [
            (self._solids[i], -gap) for pair, gap in contacts for i in pair if i in self._solids
        ]

    def _depth(self) -> float:
        return max((depth for _, depth in self._touching()), default=0.0)

    def _note_contacts(self, step: int, pushed: bool) -> None:
        for name, _ in self._touching():
            if self._seconds - self._touched.get(name, -math.inf) > _APART:
                self.contacts.append(Contact(name, step, pushed))
            self._touched[name] = self._seconds
