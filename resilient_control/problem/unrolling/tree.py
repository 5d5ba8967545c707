"""A mission written out: literals, joined by `and` and `or`.

This grows with the square of the horizon, so it serves only branch and bound on short missions.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Array
from .clauses import Arrival, Clause, Holds, Junction


@dataclass(frozen=True, eq=False)
class _Junction:
    children: tuple[Node, ...]

    @cached_property
    def leaves(self) -> list[int]:
        return [child for child in self.children if isinstance(child, int)]

    @cached_property
    def subtrees(self) -> list[AllOf | AnyOf]:
        return [child for child in self.children if not isinstance(child, int)]


class AllOf(_Junction):
    pass


class AnyOf(_Junction):
    pass


Node = int | AllOf | AnyOf
"""An integer stands for the literal at that index. Nodes are shared, so walks remember them."""

TRUE = AllOf(())
FALSE = AnyOf(())


def join(kind: type[AllOf] | type[AnyOf], nodes: Iterable[Node]) -> Node:
    """The conjunction or disjunction of the nodes, flat and without constants or repeats."""
    neutral, decisive = (TRUE, FALSE) if kind is AllOf else (FALSE, TRUE)
    children: dict[Node, None] = {}
    for node in nodes:
        if node is decisive:
            return decisive
        if isinstance(node, kind):
            children.update(dict.fromkeys(node.children))
        else:
            children[node] = None
    if len(children) > 1:
        return kind(tuple(children))
    return next(iter(children), neutral)


def conjuncts(node: Node) -> tuple[Node, ...]:
    return node.children if isinstance(node, AllOf) else (node,)


def has_choices(root: Node) -> bool:
    return bool(root.subtrees) if isinstance(root, AllOf) else isinstance(root, AnyOf)


def required_literals(root: Node) -> list[int]:
    """Those that every branch must meet."""
    return [root] if isinstance(root, int) else root.leaves if isinstance(root, AllOf) else []


def rewrite(root: Node, replacement: Callable[[int], Node]) -> Node:
    """The tree with each literal replaced."""
    done: dict[Node, Node] = {}

    def visit(node: Node) -> Node:
        if isinstance(node, int):
            return replacement(node)
        if node not in done:
            done[node] = join(type(node), map(visit, node.children))
        return done[node]

    return visit(root)


class Scores:
    """Nodes' scores from the literals' `(literals, ...)`: `and` takes the least, `or` the most."""

    def __init__(self, of_literals: Array) -> None:
        self._of_literals = of_literals
        self._of_nodes: dict[Node, Array] = {}

    def __len__(self) -> int:
        """How many nodes have been scored."""
        return len(self._of_nodes)

    def __getitem__(self, node: Node) -> Array:
        if isinstance(node, int):
            return self._of_literals[node]
        if node not in self._of_nodes:
            pick, empty = (np.minimum, np.inf) if isinstance(node, AllOf) else (np.maximum, -np.inf)
            score = pick.reduce(self._of_literals[node.leaves], axis=0, initial=empty)
            for child in node.subtrees:
                score = pick(score, self[child])
            self._of_nodes[node] = score
        return self._of_nodes[node]

    def best_branch(self, root: Node) -> list[int]:
        """The literals that remain when each `or` takes its best child. Needs scalar scores."""
        chosen, seen, pending = set(), set(), [root]
        while pending:
            node = pending.pop()
            if node in seen:
                continue
            seen.add(node)
            if isinstance(node, int):
                chosen.add(node)
            elif isinstance(node, AllOf):
                chosen.update(node.leaves)
                pending.extend(node.subtrees)
            elif node.children:
                pending.append(max(node.children, key=lambda child: float(self[child])))
        return sorted(chosen)


class TooLargeError(Exception):
    """The tree would pass the size that was allowed for it."""


class Expander:
    """Writes clauses out. `index` `(conditions, N + 1)` numbers the literals."""

    def __init__(self, index: Array, most_terms: int) -> None:
        self._index, self._terms_left = index, most_terms
        self._nodes: dict[tuple[Clause, int], Node] = {}

    def node(self, clause: Clause, step: int) -> Node:
        if isinstance(clause, Holds):
            return int(self._index[clause.condition, step - clause.back])
        if (clause, step) not in self._nodes:
            kind = AllOf if clause.every else AnyOf
            if isinstance(clause, Junction):
                children = (self.node(operand, step) for operand in clause.operands)
            else:
                steps = clause.window.steps(step, self._index.shape[1] - 1)
                children = (
                    self._arrivals(clause, step, steps)
                    if isinstance(clause, Arrival)
                    else (self.node(clause.operand, k) for k in steps)
                )
            self._nodes[clause, step] = self._join(kind, children)
        return self._nodes[clause, step]

    def _arrivals(self, clause: Arrival, now: int, steps: range) -> Generator[Node, None, None]:
        inner, held = (AnyOf, FALSE) if clause.every else (AllOf, TRUE)
        so_far: Node = held
        for k in range(now, steps.stop if steps else now):
            if k > now:
                so_far = self._join(inner, [so_far, self.node(clause.hold, k - 1)])
            if k in steps:
                yield self._join(inner, [so_far, self.node(clause.goal, k)])

    def _join(self, kind: type[AllOf] | type[AnyOf], nodes: Iterable[Node]) -> Node:
        counted = []
        for node in nodes:
            counted.append(node)
            self._terms_left -= len(node.children) if isinstance(node, kind) else 1
            if self._terms_left < 0:
                raise TooLargeError
        return join(kind, counted)
