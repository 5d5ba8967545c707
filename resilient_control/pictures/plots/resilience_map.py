"""ε over a grid of starting states."""

from __future__ import annotations

import os

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...arrays import Array
from ...start_grid import ResilienceMap
from ..colours import INK, RUN
from .canvas import add_legend, canvas, plain
from .plane import draw_regions, frame

_OTHER_ENDS = {
    "infeasible": ("#d4d4d8", "infeasible (proved)"),
    "not_found": ("#f6dcc8", "no controller found"),
    "unbounded": ("#d9f0d3", "unbounded"),
}
_SHADES = ListedColormap(colormaps["Blues"](np.linspace(0.04, 0.72, 256)))


def draw_map(found: ResilienceMap, path: str | os.PathLike[str]) -> None:
    problem = found.problem
    guarantees = " or ".join(sorted(set(found.guarantee[found.status == "ok"]))) or "none"
    subtitle = (
        f"ε of a {problem.options.controller} law from each of {found.epsilon.size} starts"
        f"  ·  guarantee: {guarantees}"
    )
    is_plane = len(found.axes) == 2
    with canvas(path, (7.6, 6.2 if is_plane else 4.2), problem.name, subtitle) as figure:
        axes = figure.add_subplot()
        entries = _draw_plane(figure, axes, found) if is_plane else _draw_line(axes, found)
        entries += [
            Patch(color=colour, label=label)
            for status, (colour, label) in _OTHER_ENDS.items()
            if (found.status == status).any()
        ]
        add_legend(figure, entries)


def _draw_plane(figure: Figure, axes: Axes, found: ResilienceMap) -> list[Artist]:
    problem, (across, up) = found.problem, map(_edges, found.axes.values())
    plane = [problem.plant.states.index(name) for name in found.axes]
    solved = np.ma.masked_where(found.status != "ok", found.epsilon).T
    if solved.count():
        mesh = axes.pcolormesh(across, up, solved, cmap=_SHADES, vmin=0, vmax=solved.max())
        figure.colorbar(mesh, cax=axes.inset_axes((1.03, 0, 0.035, 1)), label="ε")
    for status, (colour, _) in _OTHER_ENDS.items():
        cells = np.ma.masked_where(found.status != status, np.zeros(found.status.shape)).T
        axes.pcolormesh(across, up, cells, cmap=ListedColormap([colour]), vmin=0, vmax=1)
    within = np.array([across[[0, -1]], up[[0, -1]]]).T
    draw_regions(axes, [problem], plane, within, fill=False)
    start = problem.initial_state[plane]
    axes.plot(*start, "o", color=INK, markeredgecolor="white", markersize=8)
    frame(axes, problem, plane, within)
    return [Line2D([], [], color=INK, marker="o", ls="", label="the file's start")]


def _draw_line(axes: Axes, found: ResilienceMap) -> list[Artist]:
    ((name, values),) = found.axes.items()
    edges = _edges(values)
    axes.plot(values, np.where(found.status == "ok", found.epsilon, np.nan), ".-", color=RUN)
    for index, status in enumerate(found.status):
        if status in _OTHER_ENDS:
            axes.axvspan(edges[index], edges[index + 1], color=_OTHER_ENDS[status][0], lw=0)
    top = 1.1 * found.epsilon[found.status == "ok"].max(initial=0.0) or 1.0
    axes.set(xlim=edges[[0, -1]], ylim=(0, top), xlabel=plain(name), ylabel="ε")
    return []


def _edges(values: Array) -> Array:
    """Of cells around the grid's points."""
    middles = (values[1:] + values[:-1]) / 2
    return np.concatenate([[2 * values[0] - middles[0]], middles, [2 * values[-1] - middles[-1]]])
