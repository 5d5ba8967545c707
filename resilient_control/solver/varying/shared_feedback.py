"""One short feedback for the whole run, as variables of a linear program.

Each disturbance gets the same answer: free gains for a few steps, and a regulator after them. With
ε folded into the gains, the tube is linear in them, and is worked out once for all steps.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...arrays import Array
from ...laws.affine import TimeVaryingLaw
from ..numerics.lp import LinearProgram
from ..task import Task
from .corridor import Walls
from .regulator import tuned_regulator
from .tracking import law_about

_LONGEST_MEMORY = 12
_MOST_COEFFICIENTS = 4000
"""Of the responses' rows; past this the memory is cut, down to the regulator alone."""
_MOST_MIXED_OUTPUTS = 6
_NEGLIGIBLE_GAIN = 1e-9


class Subsystem:
    """States and inputs that act on each other, and the regulator for them. All is scaled.

    A *column* is a push on one state: either one that comes at every step, or the uncertainty of a
    re-plan's start, which comes once.

    Attributes:
        signals: their numbers in z, the states first.
        outputs: `(count, signals)`: the signals, then the mixtures of them that faces read.
        pushes: `(states, columns)`, per unit of the level.
    """

    def __init__(self, task: Task, signals: Array, rooms: Array) -> None:
        n, scale, self.signals = task.problem.plant.n, task.scale, signals
        self.states, self.inputs = signals[signals < n], signals[signals >= n] - n
        jacobian = task.model.jacobians[task.first] * scale / scale[:n, None]
        self.step = jacobian[np.ix_(self.states, signals)]
        sizes = [task.problem.plant.weights, np.abs(task.spread).sum(axis=1)]
        steady, once = ((size * task.unit / scale[:n])[self.states] for size in sizes)
        self.pushes = np.hstack([np.diag(size)[:, size > 0] for size in (steady, once)])
        self.is_steady = np.arange(self.pushes.shape[1]) < np.count_nonzero(steady)
        A, B = np.hsplit(self.step, [len(self.states)])
        self.regulator = tuned_regulator(
            A, B, steady, rooms[signals], task.problem.horizon - task.first
        )
        normals = (task.problem.obligations.condition_normals * scale)[:, signals]
        mixed = normals[np.count_nonzero(normals, axis=1) > 1]
        mixed /= mixed[np.arange(len(mixed)), np.abs(mixed).argmax(axis=1), None]
        mixed = np.unique(mixed.round(12), axis=0)[:_MOST_MIXED_OUTPUTS]
        self.outputs = np.vstack([np.eye(len(signals)), mixed])

    def shares(self, normals: Array) -> Array:
        """How much of each output's tube walls feel: `(count, n + m)` to `(count, outputs)`."""
        own, size = normals[:, self.signals], len(self.signals)
        shares = np.zeros((len(own), len(self.outputs)))
        shares[:, :size] = np.abs(own)
        for number, output in enumerate(self.outputs[size:], size):
            multiples = own @ output / (output @ output)
            is_along = np.abs(own - np.outer(multiples, output)).sum(axis=1) < 1e-9
            shares[is_along] = 0.0
            shares[is_along, number] = np.abs(multiples[is_along])
        return shares


