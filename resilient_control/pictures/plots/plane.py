"""A mission in the plane of two states: regions, tube and paths."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import Circle, Polygon

from ...arrays import Array
from ...problem.model import Problem
from ...problem.regions import states_of
from ..colours import BROKEN, FAINT, INK, RUN, TIGHT, TUBE
from ..picture import Picture
from ..roles import BOUNDS, GOAL, OBSTACLE, Role, roles
from ..shapes import outline, rectangle, view
from ..tubes import Tube
from .canvas import plain
from .floor import draw_floor

_ALIKE = 3.0
"""States whose spans are within this factor probably share a unit, and are drawn to scale."""

TIGHT_STYLE: dict[str, Any] = {
    "marker": "o",
    "ls": "",
    "mfc": "none",
    "mec": TIGHT,
    "mew": 1.6,
    "ms": 9,
}

_FILLS = {GOAL: 0.22, BOUNDS: 0.05, OBSTACLE: 0.25}


def draw_plane(axes: Axes, picture: Picture, plane: Sequence[int]) -> None:
    plane, problems = list(plane), [leg.problem for leg in picture.runs[0]]
    within = plane_view(picture, plane)
    draw_regions(axes, problems, plane, within)
    if picture.tube:
        _draw_tube(axes, picture.tube, plane)
        axes.plot(*picture.tight_places.T, zorder=7, **TIGHT_STYLE)
    for broken in (False, True):
        runs = [run for run in picture.runs if any(leg.violations.any() for leg in run) == broken]
        paths = [np.vstack([leg.states for leg in run])[:, plane] for run in runs]
        opacity = min(1.0, (1 + broken) * picture.opacity)
        draw_paths(axes, paths, BROKEN if broken else RUN, opacity)
    faults = [leg.states[leg.violations.any(axis=1)][:, plane] for leg in picture.legs]
    mark_violations(axes, *np.vstack(faults).T)
    draw_start(axes, problems[0], picture.runs[0][0].states[0], plane)
    frame(axes, picture.problem, plane, within)


def draw_start(axes: Axes, problem: Problem, state: Array, plane: Sequence[int]) -> None:
    """With the body round it, to scale: paths and tubes are those of its point alone."""
    start, body = tuple(state[list(plane)]), problem.plant.body
    axes.plot(*start, "o", color=INK, markeredgecolor="white", markersize=8, zorder=6)
    if body and sorted(body.position) == sorted(plane):
        axes.add_patch(Circle(start, body.may_touch_within, fill=False, ec=INK, lw=0.8, zorder=6))


def plane_view(picture: Picture, plane: Sequence[int]) -> Array:
    points = [leg.states for leg in picture.legs]
    if picture.tube and picture.tube.certified:
        points += [
            bound[:, : picture.problem.plant.n] for bound in (picture.tube.low, picture.tube.high)
        ]
    regions = [role.region for leg in picture.runs[0] for role in roles(leg.problem)]
    return view(regions, plane, np.vstack(points))


def shape_of(within: Array) -> float | None:
    """A view's width over its height, if it is to be drawn to scale."""
    width, height = within[1] - within[0]
    return float(width / height) if 1 / _ALIKE < width / height < _ALIKE else None


def frame(axes: Axes, problem: Problem, plane: Sequence[int], within: Array) -> None:
    across, up = (plain(problem.plant.states[state]) for state in plane)
    axes.set(xlim=within[:, 0], ylim=within[:, 1], xlabel=across, ylabel=up)
    if shape_of(within):
        axes.set_aspect("equal")


def draw_regions(
    axes: Axes, problems: Sequence[Problem], plane: Sequence[int], within: Array, fill: bool = True
) -> None:
    """Those of the last problem, and dotted, any of the earlier ones that were elsewhere."""
    drawn: set[tuple[str, bytes]] = set()
    # Past the view's edge, so that a region that goes on is not closed by a line there.
    beyond = within + 0.01 * np.outer([-1, 1], within[1] - within[0])
    for problem in reversed(problems):
        for role in roles(problem):
            if problem is problems[-1]:
                draw_floor(axes, role.region, plane, within)
            corners = outline(role.region, plane, beyond)
            if len(corners) and (role.name, corners.tobytes()) not in drawn:
                drawn.add((role.name, corners.tobytes()))
                is_former = problem is not problems[-1]
                role = replace(role, colour=FAINT) if is_former else role
                _draw_region(axes, role, corners, fill and not is_former, is_former)
                caption = "earlier" if is_former else plain(role.caption)
                if role.kind == OBSTACLE and not states_of(role.region) <= set(plane):
                    caption += ", in projection"
                _label(axes, role, caption, np.clip(corners, *within), within)


