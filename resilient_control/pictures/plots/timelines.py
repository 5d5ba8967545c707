"""A mission over time: each state, each input against its limits, and the disturbance against ε."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import Rectangle

from ...arrays import Array
from ...problem.regions import states_of
from ..colours import BROKEN, FAINT, INK, RUN, TUBE
from ..picture import Leg, Picture
from ..roles import BOUNDS, OBSTACLE, roles
from ..shapes import extent, view
from .canvas import folded
from .plane import mark_violations

_WINDOW = 0.3
"""Steps by which a region reaches past its first and last one, so that a single step shows."""


def draw_state(axes: Axes, picture: Picture, state: int) -> None:
    legs, tube = picture.legs, picture.tube
    shown = [role.region for leg in picture.runs[0] for role in roles(leg.problem) if role.required]
    points = [leg.states for leg in legs]
    if tube:
        times = picture.runs[0][0].times(len(tube.low))
        _band(axes, times, tube.low[:, state], tube.high[:, state], tube.certified)
        if tube.certified:
            points += [bound[:, : legs[0].states.shape[1]] for bound in (tube.low, tube.high)]
    low, high = view(shown, [state], np.vstack(points))[:, 0]
    for leg in picture.runs[0]:
        _draw_windows(axes, leg, state, (low, high), leg is picture.runs[0][-1])
    lines = [(leg.times(len(leg.states)), leg.states[:, state]) for leg in legs]
    _lines(axes, lines, RUN, picture.opacity)
    for leg, (times, values) in zip(legs, lines, strict=True):
        if (at_fault := leg.violations[:, state]).any():
            mark_violations(axes, times[at_fault], values[at_fault])
    axes.set(ylim=(low, high), ylabel=folded(picture.problem.plant.states[state]))


def draw_input(axes: Axes, picture: Picture, index: int) -> None:
    plant, tube = picture.problem.plant, picture.tube
    for leg in picture.runs[0]:
        limits = leg.problem.plant.input_low[index], leg.problem.plant.input_high[index]
        for limit in filter(np.isfinite, limits):
            axes.plot(leg.times(len(leg.states))[[0, -1]], [limit] * 2, "--", color=FAINT, lw=1.1)
    if tube and tube.certified:
        first = picture.runs[0][0]
        (times, low), (_, high) = (
            _held(first, bound[:-1, plant.n + index]) for bound in (tube.low, tube.high)
        )
        _band(axes, times, low, high, certified=True)
    sent = [_held(run[0], np.vstack([leg.inputs for leg in run])[:, index]) for run in picture.runs]
    _lines(axes, sent, RUN, picture.opacity)
    axes.set_ylabel(folded(plant.inputs[index]))


def draw_disturbance(axes: Axes, picture: Picture) -> None:
    """Each step's disturbance sits in the middle of the ε that it is held against."""
    legs, dt = picture.legs, picture.problem.plant.dt
    _lines(axes, [_held(leg, np.array(leg.epsilons[:-1])) for leg in legs], INK, picture.opacity)
    times = np.concatenate([leg.times(len(leg.disturbances)) + dt / 2 for leg in legs])
    sizes = np.concatenate([leg.disturbances for leg in legs])
    promised = np.concatenate(
        [leg.epsilons[:-1] or [np.inf] * len(leg.disturbances) for leg in legs]
    )
    finite = np.append(sizes, promised)
    top = 1.12 * finite[np.isfinite(finite)].max(initial=0.0) or 1.0
    colours = np.where((sizes > promised) & (promised > 0), BROKEN, RUN)
    opacity = min(1.0, 2 * picture.opacity)
    # A state of weight zero that was disturbed makes the size infinite.
    axes.scatter(times, np.minimum(sizes, top), 12, colours, alpha=opacity, lw=0, clip_on=False)
    has_epsilon = any(leg.epsilons for leg in legs)
    axes.set(ylim=(0, top), ylabel="ε and\ndisturbance" if has_epsilon else "disturbance")


def _draw_windows(
    axes: Axes, leg: Leg, state: int, within: tuple[float, float], is_last: bool
) -> None:
    """Where the formula needs this state to be, or not to be, and when."""
    dt, end = leg.problem.plant.dt, leg.problem.horizon if is_last else len(leg.states) - 1
    for role in roles(leg.problem):
        # An obstacle in several states rules out no value of one alone.
        if role.kind == OBSTACLE and states_of(role.region) != {state}:
            continue
        ends = extent(role.region, state)
        if not np.isfinite(ends).any():
            continue
        low, high = np.clip(ends, 2 * within[0] - within[1], 2 * within[1] - within[0])
        if role.kind == BOUNDS:
            for bound in filter(np.isfinite, ends):
                axes.plot(leg.times(end + 1)[[0, -1]], [bound] * 2, color=role.colour, lw=0.9)
            continue
        for first, last in role.spans:
            if first <= end:
                steps = min(last, end) - first + 2 * _WINDOW
                window = Rectangle(
                    ((leg.first + first - _WINDOW) * dt, low), steps * dt, high - low
                )
                colour = role.colour if is_last else FAINT
                fill = to_rgba(colour, 0.22)
                hatch = "//" if role.kind == OBSTACLE else None
                window.set(facecolor=fill, edgecolor=colour, linewidth=0.7, hatch=hatch)
                axes.add_patch(window)


def _band(axes: Axes, times: Array, low: Array, high: Array, certified: bool) -> None:
    fill, style = to_rgba(TUBE, 0.25 * certified), "-" if certified else "--"
    axes.fill_between(times, low, high, facecolor=fill, edgecolor=TUBE, lw=0.7, ls=style, zorder=2)


def _held(leg: Leg, values: Array) -> tuple[Array, Array]:
    """Values that last for a step each, as a staircase."""
    return np.repeat(leg.times(len(values) + 1), 2)[1:-1], np.repeat(values, 2)


def _lines(axes: Axes, lines: Sequence[tuple[Array, Array]], colour: str, opacity: float) -> None:
    paths = [np.column_stack(line) for line in lines]
    paths = [np.where(np.isfinite(path), path, np.nan) for path in paths]
    axes.add_collection(
        LineCollection(paths, colors=colour, alpha=opacity, lw=0.5 + opacity, zorder=3)
    )
    axes.autoscale_view()
