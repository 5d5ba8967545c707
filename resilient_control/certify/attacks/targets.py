"""The parts of a mission that an adversary aims at. Breaking any one of them breaks it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...problem.obligations import Obligations
from ...problem.unrolling.clauses import Requirement
from ...problem.unrolling.demands import Best, Possible


class Targets:
    """Numbered: first the required literals, then each requirement with a choice, at each step.

    With a `branch`, its literals are the only targets, in its order.
    """

    def __init__(self, obligations: Obligations, branch: Sequence[int] | None = None) -> None:
        self._obligations = obligations
        self._literals = obligations.required if branch is None else np.array(branch, dtype=int)
        self._choices = obligations.choices if branch is None else []
        self._starts = np.cumsum([len(self._literals), *(len(x.steps) for x in self._choices)])

    def scores(self, values: Array) -> Array:
        """From the literals' `(literals, ...)` to the targets' `(targets, ...)`."""
        signals = self._obligations.signals(values)
        chosen = (signals[x.clause][x.steps.start : x.steps.stop] for x in self._choices)
        return np.concatenate([values[self._literals], *chosen])

    def weakest(self, values: Array, most: int) -> list[int]:
        """In order. Among many, one that is only the neighbour of a weaker one comes later."""
        scores = self.scores(values)
        order = np.argsort(scores, kind="stable")
        if len(scores) > 16 * most:
            padded = np.concatenate([[np.inf], scores, [np.inf]])
            is_dip = ((scores < padded[:-2]) & (scores <= padded[2:]))[order]
            is_dip[: most // 4] = True
            order = np.append(order[is_dip], order[~is_dip])
        return order[:most].tolist()

    def supports(self, target: int, values: Array) -> list[int]:
        """The literals that hold it up, on the branch where it does best; the weakest first."""
        if target < len(self._literals):
            return [int(self._literals[target])]
        literals = self._landed(target, Best(self._obligations.signals(values), np.inf))
        return literals[np.argsort(values[literals], kind="stable")].tolist()

    def alternatives(self, target: int, literal: int) -> Array:
        """The literal's condition at every step at which the target might use it."""
        if target < len(self._literals):
            return np.array([literal])
        literals, kinds = self._landed(target, Possible()), self._obligations.kinds
        return literals[kinds[literals] == kinds[literal]]

    def _landed(self, target: int, walk: Possible) -> Array:
        number, index = (
            int(np.searchsorted(self._starts, target, "right")) - 1,
            self._obligations.index,
        )
        choice = self._choices[number]
        step = choice.steps[target - self._starts[number]]
        own = Requirement(choice.name, choice.clause, range(step, step + 1))
        return np.sort(index[walk.land([own], np.zeros(index.shape, dtype=bool))])
