"""A plant in a task's scale, as CasADi functions that run along a whole path in one call."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import casadi
import numpy as np

from ...arrays import Array
from ...problem.dynamics import Dynamics, NonlinearDynamics
from ...problem.literals import Face
from ..numerics.ipopt import signals_held
from ..numerics.linearization import linearize
from ..numerics.scales import signal_scales
from ..numerics.symbolic import step_function
from ..task import Task
from .remainder import ranged_step
from .tuning import TUNING

_MOST_WRITTEN_OUT = 2


class ScaledPlant:
    """Paths are `(T + 1, n + m)` with u(T) = 0, gains `(T, m, n)` and Jacobians `(T, n, n + m)`."""

    def __init__(self, dynamics: Dynamics, n: int, scale: Array) -> None:
        self.n, self.m = n, len(scale) - n
        self._substep, self._substeps = dynamics, 1
        self._reads, self._copies = list(range(len(scale))), list[int]()
        if isinstance(dynamics, NonlinearDynamics):
            self._substep, self._substeps = dynamics.substep(), dynamics.substeps
            self._reads, self._copies = list(dynamics.reads) or self._reads, list(dynamics.copies)
        # Written out, many substeps take seconds to differentiate; as calls they run a bit slower.
        self._symbol: Any = (casadi.SX if self._substeps <= _MOST_WRITTEN_OUT else casadi.MX).sym
        z: Any = self._symbol("z", len(scale))
        self._signal: Any = z
        own, signal = n - len(self._copies), z * scale
        substep = step_function(self._substep, own, self.m)
        state, sent = signal[self._reads[:own]], signal[self._reads[own:]]
        for _ in range(self._substeps):
            state = substep(casadi.vertcat(state, sent))
        queue = (signal[i] for i in self._copies)
        self._successor = casadi.cse(casadi.vertcat(state, *queue) / scale[:n])
        self._slopes = casadi.cse(casadi.jacobian(self._successor, z))
        self.step = casadi.Function("step", [z], [self._successor])
        self.slopes = casadi.Function("slopes", [z], [self._slopes])
        self._flat_slopes = casadi.Function("slopes", [z], [casadi.densify(self._slopes.T)])
        self._scale = scale
        self.work = 1 + len(scale) ** 2 / 80 + self._substeps * substep.n_instructions() / 600
        """About what a step adds to an evaluation: Python's overhead, the tube and the plant."""
        self._chains: dict[tuple[str, int], Any] = {}

    @cached_property
    def bends(self) -> Any:
        """The upper triangle of the Hessian of multipliers · f, from z and the multipliers."""
        multipliers = self._symbol("multipliers", self.n)
        hessian, _ = casadi.hessian(casadi.dot(multipliers, self._successor), self._signal)
        return casadi.Function(
            "bends", [self._signal, multipliers], [casadi.cse(casadi.triu(hessian))]
        )

    @cached_property
    def remainder(self) -> tuple[Any, Any]:
        """What the proof loses, from [z, radii]; and its gradient, from [z, radii, multipliers]."""
        with signals_held():
            z, scale, n = self._signal, self._scale, self.n
            radii, multipliers = self._symbol("radii", len(scale)), self._symbol("multipliers", n)
            own = n - len(self._copies)
            substep = ranged_step(self._substep, own, self.m)
            ranges = casadi.horzcat(z * scale, radii * scale, 0 * z).T[:, self._reads]
            for _ in range(self._substeps):
                ranges = casadi.horzcat(substep(ranges), ranges[:, own:])
            lost = casadi.cse(casadi.vertcat(ranges[2, :own].T / scale[:own], [0.0] * (n - own)))
            both = casadi.vertcat(z, radii)
            gradient = casadi.gradient(casadi.dot(multipliers, lost), both)
            return (
                casadi.Function("remainder", [both], [casadi.densify(lost)]),
                casadi.Function(
                    "gradient", [casadi.vertcat(both, multipliers)], [casadi.densify(gradient)]
                ),
            )

    def remainders(self, signals: Array, radii: Array) -> Array:
        return _call(
            self.remainder[0].map(len(radii)), (len(radii), self.n), np.hstack([signals, radii])
        )

    def jacobians(self, signals: Array) -> Array:
        """Zero where the plant has no finite slope."""
        shape = len(signals), self.n, self.n + self.m
        jacobians = _call(self._flat_slopes.map(len(signals)), shape, signals)
        return np.nan_to_num(jacobians, copy=False, posinf=0.0, neginf=0.0)

    def follow(self, path: Array, gains: Array) -> Array:
        """The run from the path's start under u = path's u + gains (x − path's x)."""
        steps, n = len(gains), self.n
        ends = _call(self._chain("_forward", steps), (steps, n + self.m), path[0], path[:-1], gains)
        run = np.zeros_like(path)
        run[0, :n], run[1:, :n], run[:-1, n:] = path[0, :n], ends[:, :n], ends[:, n:]
        return run

    def pull_back(self, run: Array, gains: Array, on_run: Array, on_jacobians: Array) -> Array:
        """A gradient by the inputs of `follow` `(T, m)`, from those by its run and Jacobians."""
        steps, n = len(gains), self.n
        stages = (part[::-1] for part in (run[:-1], gains, on_run[:-1], on_jacobians))
        return _call(self._chain("_backward", steps), (steps, n + self.m), on_run[-1], *stages)[
            ::-1, n:
        ]

    def _chain(self, stage: str, steps: int) -> Any:
        if (stage, steps) not in self._chains:
            with signals_held():
                self._chains[stage, steps] = getattr(self, stage).mapaccum(steps)
        return self._chains[stage, steps]

    @cached_property
    def _forward(self) -> Any:
        n, aim = self.n, self._signal
        before, gain = self._symbol("before", n + self.m), self._symbol("gain", n, self.m)
        sent = aim[n:] + gain.T @ (before[:n] - aim[:n])
        after = casadi.vertcat(self.step(casadi.vertcat(before[:n], sent)), sent)
        return casadi.Function("forward", [before, aim, gain], [casadi.densify(after)])

    @cached_property
    def _backward(self) -> Any:
        n, z, width = self.n, self._signal, self.n + self.m
        later, direct = self._symbol("later", width), self._symbol("direct", width)
        gain, on_slopes = self._symbol("gain", n, self.m), self._symbol("on_slopes", width, n)
        value = casadi.dot(later[:n], self._successor) + casadi.dot(on_slopes.T, self._slopes)
        total = direct + casadi.gradient(value, z)
        earlier = casadi.vertcat(total[:n] + gain @ total[n:], total[n:])
        return casadi.Function(
            "backward", [later, z, gain, direct, on_slopes], [casadi.cse(earlier)]
        )


