"""The whole picture of a mission: the plane beside the timelines, over one legend."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ...problem.regions import states_of
from ..colours import BROKEN, FAINT, INK, RUN, TUBE
from ..picture import Picture
from ..roles import roles
from ..shapes import plane_of
from ..tight_places import TIGHT_PLACE
from .canvas import add_legend, canvas, plain
from .plane import TIGHT_STYLE, draw_plane, plane_view, shape_of
from .timelines import draw_disturbance, draw_input, draw_state

_PANEL_INCHES = 3.7, 1.0
_MARGIN_INCHES = 1.5
_MOST_NAMED = 6


def draw_mission(picture: Picture, path: str | os.PathLike[str]) -> None:
    plane, panels = plane_of(picture.problem), _panels(picture)
    columns = math.ceil(math.sqrt(len(panels) / 6))
    rows = math.ceil(len(panels) / columns)
    height = max(rows * _PANEL_INCHES[1], 4.6)
    if len(plane) == 2:
        shape = shape_of(plane_view(picture, plane)) or 1.1
        widths = [min(max(height * shape, 4.0), 8.0) + 0.7, columns * _PANEL_INCHES[0]]
    else:
        widths = [8.5]
    size = sum(widths), height + _MARGIN_INCHES
    with canvas(path, size, picture.problem.name, picture.subtitle) as figure:
        free_inches = size[0] - 0.5 - len(picture.problem.name) / 8
        spec = plain(picture.problem.document["spec"], max(int(12 * free_inches), 1))
        figure.text(0.99, 1 - 0.3 / size[1], spec, ha="right", family="monospace", color=FAINT)
        halves = figure.add_gridspec(1, len(widths), width_ratios=widths)
        if len(plane) == 2:
            draw_plane(figure.add_subplot(halves[0]), picture, plane)
        _draw_panels(figure, halves[-1], panels, rows, picture)
        add_legend(figure, legend_entries(picture) + _timeline_entries(picture, plane))


def legend_entries(picture: Picture) -> list[Artist]:
    """For what the plane shows."""
    entries: list[Artist] = [Line2D([], [], color=RUN, label="run")]
    if tube := picture.tube:
        name = tube.name + (", first gains only" if picture.replanned else "")
        patch = Patch(facecolor=to_rgba(TUBE, 0.25 * tube.certified), edgecolor=TUBE, label=name)
        patch.set_linestyle("-" if tube.certified else "--")
        entries.append(patch)
    if len(picture.tight_places):
        entries.append(Line2D([], [], label=TIGHT_PLACE, **TIGHT_STYLE))
    if any(leg.violations.any() for leg in picture.legs):
        entries.append(Line2D([], [], color=BROKEN, marker="X", ls="", label="spec broken"))
    return entries


def _timeline_entries(picture: Picture, plane: tuple[int, ...]) -> list[Artist]:
    plant = picture.problem.plant
    entries: list[Artist] = []
    if _has_inputs(picture):
        if np.isfinite([plant.input_low, plant.input_high]).any():
            entries.append(Line2D([], [], color=FAINT, ls="--", label="input limit"))
        entries.append(Line2D([], [], color=RUN, marker=".", ls="", label="disturbance"))
    if picture.legs[0].epsilons:
        entries.append(Line2D([], [], color=INK, label="ε in force"))
    unnamed = [
        role
        for role in roles(picture.problem)
        if role.required and (len(plane) < 2 or not states_of(role.region) & set(plane))
    ]
    return entries + [
        Patch(fc=to_rgba(r.colour, 0.22), ec=r.colour, label=f" {plain(r.name)}: {r.caption}")
        for r in unnamed[:_MOST_NAMED]
    ]


def _has_inputs(picture: Picture) -> bool:
    return any(np.isfinite(leg.inputs).any() for leg in picture.legs)


def _panels(picture: Picture) -> list[Callable[[Axes, Picture], None]]:
    plant = picture.problem.plant
    panels: list[Callable[[Axes, Picture], None]] = [
        partial(draw_state, state=state) for state in range(plant.n)
    ]
    if _has_inputs(picture):
        panels += [
            *(partial(draw_input, index=index) for index in range(plant.m)),
            draw_disturbance,
        ]
    return panels


def _draw_panels(
    figure: Figure,
    place: SubplotSpec,
    panels: list[Callable[[Axes, Picture], None]],
    rows: int,
    picture: Picture,
) -> None:
    grid, dt = place.subgridspec(rows, math.ceil(len(panels) / rows)), picture.problem.plant.dt
    steps = max(run[-1].first + run[-1].problem.horizon for run in picture.runs)
    drawn = []
    for number, draw in enumerate(panels):
        row, is_last = number % rows, number == len(panels) - 1
        axes = figure.add_subplot(grid[row : rows if is_last else row + 1, number // rows])
        draw(axes, picture)
        is_lowest = row == rows - 1 or is_last
        axes.set(xlim=(-0.4 * dt, (steps + 0.4) * dt), xlabel="time (s)" if is_lowest else "")
        axes.tick_params(labelbottom=is_lowest)
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 4, 5, 10], min_n_ticks=3))
        drawn.append(axes)
    figure.align_ylabels(drawn)
