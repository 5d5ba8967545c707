"""A problem's map and places, with a grid to read coordinates off."""

from __future__ import annotations

import os

import numpy as np
from matplotlib.ticker import AutoMinorLocator, MaxNLocator

from ...problem.model import Problem
from ..colours import TUBE
from ..roles import roles
from ..shapes import plane_of, view
from .canvas import canvas
from .plane import draw_regions, draw_start, frame

_LONG_SIDE, _LEAST_SIDE = 11.0, 5.0
"""In inches."""


def draw_floor_plan(problem: Problem, path: str | os.PathLike[str]) -> None:
    plane = plane_of(problem)
    within = view([role.region for role in roles(problem)], plane, problem.initial_state)
    spans = within[1] - within[0]
    width, height = np.maximum(_LONG_SIDE * spans / spans.max(), _LEAST_SIDE).tolist()
    subtitle = "grey is occupied, unknown or off the map; the dot is the start"
    with canvas(path, (width, height + 0.7), problem.name, subtitle) as figure:
        axes = figure.add_subplot()
        draw_regions(axes, [problem], plane, within)
        draw_start(axes, problem, problem.initial_state, plane)
        frame(axes, problem, plane, within)
        axes.set_aspect("equal")
        for axis, inches in ((axes.xaxis, width), (axes.yaxis, height)):
            axis.set_major_locator(MaxNLocator(int(2 * inches), steps=[1, 2, 5, 10]))
            axis.set_minor_locator(AutoMinorLocator(2))
        axes.grid(color=TUBE, lw=0.5, alpha=0.6)
        axes.grid(which="minor", color=TUBE, lw=0.3, alpha=0.3)