def rescaled(task: Task) -> Task:
    """The task in units that suit a whole path, and that are the same for every re-plan.

    A state that the mission does not read, such as a heading, is sized by how far the inputs drive
    it in a share of the horizon. What one step does to it says little where the steps are short.
    Limits that coincide leave no room to seek, so they count as met.
    """
    problem, n = task.problem, task.problem.plant.n
    start = np.append(problem.initial_state, problem.plant.middle_input)
    jacobian = linearize(problem.plant, np.tile(start, (2, 1))).jacobians[0]
    scale = signal_scales(problem, problem.initial_state, jacobian)
    tamed = jacobian[:, :n] / max(1.0, np.abs(np.linalg.eigvals(jacobian[:, :n])).max())
    driven, reaches = np.zeros_like(jacobian[:, n:]), []
    for _ in range(problem.horizon + 1):
        reaches.append(np.abs(driven).sum(axis=1))
        driven = tamed @ driven + jacobian[:, n:] * scale[n:]
    least, most = (reaches[math.ceil(share * problem.horizon)] for share in TUNING.driving_shares)
    is_read = np.array(problem.obligations.condition_normals[:, :n].any(axis=0))
    for condition in problem.obligations.conditions:
        if not isinstance(condition, Face):
            is_read[list(condition.axes)] = True
    is_read[problem.plant.own_n :] = True
    is_kept = is_read | (most < TUNING.undriven * scale[:n])
    scale[:n] = np.where(is_kept, scale[:n], scale[:n].clip(least, most))
    is_pinned = problem.plant.input_low == problem.plant.input_high
    is_met = (problem.obligations.condition_normals[:, n:] * is_pinned).any(axis=1)
    decided = np.where(
        is_met[problem.obligations.kinds] & (task.decided == 0), np.inf, task.decided
    )
    return replace(task, scale=scale, decided=decided)


def scaled_plant(task: Task) -> ScaledPlant:
    plant = task.problem.plant
    return _scaled_plant(plant.dynamics, plant.n, tuple(task.scale.tolist()))


@lru_cache(maxsize=4)
def _scaled_plant(dynamics: Dynamics, n: int, scale: tuple[float, ...]) -> ScaledPlant:
    with signals_held():
        return ScaledPlant(dynamics, n, np.array(scale))


def _call(function: Any, shape: tuple[int, ...], *arguments: Array) -> Array:
    """Evaluate on NumPy's own memory, in which CasADi sees each matrix transposed."""
    buffer, evaluate = function.buffer()
    flat, result = [np.ascontiguousarray(x).reshape(-1) for x in arguments], np.empty(shape)
    for index, argument in enumerate(flat):
        buffer.set_arg(index, argument.data)
    buffer.set_res(0, result.reshape(-1).data)
    evaluate()
    return result
