"""Undisturbed runs that meet the mission with room to spare. Every search starts from one."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...arrays import Array
from ...laws.affine import LinearLaw, TimeVaryingLaw
from ...laws.law import Law
from ...problem.unrolling.tree import AllOf, AnyOf, Node, conjuncts, has_choices, join
from ..nonlinear.paths import true_paths
from ..task import Task
from .branching import BranchSearch
from .obstacles import around_obstacles
from .path_program import LastStepProgram, PathProgram


def paths(task: Task) -> Iterator[Array]:
    """Runs `(N + 1, n + m)` to start from, the cheapest first. They may fall short of the mission.

    Those of a nonlinear plant begin with one run of its linearization.
    """
    if task.path is not None:
        yield task.path
        return
    random = np.random.default_rng(0)
    obligations, root = around_obstacles(task, task.root)
    program = LastStepProgram(task, obligations)
    leaf = BranchSearch(program, root, -1.0, 400).best()
    if leaf is not None:
        yield leaf.plan.signals
    others = iter(()) if task.is_affine else true_paths(task)
    for _ in range(16):
        yield from islice(others, 1)
        if leaf is not None and has_choices(root):
            detour = BranchSearch(program, _thinned(root, random), -1.0, 60).best()
            if detour is not None:
                yield detour.plan.signals


def resting_law(task: Task) -> Law:
    """The law that sends the middle of the input limits, whatever happens."""
    plant = task.problem.plant
    law = LinearLaw(np.zeros((plant.m, plant.n)), plant.middle_input)
    if task.problem.options.controller == "time-varying":
        return TimeVaryingLaw((law.at(0),) * task.problem.horizon)
    return law


def _thinned(root: Node, random: np.random.Generator) -> Node:
    """The tree with a few `or`s cut down to some of their children, to force another route."""
    parts = list(conjuncts(root))
    choices = [i for i, part in enumerate(parts) if isinstance(part, AnyOf)]
    for i in random.permutation(choices)[: 1 + len(choices) // 3]:
        part = parts[i]
        if isinstance(part, AnyOf):
            parts[i] = join(AnyOf, (child for child in part.children if random.random() < 0.6))
    return join(AllOf, parts)


def closest_path(task: Task) -> Array | None:
    """The run found that comes nearest to the mission, to tell the user what it misses."""
    if not task.is_affine:
        return next(true_paths(task), None)
    obligations, root = around_obstacles(task, task.root)
    leaf = BranchSearch(PathProgram(task, obligations), root, -np.inf, 400).best()
    return None if leaf is None else leaf.plan.signals
