"""Enclose every run of a nonlinear closed loop, for a batch of boxes of disturbances.

Each signal at each step brings a symbol, for its disturbance and its error together, so that
feedback cancels errors as it really does. After each block of steps the least symbols are folded.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...laws.law import Law
from ...laws.loop import History
from ...problem.model import Problem
from ..arithmetic.forms import Forms, radius, reduced
from ..arithmetic.graph import plant_graph
from ..deadline import check_time
from ..size import check_room
from .margins import bound_margins
from .rules import enclosed_rules

_CHUNK_FLOATS = 1_000_000
_BLOCK_SYMBOLS = 64
"""Longer blocks carry more symbols, and shorter ones fold more often."""
_KEPT_STEPS = 40
"""As many symbols survive a fold as this many steps give the states."""


@dataclass(frozen=True, eq=False)
class Enclosure:
    """What is proved for each box of the batch; NaN or infinite from where nothing is.

    Attributes:
        low, high: bounds on the signals, `(N + 1, n + m, batch)`.
        errors: the same shape; what each step adds to each signal, beyond its disturbance.
        least_margins: each literal's, `(literals, batch)`; −∞ unless all is finite.
    """

    low: Array
    high: Array
    errors: Array
    least_margins: Array


class Encloser:
    """Encloses the rest of a mission. A box has an axis per disturbed state and step.

    `drift` `(n,)` bounds a further push at each step, which does not grow with ε.
    Its methods raise `OutOfTimeError` after the deadline.
    """

    def __init__(
        self,
        problem: Problem,
        law: Law,
        history: History,
        deadline: float = math.inf,
        drift: Array | None = None,
    ) -> None:
        self.drift = np.zeros(problem.plant.n) if drift is None else drift
        self.problem, self.history, self.deadline = problem, history, deadline
        plant, steps = problem.plant, problem.horizon - history.step
        self._first_input = plant.n * (1 + plant.is_noisy)
        width = self._first_input + plant.m
        self._true = [*range(plant.n), *range(self._first_input, width)]
        """The rows of a step's signals; those between them are the measurements."""
        self._disturbed = np.flatnonzero(plant.weights)
        self.weights = np.tile(plant.weights[self._disturbed], steps)
        self.step = plant_graph(plant.dynamics, plant.n, plant.m)
        self.rules = enclosed_rules(problem, law, history)
        self._lags = max([1, *(rule.lags for rule in self.rules.values())])
        self._length = min(max(_BLOCK_SYMBOLS // width, self._lags, 2), steps + 1)
        self._kept = _KEPT_STEPS * self._first_input
        symbols = min((steps + 1) * width, self._kept + (2 * self._lags + self._length) * width)
        operations = self.step.operations + max([0, *(x.operations for x in self.rules.values())])
        self.operations = operations
        per_step = (operations * self.step.substeps + width) * (symbols + operations)
        self.floats_per_box = (steps + 1) * per_step + len(problem.obligations)
        """A measure of the work for one box."""
        self._held_per_box = (
            min(self._lags + self._length, problem.horizon + 1) * width * symbols
            + operations * (symbols + operations)
            + 3 * (problem.horizon + 1) * width
            + len(problem.obligations)
        )
        check_room(self._held_per_box)

    def margins(self, centers: Array, radii: Array) -> Array:
        """Lower bounds on the literals' margins `(literals, batch)`, for boxes `(batch, axes)`."""
        chunk = max(1, _CHUNK_FLOATS // self._held_per_box)
        parts = [
            self.enclose(centers[i : i + chunk], radii[i : i + chunk]).least_margins
            for i in range(0, len(centers), chunk)
        ]
        return np.hstack(parts)

    def enclose_all(self, epsilons: Array) -> Enclosure:
        """The enclosure of all disturbances within each ε."""
        radii = np.outer(epsilons, self.weights)
        return self.enclose(np.zeros_like(radii), radii)

    def without_and_with_drift(self, epsilons: Array) -> Array:
        """The least margins `(literals, 2, batch)` within each ε, whatever the deadline."""
        both = copy.copy(self)
        both.drift, both.deadline = np.outer(self.drift, np.repeat([0, 1], len(epsilons))), math.inf
        return both.enclose_all(np.tile(epsilons, 2)).least_margins.reshape(-1, 2, len(epsilons))

    def enclose(self, centers: Array, radii: Array) -> Enclosure:
        problem, history, batch = self.problem, self.history, len(centers)
        n, end = problem.plant.n, problem.horizon + 1
        rows, is_noisy = self._first_input, problem.plant.is_noisy
        known = np.zeros((end, rows + problem.plant.m, batch))
        known[: history.step + 1, :rows] = np.tile(history.states, rows // n)[..., None]
        known[: len(history.inputs), rows:] = history.inputs[..., None]
        pushes = np.zeros((2, end, n, batch))
        shape = (2, end - 1 - history.step, len(self._disturbed), batch)
        pushes[:, history.step + 1 :, self._disturbed] = np.reshape([centers.T, radii.T], shape)
        pushes[1] += self.drift.reshape(n, -1)
        # Only one block of steps holds all its terms at a time; here they are the centres alone.
        run = Forms(known[..., None], *np.array([0 * known, known, known, np.abs(known)]))
        margins = np.full((len(problem.obligations), batch), -np.inf)
        with np.errstate(all="ignore"):
            for block, steps in self._blocks(run, pushes):
                first = steps.stop - len(block.terms)
                true = block[:, self._true] if is_noisy else block
                literals, own = bound_margins(problem.obligations, true, first, steps)
                margins[literals] = np.fmax(own, -np.inf)
        is_finite = np.logical_and.accumulate(np.isfinite(run.size + run.error).all(axis=1))
        run = run[:, self._true] if is_noisy else run
        low, high, errors = np.where(is_finite[:, None], [run.low, run.high, run.error], np.nan)
        return Enclosure(low, high, errors, np.where(is_finite[-1], margins, -np.inf))

    def _blocks(self, run: Forms, pushes: Array) -> Iterator[tuple[Forms, range]]:
        """Fill in the run. Yields each block, led by the steps that it reads, and its own steps."""
        (end, width, _), now = run.size.shape, self.history.step
        block = run[:now]
        if now:
            yield block, range(now)
        for first in range(now, end, self._length):
            steps, old = range(first, min(first + self._length, end)), block[-self._lags :]
            carried = old.terms
            if first > now:
                rows = reduced(carried.reshape(-1, *carried.shape[2:]), self._kept)
                carried = rows.reshape(*carried.shape[:3], -1)
                np.maximum(old.size, np.abs(carried[..., 0]) + radius(carried), out=old.size)
            block = run[first - len(carried) : steps.stop]
            terms = np.zeros((*block.size.shape, carried.shape[3] + len(steps) * width))
            terms[..., :1] = block.terms
            terms[: len(carried), ..., : carried.shape[3]] = carried
            block = replace(block, terms=terms)
            self._fill(block, steps, pushes)
            yield block, steps
            is_lost = ~np.isfinite(block.size + block.error).all(axis=(0, 1))
            terms[:, :, is_lost] = 0.0
            if is_lost.all():
                return

    def _fill(self, block: Forms, steps: range, pushes: Array) -> None:
        """Work out the signals of these steps, which end the block, and give each its symbol."""
        plant, (count, width, _, live) = self.problem.plant, block.terms.shape
        n, noise, inputs = plant.n, plant.noise[:, None], slice(self._first_input, None)
        live -= len(steps) * width
        for row, k in enumerate(steps, count - len(steps)):
            check_time(self.deadline)
            if k > self.history.step:
                before = block[row - 1][self._true] if plant.is_noisy else block[row - 1]
                moved = self.step(before.first_symbols(live))
                block.store(row, slice(n), *moved.pushed(*pushes[:, k]), live)
                live += n
            if plant.is_noisy:
                # The latest measurement is given, so there the true state is the uncertain one.
                uncertain = slice(n, 2 * n) if k > self.history.step else slice(n)
                block.store(row, uncertain, *block[row][:n].copied().pushed(0 * noise, noise), live)
                live += n
            if k in self.rules:
                sent = self.rules[k].inputs(block[: row + 1], live)
                block.store(row, inputs, sent, sent.error, live)
                live += plant.m
