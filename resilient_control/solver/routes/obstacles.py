"""Stand-ins for `Outside` literals that a linear program can hold: faces of a polygon."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations, product

import numpy as np

from ...arrays import Array
from ...certify.zonotope import unit
from ...problem.literals import Face, Outside
from ...problem.obligations import Obligations
from ...problem.unrolling.tree import FALSE, TRUE, AllOf, AnyOf, Node, join, rewrite
from ..task import Task


def around_obstacles(task: Task, root: Node) -> tuple[Obligations, Node]:
    """Keep beyond any one of several tangent planes, which implies missing the ball."""

    def planes(literal: Outside) -> tuple[Array, float]:
        seen = [literal.nearest(task.model.reference)] if task.first == literal.since else []
        return unit(np.vstack([compass(len(literal.ball.axes)), *seen])), literal.ball.radius

    return _replace(task, root, planes)


def facing_obstacles(task: Task, root: Node, signals: Array) -> tuple[Obligations, Node]:
    """Keep beyond the one tangent plane that faces the given run."""
    return _replace(task, root, lambda x: (unit(x.nearest(signals)[None]), x.ball.radius))


def within_obstacles(task: Task, nodes: list[Node]) -> tuple[Obligations, list[Node]]:
    """Also keep out of a cube inside each ball, which missing the ball implies: for proofs."""

    def planes(literal: Outside) -> tuple[Array, float]:
        axes = np.eye(len(literal.ball.axes))
        return np.vstack([axes, -axes]), literal.ball.radius / np.sqrt(len(axes))

    faces: dict[Face, int] = {}
    swap = _swapper(task, faces, planes)
    nodes = [rewrite(node, lambda i: join(AllOf, [i, swap(i)])) for node in nodes]
    return task.problem.obligations.with_faces(list(faces)), nodes


_Planes = Callable[[Outside], tuple[Array, float]]


def _replace(task: Task, root: Node, planes: _Planes) -> tuple[Obligations, Node]:
    obligations = task.problem.obligations
    if not task.has_round_obstacles:
        return obligations, root
    faces: dict[Face, int] = {}
    root = rewrite(root, _swapper(task, faces, planes))
    return obligations.with_faces(list(faces)), root


def _swapper(task: Task, faces: dict[Face, int], planes: _Planes) -> Callable[[int], Node]:
    """A replacement for `rewrite` that numbers the new faces in `faces`."""
    obligations = task.problem.obligations
    swapped: dict[int, Node] = {}

    def beyond(literal: Outside, step: int, direction: Array, distance: float) -> Node:
        if step == 0:
            return TRUE if direction @ literal.ball.offset(task.start) > distance else FALSE
        normal = np.zeros(len(task.scale))
        normal[list(literal.ball.axes)] = -direction
        bound = float(-direction @ literal.ball.center - distance)
        face = Face(step, tuple(normal.tolist()), bound, strict=True, name=literal.name)
        return faces.setdefault(face, len(obligations) + len(faces))

    def swap(index: int) -> Node:
        literal = obligations.balls.get(index)
        if isinstance(literal, Outside) and index not in swapped:
            directions, distance = planes(literal)
            ends = sorted({literal.since, literal.step})
            sides = (
                join(AllOf, [beyond(literal, k, d, distance) for k in ends])
                for d in directions
                if d.any()
            )
            swapped[index] = join(AnyOf, sides)
        return swapped.get(index, index)

    return swap


def compass(d: int) -> Array:
    """Unit vectors along the axes, and along the diagonals between each two."""
    axes = np.eye(d)
    pairs = product(combinations(axes, 2), product((1, -1), repeat=2))
    return unit(np.vstack([axes, -axes, *(s * a + t * b for (a, b), (s, t) in pairs)]))
