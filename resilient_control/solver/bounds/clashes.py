"""Requirements that cannot be met together, shown on a relaxation.

An affine plant keeps its dynamics; of a nonlinear one only bounds on its reach remain.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ...certify.nonlinear.reach import reachable_box
from ...problem.literals import Literal, Obstacle
from ...problem.model import Problem
from ...problem.obligations import Obligations
from ...problem.unrolling.tautology import contradict
from ...problem.unrolling.tree import (
    FALSE,
    TRUE,
    AllOf,
    AnyOf,
    Expander,
    Node,
    Scores,
    TooLargeError,
    join,
    required_literals,
)
from ..numerics.budget import SECOND, Budget
from ..posing import first_task
from ..routes.branching import BranchSearch
from ..routes.obstacles import within_obstacles
from ..routes.path_program import BALL_TIGHTENING, PathProgram, Plan
from ..task import Task

_CLEAR_SHORTFALL = 1e-5
"""In scaled units: far above the linear program's tolerances."""
_MOST_LITERALS, _MOST_TERMS = 40_000, 200_000
"""Past these, the branch and bound would not finish."""
_CLASH_WORK, _NAMING_WORK = 1.5 * SECOND, 2 * SECOND
"""To show that there is a clash, and then to find the fewest requirements that have it."""
_MOST_SUBSETS = 300


@dataclass(frozen=True)
class _Demand:
    """A requirement at one step."""

    name: str
    node: Node


def clashing_requirements(problem: Problem, deadline: float) -> tuple[str, ...] | None:
    """Requirements that no undisturbed run meets together, though it is not shown for any fewer.

    None if it is not proved that the mission is impossible.
    """
    # Clear segments are met by a sufficient condition, whose failure would prove nothing.
    plain = replace(problem, plant=replace(problem.plant, noise=0 * problem.plant.noise))
    vars(plain)["judged"] = problem.spec
    task = first_task(plain, deadline)
    demands = _demands(task)
    obligations, nodes = within_obstacles(task, [demand.node for demand in demands])
    everything = [_Demand(x.name, node) for x, node in zip(demands, nodes, strict=True)]
    for requirement in everything:
        if requirement.node is FALSE:
            return (requirement.name,)
    test = _ClashTest(task, obligations)
    if len(obligations) > _MOST_LITERALS or not test.clash(everything):
        return None
    test.budget.left = _NAMING_WORK
    needed, stride = everything, len(everything)
    while stride > 1:
        stride = (stride + 1) // 2
        for first in reversed(range(0, len(needed), stride)):
            fewer = needed[:first] + needed[first + stride :]
            needed = fewer if test.clash(fewer) else needed
    # None of these can go, but some other set may be smaller still.
    for size in range(1, len(needed)):
        if math.comb(len(everything), size) > _MOST_SUBSETS:
            break
        for subset in combinations(everything, size):
            if test.clash(subset):
                return tuple(requirement.name for requirement in subset)
    return tuple(requirement.name for requirement in needed)


def _demands(task: Task) -> list[_Demand]:
    """Those that are short enough to be written out. Leaving some out only relaxes."""
    obligations, demands = task.problem.obligations, []
    share = _MOST_TERMS // max(len(obligations.requirements), 1)
    steps = share if len(obligations) <= _MOST_LITERALS else 1
    for requirement in obligations.requirements:
        expander = Expander(obligations.index, share)
        with suppress(TooLargeError):
            for step in requirement.steps[:steps]:
                node = task.remaining(expander.node(requirement.clause, step))
                demands += [] if node is TRUE else [_Demand(requirement.at(step), node)]
    return demands


class _ClashTest:
    def __init__(self, task: Task, obligations: Obligations) -> None:
        self._task, self._obligations = task, obligations
        self.budget = Budget(_CLASH_WORK)
        self._programs: dict[bytes, PathProgram] = {}

    def clash(self, requirements: Sequence[_Demand]) -> bool:
        task, plant = self._task, self._task.problem.plant
        if task.is_overdue or self.budget.is_spent:
            return False
        root = join(AllOf, (requirement.node for requirement in requirements))
        faces = required_literals(root)
        # A nonlinear plant's reach may rest only on input limits that are among these.
        limited = self._obligations.normals[faces, plant.n :].any(axis=0) & (not task.is_affine)
        if limited.tobytes() not in self._programs:
            bounds = (
                np.where(limited, plant.input_low, -np.inf),
                np.where(limited, plant.input_high, np.inf),
            )
            box = None if task.is_affine else reachable_box(task.problem, *bounds, task.deadline)
            self._programs[limited.tobytes()] = _RelaxedProgram(
                task, self._obligations, box, task.is_affine, self.budget
            )
        # The program pulls each bound in, and a shortfall that this explains proves nothing.
        floor = -_CLEAR_SHORTFALL - task.tightening
        search = _StrictSearch(self._programs[limited.tobytes()], root, floor)
        return next(iter(search), None) is None and search.is_exhausted


class _RelaxedProgram(PathProgram):
    """Balls keep their full size, and a round obstacle is left to the faces inside it."""

    ball_tightening, ball_tolerance = 0.0, BALL_TIGHTENING

    def solve(self, active: Collection[int], floor: float = -np.inf) -> Plan | None:
        outside = [i for i, x in self.obligations.balls.items() if isinstance(x, Obstacle)]
        plan = super().solve(set(active).difference(outside), floor)
        if plan is not None:
            plan.margins[outside] = np.inf
        return plan


class _StrictSearch(BranchSearch):
    """To a program, a run on a region's edge is both in it and out of it. Here it is not."""

    def unmet(
        self, choices: tuple[AnyOf, ...], scores: Scores, active: frozenset[int]
    ) -> AnyOf | None:
        if (worst := super().unmet(choices, scores, active)) is not None:
            return worst
        literal = self.program.obligations.literal
        taken = {choice: scores.best_branch(choice) for choice in choices}
        at_step: dict[int, list[Literal]] = {}
        for own in map(literal, active.union(*taken.values())):
            at_step.setdefault(own.step, []).append(own)
        for choice, branch in taken.items():
            for own in map(literal, branch):
                if any(contradict(own, other) for other in at_step[own.step]):
                    return choice
        return None
