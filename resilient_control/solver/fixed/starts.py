"""Where the searches for a static law begin, and when they have tried enough."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from ...arrays import Array
from ..numerics.linearization import linearize, regulator_gains
from ..task import Task
from .families import StaticFamily
from .paths import paths

# Each start fits a law to a path while drawn to a gain: a share of a regulator's, plus noise.
# The recipes are (pull, the regulator's input cost, share, noise); later ones are random.
_FIRST_RECIPES = (
    (1e3, 1.0, 1.0, 0.0),
    (0.02, 1.0, 0.0, 0.0),
    (1e3, 10.0, 0.3, 0.7),
    (1.0, 0.1, 1.0, 1.0),
)
_REGULATOR_STEPS = 8


@dataclass(frozen=True, eq=False)
class Start:
    """θ for a family, the literals to aim for, and any limits on the size of θ's entries."""

    theta: Array
    branch: list[int]
    limits: Array | None = None


class Starts:
    """An endless, repeatable supply of starts, or none if the mission has no path at all."""

    def __init__(self, task: Task, runs: Sequence[Array] = ()) -> None:
        """`runs` are paths to start from, where some are known already."""
        self._task, self._more_paths = task, iter(runs) if runs else paths(task)
        first = next(self._more_paths, None)
        self._paths = [] if first is None else [first]
        n, run = task.problem.plant.n, task.model.reference if first is None else first
        self.center = np.concatenate([task.start, run[task.first : -1, n:].mean(axis=0)])

    def of(self, family: StaticFamily) -> Iterator[Start]:
        task, random = self._task, np.random.default_rng(0)
        plant = task.problem.plant
        if not self._paths:
            return
        for attempt in count():
            if attempt and attempt % 2 == 0 and (path := next(self._more_paths, None)) is not None:
                self._paths.append(path)
            path = self._paths[attempt // 2 % len(self._paths)]
            if attempt < len(_FIRST_RECIPES):
                pull, input_cost, share, noise = _FIRST_RECIPES[attempt]
            else:
                pull, input_cost = 10 ** random.uniform([-2, -1.5], [3, 1.5])
                share, noise = random.choice([0.0, 0.3, 1.0, 1.0]), random.choice([0.4, 1.0, 2.0])
            step, gain = random.integers(task.first, len(path) - 1), np.zeros((plant.m, plant.n))
            if share:
                local = linearize(plant, path[step : step + 2])
                A, B = (
                    stack.repeat(_REGULATOR_STEPS, axis=0) for stack in local.scaled(task.scale)
                )
                gain = share * regulator_gains(A, B, input_cost)[0]
            gain += noise * (np.abs(gain).mean() + 0.3) * random.normal(size=gain.shape)
            theta = family.fit(path[task.first : -1], gain, pull)
            # Every other start follows the route that its own law takes, not the path's.
            if attempt % 2:
                yield Start(theta, task.branch_under(family.law(theta)))
            else:
                yield Start(theta, task.branch_of(path))


@dataclass(frozen=True)
class Multistart:
    """Stop once `hits` starts reach the best ε, if they are most of the starts or at least
    `fewest` were tried; and in any case after `most`."""

    hits: int
    fewest: int
    most: int
    hit_share: float = 0.995
    """Of the best ε. Starts that end this close have found the same optimum."""
    majority: float = 0.75

    def is_spent(self, reached: list[float]) -> bool:
        best, tried = max(reached), len(reached)
        hits = sum(own >= self.hit_share * best for own in reached) if best > 1e-6 else 0
        is_convincing = hits >= self.majority * tried or tried >= self.fewest
        return (hits >= self.hits and is_convincing) or tried >= self.most
