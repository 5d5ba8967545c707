"""Move blocking: the undisturbed input changes at a bounded number of steps, whatever N is."""

from __future__ import annotations

import math

import numpy as np

from ....arrays import Array
from ...task import Task

_EVEN_BLOCKS = 40
_MOST_COEFFICIENTS = 15_000
"""Of the dynamics. A plant with many coupled states gets fewer blocks."""
_MOST_EVENTS = 200
_LARGEST_GROWTH = 30.0
"""Of an unstable mode within a block. More would swamp the program's tolerances."""


class Blocks:
    """Between two knots the input is constant. Signals are scaled, from the task's `origin`.

    Attributes:
        knots: steps from the task's first to N.
        powers: `(longest + 1, n + m, n + m + 1)`: z(knot + j) = powers[j] [z(knot), 1].
        block, age: for each step up to N, its latest knot's number, and the steps since.
    """

    def __init__(self, task: Task, events: Array) -> None:
        """`events` are steps at which the run may have to turn."""
        plant, first, horizon = task.problem.plant, task.first, task.problem.horizon
        n, scale, origin = plant.n, task.scale, task.origin
        step = np.eye(len(scale) + 1)
        step[:n, :-1] = task.model.jacobians[first] * scale / scale[:n, None]
        step[:n, -1] = (plant.dynamics.step(origin[:n], origin[n:]) - origin[:n]) / scale[:n]
        # Under a rate limit an input cannot jump at a knot, so it keeps its rate instead.
        for i in (n + np.flatnonzero(np.isfinite(plant.rate_limits))).tolist():
            last = i - n + plant.own_n
            step[i, [i, last, -1]] = 2.0, -1.0, (origin[i] - origin[last]) / scale[i]
        growth = math.log(max(np.abs(np.linalg.eigvals(step[:n, :n])).max(), 1 + 1e-9))
        count = min(_EVEN_BLOCKS, max(_MOST_COEFFICIENTS // int(np.count_nonzero(step)), 4))
        length = min((horizon - first) / count, math.log(_LARGEST_GROWTH) / growth)
        self.knots = _knots(first, horizon, events, max(int(length), 1))
        powers = [np.eye(len(step))]
        for _ in range(np.diff(self.knots).max()):
            powers.append(step @ powers[-1])
        self.powers = np.array(powers)[:, :-1]
        steps = np.maximum(np.arange(horizon + 1), first)
        self.block = np.searchsorted(self.knots, steps, side="right") - 1
        self.age = steps - self.knots[self.block]

    def signals(self, at_knots: Array) -> Array:
        """`(knots, n + m)` to `(N + 1, n + m)`."""
        maps = self.powers[self.age]
        return (maps[..., :-1] @ at_knots[self.block, :, None])[..., 0] + maps[..., -1]


def _knots(first: int, last: int, events: Array, longest: int) -> Array:
    events = np.unique(events[(events > first) & (events < last)])
    events = events[:: 1 + len(events) // _MOST_EVENTS]
    # The start is given, and may need a quick answer.
    early = first + 2 ** np.arange((longest - 1).bit_length())
    marks = np.unique(np.concatenate([[first, last], events, early[early < last]]).astype(int))
    gaps = np.diff(marks)
    counts = -(-gaps // longest)
    parts = [
        mark + gap * np.arange(count) // count
        for mark, gap, count in zip(marks, gaps, counts, strict=False)
    ]
    return np.concatenate([*parts, [last]])
