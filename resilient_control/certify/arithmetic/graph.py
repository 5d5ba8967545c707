"""Enclose a recorded function. Operations of one kind and depth are enclosed together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import groupby

import numpy as np

from ...arrays import ROUNDOFF, Array
from ...problem.dynamics import Dynamics, NonlinearDynamics
from .forms import Forms, bounded, radius
from .relaxations import RELAXATIONS
from .tracing import SUM_FUNCTIONS, Sum, Tape

_LIBRARY_ROUNDING = 32 * ROUNDOFF
"""Library functions are good to a few units in the last place."""


class _Sums:
    """Some sums as matrices, over the atoms that they read."""

    def __init__(self, sums: Sequence[Sum], rows: Array) -> None:
        """`rows` has each atom's row in the arrays that are passed to `evaluate`."""
        atoms = sorted({atom for x in sums for atom in x.terms})
        table = np.array([[x.terms.get(atom, (0.0, 0.0)) for atom in atoms] for x in sums])
        self.rows, self._matrix = rows[atoms], table[..., 0].copy()
        self.reads = np.array([[atom in x.terms for atom in atoms] for x in sums])
        plus, minus = np.maximum(self._matrix, 0), np.minimum(self._matrix, 0)
        counts = self.reads.sum(axis=1, keepdims=True)
        is_copy = (counts == 1) & (np.abs(self._matrix) == 1)
        slack = table[..., 1] + np.where(is_copy, 0, 2 * counts + 1) * ROUNDOFF * (plus - minus)
        nothing = np.zeros_like(slack)
        self._on_ranges = np.block(
            [[nothing, nothing, slack], [plus, minus, -slack], [minus, plus, slack]]
        )
        self._floor = np.array([[0.0 if x.nonnegative else -np.inf] for x in sums])

    def evaluate(self, terms: Array, ranges: Array) -> Forms:
        """From the atoms' terms, and their lows, highs and sizes `(3, atoms, batch)`."""
        batch = terms.shape[1]
        own = self._matrix.dot(terms[self.rows].reshape(len(self.rows), -1))
        flat = self._on_ranges.dot(ranges[:, self.rows].reshape(-1, batch))
        error, low, high = flat.reshape(3, -1, batch)
        return bounded(own.reshape(-1, *terms.shape[1:]), error, np.maximum(low, self._floor), high)


@dataclass(frozen=True, eq=False)
class _Group:
    """The operations whose values are the atoms in `rows`; all first operands, then all second."""

    kind: str
    parameters: Array
    operands: _Sums
    rows: slice

    @cached_property
    def atoms(self) -> Array:
        return np.arange(self.rows.start, self.rows.stop)


class Graph:
    """A function of some scalars. Each operation's error has a symbol of its own on the way."""

    def __init__(
        self, function: Callable[[list[Sum]], Sequence[Sum | float]], arguments: int
    ) -> None:
        tape = Tape(arguments)
        with np.errstate(all="ignore"):
            results = [tape.lifted(value) for value in function(tape.variables())]
        keys = [(operation.depth, operation.kind) for operation in tape.operations]
        order = sorted(range(len(keys)), key=keys.__getitem__)
        self.operations, first = len(order), 1 + arguments
        rows = np.append(np.arange(first), first + np.argsort(order)).astype(int)
        self._groups = []
        for (_, kind), numbers in groupby(order, keys.__getitem__):
            alike = [tape.operations[number] for number in numbers]
            operands = [x.operands[i] for i in range(len(alike[0].operands)) for x in alike]
            parameters = np.array([[operation.parameter] for operation in alike])
            own = slice(first, first + len(alike))
            self._groups.append(_Group(kind, parameters, _Sums(operands, rows), own))
            first = own.stop
        self._results, self.passes = _Sums(results, rows), len(self._groups)

    def __call__(self, arguments: Forms) -> Forms:
        """The results in the arguments' symbols. Their terms must hold their errors too."""
        count, batch, width = arguments.terms.shape
        terms = np.zeros((1 + count + self.operations, batch, width + self.operations))
        terms[0, :, 0], terms[1 : 1 + count, :, :width] = 1.0, arguments.terms
        ranges, lost = np.ones((3, len(terms), batch)), np.zeros((len(terms), batch), dtype=bool)
        ranges[:, 1 : 1 + count] = arguments.low, arguments.high, arguments.size
        _set_aside(terms, ranges, lost, slice(1, 1 + count))
        for group in self._groups:
            errors, atoms = _enclose(group, terms, ranges), group.atoms
            terms[atoms, :, atoms + (width - 1 - count)] = errors
            if lost.any():
                spoiled = group.operands.reads @ lost[group.operands.rows]
                ranges[2, group.rows][spoiled.reshape(-1, *errors.shape).any(axis=0)] = np.nan
            _set_aside(terms, ranges, lost, group.rows)
        results = self._results.evaluate(terms, ranges)
        error = results.error + radius(results.terms[..., width - 1 :])
        if lost.any():
            spoiled = self._results.reads @ lost[self._results.rows]
            for part in (error, results.low, results.high, results.size):
                part[spoiled] = np.nan
        return Forms(results.terms[..., :width], error, results.low, results.high, results.size)


