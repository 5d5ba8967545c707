"""A mission as flat shapes and labels, for a viewer such as RViz."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..laws.loop import roll_out
from ..mission.messages import Snapshot
from ..mission.record import Record
from ..problem.model import Problem
from ..problem.regions import Grown
from ..problem.solids.outline import coordinates
from .colours import BROKEN, RUN, TIGHT, TUBE
from .roles import BOUNDS, roles
from .shapes import extent, outline, plane_of, rectangle, view
from .tight_places import TIGHT_PLACE, tight_places
from .tubes import tube_of
from .violations import violations

AREA, EDGES, PATH, DOTS, TEXT = "area", "edges", "path", "dots", "text"


@dataclass(frozen=True, eq=False)
class Figure:
    """`points` `(k, 2)` are triangles' corners for an area, and segments' ends for edges.

    `size` is a line's width, a dot's diameter or a text's height.
    """

    group: str
    kind: str
    points: Array
    colour: str
    size: float = 1.0
    opacity: float = 1.0
    text: str = ""


def figures(snapshot: Snapshot) -> list[Figure]:
    """The regions, and of a mission, its path so far and the tube of what is left."""
    record = snapshot.mission
    problem = snapshot.running.problem if snapshot.running else snapshot.problem
    start = problem.initial_state if snapshot.sample is None else snapshot.sample
    plane, regions = list(plane_of(problem)), [role.region for role in roles(problem)]
    within = view(regions, plane, np.vstack([start, record.states]) if record else start)
    unit = float((within[1] - within[0]).max()) / 100
    found = list(_regions(problem, plane, within, unit))
    if record:
        found += _tube(snapshot, plane, unit)
        found += _path(record, plane, unit)
    return [figure for figure in found if len(figure.points)]


def planned_path(snapshot: Snapshot) -> Array:
    """The undisturbed run `(steps left + 1, 2)` of the law in force; empty if there is none."""
    record, law = snapshot.running, snapshot.law
    if not (record and law) or record.is_holding:
        return np.zeros((0, 2))
    problem, plant = record.problem, record.problem.plant
    run = roll_out(problem, law, np.zeros((problem.horizon - record.step, plant.n)), record.history)
    path = _flat(run[record.step :], list(plant.body.position if plant.body else plane_of(problem)))
    return path[np.isfinite(path).all(axis=1)]


def _regions(problem: Problem, plane: list[int], within: Array, unit: float) -> Iterator[Figure]:
    for role in roles(problem):
        if isinstance(role.region, Grown):
            if sorted(role.region.axes) == plane:
                ends = coordinates(role.region.shape.edges.T.ravel())
                yield Figure(
                    "regions", EDGES, ends[:, np.argsort(role.region.axes)], role.colour, unit / 5
                )
            continue
        if len(plane) == 2:
            corners = outline(role.region, plane, within)
        else:
            low, high = np.clip(extent(role.region, 0), *within[:, 0])
            corners = rectangle(np.array([low, -3 * unit]), np.array([high, 3 * unit]))
        if len(corners):
            yield Figure("regions", EDGES, _edges(corners), role.colour, unit / 3)
            if role.kind != BOUNDS:
                yield Figure("regions", AREA, _triangles(corners), role.colour, opacity=0.3)
            above = np.array([[corners[:, 0].mean(), corners[:, 1].max() + 2 * unit]])
            yield Figure("names", TEXT, above, role.colour, 3 * unit, text=role.name)


def _tube(snapshot: Snapshot, plane: list[int], unit: float) -> Iterator[Figure]:
    record, law = snapshot.running, snapshot.law
    if not (record and law):
        return
    guarantee = record.guarantee
    tube = tube_of(record.problem, law, record.epsilons[-1], guarantee, record.history)
    if tube:
        tight = tight_places(record.problem, tube, plane, record.step + 1)
        yield Figure(TIGHT_PLACE, DOTS, tight, TIGHT, 2 * unit)
        ahead = slice(record.step + 1, None)
        low, high = _flat(tube.low[ahead], plane, -unit), _flat(tube.high[ahead], plane, unit)
        boxes = [
            rectangle(a, b) for a, b in zip(low, high, strict=True) if np.isfinite(a + b).all()
        ]
        if boxes:
            yield Figure(
                tube.name, EDGES, np.vstack([_edges(box) for box in boxes]), TUBE, unit / 3
            )


def _path(record: Record, plane: list[int], unit: float) -> Iterator[Figure]:
    points = _flat(record.states, plane)
    if len(points) > 1:
        yield Figure("path", PATH, points, RUN, unit / 2)
    yield Figure("path", DOTS, points, RUN, 1.5 * unit)
    at_fault = violations(record.problem, record.states).any(axis=1)
    yield Figure("violations", DOTS, points[at_fault], BROKEN, 3 * unit)


def _flat(signals: Array, plane: list[int], across: float = 0.0) -> Array:
    """A single state lies along x, at a y of `across`."""
    filler = np.full((len(signals), 2 - len(plane)), across)
    return np.hstack([signals[:, plane], filler])


def _edges(corners: Array) -> Array:
    return np.roll(np.repeat(corners, 2, axis=0), -1, axis=0)


def _triangles(corners: Array) -> Array:
    return corners[[i for last in range(2, len(corners)) for i in (0, last - 1, last)]]
