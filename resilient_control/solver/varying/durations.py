"""The best timing on a map, in one program, for a plant whose inputs are its velocities.

Let a block's input stand for its whole displacement. Then a block that lasts longer only has wider
input limits, which is linear in its duration, however much that changes.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...problem.dynamics import AffineDynamics
from ...problem.unrolling.demands import Span
from ..numerics.lp import LinearProgram
from ..routes.roadmap import points_at
from ..routes.space import top_speeds
from ..task import Task
from .warp import TimeWarp

_SHORTEST, _LONGEST = 0.1, 5.0
"""Times a block's present duration."""
_FEW_STEPS, _MOST_SPARED = (3, 50), 8
"""So many stretches of about these lengths get a step more than they ask for."""
_HAIR = 1e-3


def has_exact_timing(task: Task) -> bool:
    """Whether the mission is on a map, and the plant stands still unless an input moves it."""
    plant, dynamics = task.problem.plant, task.problem.plant.dynamics
    if not (task.problem.obligations.maps and isinstance(dynamics, AffineDynamics)):
        return False
    own = dynamics.A[: plant.own_n, : plant.own_n]
    return (own == np.eye(len(own))).all() and not (dynamics.c.any() or plant.has_rate_limits)


def speed_to_spare(task: Task, guide: Array, memory: int) -> float:
    """About the scaled ε that is left of the top speed by this run, and by averaging the noise."""
    plant = task.problem.plant
    speeds = np.quantile(np.abs(np.diff(guide[task.first :, : plant.n], axis=0)), 0.9, axis=0)
    spare = top_speeds(task) - speeds - 2 * plant.noise / max(memory, 1)
    is_pushed = plant.weights > 0
    return float((spare[is_pushed] / plant.weights[is_pushed]).min(initial=np.inf)) / task.unit


@dataclass(frozen=True, eq=False)
class Allocation:
    """A program's solution, its run with the new durations, and the steps of its arrivals."""

    solution: Array
    run: Array
    arrivals: list[int]


class DurationProgram(TimeWarp):
    """`limits` are the input limits' rows, their blocks, and what each leaves for the path."""

    def __init__(
        self,
        task: Task,
        lp: LinearProgram,
        limits: tuple[Array, Array, Array],
        knots: Array,
        spans: list[Span],
        may_end_sooner: bool = False,
    ) -> None:
        order = np.argsort(limits[1], kind="stable")
        rows, blocks, left = (values[order] for values in limits)
        places = np.arange(len(blocks)) - np.searchsorted(blocks, blocks)
        shape = len(knots) - 1, places.max(initial=0) + 1
        effects = np.zeros(shape, dtype=int), np.zeros(shape)
        effects[0][blocks, places] = rows
        effects[1][blocks, places] = -left / np.diff(knots)[blocks]
        if may_end_sooner:  # The input limits' window, for one, follows the horizon.
            spans = [x for x in spans if x.start or x.low < knots[-1] - 1]
        super().__init__(lp, effects, knots, spans, 1.0, may_end_sooner)
        self._delay, self._may_end_sooner = task.problem.plant.queue, may_end_sooner

    @contextmanager
    def released(self, after: int) -> Iterator[None]:
        """Lets the durations change, but not before this step, while the tube still grows."""
        lengths = self._lengths * (self._knots[1:] > after)
        if self._may_end_sooner:  # The last inputs act too late, but their steps must still pass.
            lengths = lengths * (self._knots[:-1] < self._knots[-1] - self._delay)
        room = np.append((_LONGEST - 1) * lengths, (1 - _SHORTEST) * lengths)
        self._lp.bound_columns(self._stretches, 0.0, room)
        yield
        self._lp.bound_columns(self._stretches, 0.0, 0.0)

    def allocation(
        self, solution: Array, run: Array, contacts: Array, spare: float = 0.0
    ) -> Allocation:
        """Its `contacts` with walls, and its arrivals, are put on whole steps again.

        In a run that may end sooner, each stretch between them gets `spare` steps more.
        """
        steps, first, last = np.arange(len(run)), self._knots[0], self._knots[-1]
        turns = np.minimum(self._knots + self._delay, last)
        times = steps + np.interp(steps, turns, solution[self._drifts])
        ends = [step for span in self._spans for step in (span.start, span.end)]
        anchors = np.unique([0, first, last, *ends, *contacts])
        if self._may_end_sooner:
            wanted = np.diff(times[anchors])
            is_long = (anchors[1:] > first) & (wanted > _FEW_STEPS[0])
            whole = np.append(0.0, np.cumsum(np.ceil(wanted + spare * is_long - _HAIR).clip(0)))
        else:
            whole = _apportioned(times[anchors], first)
        spanned = np.diff(whole[np.searchsorted(anchors, ends)])[::2]
        if not all(
            x.low <= length <= x.high for x, length in zip(self._spans, spanned, strict=True)
        ):
            whole = np.floor(times[anchors] + 0.5 + 1e-6)
        times = np.interp(times, times[anchors], whole)
        run = points_at(np.arange(whole[-1] + 1), times, run)
        return Allocation(solution, run, times[ends].round().tolist())


def _apportioned(times: Array, first: int) -> Array:
    """Whole steps from `first` on, such that the stretch that is hurried most is hurried least."""
    wanted = np.diff(times)
    counts, is_fixed = np.ceil(wanted - 1e-6), times[1:] < first + 0.5
    # New cells may take a step from a stretch, which a short one can least afford.
    is_short = (wanted > _FEW_STEPS[0]) & (wanted < min(_FEW_STEPS[1], wanted.sum() / 40))
    short = np.flatnonzero(is_short & ~is_fixed)
    short = short[np.argsort(wanted[short])[:_MOST_SPARED]]
    counts[short], is_fixed[short] = counts[short] + 1, True
    for _ in range(round(counts.sum() - wanted.sum())):
        counts[np.where(is_fixed, -np.inf, (counts - 1) / wanted).argmax()] -= 1
    return np.append(0.0, np.cumsum(counts))
