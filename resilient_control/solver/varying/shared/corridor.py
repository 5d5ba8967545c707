"""One branch of a mission as half-spaces, each at a step."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....arrays import Array
from ....certify.zonotopes.distance import unit
from ....problem.literals import Clear, Inside, Outside
from ...floors.planes import FINE, ROUGH, separating_planes
from ...routes.obstacles import compass
from ...task import Task


@dataclass(frozen=True, eq=False)
class Walls:
    """normals · z(steps) ≤ bounds, for scaled signals measured from the task's `origin`.

    Attributes:
        kinds: the condition that each stands for.
        normals: `(count, n + m)`, of unit length.
    """

    kinds: Array
    steps: Array
    normals: Array
    bounds: Array

    def __getitem__(self, chosen: Array) -> Walls:
        return Walls(*(values[chosen] for values in vars(self).values()))

    @staticmethod
    def joined(parts: list[Walls]) -> Walls:
        return Walls(*map(np.concatenate, zip(*(vars(x).values() for x in parts), strict=True)))


class Corridor:
    """An obstacle that is not a polytope becomes planes that face the `guide` `(N + 1, n + m)`.

    Attributes:
        walls: all but the balls that the run must be inside.
        joints: the steps at which the run passes from one of a map's convex cells to the next.
    """

    def __init__(self, task: Task, branch: Array, guide: Array, is_fine: bool) -> None:
        self._task, obligations = task, task.problem.obligations
        self._grain = FINE if is_fine else ROUGH
        branch = branch[task.decided[branch] == 0]
        kinds, steps = obligations.kinds[branch], obligations.steps[branch]
        is_face = np.count_nonzero(obligations.condition_normals, axis=1)[kinds] > 0
        parts = [self._nearest_faces(kinds[is_face], steps[is_face])]
        self._insides: list[tuple[int, Inside, Array]] = []
        self.joints = steps[:0]
        for kind in np.unique(kinds[~is_face]).tolist():
            condition, own = obligations.conditions[kind], steps[kinds == kind]
            if isinstance(condition, Inside):
                self._insides.append((kind, condition, own))
            elif isinstance(condition, Outside):
                away = condition.nearest(guide, own)
                for back in {0, condition.step - condition.since}:
                    parts.append(self._tangents(kind, condition, own - back, away))
            elif isinstance(condition, Clear):
                parts.append(self._planes(kind, condition, own, guide))
        self.walls = Walls.joined(parts)

    def walls_around(self, signals: Array, tubes: Array) -> Walls:
        """With a tangent to each ball where this run's tube comes nearest to leaving it.

        Both are scaled, `(N + 1, n + m)`.
        """
        task, parts = self._task, [self.walls]
        for kind, inside, steps in self._insides:
            offsets = inside.ball.offset(task.origin + signals[steps] * task.scale)
            widths = (tubes[steps] * task.scale)[:, list(inside.ball.axes)]
            parts.append(
                self._tangents(kind, inside, steps, offsets + np.copysign(widths, offsets))
            )
        return Walls.joined(parts) if self._insides else self.walls

    def keep_only(self, steps: Array) -> None:
        """Drop the walls at other steps, but for those at which one begins, ends or turns."""
        walls, obligations = self.walls, self._task.problem.obligations
        is_turning = np.count_nonzero(obligations.condition_normals, axis=1) == 0
        is_turning[list(obligations.maps)] = False
        is_kept = np.isin(walls.steps, steps) | is_turning[walls.kinds]
        is_set = np.zeros(
            (walls.kinds.max(initial=0) + 1, len(self._task.model.reference) + 2), bool
        )
        is_set[walls.kinds, walls.steps + 1] = True
        is_kept |= ~(is_set[walls.kinds, walls.steps] & is_set[walls.kinds, walls.steps + 2])
        self.walls = walls[is_kept | np.isin(walls.steps, self.joints)]

    def first_tangents(self, steps: Array) -> list[Walls]:
        """To each ball from all sides, at those of these steps at which it is asked for."""
        return [
            self._tangents(kind, inside, np.repeat(own, len(sides)), np.tile(sides, (len(own), 1)))
            for kind, inside, asked in self._insides
            for own, sides in [(np.intersect1d(asked, steps), compass(len(inside.ball.axes)))]
        ]

    def rooms(self) -> Array:
        """Each signal's least half-width between opposite walls, scaled, and at most 1."""
        task, walls = self._task, self.walls[np.count_nonzero(self.walls.normals, axis=1) == 1]
        signals, sides = np.abs(walls.normals).argmax(axis=1), walls.normals.sum(axis=1) > 0
        nearest = np.full((2, *task.model.reference.shape), np.inf)
        np.minimum.at(nearest, (sides.astype(int), walls.steps, signals), walls.bounds)
        widths = nearest.sum(axis=0)
        rooms = np.where(widths > 0, widths / 2, 1.0).min(axis=0, initial=1.0)
        for _, inside, _ in self._insides:
            axes = list(inside.ball.axes)
            rooms[axes] = np.minimum(rooms[axes], inside.ball.radius / task.scale[axes])
        return rooms

    def _nearest_faces(self, kinds: Array, steps: Array) -> Walls:
        """Of parallel faces at one step, only the nearest matters."""
        obligations = self._task.problem.obligations
        normals, bounds = obligations.condition_normals, obligations.condition_bounds
        directions = np.unique(normals, axis=0, return_inverse=True)[1].ravel()
        order = np.argsort(bounds, kind="stable")
        ranks = np.full((len(bounds), obligations.horizon + 1), len(bounds), dtype=np.int32)
        np.minimum.at(ranks, (directions[kinds], steps), np.argsort(order).astype(np.int32)[kinds])
        rows, steps = np.nonzero(ranks[: directions.max(initial=0) + 1] < len(bounds))
        kinds = order[ranks[rows, steps]]
        return self._scaled(kinds, steps, normals[kinds], bounds[kinds])

    def _tangents(self, kind: int, literal: Inside | Outside, steps: Array, away: Array) -> Walls:
        """Where these offsets from the centre point."""
        ball, side = literal.ball, 1.0 if isinstance(literal, Inside) else -1.0
        away = unit(np.where(away.any(axis=1, keepdims=True), away, 1.0))
        normals = np.zeros((len(steps), len(self._task.scale)))
        normals[:, list(ball.axes)] = side * away
        bounds, kinds = side * (away @ ball.center + ball.radius), np.full(len(steps), kind)
        return self._scaled(kinds, steps, normals, bounds)[steps > self._task.first]

    def _planes(self, kind: int, condition: Clear, steps: Array, guide: Array) -> Walls:
        """A plane that two neighbouring lines share is set only once at the step between them."""
        found = separating_planes(condition, guide, steps, self._grain)
        self.joints = np.append(self.joints, found.joints)
        steps, planes = steps[found.rows], np.arange(len(found.rows))
        if condition.since < condition.step:
            is_first = (np.diff(steps, prepend=-1) != 1) | (np.diff(found.bounds, prepend=0.0) != 0)
            is_first[1:] |= np.diff(found.directions, axis=0).any(axis=1)
            steps, planes = (
                np.append(steps, steps[is_first] - 1),
                np.append(planes, planes[is_first]),
            )
        normals = np.zeros((len(steps), len(self._task.scale)))
        normals[:, list(condition.axes)] = -found.directions[planes]
        walls = self._scaled(np.full(len(steps), kind), steps, normals, -found.bounds[planes])
        return walls[steps > self._task.first]

    def _scaled(self, kinds: Array, steps: Array, normals: Array, bounds: Array) -> Walls:
        task = self._task
        lengths = np.linalg.norm(normals * task.scale, axis=1)
        bounds = (bounds - normals @ task.origin) / lengths - task.tightening
        return Walls(kinds, steps, normals * task.scale / lengths[:, None], bounds)
