"""Proofs about every law at once: a cap on ε, and requirements that cannot be met together.

Each solves a relaxation. An affine plant keeps its dynamics; of a nonlinear one only bounds on its
reach remain.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from operator import neg

import numpy as np

from ..certify.reach import reachable_box
from ..problem.literals import Face, Outside
from ..problem.model import Problem
from ..problem.obligations import Obligations
from ..problem.unrolling.tree import FALSE, AllOf, Expander, Node, join, required_literals
from .routes.branching import BranchSearch
from .routes.obstacles import within_obstacles
from .routes.path_program import BALL_TIGHTENING, LastStepProgram, PathProgram
from .task import Task, first_task

_CLEAR_SHORTFALL = 1e-5
"""In scaled units: far above the linear program's tolerances."""
_MOST_SOLVES = 2000
_MOST_SUBSETS = 300


@dataclass(frozen=True)
class _Demand:
    """A requirement at one step."""

    name: str
    node: Node


def with_ceiling(task: Task) -> Task:
    """The task with a cap on the ε of any law, if one can be proved."""
    obligations, plant = task.problem.obligations, task.problem.plant
    box = None if task.is_affine else reachable_box(task.problem, plant.input_low, plant.input_high)
    program = LastStepProgram(task, obligations, box, linked=task.is_affine)
    required = task.required.tolist()
    convex = [
        i for i in required if not isinstance(obligations.conditions[obligations.kinds[i]], Outside)
    ]
    plan = program.solve(convex)
    if plan is None:
        return task
    is_whole = task.is_affine and not task.has_choices and convex == required
    return replace(
        task, ceiling=program.bound(plan) * task.unit, path=plan.signals if is_whole else None
    )


def narrowest_gap(problem: Problem, after: int) -> float:
    """A quick cap on the ε of any law: one disturbance must fit between two opposite faces.

    Only faces later than the step `after` count.
    """
    obligations, weights = problem.obligations, problem.plant.weights
    swings = (2 * np.abs(obligations.normals[:, : len(weights)]) @ weights).tolist()
    bounds: dict[tuple[int, tuple[float, ...]], float] = {}
    cap = math.inf
    for index in obligations.required.tolist():
        face = obligations.literal(index)
        if face.step > after and swings[index] and isinstance(face, Face):
            opposite = bounds.get((face.step, tuple(map(neg, face.normal))), math.inf)
            cap = min(cap, (face.bound + opposite) / swings[index])
            key = face.step, face.normal
            bounds[key] = min(face.bound, bounds.get(key, math.inf))
    return cap


def clashing_requirements(problem: Problem, deadline: float) -> tuple[str, ...] | None:
    """Requirements that no undisturbed run meets together, though it is not shown for any fewer.

    None if it is not proved that the mission is impossible.
    """
    # Clear segments are met by a sufficient condition, whose failure would prove nothing.
    plain = replace(problem, options=replace(problem.options, clear_segments=False))
    task = replace(first_task(plain), deadline=deadline)
    expander = Expander(plain.obligations.index, 2_000_000)
    places = [(r, k) for r in plain.obligations.requirements for k in r.steps]
    nodes = [task.remaining(expander.node(r.clause, k)) for r, k in places]
    obligations, nodes = within_obstacles(task, nodes)
    everything = [_Demand(r.at(k), node) for (r, k), node in zip(places, nodes, strict=True)]
    for requirement in everything:
        if requirement.node is FALSE:
            return (requirement.name,)
    test = _ClashTest(task, obligations)
    if not test.clash(everything):
        return None
    needed, stride = everything, len(everything)
    while stride > 1:
        stride = (stride + 1) // 2
        for first in reversed(range(0, len(needed), stride)):
            fewer = needed[:first] + needed[first + stride :]
            needed = fewer if not task.is_overdue and test.clash(fewer) else needed
    # None of these can go, but some other set may be smaller still.
    for size in range(1, len(needed)):
        if math.comb(len(everything), size) > _MOST_SUBSETS:
            break
        for subset in combinations(everything, size):
            if not task.is_overdue and test.clash(subset):
                return tuple(requirement.name for requirement in subset)
    return tuple(requirement.name for requirement in needed)


class _ClashTest:
    def __init__(self, task: Task, obligations: Obligations) -> None:
        self._task, self._obligations = task, obligations
        self._programs: dict[bytes, PathProgram] = {}

    def clash(self, requirements: Sequence[_Demand]) -> bool:
        task, plant = self._task, self._task.problem.plant
        root = join(AllOf, (requirement.node for requirement in requirements))
        faces = required_literals(root)
        # A nonlinear plant's reach may rest only on input limits that are among these.
        limited = self._obligations.normals[faces, plant.n :].any(axis=0) & (not task.is_affine)
        if limited.tobytes() not in self._programs:
            bounds = (
                np.where(limited, plant.input_low, -np.inf),
                np.where(limited, plant.input_high, np.inf),
            )
            box = None if task.is_affine else reachable_box(task.problem, *bounds)
            self._programs[limited.tobytes()] = PathProgram(
                task, self._obligations, box, task.is_affine
            )
            self._programs[limited.tobytes()].ball_tolerance = BALL_TIGHTENING / 2
        search = BranchSearch(
            self._programs[limited.tobytes()], root, -_CLEAR_SHORTFALL, _MOST_SOLVES
        )
        return next(iter(search), None) is None and search.is_exhausted
