"""The smallest disturbance found that breaks a law: an upper bound on its resilience."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...laws.law import Law
from ...laws.loop import History, roll_out, satisfied
from ...laws.queue import queued_loop
from ...problem.model import Problem
from ..deadline import timed
from ..integration.models import close_model
from .adversary import Adversary, has_few_axes

_WIDEST_LADDER = np.geomspace(1e-12, 1e12, 49)
_JUST_ABOVE = 1 + np.array([1e-8, 9e-7, 1e-4, 1e-2, 0.1, 0.3, 1.0, 3.0])
"""Times an ε that is withstood: where an affine loop is likeliest to break."""
_RUNGS = 24
_FLOATS_AT_ONCE = 4_000_000
"""Long missions try fewer directions and sizes, so that each batch of runs stays this small."""


@dataclass(frozen=True, eq=False)
class Attack:
    """direction · plant.pushes(ε) breaks the spec or an input limit. It has a row for each step."""

    epsilon: float
    direction: Array


class _SizeSearch:
    """Finds how large some directions must be to break the mission, and keeps the least."""

    def __init__(self, problem: Problem, law: Law, history: History) -> None:
        self._problem, self._law, self._history = problem, law, history
        self.shape = (problem.horizon - history.step, len(problem.plant.pushes(1.0)))
        floats = (problem.horizon + 1) * problem.obligations.width + len(problem.obligations) // 4
        self.runs_at_once = max(_FLOATS_AT_ONCE // floats, 16)
        self.best: Attack | None = None

    @property
    def size(self) -> float:
        return self.best.epsilon if self.best else math.inf

    def breaks(self, directions: Array, sizes: Array) -> Array:
        """`(directions, sizes)`."""
        bounds = np.array([self._problem.plant.pushes(size) for size in sizes])
        pushes = directions.reshape(len(directions), 1, *self.shape) * bounds[:, None]
        runs = roll_out(self._problem, self._law, pushes, self._history)
        return ~satisfied(self._problem, runs)

    def improve(self, directions: Array, precision: float) -> None:
        """Look below the best size so far. The likeliest directions come first."""
        rungs = int(np.clip(self.runs_at_once // len(directions), 4, _RUNGS))
        below = self.size * (1 - np.linspace(1, 0, rungs + 1)[1:] ** 2)
        self.climb(directions, below if self.best else _WIDEST_LADDER, precision)

    def climb(self, directions: Array, ladder: Array, precision: float, low: float = 0.0) -> None:
        """Find the first rung that breaks, and then the size within this share of it."""
        directions = directions[: max(self.runs_at_once // len(ladder), 1)]
        broken = self.breaks(directions, ladder)
        while broken.any():
            rung = int(broken.any(axis=0).argmax())
            directions, size = directions[broken[:, rung]], float(ladder[rung])
            low = float(ladder[rung - 1]) if rung else low
            if size * (1 + 1e-9) < self.size:
                self.best = Attack(size * (1 + 1e-9), directions[0].reshape(self.shape))
            if size - low <= precision * size or size < _WIDEST_LADDER[0] ** 2:
                return
            directions = directions[: self.runs_at_once // 8]
            rungs = min(self.runs_at_once // len(directions), _RUNGS * max(4 // len(directions), 1))
            ladder = np.linspace(low, size, rungs + 1)[1:]
            broken = self.breaks(directions, ladder)
            broken[:, -1] = True  # Shown already; another batch size may round differently.


def worst_disturbance(
    problem: Problem,
    law: Law,
    history: History | None = None,
    withstood: float = 0.0,
    deadline: float = math.inf,
) -> Attack | None:
    """The least breaking disturbance that a local search finds, or None if it finds none.

    An ε that is known to be `withstood` shortens the search. Raises `OutOfTimeError` after the
    deadline.
    """
    plant, (queued, law, history) = problem.plant, queued_loop(problem, law, history)
    attack = _least(queued, timed(law, deadline), history, withstood)
    if attack is None or queued is problem:
        return attack
    by_kind = attack.direction.reshape(len(attack.direction), 1 + plant.is_noisy, queued.plant.n)
    return Attack(attack.epsilon, np.hstack(list(by_kind[..., : plant.n].swapaxes(0, 1))))


def _least(problem: Problem, law: Law, history: History, withstood: float) -> Attack | None:
    problem = close_model(problem, law, history, withstood)  # An ODE itself is slow to attack.
    search, random = _SizeSearch(problem, law, history), np.random.default_rng(0)
    corners = random.choice([-1.0, 1.0], size=(8, math.prod(search.shape)))
    if search.breaks(0 * corners[:1], np.zeros(1)).any():
        return Attack(0.0, np.zeros(search.shape))
    if not (search.shape[0] and problem.plant.weights.any()):
        return None
    if is_short := has_few_axes(problem, history):
        search.improve(np.vstack([corners, -corners]), 0.1)
    adversary = Adversary(problem, law, history, search.size if search.best else withstood or 1e-3)
    targets, directions = adversary.openings(most=16 if is_short else 8)
    if problem.plant.is_noisy and targets:
        is_broken = search.breaks(directions, np.zeros(1))[:, 0]
        if is_broken.any():
            return Attack(0.0, directions[is_broken.argmax()].reshape(search.shape))
    if withstood := max(withstood, adversary.withstood) if targets else 0.0:
        search.climb(directions, withstood * _JUST_ABOVE, 1e-2, withstood)
    elif targets and 0 < adversary.first_order_epsilon < _WIDEST_LADDER[-1]:
        search.climb(directions, adversary.first_order_epsilon * np.geomspace(1 / 8, 16, 8), 0.1)
    if search.size < withstood * (1 + 1e-6):
        return search.best
    if targets and (is_short or not search.best):
        targets += [targets[i % len(targets)] for i in range(len(corners))]
        directions = np.vstack([directions, corners * random.uniform(size=corners.shape)])
        search.improve(directions, 1e-3)
    elif not (targets or is_short):
        search.improve(corners, 0.1)
    for _ in range(3 if targets else 0):
        size, few = search.size, slice(max(search.runs_at_once // 16, 2))
        targets = targets[few]
        directions, margins = adversary.descend(
            targets, directions[few], size if search.best else 1.0, rounds=6 if is_short else 3
        )
        search.improve(directions[np.argsort(margins)], 1e-7 if is_short else 1e-4)
        if not search.size < 0.99 * size:
            break
    return search.best
