"""Lines along each axis whose crossings include every corner that a route may have to turn."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import combinations, product

import numpy as np

from ...arrays import Array
from ..floors.waypoints import waypoints
from .space import Space
from .terms import Group, Term, conjuncts

_MOST_NODES = 30_000
_MOST_MARGINS = 20_000_000
"""Nodes times conditions."""
_FILL_NODES = 600
"""Evenly spaced, so that a route can cross open floor at any angle."""
_FILL_ON_MAPS, _MOST_LINES_ON_MAPS = 4, 64
_MOST_DIAGONAL_EDGES = 400_000
_MOST_VERTICES = 300
_FAR = 1e3
"""A face this many times further away than is typical is written to mean `no bound`."""


class Lattice:
    """`floor` is the place that holds throughout, and `places` are all others of the mission.

    Attributes:
        low, high: `(d,)`, the box that routes keep to.
    """

    def __init__(self, space: Space, floor: Term, places: Iterable[Term]) -> None:
        self._space, d = space, len(space.axes)
        self._polytopes = list(dict.fromkeys(_oblique(space, [floor, *places])))
        marks = [np.append(own, 0.0) for own in self._marks(0.0)]
        distances = np.abs(np.concatenate(marks))
        limit = _FAR * np.median(distances[distances > 0]) if distances.any() else 0.0
        marks = [own[np.abs(own) <= limit] for own in marks]
        self.low, self.high = (np.array([pick(own) for own in marks]) for pick in (np.min, np.max))
        padding = 0.25 * ((self.high - self.low).max() or 1.0)
        self.low, self.high = self.low - padding, self.high + padding
        for face in conjuncts(floor):
            if isinstance(face, int) and np.count_nonzero(space.normals[face]) == 1:
                sides, bound = space.normals[face], max(space.bounds[face], 0.0)
                self.high = np.where(sides > 0, np.minimum(self.high, bound), self.high)
                self.low = np.where(sides < 0, np.maximum(self.low, -bound), self.low)
        self.extent = float((self.high - self.low).max()) or 1.0
        self._most_lines = int(min(_MOST_NODES, _MOST_MARGINS / len(space.bounds)) ** (1 / d))
        self._fill = min(max(round(_FILL_NODES ** (1 / d)), 4), 32)
        if space.maps and d == 2:
            self._fill, self._most_lines = _FILL_ON_MAPS, min(self._most_lines, _MOST_LINES_ON_MAPS)

    @property
    def is_usable(self) -> bool:
        """False where there are too many axes to have a line on either side of the start."""
        return self._most_lines >= 3

    def graph(self, clearance: float) -> tuple[Array, Array, Array]:
        """The nodes `(count, d)`, and the two ends of each edge."""
        lines = []
        for low, high, marks in zip(self.low, self.high, self._marks(clearance), strict=True):
            fill = np.linspace(low, high, 2 + round(self._fill * (high - low) / self.extent))
            lines.append(self._thinned(marks[(marks >= low) & (marks <= high)], fill))
        shape = tuple(map(len, lines))
        nodes = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, len(shape))
        moves = [
            move for move in product((-1, 0, 1), repeat=len(shape)) if move > (0,) * len(shape)
        ]
        if len(moves) * len(nodes) > _MOST_DIAGONAL_EDGES or len(shape) > 3:
            moves = [move for move in moves if np.count_nonzero(move) == 1]
        numbers = np.arange(len(nodes)).reshape(shape)
        cuts = {-1: slice(1, None), 0: slice(None), 1: slice(-1)}
        tails, heads = (
            np.concatenate([numbers[tuple(cuts[way * i] for i in move)].ravel() for move in moves])
            for way in (1, -1)
        )
        if self._space.maps and len(shape) == 2:
            return self._with_waypoints(nodes, tails, heads)
        return nodes, tails, heads

    def _with_waypoints(
        self, nodes: Array, tails: Array, heads: Array
    ) -> tuple[Array, Array, Array]:
        """A map has too many corners to have a line each, so it brings a graph of its own."""
        first, count = self._space.maps[0], len(nodes)
        graph = waypoints(tuple(x.grid for x in self._space.maps), first.region.by)
        ours, theirs = graph.links(first.in_plane(nodes))
        return (
            np.vstack([nodes, first.in_space(graph.points)[:, first.columns]]),
            np.concatenate([tails, ours, count + graph.tails]),
            np.concatenate([heads, count + theirs, count + graph.heads]),
        )

    def _thinned(self, marks: Array, fill: Array) -> Array:
        """The start's line, then the marks, then the fill, as far as there is room for them."""
        lines = np.zeros(1)
        for wanted in (np.unique(marks), fill):
            gaps = np.abs(wanted[:, None] - lines).min(axis=1)
            wanted = wanted[gaps > (0.3 * (fill[1] - fill[0]) if wanted is fill else 0.0)]
            if len(lines) + len(wanted) <= self._most_lines:
                lines = np.append(lines, wanted)
                continue
            while len(lines) < self._most_lines:
                lines = np.append(
                    lines, wanted[np.abs(wanted[:, None] - lines).min(axis=1).argmax()]
                )
        return np.unique(lines)

    def _marks(self, clearance: float) -> list[Array]:
        """For each axis, where faces, balls and vertices are once moved by the clearance."""
        space = self._space
        is_square = np.count_nonzero(space.normals, axis=1) == 1
        marks = [
            ((space.bounds - clearance) * np.sign(column))[is_square & (column != 0)].tolist()
            for column in space.normals.T
        ]
        balls = space.balls
        for ball, column in np.argwhere(np.isfinite(balls.radii)).tolist():
            side = (balls.radii[ball, column] + clearance) * balls.is_obstacle[ball]
            marks[column] += (balls.centers[ball, column] + np.array([-side, 0.0, side])).tolist()
        for solid in space.solids:
            for column, values in zip(solid.columns, solid.marks(clearance).T, strict=True):
                marks[column] += values.tolist()
        for polytope in self._polytopes:
            for column, values in _vertices(space, polytope, clearance).items():
                marks[column] += values
        return [np.array(own) for own in marks]


