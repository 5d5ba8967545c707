"""Undisturbed runs that meet the mission with room to spare. A fixed law is fitted to them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...arrays import Array
from ...problem.unrolling.tree import AllOf, AnyOf, Node, conjuncts, has_choices, join
from ..numerics.budget import SECOND, Budget
from ..routes.branching import BranchSearch
from ..routes.last_step import LastStepProgram
from ..routes.obstacles import around_obstacles
from ..task import Task
from ..varying.route_choice import RouteChoice, routed_seeds

_MOST_PATHS = 16
_MOST_RETIMINGS = 4
_ROUTE_WORK, _FIRST_WORK, _DETOUR_WORK = 0.05 * SECOND, 0.2 * SECOND, 0.03 * SECOND


def paths(task: Task) -> Iterator[Array]:
    """Runs `(N + 1, n + m)` to start from, the cheapest first. They may fall short."""
    if task.path is not None:
        yield task.path
        return
    if task.is_affine:
        routed = _routed(task)
        yield from islice(routed, 1)
    else:
        from ..nonlinear.paths import true_paths  # Affine plants are spared CasADi's import.

        routed = true_paths(task)
    branched = _branched(task)
    for _ in range(_MOST_PATHS):
        yield from islice(branched, 1)
        yield from islice(routed, 1)


def _routed(task: Task) -> Iterator[Array]:
    """One for each route of the route search."""
    for seed in routed_seeds(task):
        choice = RouteChoice(task, _ROUTE_WORK)
        for fit in islice(choice.follow([seed]), _MOST_RETIMINGS):
            if fit.scaled_eps > 0:
                break
        yield from (fit.signals for fit in choice.finalists)


def _branched(task: Task) -> Iterator[Array]:
    """For short missions: runs of the linearized plant, by branch and bound."""
    if task.tree is None:
        return
    random, (obligations, root) = np.random.default_rng(0), around_obstacles(task, task.tree)
    program = LastStepProgram(task, obligations, budget=Budget(_FIRST_WORK))
    leaf = BranchSearch(program, root, -1.0).best()
    if leaf is None:
        return
    yield leaf.plan.signals
    for _ in range(_MOST_PATHS if has_choices(root) else 0):
        program.lp.budget = Budget(_DETOUR_WORK)
        if (detour := BranchSearch(program, _thinned(root, random), -1.0).best()) is not None:
            yield detour.plan.signals


def _thinned(root: Node, random: np.random.Generator) -> Node:
    """The tree with a few `or`s cut down to some of their children, to force another route."""
    parts = list(conjuncts(root))
    choices = [i for i, part in enumerate(parts) if isinstance(part, AnyOf)]
    for i in random.permutation(choices)[: 1 + len(choices) // 3]:
        part = parts[i]
        if isinstance(part, AnyOf):
            parts[i] = join(AnyOf, (child for child in part.children if random.random() < 0.6))
    return join(AllOf, parts)
