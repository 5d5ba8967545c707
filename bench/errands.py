"""Errands on maps: `python bench/errands.py [PROBLEM ...]`, by default on floors that it draws.

Each runs in a process of its own. Times are the processor's, without imports. A bare grid
route is a distance transform, a graph of all cells with room for the body, and one SciPy Dijkstra.
"""

import argparse
import importlib
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from resilient_control import Gains, Problem, load_problem, synthesize
from resilient_control.cli.output import print_table
from resilient_control.laws.loop import History, roll_out
from resilient_control.problem.files.packed_map import OCCUPIED, map_region
from resilient_control.problem.files.reader import merge_problem, with_options
from resilient_control.solver.replan import replan

REPLANS = 21
BOX = 0.6
"""The side of the obstacle that is put in the way, and of a trip's goal, in metres."""
NEEDED = 0.35
"""The ε that `objective: time` and `effort` must keep, as a share of the errand's largest."""

ERRAND = """\
system:
  states: [x, y]
  inputs: [vx, vy]
  dt: 0.2
  ode: {{x: vx, y: vy}}
  input_limits: {{vx: [-{speed}, {speed}], vy: [-{speed}, {speed}]}}
  noise: 0.03
  delay: 1
  body: {{radius: 0.2}}
initial_state: [1.5, 1.5]
regions:
  walls: {{map: {name}_floor.yaml}}
  pick: {{ball: {{center: [{far}, 1.5], radius: 0.7}}}}
  drop: {{ball: {{center: [{far}, {top}], radius: 0.7}}}}
  home: {{box: {{x: [0.7, 2.3], y: [0.7, 2.3]}}}}
spec: always not walls and eventually (pick and eventually (drop and eventually home))
horizon: {seconds}s
synthesis: {{controller: time-varying}}
"""
FLOORS = {
    # Rooms of 6 m across and along, a cell's width, the speed, and the seconds.
    "flat": (2, 1, 0.05, 0.6, 80),
    "office": (5, 3, 0.05, 0.5, 300),
    "works": (8, 5, 0.03, 0.5, 600),
}


