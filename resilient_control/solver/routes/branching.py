"""Choose a child for each `or` by branch and bound over a linear program.

An `or` is left out of the program until a solution violates it, so no big-M constant is needed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...problem.unrolling.tautology import contradict
from ...problem.unrolling.tree import AnyOf, Node, Scores, conjuncts, required_literals
from .path_program import PathProgram, Plan

_WORK_OF_A_NODE = 60


@dataclass(frozen=True, eq=False)
class Leaf:
    """A plan that meets the whole tree, the literals by which it does, and those that bind it."""

    plan: Plan
    branch: list[int]
    binding: list[int]


class BranchSearch:
    """Yields ever better leaves above `floor`, depth first, within the program's budget."""

    def __init__(
        self,
        program: PathProgram,
        root: Node,
        floor: float,
        gap: float = 1e-4,
    ) -> None:
        self.program, self.root, self.floor = program, root, floor
        self._gap = gap
        self.cap = np.inf
        """The objective with every `or` left out, which no leaf can pass."""
        self.is_exhausted = False
        """Whether every branch was ruled out or visited."""

    @property
    def _must_stop(self) -> bool:
        return self.program.task.is_overdue or self.program.lp.budget.is_spent

    def best(self) -> Leaf | None:
        leaves = list(self)
        return leaves[-1] if leaves else None

    def __iter__(self) -> Iterator[Leaf]:
        # Each entry: its parent's objective, the node to assume, and the literals and `or`s so far.
        pending: list[tuple[float, Node, frozenset[int], tuple[AnyOf, ...]]] = [
            (np.inf, self.root, frozenset(), ())
        ]
        solves = 0
        while pending:
            parent_objective, assumed, active, choices = pending.pop()
            added = required_literals(assumed)
            if parent_objective <= self.floor or self._clash(added, active):
                continue
            if solves and self._must_stop:
                return
            solves += 1
            active = active.union(added)
            choices += tuple(part for part in conjuncts(assumed) if isinstance(part, AnyOf))
            plan = self.program.solve(active, self.floor)
            if plan is not None and solves == 1:
                self.cap = self.program.bound(plan)
            if plan is None or plan.objective <= self.floor:
                continue
            scores = Scores(plan.margins)
            worst = self.unmet(choices, scores, active)
            self.program.lp.budget.spend(_WORK_OF_A_NODE * len(scores) + len(plan.margins))
            if worst is None:
                self.floor = plan.objective + self._gap * abs(plan.objective)
                yield Leaf(
                    plan,
                    sorted(active.union(*map(scores.best_branch, choices))),
                    self.program.binding_literals(),
                )
                continue
            others = tuple(choice for choice in choices if choice is not worst)
            for child in sorted(worst.children, key=lambda node: float(scores[node])):
                pending.append((plan.objective, child, active, others))
        self.is_exhausted = self.program.is_settled

    def unmet(
        self, choices: tuple[AnyOf, ...], scores: Scores, active: frozenset[int]
    ) -> AnyOf | None:
        """The `or` to branch on next; None if the plan meets them all."""
        worst = min(choices, key=lambda choice: float(scores[choice]), default=None)
        return None if worst is None or scores[worst] >= 0 else worst

    def _clash(self, added: list[int], active: frozenset[int]) -> bool:
        obligations = self.program.obligations
        conditions, kinds, steps = obligations.conditions, obligations.kinds, obligations.steps
        if not active and len(added) > 16:
            return False  # Comparing all pairs would cost more than the solve.
        known = np.array([*active, *added], dtype=int)
        return any(
            contradict(conditions[kinds[i]], conditions[kind])
            for i in added
            for kind in kinds[known[steps[known] == steps[i]]].tolist()
        )
