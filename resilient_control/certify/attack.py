"""The smallest disturbance found that breaks a law: an upper bound on its resilience."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..laws.law import Law
from ..laws.loop import History, roll_out, satisfied
from ..problem.model import Problem
from .adversary import Adversary

_WIDEST_LADDER = np.geomspace(1e-12, 1e12, 49)
_RUNGS = 24


@dataclass(frozen=True, eq=False)
class Attack:
    """d = direction · weights · ε breaks the spec or an input limit; direction is `(N − k, n)`."""

    epsilon: float
    direction: Array


def worst_disturbance(problem: Problem, law: Law, history: History | None = None) -> Attack | None:
    """The least breaking disturbance that a local search finds, or None if it finds none."""
    history = history or History.at_start(problem)
    shape = (problem.horizon - history.step, problem.plant.n)

    def breaks(directions: Array, sizes: Array) -> Array:
        steps = directions.reshape(len(directions), 1, *shape) * problem.plant.weights
        return ~satisfied(problem, roll_out(problem, law, steps * sizes[:, None, None], history))

    def least(directions: Array, ladder: Array, refinements: int) -> Attack | None:
        broken = breaks(directions, ladder)
        if not broken.any():
            return None
        for refinement in range(refinements + 1):
            rung = broken.any(axis=0).argmax()
            directions, size = directions[broken[:, rung]], ladder[rung]
            if refinement < refinements:
                ladder = np.linspace(ladder[rung - 1] if rung else 0.0, size, _RUNGS)
                broken = breaks(directions, ladder)
                broken[:, -1] = True  # Shown already; another batch size may round differently.
        return Attack(float(size) * (1 + 1e-9), directions[0].reshape(shape))

    random = np.random.default_rng(0)
    corners = random.choice([-1.0, 1.0], size=(8, shape[0] * shape[1]))
    if breaks(corners[:1], np.zeros(1)).any():
        return Attack(0.0, np.zeros(shape))
    if not (shape[0] and problem.plant.weights.any()):
        return None
    best = least(np.vstack([corners, -corners]), _WIDEST_LADDER, 1)
    adversary = Adversary(problem, law, history, best.epsilon if best else 1.0)
    targets, directions = adversary.openings(problem.obligations.tree, most=16)
    if not targets:
        return best
    targets += [targets[i % len(targets)] for i in range(len(corners))]
    directions = np.vstack([directions, corners * random.uniform(size=corners.shape)])
    best = (
        least(directions, np.linspace(0, best.epsilon, _RUNGS) if best else _WIDEST_LADDER, 2)
        or best
    )
    for _ in range(3):
        size = best.epsilon if best else 1.0
        directions, _ = adversary.descend(targets, directions, size, rounds=6)
        best = (
            least(directions, np.linspace(0, size, _RUNGS) if best else _WIDEST_LADDER, 5) or best
        )
        if best is None or best.epsilon > 0.99 * size:
            break
    return best