def draw(folder: Path, name: str) -> Path:
    """Rooms with a door in each wall and some furniture, and an errand to two far corners."""
    across, along, cell, speed, seconds = FLOORS[name]
    random, room = np.random.default_rng(0), round(6 / cell)
    shades = np.full((along * room + 2, across * room + 2), 254, dtype=np.uint8)
    for walls in (shades, shades.T):
        for line in range(0, len(walls), room):
            walls[line : line + 2] = 0
            for first in range(0, walls.shape[1] - 2, room) if 0 < line < len(walls) - 2 else ():
                door = first + random.integers(room // 8, room * 5 // 8)
                walls[line : line + 2, door : door + round(random.uniform(0.9, 1.6) / cell)] = 254
    for row, column in np.ndindex(along, across):
        low = (np.array([row, column]) + random.uniform(0.4, 0.5, 2)) * room
        (bottom, left), (top, right) = (
            low.astype(int),
            (low + random.uniform(0.3, 0.9, 2) / cell).astype(int),
        )
        shades[bottom:top, left:right] = 0
    Image.fromarray(shades[::-1]).save(folder / f"{name}.pgm")
    (folder / f"{name}_floor.yaml").write_text(
        f"{{image: {name}.pgm, resolution: {cell}, origin: [0, 0, 0], negate: 0, "
        "occupied_thresh: 0.65, free_thresh: 0.25}"
    )
    places = {"far": 6 * across - 1.5, "top": 6 * along - 1.5}
    path = folder / f"{name}.yaml"
    path.write_text(ERRAND.format(name=name, speed=speed, seconds=seconds, **places))
    return path


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    began = time.process_time()
    return work(), time.process_time() - began


def bare_route(problem: Problem) -> None:
    region = next(iter(problem.obligations.maps.values())).region
    grid = region.shape
    has_room = ndimage.distance_transform_edt(~grid.blocked) * grid.resolution > region.by
    numbers = np.cumsum(has_room).reshape(has_room.shape) - 1
    all_, but_last, but_first = slice(None), slice(-1), slice(1, None)
    edges = []
    for here, there, length in (
        ((all_, but_last), (all_, but_first), 1.0),
        ((but_last, all_), (but_first, all_), 1.0),
        ((but_last, but_last), (but_first, but_first), 2**0.5),
        ((but_last, but_first), (but_first, but_last), 2**0.5),
    ):
        is_open = has_room[here] & has_room[there]
        edges.append(
            (np.full(is_open.sum(), length), numbers[here][is_open], numbers[there][is_open])
        )
    lengths, tails, heads = map(np.concatenate, zip(*edges, strict=True))
    start = grid.to_cells(region.points(problem.initial_state))
    graph = sparse.csr_matrix((lengths, (tails, heads)), (has_room.sum(),) * 2)
    dijkstra(graph, directed=False, indices=numbers[int(start.imag), int(start.real)])


class Drive:
    """One run under noise and pushes of half of ε."""

    def __init__(self, problem: Problem, gains: Gains) -> None:
        self.problem, self.law, plant = problem, gains.law, problem.plant
        self.horizon = gains.horizon or problem.horizon
        errors = np.random.default_rng(0).uniform(-1, 1, (2, self.horizon, plant.n))
        pushes, noise = errors[0] * gains.epsilon / 2 * plant.weights, errors[1] * plant.noise
        noise[0] = 0.0
        self.run = roll_out(problem.ending_at(self.horizon), self.law, np.hstack([pushes, noise]))
        self.run[:-1, : plant.n] += noise
        self.condition = next(iter(problem.obligations.maps.values()))
        self.walls = self.condition.name.removeprefix("not ")

    def replan(self, problem: Problem, k: int) -> Gains | None:
        history = History(*np.hsplit(self.run[: k + 1], [problem.plant.n]))
        return replan(problem, history, self.law, k + 2)

    def reroute(self, box: float = BOX) -> tuple[Gains | None, float]:
        """A quarter of the way along, with a box put on the route ahead."""
        grid = self.condition.region.shape
        middle = grid.to_cells(self.condition.region.points(self.run[self.horizon // 2]))
        cells, half = grid.blocked * np.int8(OCCUPIED), box / 2 / grid.resolution
        sides = (slice(max(int(x - half), 0), int(x + half)) for x in (middle.imag, middle.real))
        cells[tuple(sides)] = OCCUPIED

        def work() -> Gains | None:
            region = map_region(cells, grid.resolution, grid.origin[:2], grid.origin[2])
            changed = merge_problem(self.problem, {"regions": {self.walls: region}})
            return self.replan(changed, self.horizon // 4)

        return timed(work)

    def trip(self, step: int, epsilon: float) -> tuple[Gains, float]:
        """From the start to where this run is at that step, as a goal from RViz asks."""
        states, place = self.problem.plant.states, self.run[step].tolist()
        box = {states[i]: [place[i] - BOX / 2, place[i] + BOX / 2] for i in self.condition.axes}
        changes = {
            "regions": {"goal": {"box": box}},
            "spec": f"always not {self.walls} and eventually goal",
            "synthesis": {"objective": "time", "epsilon": epsilon},
        }
        return timed(lambda: synthesize(merge_problem(self.problem, changes)))


def replans(drive: Drive) -> dict[str, Any]:
    steps = np.linspace(1, drive.horizon - 10, REPLANS).astype(int).tolist()
    seconds = [timed(lambda k=k: drive.replan(drive.problem, k))[1] for k in steps]
    rerouted, rerouting = drive.reroute()
    return {
        "replan": float(np.median(seconds)),
        "slowest": max(seconds),
        "reroute": rerouting,
        "rerouted": rerouted.epsilon if rerouted else 0.0,
    }


def objectives(drive: Drive, epsilon: float) -> dict[str, Any]:
    """Each box has another size, so that nothing is known of its map. No law counts as NaN."""
    hurried = with_options(drive.problem, objective="time", epsilon=epsilon)
    gains, seconds = timed(lambda: synthesize(hurried))
    sparing = copy(drive)
    sparing.problem = with_options(drive.problem, objective="effort", epsilon=epsilon)
    reroutes = Drive(hurried, gains).reroute(1.2 * BOX), sparing.reroute(1.4 * BOX)
    distances = np.abs(drive.run[:, :2] - drive.run[0, :2]).max(axis=1)
    steps = {"here": 0, "near": (distances > 0.5).argmax(), "far": distances.argmax()}
    return {
        "needed": epsilon,
        "driving": gains.horizon * hurried.plant.dt,
        "hurried": seconds,
        "reroutes": [seconds if found else np.nan for found, seconds in reroutes],
    } | {name: drive.trip(step, epsilon)[1] for name, step in steps.items()}


def measure(path: str) -> dict[str, Any]:
    importlib.import_module("scipy.spatial")
    problem, loading = timed(lambda: load_problem(path))
    gains, solving = timed(lambda: synthesize(problem))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    rows, columns = next(iter(problem.obligations.maps.values())).region.shape.blocked.shape
    drive = Drive(problem, gains)
    return {
        "name": problem.name.removesuffix("_errand"),
        "size": f"{columns} × {rows}, {problem.horizon}",
        "epsilon": gains.epsilon,
        "seconds": loading + solving,
        "megabytes": megabytes,
        "bare": timed(lambda: bare_route(problem))[1],
        **replans(drive),
        **objectives(drive, float(f"{NEEDED * gains.epsilon:.2g}")),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", metavar="PROBLEM")
    parser.add_argument("--one", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.one:
        print(json.dumps(measure(args.one)))
        return 0
    with tempfile.TemporaryDirectory() as folder:
        paths = args.problems or [draw(Path(folder), name) for name in FLOORS]
        commands = ([sys.executable, __file__, "--one", path] for path in paths)
        results = [json.loads(subprocess.check_output(command)) for command in commands]
    tables = {
        "from the file to certified gains": {
            "cells, steps": "{size}",
            "ε": "{epsilon:.5f}",
            "time": "{seconds:.2f} s",
            "memory": "{megabytes:.0f} MB",
            "bare route": "{bare:.2f} s",
            "ratio": "{ratio:.1f}",
        },
        "re-plans": {
            "median": "{replan:.2f} s",
            "slowest": "{slowest:.2f} s",
            "round a new box": "{reroute:.2f} s",
            "its ε": "{rerouted:.5f}",
            "under time": "{reroutes[0]:.2f} s",
            "under effort": "{reroutes[1]:.2f} s",
        },
        "the least time: for the errand, and for a trip to a goal": {
            "needed ε": "{needed}",
            "driving": "{driving:.1f} s",
            "found in": "{hurried:.2f} s",
            "at the start": "{here:.2f} s",
            "0.5 m away": "{near:.2f} s",
            "furthest": "{far:.2f} s",
        },
    }
    for title, columns in tables.items():
        rows = [
            [
                x["name"],
                *(text.format(**x, ratio=x["seconds"] / x["bare"]) for text in columns.values()),
            ]
            for x in results
        ]
        print_table(title, rows, ["errand", *columns])
    return 0


if __name__ == "__main__":
    sys.exit(main())