def draw_paths(axes: Axes, paths: Sequence[Array], colour: str, opacity: float) -> None:
    if paths:
        width = 0.5 + opacity
        axes.add_collection(LineCollection(paths, colors=colour, alpha=opacity, lw=width, zorder=4))
        size, strength = 3 + 14 * opacity**2, min(1.0, 2 * opacity)
        across, up = np.vstack(paths).T
        axes.scatter(across, up, s=size, color=colour, alpha=strength, lw=0, zorder=4)


def mark_violations(axes: Axes, across: Array, up: Array) -> None:
    axes.plot(across, up, "X", color=BROKEN, mec="white", mew=0.6, markersize=8, zorder=7)


def _draw_region(axes: Axes, role: Role, corners: Array, fill: bool, is_former: bool) -> None:
    """The edge lies over the tube, which often reaches right up to it."""
    is_optional = role.kind == OBSTACLE and not role.required
    opacity = _FILLS[role.kind] * fill / (3 if is_optional else 1)
    hatch = "//" if role.kind == OBSTACLE and not is_optional else None
    inside, lines = to_rgba(role.colour, opacity), to_rgba(role.colour, 0.5)
    if role.kind == GOAL and fill:  # Its colour would turn to mud in the tube's.
        axes.add_patch(Polygon(corners, fc="white", alpha=0.8, lw=0, zorder=2.6))
    level = 2.7 if role.kind == GOAL else 2
    axes.add_patch(Polygon(corners, fc=inside, ec=lines, lw=0, hatch=hatch, zorder=level))
    style, width = ":" if is_former else "--" if is_optional else "-", 1 + (role.kind == GOAL) / 2
    axes.add_patch(Polygon(corners, fill=False, ec=role.colour, ls=style, lw=width, zorder=3.5))


def _label(axes: Axes, role: Role, caption: str, corners: Array, within: Array) -> None:
    """Where paths are least likely to be: in an obstacle, beside a goal, in a corner of bounds."""
    low, high = corners.min(axis=0), corners.max(axis=0)
    middle, room = (low[0] + high[0]) / 2, 0.04 * (within[1, 1] - within[0, 1])
    text, at, offset, anchor = f"{plain(role.name)}: {caption}", (middle, high[1]), (0, 4), "bottom"
    if role.kind == BOUNDS:
        at, offset, anchor = corners[_top_left(corners, within)], (5, -5), "top"
    elif role.kind == OBSTACLE and role.required:
        text, at, offset, anchor = text.replace(": ", ":\n"), corners.mean(axis=0), (0, 0), "center"
    elif role.kind == OBSTACLE and low[1] > within[0, 1] + room:
        at, offset, anchor = (middle, low[1]), (0, -4), "top"
    elif high[1] > within[1, 1] - room:
        offset, anchor = (0, -4), "top"
    label = axes.annotate(text, at, offset, textcoords="offset points", annotation_clip=False)
    label.set(ha="left" if role.kind == BOUNDS else "center", va=anchor, zorder=6, in_layout=False)
    label.set(color=role.colour, weight="bold", size=9)
    label.set_bbox({"boxstyle": "round,pad=0.12", "fc": "#f8f8f9", "ec": "none", "alpha": 0.85})


def _top_left(corners: Array, within: Array) -> int:
    return int((corners / (within[1] - within[0]) @ [-1, 2]).argmax())


def _draw_tube(axes: Axes, tube: Tube, plane: list[int]) -> None:
    bounds = zip(tube.low[:, plane], tube.high[:, plane], strict=True)
    boxes = [rectangle(low, high) for low, high in bounds if np.isfinite(low + high).all()]
    opacity = min(0.16, 1.8 / len(tube.low)) if tube.certified else 0.0
    style = "-" if tube.certified else "--"
    axes.add_collection(PolyCollection(boxes, fc=to_rgba(TUBE, opacity), lw=0, zorder=2.5))
    axes.add_collection(PolyCollection(boxes, fc="none", ec=TUBE, ls=style, lw=0.8, zorder=3))
