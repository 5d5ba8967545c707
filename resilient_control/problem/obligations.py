"""A mission without temporal operators: literals, joined by `and` and `or`."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import ROUNDOFF, Array
from .literals import Face, Inside, Literal, Outside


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


@dataclass(frozen=True)
class Requirement:
    """A part of the mission that must hold by itself, named for people: `R1 at step 2`."""

    name: str
    node: Node


@dataclass(frozen=True, eq=False)
class Obligations:
    """All requirements on a run's signals `(N + 1, width)`, where width is n + m and u(N) is 0.

    The arrays have a row per literal; a ball's `normals` and `bounds` are zero.
    """

    literals: tuple[Literal, ...]
    requirements: tuple[Requirement, ...]
    width: int

    @cached_property
    def root(self) -> Node:
        return join(AllOf, (requirement.node for requirement in self.requirements))

    @cached_property
    def steps(self) -> Array:
        return np.array([literal.step for literal in self.literals], dtype=int)

    @cached_property
    def normals(self) -> Array:
        rows = [x.normal if isinstance(x, Face) else (0.0,) * self.width for x in self.literals]
        return np.array(rows).reshape(-1, self.width)

    @cached_property
    def bounds(self) -> Array:
        return np.array([x.bound if isinstance(x, Face) else 0.0 for x in self.literals])

    @cached_property
    def strict(self) -> Array:
        flags = [x.strict if isinstance(x, Face) else isinstance(x, Outside) for x in self.literals]
        return np.array(flags, dtype=bool)

    @cached_property
    def rounding(self) -> Array:
        """The relative rounding in each face's normal · z. A box's face needs no arithmetic."""
        sizes = np.abs(self.normals)
        is_axis = (sizes.sum(axis=1) == 1) & (np.count_nonzero(sizes, axis=1) == 1)
        return np.where(is_axis, 0.0, 2 * (self.width + 1) * ROUNDOFF)

    @cached_property
    def balls(self) -> dict[int, Inside | Outside]:
        return {i: x for i, x in enumerate(self.literals) if not isinstance(x, Face)}

    def reading_inputs(self, n: int) -> Array:
        """Which literals are input limits, for a plant with n states."""
        return (self.normals[:, n:] != 0).any(axis=1)

    def margins(self, signals: Array) -> Array:
        """Each literal's margin, −∞ for NaN: `(..., N + 1, width)` to `(literals, ...)`."""
        with np.errstate(invalid="ignore", over="ignore"):
            margins = self.bounds - self._along_normals(signals)
            margins = margins.transpose(-1, *range(margins.ndim - 1))
            for index, literal in self.balls.items():
                margins[index] = literal.margin(signals)
        return np.fmax(margins, -np.inf)

    def _along_normals(self, signals: Array) -> Array:
        if signals.size < 20 * signals.shape[-2] * self.width:
            return (signals[..., self.steps, :] * self.normals).sum(axis=-1)
        # A large batch goes step by step, so that no signal is copied once per literal.
        values = np.empty((*signals.shape[:-2], len(self.literals)))
        for step, here in self._by_step.items():
            values[..., here] = signals[..., step, :] @ self.normals[here].T
        return values

    @cached_property
    def _by_step(self) -> dict[int, Array]:
        return {step: np.flatnonzero(self.steps == step) for step in set(self.steps.tolist())}

    def met(self, margins: Array) -> Array:
        """Which literals hold, from their margins `(literals, ...)`."""
        return np.where(self.strict, margins.T > 0, margins.T >= 0).T

    def describe(self, index: int) -> str:
        literal = self.literals[index]
        return f"{literal.name} at step {literal.step}"