def _enclose(group: _Group, terms: Array, ranges: Array) -> Array:
    """Fill in the group's rows, but for its errors, which are returned."""
    every, count = group.operands.evaluate(terms, ranges), len(group.parameters)
    operands = [every] if len(every.terms) == count else [every[:count], every[count:]]
    relaxation = RELAXATIONS[group.kind](group.parameters, *operands)
    (below, above), (low, high), own = relaxation.rest, relaxation.values, terms[group.rows]
    own[..., 0] = (below + above) / 2
    error, size = (above - below) / 2, np.abs(below) + np.abs(above)
    for slope, operand in zip(relaxation.slopes, operands, strict=True):
        own += np.multiply(operand.terms, slope[..., None], out=operand.terms)
        error += np.abs(slope) * operand.error
        size += np.abs(slope) * operand.size
    low, high = low - _LIBRARY_ROUNDING * np.abs(low), high + _LIBRARY_ROUNDING * np.abs(high)
    ranges[:, group.rows] = low, high, size
    return error + _LIBRARY_ROUNDING * size


def _set_aside(terms: Array, ranges: Array, lost: Array, rows: slice) -> None:
    """Zero what is not finite and mark it lost, so that it spoils only the sums that read it."""
    if not np.isfinite(ranges[:, rows].sum()):
        lost[rows] = ~np.isfinite(ranges[:, rows].sum(axis=0))
        terms[rows][lost[rows]] = ranges[:, rows][:, lost[rows]] = 0.0


class PlantGraph:
    """One step of a plant, from the forms of x(k) and u(k) to those of x(k + 1)."""

    def __init__(self, dynamics: Dynamics, n: int, m: int) -> None:
        self.substeps, self._reads, self._copies = 1, list[int](), list[int]()
        if isinstance(dynamics, NonlinearDynamics):
            self._reads, self._copies = list(dynamics.reads), list(dynamics.copies)
            self.substeps, dynamics = dynamics.substeps, dynamics.substep()
            n -= len(self._copies)
        self._substep = Graph(lambda z: dynamics.apply(z[:n], z[n:], SUM_FUNCTIONS), n + m)
        self.operations = self._substep.operations
        self.passes = self._substep.passes * self.substeps
        """The rounds of NumPy calls that a step takes, however small the batch."""

    def __call__(self, signal: Forms) -> Forms:
        if not self._reads:
            return self._own_states(signal)
        parts = self._own_states(signal[self._reads]), signal[self._copies].copied()
        return Forms(*map(np.concatenate, zip(*(vars(x).values() for x in parts), strict=True)))

    def _own_states(self, signal: Forms) -> Forms:
        """Each substep's errors are symbols for the later ones, so a stable plant damps them."""
        states, width = self._substep(signal), signal.terms.shape[2]
        if self.substeps == 1:
            return states
        n, terms = len(states.terms), signal.terms
        ranges = np.array([signal.low, signal.high, signal.size])
        for _ in range(self.substeps - 1):
            terms = np.concatenate([terms, np.zeros((*terms.shape[:2], n))], axis=2)
            terms[:n, :, :-n] = states.terms
            terms[np.arange(n), :, np.arange(-n, 0)] = states.error
            ranges[:, :n] = states.low, states.high, states.size
            states = self._substep(Forms(terms, signal.error, *ranges))
        error = states.error + radius(states.terms[..., width - 1 :])
        return Forms(states.terms[..., :width], error, states.low, states.high, states.size)


plant_graph = lru_cache(maxsize=16)(PlantGraph)
