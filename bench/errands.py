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
from resilient_control.problem.files.reader import merge_problem
from resilient_control.solver.replan import replan

REPLANS = 21
BOX = 0.6
"""The side of the obstacle that is put in the way, in metres."""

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


def replans(problem: Problem, gains: Gains) -> dict[str, Any]:
    """Along one run under noise and pushes of half of ε; then with a box put on the route ahead."""
    n, horizon = problem.plant.n, gains.horizon or problem.horizon
    errors = np.random.default_rng(0).uniform(-1, 1, (2, horizon, n))
    pushes, noise = (
        errors[0] * gains.epsilon / 2 * problem.plant.weights,
        errors[1] * problem.plant.noise,
    )
    noise[0] = 0.0
    run = roll_out(problem.ending_at(horizon), gains.law, np.hstack([pushes, noise]))
    run[:-1, :n] += noise

    def from_step(changed: Problem, k: int) -> Gains | None:
        return replan(changed, History(run[: k + 1, :n], run[: k + 1, n:]), gains.law, k + 2)

    steps = np.linspace(1, horizon - 10, REPLANS).astype(int).tolist()
    seconds = [timed(lambda k=k: from_step(problem, k))[1] for k in steps]
    condition = next(iter(problem.obligations.maps.values()))
    grid, name = condition.region.shape, condition.name.removeprefix("not ")
    middle, half = (
        grid.to_cells(condition.region.points(run[horizon // 2])),
        BOX / 2 / grid.resolution,
    )
    cells = grid.blocked * np.int8(OCCUPIED)
    cells[
        tuple(slice(max(int(x - half), 0), int(x + half)) for x in (middle.imag, middle.real))
    ] = OCCUPIED

    def reroute() -> Gains | None:
        region = map_region(cells, grid.resolution, grid.origin[:2], grid.origin[2])
        return from_step(merge_problem(problem, {"regions": {name: region}}), horizon // 4)

    rerouted, rerouting = timed(reroute)
    return {
        "replan": float(np.median(seconds)),
        "slowest": max(seconds),
        "reroute": rerouting,
        "rerouted": rerouted.epsilon if rerouted else 0.0,
    }


def measure(path: str) -> dict[str, Any]:
    importlib.import_module("scipy.spatial")
    problem, loading = timed(lambda: load_problem(path))
    gains, solving = timed(lambda: synthesize(problem))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    rows, columns = next(iter(problem.obligations.maps.values())).region.shape.blocked.shape
    return {
        "name": problem.name.removesuffix("_errand"),
        "size": f"{columns} × {rows}, {problem.horizon}",
        "epsilon": gains.epsilon,
        "seconds": loading + solving,
        "megabytes": megabytes,
        "bare": timed(lambda: bare_route(problem))[1],
    } | replans(problem, gains)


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
