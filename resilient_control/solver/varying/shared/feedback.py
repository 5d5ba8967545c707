"""One short feedback for the whole run, as variables of a linear program.

Each disturbance gets the same answer: free gains for a few steps, and a regulator after them. With
ε folded into the gains, the tube is linear in them, and is worked out once for all steps.
"""

from __future__ import annotations

import math

import numpy as np

from ....arrays import Array
from ....laws.affine import TimeVaryingLaw
from ...numerics.lp import LinearProgram, Term
from ...task import Task
from .corridor import Walls
from .subsystems import Subsystem
from .tracking import law_about

_LONGEST_MEMORY = 12
_MOST_COEFFICIENTS = 4000
"""Of the responses' rows; past this the memory is cut, down to the regulator alone."""
_NEGLIGIBLE_GAIN = 1e-9
_SIGNS = np.array([1.0, -1.0])
"""A signed variable is the difference of two columns, whose sum then bounds its size."""


class SharedFeedback:
    """Adds the responses to a program whose column `level` is ε in the task's unit.

    Attributes:
        tubes: columns `(stages, outputs)`: how far each subsystem's outputs may stray.
        memory: the steps for which the gains are free.
        stage: `(N + 1,)`: each step's row of them. Later stages last ever longer.
    """

    def __init__(
        self, task: Task, parts: list[Subsystem], lp: LinearProgram, level: int, tube_cost: float
    ) -> None:
        self._task, self._parts, self._lp, self._level = task, parts, lp, level
        steps = task.problem.horizon - task.first
        size = sum(len(part.outputs) * part.pushes.size for part in parts)
        self.memory = memory = min(steps, _LONGEST_MEMORY, _MOST_COEFFICIENTS // max(size, 1))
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
        plant, level = self._task.problem.plant, max(solution[self._level], 1e-300)
        gain, taps = np.zeros((plant.m, plant.n)), np.zeros((2, self.memory, plant.m, plant.n))
        for part, columns in zip(self._parts, self._responses, strict=True):
            gain[np.ix_(part.inputs, part.states)] = part.regulator.gain
            responses = (solution[columns] @ _SIGNS)[:, : len(part.signals)]
            states, inputs = np.split(responses, [len(part.states)], axis=1)
            added = (inputs - part.regulator.gain @ states) / (level * part.pushes.sum(axis=0))
            for column, state in enumerate(part.states[part.pushes.argmax(axis=0)]):
                taps[int(not part.is_steady[column])][:, part.inputs, state] = added[..., column]
        is_used = np.abs(taps).max(axis=(2, 3), initial=0.0) > _NEGLIGIBLE_GAIN
        steady, once = (
            own[: np.flatnonzero(used).max(initial=-1) + 1]
            for own, used in zip(taps, is_used, strict=True)
        )
        return gain, steady, once

    def _add(self, part: Subsystem, tubes: Array) -> Array:
        """One subsystem's rows. Returns its responses by age, `(memory, outputs, columns, 2)`.

        What the free gains leave of a push is split in two: a multiple of what the regulator alone
        would leave, whose tube is known exactly, and a rest, whose tube is bounded state by state.
        """
        (n, count), settling = part.pushes.shape, part.regulator.responses
        responses, seen = (
            self._signed(self.memory, len(part.outputs), count),
            part.outputs @ settling,
        )
        terms: list[Term] = [(tubes[..., None], -np.ones((1, 1, 1)))]
        if not self.memory:
            widths = self._tail(part, np.abs(seen @ part.pushes))
            terms.append((np.full((1, 1, 1), self._level), widths))
        else:
            rest, multiples = self._signed(n, count), self._lp.add_columns(count, 0.0, np.inf)
            left = settling[self.memory :][:1, :n].sum(axis=0) @ part.pushes
            left /= np.maximum(np.abs(left).max(axis=0, initial=0.0), 1e-300)
            self._add_dynamics(part, responses, rest, multiples, left)
            ages, stages = np.arange(self.memory)[:, None], self._ages[:, None, None]
            is_felt = np.where(part.is_steady, ages < stages, ages == stages)
            terms += [
                (responses.swapaxes(0, 1)[None], is_felt[:, None, :, :, None]),
                (rest[None, None], self._tail(part, np.abs(seen)[..., None])[..., None]),
                (multiples[None, None], self._tail(part, np.abs(seen @ left))),
            ]
        self._lp.add_sums(tubes.shape, terms, 0.0, 0.0)
        return responses

    def _add_dynamics(
        self, part: Subsystem, responses: Array, rest: Array, multiples: Array, left: Array
    ) -> None:
        """Rows `(ages, states, columns)`: X₀ = level · pushes, and X_{j+1} = A X_j + B U_j."""
        n, size, signs = len(left), len(part.signals), _SIGNS[None, None, None]
        signals = responses[:, :size].transpose(0, 2, 1, 3)[:, None]
        first = [
            (responses[0, :n], signs[0]),
            (np.full((1, 1, 1), self._level), -part.pushes[..., None]),
        ]
        self._lp.add_sums(left.shape, first, 0.0, 0.0)
        later = np.concatenate([responses[1:, :n], rest[None]])
        is_last = np.arange(self.memory)[:, None, None] == self.memory - 1
        terms = [
            (later, signs),
            (multiples[None, None, :, None], (is_last * left)[..., None]),
            (signals, -part.step[None, :, None, :, None] * _SIGNS),
        ]
        self._lp.add_sums(later.shape[:3], terms, 0.0, 0.0)
        mixed, mixing = responses[:, size:], -part.outputs[None, size:, None, :, None] * _SIGNS
        self._lp.add_sums(mixed.shape[:3], [(mixed, signs), (signals, mixing)], 0.0, 0.0)

    def _signed(self, *shape: int) -> Array:
        return self._lp.add_columns(2 * math.prod(shape), 0.0, np.inf).reshape(*shape, 2)

    def _tail(self, part: Subsystem, sizes: Array) -> Array:
        """From the sizes of the regulator's responses `(ages, ..., columns)` to the tube that they
        add at each stage: their sum for a push at every step, and their peak for a single one."""
        sizes = np.concatenate([sizes, np.zeros_like(sizes[:1])])
        ends = np.clip(self._ages - self.memory, 0, len(sizes) - 1)
        sums = (np.cumsum(sizes, axis=0) - sizes)[ends]
        starts = np.minimum(np.append(0, ends[:-1] + 1), ends)
        peaks = np.array([sizes[i : j + 1].max(axis=0) for i, j in zip(starts, ends, strict=True)])
        peaks[self._ages < self.memory] = 0.0
        return np.where(part.is_steady, sums, peaks)