def subsystems(task: Task, rooms: Array) -> list[Subsystem]:
    """Those with a state; `rooms` `(n + m,)` is how far each signal may stray, scaled."""
    n, links = task.problem.plant.n, np.zeros((len(task.scale),) * 2, dtype=bool)
    links[:n] = task.model.jacobians[task.first] != 0
    labels = connected_components(links, directed=False)[1]
    return [
        Subsystem(task, np.flatnonzero(labels == label), rooms) for label in np.unique(labels[:n])
    ]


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
            responses = (solution[columns] @ [1.0, -1.0])[:, : len(part.signals)]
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
        """One subsystem's rows. Returns its responses `(ages, outputs, columns, 2)`, each as the
        difference of two columns, whose sum then bounds its size."""
        lp, memory, (n, count) = self._lp, self.memory, part.pushes.shape
        size, outputs = len(part.signals), len(part.outputs)

        def differences(*shape: int) -> Array:
            return lp.add_columns(2 * int(np.prod(shape)), 0.0, np.inf).reshape(*shape, 2)

        if not memory:
            sizes = self._tail(np.abs(part.outputs @ part.regulator.responses @ part.pushes))
            widths = np.where(part.is_steady, *sizes).sum(axis=2).ravel()
            columns = np.column_stack([tubes.ravel(), np.full(tubes.size, self._level)])
            values = np.column_stack([-np.ones(tubes.size), widths])
            lp.add_rows(columns, values, 0.0, 0.0)
            return differences(0, outputs, count)
        # What is left after the free gains is a multiple of what the regulator alone would leave,
        # whose tube is known exactly, and a rest, whose tube is bounded state by state.
        responses, rest = differences(memory, outputs, count), differences(n, count)
        multiples, settling = lp.add_columns(count, 0.0, np.inf), part.regulator.responses
        left = settling[memory, :n] @ part.pushes if memory < len(settling) else 0 * part.pushes
        left /= np.maximum(np.abs(left).max(axis=0, initial=0.0), 1e-300)
        states = np.concatenate([responses[:, :n], rest[None]])
        signals = responses[:, :size].transpose(0, 2, 1, 3)[:, None]
        carried = np.zeros((memory + 1, n, count))
        carried[-1] = left
        given = (
            np.full((1, 1, 1, 1), self._level),
            -np.eye(memory + 1, 1)[:, :, None, None] * part.pushes[..., None],
        )
        before = np.concatenate([np.zeros((1, 1, count, size, 2), dtype=int), signals])
        moves = (
            -(np.arange(memory + 1) > 0).astype(float)[:, None, None, None, None]
            * part.step[:, None, :, None]
            * _SIGNS
        )
        lp.add_sums(
            carried.shape,
            [
                (states, _SIGNS[None, None, None]),
                (multiples[None, None, :, None], carried[..., None]),
                given,
                (before, moves),
            ],
            0.0,
            0.0,
        )
        mixing = -part.outputs[size:, None, :, None] * _SIGNS
        lp.add_sums(
            (memory, outputs - size, count),
            [(responses[:, size:], _SIGNS[None, None, None]), (signals, mixing[None])],
            0.0,
            0.0,
        )

        ages, seen = self._ages[:, None, None], part.outputs @ settling
        counted = np.where(
            part.is_steady, np.arange(memory)[:, None] < ages, np.arange(memory)[:, None] == ages
        )
        of_rest = np.where(part.is_steady, *(x[..., None] for x in self._tail(np.abs(seen))))
        of_multiples = np.where(part.is_steady, *self._tail(np.abs(seen @ left)))
        terms = [
            (tubes[..., None], -np.ones((1, 1, 1))),
            (responses.swapaxes(0, 1)[None], counted[:, None, :, :, None]),
            (rest[None, None], of_rest[..., None]),
            (multiples[None, None], of_multiples),
        ]
        lp.add_sums(tubes.shape, terms, 0.0, 0.0)
        return responses

    def _tail(self, sizes: Array) -> Iterator[Array]:
        """For each stage, from the sizes of the regulator's responses by age: their sum, which
        pushes at every step add up to, and their peak, which one push reaches."""
        sizes = np.concatenate([sizes, np.zeros_like(sizes[:1])])
        ends = np.clip(self._ages - self.memory, 0, len(sizes) - 1)
        yield (np.cumsum(sizes, axis=0) - sizes)[ends]
        peaks = [
            sizes[min(start + 1, end) : end + 1].max(axis=0)
            for start, end in zip([0, *ends], ends, strict=False)
        ]
        yield (np.array(peaks).T * (self._ages >= self.memory)).T


_SIGNS = np.array([1.0, -1.0])
