"""Stand-ins for round obstacles that a linear program can hold: faces of a polygon."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations, product

import numpy as np

from ...arrays import Array
from ...certify.zonotopes.distance import unit
from ...problem.literals import Clear, Face, Obstacle, Outside
from ...problem.obligations import Obligations
from ...problem.solids.growing import chords
from ...problem.solids.outline import coordinates, planar
from ...problem.solids.polygon import Polygon
from ...problem.unrolling.tree import FALSE, TRUE, AllOf, AnyOf, Node, join, rewrite
from ..floors.planes import separating_planes
from ..task import Task

_Planes = list[tuple[Array, float]]
"""Each asks for direction · x[axes] > bound."""
_Ways = Callable[[Obstacle], list[_Planes]]
"""The ways past an obstacle, of which a run must take one."""


def around_obstacles(task: Task, root: Node) -> tuple[Obligations, Node]:
    """Keep beyond any one of several tangent planes, which implies missing the obstacle."""

    def ways(literal: Obstacle) -> list[_Planes]:
        is_first = task.first == literal.since
        seen = _facing(literal, task.model.reference) if is_first else []
        if isinstance(literal, Outside):
            return _tangents(literal, compass(len(literal.axes)), literal.ball.radius) + seen
        if not isinstance(polygon := literal.region.shape, Polygon):
            return seen
        normals = np.unique(np.append(polygon.normals, planar(compass(2))).round(12) + 0.0)
        return _each(coordinates(normals), polygon.support(normals) + literal.region.by) + seen

    return _replace(task, root, ways)


def facing_obstacles(task: Task, root: Node, signals: Array) -> tuple[Obligations, Node]:
    """Keep beyond the tangent planes that face the given run."""
    return _replace(task, root, lambda literal: _facing(literal, signals))


def within_obstacles(task: Task, nodes: list[Node]) -> tuple[Obligations, list[Node]]:
    """Also keep out of a polytope inside each obstacle, which missing it implies: for proofs."""

    def ways(literal: Obstacle) -> list[_Planes]:
        if isinstance(literal, Outside):
            axes = np.eye(len(literal.axes))
            inner = literal.ball.radius / np.sqrt(len(axes))
            return _tangents(literal, np.vstack([axes, -axes]), inner)
        if not isinstance(polygon := literal.region.shape, Polygon):
            return [[]]
        normals, offsets = chords(polygon, literal.region.by, 1)
        return _each(coordinates(normals), offsets)

    faces: dict[Face, int] = {}
    swap = _swapper(task, faces, ways)
    nodes = [rewrite(node, lambda i: join(AllOf, [i, swap(i)])) for node in nodes]
    return task.problem.obligations.with_faces(list(faces)), nodes


def _facing(literal: Obstacle, signals: Array) -> list[_Planes]:
    if isinstance(literal, Clear):
        found = separating_planes(literal, signals, np.array([literal.step]))
        return [list(zip(found.directions, found.bounds.tolist(), strict=True))]
    return _tangents(literal, unit(literal.nearest(signals)[None]), literal.ball.radius)


def _tangents(literal: Outside, directions: Array, distance: float) -> list[_Planes]:
    return _each(directions, directions @ literal.ball.center + distance)


def _each(directions: Array, bounds: Array) -> list[_Planes]:
    planes = zip(directions, bounds.tolist(), strict=True)
    return [
        [(direction, bound)] for direction, bound in planes if direction.any() and bound < np.inf
    ]


def _replace(task: Task, root: Node, ways: _Ways) -> tuple[Obligations, Node]:
    obligations = task.problem.obligations
    if not task.has_round_obstacles:
        return obligations, root
    faces: dict[Face, int] = {}
    root = rewrite(root, _swapper(task, faces, ways))
    return obligations.with_faces(list(faces)), root


def _swapper(task: Task, faces: dict[Face, int], ways: _Ways) -> Callable[[int], Node]:
    """A replacement for `rewrite` that numbers the new faces in `faces`."""
    obligations = task.problem.obligations
    swapped: dict[int, Node] = {}

    def beyond(literal: Obstacle, step: int, direction: Array, bound: float) -> Node:
        if step == 0:
            return TRUE if direction @ task.start[list(literal.axes)] > bound else FALSE
        normal = np.zeros(len(task.scale))
        normal[list(literal.axes)] = -direction
        face = Face(step, tuple(normal.tolist()), -bound, strict=True, name=literal.name)
        return faces.setdefault(face, len(obligations) + len(faces))

    def swap(index: int) -> Node:
        literal = obligations.balls.get(index)
        if isinstance(literal, Obstacle) and index not in swapped:
            ends = sorted({literal.since, literal.step})
            sides = (
                join(AllOf, [beyond(literal, k, *plane) for plane in planes for k in ends])
                for planes in ways(literal)
            )
            swapped[index] = join(AnyOf, sides)
        return swapped.get(index, index)

    return swap


def compass(d: int) -> Array:
    """Unit vectors along the axes, and along the diagonals between each two."""
    axes = np.eye(d)
    pairs = product(combinations(axes, 2), product((1, -1), repeat=2))
    return unit(np.vstack([axes, -axes, *(s * a + t * b for (a, b), (s, t) in pairs)]))
