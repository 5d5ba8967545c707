"""A trip to a position, as a message for `spec`."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..problem.dynamics import AffineDynamics
from ..problem.formula import (
    Always,
    And,
    Constant,
    Eventually,
    Formula,
    Not,
    Or,
    Until,
    Window,
    describe,
    is_timeless,
)
from ..problem.limits import MOST_STEPS
from ..problem.model import Problem
from ..problem.plant import Plant
from ..problem.solids.outline import planar
from .safety.live_map import first_map
from .safety.signals import atoms

GOAL = "goal_pose"
"""The name of a trip's goal among the regions."""

_SPARE_TIME = 2.0
"""Times the least that the way could take, since feedback needs its share of the inputs."""


def trip_to(
    goal: complex,
    tolerance: float,
    problem: Problem,
    horizon: int,
    regions: Mapping[str, Any],
) -> str:
    """From the problem's start, in `horizon` steps or as many more as a long way needs.

    `regions` are further changes to go with it.
    """
    plant, half = problem.plant, tolerance / math.sqrt(2)
    x, y = (plant.states[i] for i in _position(plant))
    box = {x: [goal.real - half, goal.real + half], y: [goal.imag - half, goal.imag + half]}
    horizon = max(horizon, _steps_for(goal, problem))
    demands = _standing(problem.spec, True, problem.horizon)
    # Whatever shape the formula has, a trip never ignores something that the robot can hit.
    lasting = [each for each in demands if isinstance(each, Always) and each.window == Window()]
    kept = {atom.name for demand in lasting for atom, _ in atoms(demand)}
    solids = {a.name: a for a, wanted in atoms(problem.spec) if a.solid and not wanted}
    demands += [Always(Window(), Not(atom)) for name, atom in solids.items() if name not in kept]
    # With `eventually` alone, a robot that has been at the goal would be free to leave it.
    spec = " and ".join([*(f"({describe(each)})" for each in demands), f"eventually always {GOAL}"])
    change = {"regions": {**regions, GOAL: {"box": box}}, "spec": spec, "horizon": horizon}
    if problem.options.epsilon:
        change["synthesis"] = {"objective": "time"}
    return json.dumps(change)


def is_trip(problem: Problem) -> bool:
    return any(atom.name == GOAL for atom, _ in atoms(problem.spec))


def _position(plant: Plant) -> tuple[int, ...]:
    if plant.body:
        return plant.body.position
    if not {"x", "y"} <= set(plant.states):
        raise InputError("there are no states `x` and `y`, and no `system.body.position`")
    return plant.states.index("x"), plant.states.index("y")


def _standing(formula: Formula, wanted: bool, horizon: int) -> list[Formula]:
    """What the formula, or its negation, demands all along, whatever becomes of its goals."""
    if isinstance(formula, Not):
        return _standing(formula.operand, not wanted, horizon)
    if isinstance(formula, (And, Or)):
        parts = [_standing(operand, wanted, horizon) for operand in formula.operands]
        if isinstance(formula, And) == wanted:
            return [demand for part in parts for demand in part]
        either = (And(tuple(part)) if len(part) > 1 else part[0] for part in parts)
        return [Or(tuple(either))] if all(parts) else []
    if isinstance(formula, Until) and wanted and not isinstance(formula.hold, Constant):
        return [Always(Window(), formula.hold)]
    if not isinstance(formula, (Always, Eventually)):
        return []
    window, operand = formula.window, formula.operand if wanted else Not(formula.operand)
    if isinstance(formula, Always) != wanted:
        is_next = window.first == window.last == 1
        later = _standing(operand, True, horizon - 1) if is_next else []
        return [Eventually(window, demand) for demand in later]
    # A region to be in from some later step on is a goal.
    if window.first > 1 and all(inside for _, inside in atoms(operand)):
        return []
    is_lasting = is_timeless(operand) and window.steps(0, horizon).stop > horizon
    return [Always(Window(window.first) if is_lasting else window, operand)]


def _steps_for(goal: complex, problem: Problem) -> int:
    """Enough for the way, where the inputs are velocities; else 0."""
    plant, dynamics = problem.plant, problem.plant.dynamics
    if not (isinstance(dynamics, AffineDynamics) and np.array_equal(dynamics.A, np.eye(plant.n))):
        return 0
    axes, limits = _position(plant), np.minimum(-plant.input_low, plant.input_high)
    stride = float((np.abs(dynamics.B[list(axes)]) @ limits.clip(0.0, 1e9)).min())
    way = abs(goal - complex(planar(problem.initial_state, axes)))
    # Spare steps cost nothing where the least time is sought, and a way round walls may be long.
    if problem.options.epsilon and (floor := first_map(problem)):
        way += float(np.ptp(floor[1].bounds, axis=0).sum())
    return math.ceil(min(_SPARE_TIME * way / stride, MOST_STEPS)) if stride else 0