def _oblique(space: Space, places: Iterable[Term]) -> Iterable[tuple[bool, tuple[int, ...]]]:
    """The faces of each polytope that is not a box, and whether it is wanted or avoided."""
    for place in places:
        members = place.members if isinstance(place, Group) else [place]
        faces = sorted(x for x in members if isinstance(x, int) and space.normals[x].any())
        if np.count_nonzero(space.normals[faces], axis=1).max(initial=0) > 1:
            yield not isinstance(place, Group) or place.every, tuple(faces)
        yield from _oblique(space, (x for x in members if isinstance(x, Group)))


def _vertices(
    space: Space, polytope: tuple[bool, tuple[int, ...]], clearance: float
) -> dict[int, list[float]]:
    """Their coordinates by column; with too few faces for a vertex, the faces' nearest points."""
    is_wanted, faces = polytope[0], list(polytope[1])
    columns = np.flatnonzero(space.normals[faces].any(axis=0))
    normals, bounds = space.normals[faces][:, columns], space.bounds[faces] - clearance
    points = np.zeros((0, len(columns)))
    if 0 < math.comb(len(faces), len(columns)) <= _MOST_VERTICES:
        corners = np.array(list(combinations(range(len(faces)), len(columns))))
        corners = corners[np.abs(np.linalg.det(normals[corners])) > 1e-6]
        points = np.linalg.solve(normals[corners], bounds[corners][..., None])[..., 0]
        beyond = (points @ normals.T - bounds) * (1 if is_wanted else -1)
        points = points[beyond.max(axis=1) <= 1e-9 * np.abs(bounds).max()]
    if not len(points):
        points = normals * (bounds / (normals * normals).sum(axis=1))[:, None]
    elif is_wanted:
        points = np.vstack([points, points.mean(axis=0)])
    return dict(zip(columns.tolist(), points.T.tolist(), strict=True))
