"""One short feedback for the whole run, as variables of a linear program.

Each disturbance gets the same answer: free gains for a few steps, and a regulator after them. With
ε folded into the gains, the tube is linear in them, and is worked out once for all steps. Noise
does not grow with ε, so with it the responses have unit size, and the tube is bilinear.
"""

from __future__ import annotations

import numpy as np

from ....arrays import Array
from ....laws.affine import TimeVaryingLaw
from ...numerics.bilinear import BilinearProgram
from ...task import Task
from .corridor import Walls
from .responses import SIGNS, Responses, tail_tube
from .subsystems import Subsystem
from .tracking import law_about

_LONGEST_MEMORY, _LONGEST_AVERAGE = 12, 16
"""Without noise, and with it. A long drive on a map has room for a few steps more."""
_MOST_COEFFICIENTS = 4000
"""Of the responses' rows; past this the memory is cut, down to the regulator alone."""
_NEGLIGIBLE_GAIN = 1e-9


def memory_for(task: Task, parts: list[Subsystem]) -> int:
    """The steps for which the gains are free."""
    steps = task.problem.horizon - task.first
    size = max(sum(len(part.outputs) * part.pushes.size for part in parts), 1)
    if not task.problem.plant.is_noisy:
        return min(steps, _LONGEST_MEMORY, _MOST_COEFFICIENTS // size)
    longest = _LONGEST_AVERAGE + min(steps // 100, 8) * bool(task.problem.obligations.maps)
    return max(min(steps, longest, _MOST_COEFFICIENTS // (2 * size)), 1)


class SharedFeedback:
    """Adds the responses to a program whose column `scaled_eps` is ε in the task's unit.

    Attributes:
        tubes: columns `(stages, outputs)`: how far each subsystem's outputs may stray.
        memory: the steps for which the gains are free.
        stage: `(N + 1,)`: each step's row of them. Later stages last ever longer.
    """

    def __init__(
        self,
        task: Task,
        parts: list[Subsystem],
        lp: BilinearProgram,
        scaled_eps: int,
        tube_cost: float,
    ) -> None:
        self._task, self._parts, self._lp, self._scaled_eps = task, parts, lp, scaled_eps
        steps = task.problem.horizon - task.first
        self.memory = memory = memory_for(task, parts)
        is_noisy = task.problem.plant.is_noisy
        self._size = int(lp.add_columns(1, 1.0, 1.0)[0]) if is_noisy else scaled_eps
        later = memory + 4 ** np.arange(1, 8)
        self._ages = np.unique([*range(memory + 1), *later[later < steps], steps])
        self.stage = np.searchsorted(self._ages, np.arange(task.problem.horizon + 1) - task.first)
        counts = [len(part.outputs) for part in parts]
        tubes = lp.add_columns(
            len(self._ages) * sum(counts), 0.0, np.inf, -tube_cost / len(self._ages)
        )
        self.tubes = tubes.reshape(len(self._ages), -1)
        own_tubes = np.split(self.tubes, np.cumsum(counts)[:-1], axis=1)
        self._responses = [self._add(*pair) for pair in zip(parts, own_tubes, strict=True)]

    def shares(self, walls: Walls) -> Array:
        """`(walls, outputs)`."""
        return np.hstack([part.shares(walls.normals) for part in self._parts])

    def widths(self, solution: Array) -> Array:
        """How far each signal may stray, scaled, `(N + 1, n + m)`."""
        widths, first = np.zeros((len(self.tubes), len(self._task.scale))), 0
        for part in self._parts:
            widths[:, part.signals] = solution[self.tubes[:, first : first + len(part.signals)]]
            first += len(part.outputs)
        return widths[self.stage]

    def law(self, solution: Array, run: Array) -> TimeVaryingLaw:
        """The feedback about this undisturbed run `(N + 1, n + m)`, in the plant's units."""
        task, n = self._task, self._task.problem.plant.n
        gain, steady, once = (
            gains * task.scale[n:, None] / task.scale[:n] for gains in self._gains(solution)
        )
        return law_about(run, task.first, task.model.jacobians[task.first], gain, steady, once)

    def _gains(self, solution: Array) -> tuple[Array, Array, Array]:
        """The regulator's `(m, n)`, and by age those on both kinds of push `(ages, m, n)`."""
        plant, size = self._task.problem.plant, max(solution[self._size], 1e-300)
        gain, taps = np.zeros((plant.m, plant.n)), np.zeros((2, self.memory, plant.m, plant.n))
        for part, columns in zip(self._parts, self._responses, strict=True):
            gain[np.ix_(part.inputs, part.states)] = part.regulator.gain
            responses = (solution[columns] @ SIGNS)[:, : len(part.signals)]
            states, inputs = np.split(responses, [len(part.states)], axis=1)
            added = (inputs - part.regulator.gain @ states) / (size * part.pushes.sum(axis=0))
            for column, state in enumerate(part.states[part.pushes.argmax(axis=0)]):
                kind = int(not (plant.is_noisy or part.steady[column]))
                taps[kind][:, part.inputs, state] = added[..., column]
        if plant.is_noisy:
            taps[1], taps[0, ..., plant.own_n :] = taps[0], 0.0
        is_used = np.abs(taps).max(axis=(2, 3), initial=0.0) > _NEGLIGIBLE_GAIN
        steady, once = (
            own[: np.flatnonzero(used).max(initial=-1) + 1]
            for own, used in zip(taps, is_used, strict=True)
        )
        return gain, steady, once

    def _add(self, part: Subsystem, tubes: Array) -> Array:
        """One subsystem's rows. Returns its responses by age, `(memory, outputs, columns, 2)`."""
        lp, minus = self._lp, -np.ones((1, 1, 1))
        sizes = np.abs(part.outputs @ part.regulator.responses @ part.pushes)
        regulated = tail_tube(sizes, self._ages, part.steady, part.once)
        if not self.memory:
            on_eps = (np.full((1, 1, 1), self._scaled_eps), regulated)
            lp.add_sums(tubes.shape, [(tubes[..., None], minus), on_eps], 0.0, 0.0)
            return np.zeros((0, len(part.outputs), part.pushes.shape[1], 2), dtype=int)
        responses = Responses.to_pushes(lp, part, self.memory, self._size)
        terms = responses.tube(self._ages, part.steady, part.once)
        if self._task.problem.plant.is_noisy:
            norms = lp.add_columns(tubes.size, 0.0, np.inf)
            lp.add_sums(tubes.shape, [(norms.reshape(*tubes.shape, 1), minus), *terms], 0.0, 0.0)
            products = lp.add_products(self._scaled_eps, norms, regulated.sum(axis=2).ravel())
            terms = [(products.reshape(*tubes.shape, 1), -minus)]
            terms += responses.tube(self._ages, 0 * part.steady, part.once_by_noise)
            if count := np.count_nonzero(part.noise):
                always = np.ones(count)
                terms += responses.to_noise(lp).tube(self._ages, always, 0 * always, is_early=True)
        lp.add_sums(tubes.shape, [(tubes[..., None], minus), *terms], 0.0, 0.0)
        return responses.free
