"""For `init --map`: a short trip that fits the map, as a problem file and a picture."""

from __future__ import annotations

import json
import math
import os
from pathlib import Path

import numpy as np

from .problem.files.fields import Field, Source
from .problem.files.nav2_map import load_map
from .problem.files.packed_map import read_packed_map
from .problem.files.reader import load_problem
from .problem.solids.grid import Grid
from .solver.floors.distance_field import distance_field

_SPEED, _RADIUS, _FURTHEST = 0.25, 0.2, 8.0
_CANDIDATES = 2000

_TEMPLATE = """\
# A trip on a map. Read the coordinates of your own places off {picture}.
system:
  states: [x, y]                  # in m, in the map's frame
  inputs: [vx, vy]                # in m/s
  dt: 0.2                         # seconds per step
  ode: {{x: vx, y: vy}}
  input_limits: {{vx: [-{speed}, {speed}], vy: [-{speed}, {speed}]}}
  body: {{radius: {radius:.3g}}}            # the whole robot fits in this disc
  # noise: 0.02                   # how far a measured position may be off
  # delay: 0.2s                   # from a measurement until its command acts

initial_state: {{x: {start.real:.2f}, y: {start.imag:.2f}}}

regions:
  walls: {{map: {path}}}
  goal: {{box: {{x: [{low.real:.2f}, {high.real:.2f}], y: [{low.imag:.2f}, {high.imag:.2f}]}}}}

# For several stops in order: eventually (pick and eventually (drop and eventually home))
spec: always not walls and eventually goal
horizon: {seconds}s

synthesis:
  controller: time-varying        # a map needs this kind of law
"""


def errand_on(map_file: str, problem_file: Path) -> str:
    """From the roomiest place to the furthest that is in plain sight of it."""
    path = Path(map_file).expanduser()
    grid = read_packed_map(Field(load_map(path)["map"], source=Source(map_file)))[0]
    start, goal, room = _places(grid)
    radius = min(_RADIUS, room / 2)
    corner = max(room - radius, 0.02) * (1 + 1j)
    relative = os.path.relpath(path.resolve(), problem_file.resolve().parent)
    return _TEMPLATE.format(
        picture=" ".join(picture_for(problem_file).name.split()),
        speed=_SPEED,
        radius=radius,
        start=start,
        path=json.dumps(relative, ensure_ascii=False),
        low=goal - corner,
        high=goal + corner,
        seconds=max(math.ceil(2 * abs(goal - start) / _SPEED), 2),
    )


def picture_for(problem_file: Path) -> Path:
    """Not a plain `.png`, which could be the map's own image."""
    return problem_file.with_name(f"{problem_file.stem}-floor.png")


def draw(problem_file: Path) -> None:
    from .pictures.plots.floor_plan import draw_floor_plan

    draw_floor_plan(load_problem(problem_file), picture_for(problem_file))


def _places(grid: Grid) -> tuple[complex, complex, float]:
    """The start, the goal, and the room all along the line between them."""
    field = distance_field(grid)
    cells = np.flatnonzero(field.values)
    cells = np.append(field.values.argmax(), cells[:: 1 + len(cells) // _CANDIDATES])
    points = field.centers(*np.divmod(cells, field.values.shape[1]))
    points = points[np.abs(points - points[0]) <= _FURTHEST]
    rooms = grid.distances(np.full(len(points), points[0]), points)
    room = min(2.5 * _RADIUS, 0.8 * float(rooms[0]))
    in_sight = points[rooms >= room]
    return points[0], in_sight[np.abs(in_sight - points[0]).argmax()], room
