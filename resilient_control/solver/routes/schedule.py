"""From an itinerary to a position at every step."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...problem.obligations import Branch
from ..task import Task
from .itinerary import Stop
from .roadmap import points_at
from .space import Space

_MOST_SHARING_LEGS = 12


@dataclass(frozen=True, eq=False)
class TimedRoute:
    """A timed line through free space that meets the formula. The plant may not manage it.

    Attributes:
        points: `(N + 1, len(axes))`, the values of the states `axes`.
        signals: the task's reference run, with those states replaced.
        branch: by which it meets the formula.
    """

    axes: list[int]
    points: Array
    signals: Array
    branch: Branch


class Scheduler:
    """`extent` is the floor's, in the space's units."""

    def __init__(self, task: Task, space: Space, extent: float) -> None:
        self._task, self._space, self._extent = task, space, extent
        self._is_unknown = ~np.isin(task.problem.obligations.kinds, list(space.known))
        self._unknown_margins = task.margins(task.model.reference, solids=False)[self._is_unknown]

    def timed(self, stops: list[Stop], clearance: float) -> TimedRoute:
        """Time spent waiting is shared out among the legs before, where the formula allows."""
        task, obligations = self._task, self._task.problem.obligations
        stops = [*stops, Stop(stops[-1].node, task.problem.horizon, stops[-1].left)]
        steps = np.array([stop.step for stop in stops], dtype=float)
        lengths = np.array([stop.leg.length if stop.leg else 0.0 for stop in stops])
        enough = clearance / 2 if clearance > 0 else 2 * clearance
        for wait in reversed(np.flatnonzero(lengths == 0)[1:].tolist()):
            for first in (
                range(max(wait - _MOST_SHARING_LEGS, 0), wait - 1)
                if steps[wait] > steps[wait - 1]
                else ()
            ):
                spans, own = np.diff(steps[first : wait + 1]), lengths[first + 1 : wait + 1]
                if own.any():
                    spans[:-1] += spans[-1] * own[:-1] / own.sum()
                    trial = steps.copy()
                    trial[first + 1 : wait] = np.round(steps[first] + np.cumsum(spans[:-1]))
                    if obligations.score(self._scores(self.points(stops, trial))) >= min(
                        enough, 0.0
                    ):
                        steps = trial
                        break
        points = self.points(stops, steps)
        signals = task.model.reference.copy()
        signals[task.first :, self._space.axes] = self._space.states(points[task.first :])
        branch = obligations.timed_branch(self._scores(points), max(2 * enough, 0.0) or np.inf)
        return TimedRoute(self._space.axes, signals[:, self._space.axes], signals, branch)

    def points(self, stops: list[Stop], steps: Array) -> Array:
        """`(N + 1, d)`, with the stops at these steps."""
        times, corners = [steps[:1]], [np.zeros((1, len(self._space.axes)))]
        for stop, first, last in zip(stops[1:], steps, steps[1:], strict=False):
            leg = stop.leg if stop.leg and stop.leg.length else None
            shares = leg.distances[1:] / leg.length if leg else np.ones(1)
            spans = shares * (last - first)
            if self._space.solids and len(spans) <= last - first:
                # A line that cuts a corner might cross the wall, so each corner gets a step.
                numbers = np.arange(1, len(spans) + 1)
                spare = (spans.round() - numbers).clip(0, last - first - len(spans))
                spans = numbers + np.maximum.accumulate(spare)
            times.append(first + spans)
            corners.append(leg.corners[1:] if leg else corners[-1][-1:])
        wanted = np.arange(self._task.problem.horizon + 1)
        return points_at(wanted, np.concatenate(times), np.vstack(corners))

    def _scores(self, points: Array) -> Array:
        """Each literal's margin. One that a route cannot judge is taken where no other will do."""
        task, space, obligations = self._task, self._space, self._task.problem.obligations
        margins = space.margins(points)[obligations.kinds, obligations.steps]
        guesses = 1e-9 * self._extent * (2 + np.tanh(self._unknown_margins))
        margins[self._is_unknown] = guesses
        return np.where(task.decided == 0, margins, task.decided)
