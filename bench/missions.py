"""Missions with obstacles and choices: `python bench/missions.py [PART ...]`.

Times run from a loaded problem, without imports, and count the proof of each law on the way.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from plain_programs import plain_margin

from resilient_control import NoControllerError, Problem, load_problem, synthesize
from resilient_control.cli.output import print_table
from resilient_control.laws.loop import History, roll_out
from resilient_control.problem.files.reader import merge_problem
from resilient_control.solver.replan import replan
from resilient_control.solver.synthesis import search

sys.path.append(str(Path(__file__).parents[1] / "test"))
from generated import generated_mission

PROBLEMS = Path(__file__).with_name("problems")
REFERENCES = {
    "two_goals": 0.18,
    "two_goals_fine": 0.04,
    "two_rooms": 0.0633,
    "patrol": 0.07,
    "either_or": 0.0999,
    "narrow_passage": 0.0795,
    "door_puzzle": 0.0594,
    "multitarget": 0.1025,
    "swap": 0.1667,
    "shelves": 0.0714,
    "unstable": 0.1015,
    "car_maze": 0.00495,
    "cartpole_balance": 0.772,
    "cartpole_swingup": 0.334,
    "quadrotor": 0.578,
}
"""The proved ε of laws that were made with the route given beforehand, or by a plain LQR."""
FROM_STLPY = ("either_or", "narrow_passage", "door_puzzle", "multitarget")
GENERATED, MILP_SECONDS = 120, 60


def named(name: str) -> Problem:
    return load_problem(PROBLEMS / f"{name}.yaml")


def progress(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The seconds and ε of each better law, and then of the result; ε is 0 for a failure."""
    marks, began = [], time.perf_counter()

    def mark(epsilon: float) -> None:
        marks.append((time.perf_counter() - began, epsilon))

    try:
        mark(search(problem, lambda gains: mark(gains.epsilon)).epsilon)
    except NoControllerError:
        mark(0.0)
    return tuple(np.array(marks).T)


def take_imports() -> None:
    for name in ("reach_avoid", "acc"):
        synthesize(load_problem(name), controller="time-varying")


def in_own_process(work, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def peak_megabytes() -> str:
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f}"


def against_reference(name: str) -> list[str]:
    take_imports()
    seconds, epsilons = progress(named(name))
    near = seconds[epsilons >= 0.95 * REFERENCES[name]]
    times = [f"{seconds[0]:.2f}", f"{near[0]:.2f}" if len(near) else "never", f"{seconds[-1]:.2f}"]
    shares = [f"{epsilons[-1]:.5f}", f"{epsilons[-1] / REFERENCES[name]:.0%}"]
    return [name, *times, *shares, peak_megabytes()]


def references() -> None:
    header = ["", "first law, s", "95%, s", "end, s", "ε", "of reference", "peak MB"]
    print_table("References", [in_own_process(against_reference, x) for x in REFERENCES], header)


def generated() -> None:
    take_imports()
    results, failures = [], []
    for seed in range(GENERATED):
        problem, states, inputs = generated_mission(seed)
        if not problem.satisfied_by(states, inputs):
            raise ValueError(f"mission {seed} is not shown to be feasible")
        seconds, epsilons = progress(problem)
        results.append((seconds[0], seconds[-1]))
        failures += [] if epsilons[-1] > 0 and seconds[-1] < 10 else [seed]
    rows = [
        [label, *(f"{value:.2f}" for value in np.percentile(column, [50, 90, 100]))]
        for label, column in zip(("first law", "end"), np.transpose(results), strict=True)
    ]
    title = f"{GENERATED} generated missions; unsolved after 10 s: {failures or 'none'}"
    print_table(title, rows, ["seconds to the", "median", "90%", "most"])


def against_milp() -> None:
    take_imports()
    rows = []
    for name in FROM_STLPY:
        first = np.median([progress(named(name))[0][0] for _ in range(3)])
        rows.append([name, f"{first:.3f}"])
        for is_any_enough in (False, True):
            problem, began = named(name), time.perf_counter()
            plain_margin(problem, is_any_enough, MILP_SECONDS)
            seconds = time.perf_counter() - began
            over = "over " if seconds >= MILP_SECONDS else ""
            rows[-1] += [f"{over}{seconds:.2f}", f"{over}{seconds / first:.1f}"]
    header = ["", "our first law, s", "best margin, s", "ratio", "any run, s", "ratio"]
    print_table("Beside a big-M MILP with no disturbance", rows, header)


def at_length(name: str, steps: int) -> tuple[float, float, str]:
    """The same mission in the same time, with finer steps."""
    take_imports()
    problem = named(name)
    dt = problem.plant.dt * problem.horizon / steps
    changes = {"system": {"dt": dt}, "horizon": steps}
    if problem.plant.n == 4:
        moves = {"x": "x + dt * vx", "y": "y + dt * vy", "vx": "vx + dt * ax", "vy": "vy + dt * ay"}
        changes["system"]["next"] = moves
    seconds, epsilons = progress(merge_problem(problem, changes))
    return seconds[-1], epsilons[-1] / dt, peak_megabytes()


def length() -> None:
    rows = []
    for name in ("two_goals", "door_puzzle", "shelves"):
        results = {n: in_own_process(at_length, name, n) for n in (300, 3000, 10_000)}
        for steps, (seconds, speed, megabytes) in results.items():
            ratio = f"{seconds / results[300][0]:.1f}"
            rows.append([name, steps, f"{seconds:.2f}", ratio, f"{speed:.4f}", megabytes])
    print_table("Finer steps", rows, ["", "steps", "seconds", "ratio", "ε / dt", "peak MB"])


def replans() -> None:
    """A third of the way along: undisturbed, and after a push of 5 ε back along the way."""
    take_imports()
    rows = []
    for name in ("two_goals", "two_goals_fine", "patrol", "door_puzzle", "shelves"):
        problem = named(name)
        first, now, n = synthesize(problem), problem.horizon // 3, problem.plant.n
        rows.append([name, f"{first.seconds:.2f}"])
        pushes = np.zeros((problem.horizon, n))
        run = roll_out(problem, first.law, pushes)
        for size in (0.0, 5 * first.epsilon):
            pushes[now - 1, :2] = size * np.sign(run[now - 1, :2] - run[now, :2])
            past = roll_out(problem, first.law, pushes)[: now + 1]
            sent = past[:, n:].clip(problem.plant.input_low, problem.plant.input_high)
            began = time.perf_counter()
            gains = replan(problem, History(past[:, :n], sent), first.law, now + 1)
            rows[-1] += [
                f"{time.perf_counter() - began:.2f}",
                f"{gains.epsilon:.4f}" if gains else "none",
            ]
    print_table("Re-plans", rows, ["", "first plan, s", "calm, s", "ε", "pushed, s", "ε"])


PARTS = {part.__name__: part for part in (references, generated, against_milp, length, replans)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}")
    for chosen in parser.parse_args().parts or PARTS:
        PARTS[chosen]()
