"""A path with feedback round it: the form in which the search keeps a law."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...laws.affine import AffineRule, TimeVaryingLaw
from ...laws.law import Law
from ..numerics.linearization import regulator_gains
from ..task import Task
from .plant import scaled_plant
from .tuning import TUNING


@dataclass(frozen=True, eq=False)
class Design:
    """u(k) = ū(k) + gains[k] (x(k) − x̄(k)) + Σ_i taps[k, :, i] d(k − 1 − i), in scaled units.

    It covers the T steps from the history's end, so a re-plan's begins with the committed ones.
    d is what the plant's linearization along the path does not explain.

    Attributes:
        path: `(T + 1, n + m)`, the undisturbed run.
        gains, taps: `(T, m, n)` and `(T, m, memory, n)`.
        scaled_eps: an estimate of its ε, in the task's unit.
    """

    path: Array
    gains: Array
    taps: Array
    scaled_eps: float = TUNING.first_scaled_eps

    def remembering(self, memory: int) -> Design:
        """The same law, with room for at least this many taps."""
        missing = max(min(memory, len(self.gains) - 1) - self.taps.shape[2], 0)
        return replace(self, taps=np.pad(self.taps, ((0, 0), (0, 0), (0, missing), (0, 0))))


def regulators(task: Task, run: Array, in_force: Design | None) -> Iterator[Design]:
    """LQRs round the run: some in scaled units, and one with unit costs in the plant's own."""
    plant, path = task.problem.plant, run[task.history.step :] / task.scale
    (A, B), committed = steerable(task, path), task.first - task.history.step
    taps = np.zeros((len(A), plant.m, 0, plant.n))
    if in_force is not None:
        taps = in_force.taps[:, :, : max(committed - 1, 0)].copy()
        taps[committed:] = 0.0
    costs = TUNING.regulator_costs + TUNING.noisy_regulator_costs * plant.is_noisy
    scaled = [(cost, np.ones_like(task.scale)) for cost in costs]
    for cost, units in [*scaled, (1.0, task.scale)]:
        states, inputs = units[: plant.n], units[plant.n :]
        gains = regulator_gains(A * states[:, None] / states, B * states[:, None] / inputs, cost)
        gains *= states / inputs[:, None]
        if in_force is not None:
            gains[:committed] = in_force.gains[:committed]
        yield Design(path, gains, taps)


def steerable(task: Task, path: Array) -> tuple[Array, Array]:
    """A and B along a scaled path. An input whose limits coincide steers nothing."""
    plant, jacobians = task.problem.plant, scaled_plant(task).jacobians(path[:-1])
    return jacobians[..., : plant.n], jacobians[..., plant.n :] * (
        plant.input_low < plant.input_high
    )


def law_of(task: Task, design: Design) -> TimeVaryingLaw:
    """The design from the task's first step on, in terms of the states visited and inputs sent."""
    (steps, m, memory, n), path, scale = design.taps.shape, design.path, task.scale
    jacobians, rules = scaled_plant(task).jacobians(path[:-1]), []
    is_pinned = task.problem.plant.input_low == task.problem.plant.input_high
    for k in range(task.first - task.history.step, steps):
        lags = min(memory, k) if design.taps[k].any() else 0
        taps = design.taps[k, :, :lags].swapaxes(0, 1)
        on_signals = np.zeros((lags + 1, m, n + m))
        on_signals[0, :, :n] = design.gains[k]
        on_signals[:-1, :, :n] += taps
        on_signals[1:] -= taps @ jacobians[k - lags : k][::-1]
        offset = path[k, n:] - np.einsum("lmz,lz->m", on_signals, path[k - lags : k + 1][::-1])
        on_signals *= scale[n:, None] / scale
        offset = np.where(is_pinned, task.problem.plant.input_low, offset * scale[n:])
        rules.append(AffineRule(offset, on_signals[..., :n].copy(), on_signals[1:, :, n:].copy()))
    return TimeVaryingLaw(tuple(rules), task.first)


def design_of(task: Task, law: Law, most_memory: int) -> Design:
    """The inverse of `law_of`, along the task's reference run.

    It is close, not equal, where the law was made along another path. A rule that is not affine
    counts as no feedback.
    """
    now, n, m, scale = task.history.step, task.problem.plant.n, task.problem.plant.m, task.scale
    path = task.model.reference[now:] / scale
    inverses = np.linalg.pinv(np.concatenate(task.model.scaled(scale), axis=2), rcond=1e-6)
    gains, taps = np.zeros((len(path) - 1, m, n)), np.zeros((len(path) - 1, m, most_memory, n))
    for k in range(len(task.history.inputs) - now, len(gains)):
        rule = law.at(now + k)
        if not isinstance(rule, AffineRule):
            continue
        lags = max(len(rule.state_gains) - 1, len(rule.input_gains))
        on_signals = np.zeros((lags + 1, m, n + m))
        on_signals[: len(rule.state_gains), :, :n] = rule.state_gains
        on_signals[1 : 1 + len(rule.input_gains), :, n:] = rule.input_gains
        on_signals *= scale / scale[n:, None]
        # Each tap shows in two neighbouring lags, so they peel off from the oldest.
        for lag in range(lags, 0, -1):
            tap = -on_signals[lag] @ inverses[now + k - lag]
            on_signals[lag - 1, :, :n] -= tap
            if lag <= min(k, most_memory):
                taps[k, :, lag - 1] = tap
        gains[k] = on_signals[0, :, :n]
    return Design(path, gains, taps)
