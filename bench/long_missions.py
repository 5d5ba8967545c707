"""Long missions online: `python bench/long_missions.py [PART ...]`.

`steps`: what a step costs each part, early and late in 3,100 steps, without the solver and DDS.
`traffic`: the bytes a step on `mission` and `gains`, for one errand at 300 and at 3,000 steps.
`worst`: `two_goals_fine` through the three nodes, online, under the worst case at 0.999 ε.
"""

import argparse
import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from resilient_control import Problem, load_problem, synthesize
from resilient_control.cli.output import print_table
from resilient_control.laws.files.document import gains_to_text
from resilient_control.mission.control.controller import Controller
from resilient_control.mission.control.health import health
from resilient_control.mission.messages import Snapshot
from resilient_control.mission.planning.jobs import solve
from resilient_control.mission.planning.planner import Planner
from resilient_control.mission.settings import Trial
from resilient_control.mission.simulation.script import Script
from resilient_control.mission.simulation.simulator import Simulator
from resilient_control.mission.stream import SnapshotReader, SnapshotWriter
from resilient_control.problem.files.reader import merge_problem

FINE = Path(__file__).with_name("problems") / "two_goals_fine.yaml"
EARLY, LATE, WINDOW = 3, 3000, 90


def errand(steps: int) -> Problem:
    """The same minute, cut finer."""
    return merge_problem(load_problem(FINE), {"system": {"dt": 60 / steps}, "horizon": steps})


def timed_steps(problem: Problem, gains: Any) -> Iterator[dict[str, float]]:
    """One mission, with the processor's time of each part at each step."""
    controller = Controller(problem, "c", online=False, autostart=True, saved=gains, twists=True)
    planner, simulator = Planner(problem, "p"), Simulator(Script(problem, Trial()), lockstep=False)
    writer, readers, runner = SnapshotWriter(), (SnapshotReader(), SnapshotReader()), gains.runner()
    controller.reset(*simulator.news())
    texts: list[str] = []

    def control() -> None:
        controller.observe(simulator.body.state, simulator.time)
        texts[:] = [writer.write(n) for n in controller.news() if isinstance(n, Snapshot)]

    def plan() -> None:
        for text in texts:
            planner.hear(readers[0].read(text))
        planner.next_job()

    def move() -> None:
        for text in texts:
            simulator.hear(readers[1].read(text))
        simulator.command(controller.input, simulator.time)
        simulator.advance()

    parts: dict[str, Callable[[], object]] = {
        "gains.runner()": lambda: runner(simulator.body.state),
        "controller": control,
        "its diagnostics, at 2 Hz": lambda: health(controller),
        "planner": plan,
        "simulator": move,
    }
    while True:
        seconds = {}
        for name, part in parts.items():
            began = time.process_time()
            part()
            seconds[name] = time.process_time() - began
        yield seconds


def steps() -> bool:
    """Two missions take their steps in turn, so that both meet the same load."""
    problem = errand(LATE + WINDOW + 10)
    gains = synthesize(problem)
    early, late = timed_steps(problem, gains), timed_steps(problem, gains)
    for mission, count in ((early, EARLY), (late, LATE)):
        for _ in range(count):
            next(mission)
    pairs = [(next(early), next(late)) for _ in range(WINDOW)]
    rows = []
    for name in pairs[0][0]:
        first, second = np.median([(a[name], b[name]) for a, b in pairs], axis=0) * 1e6
        rows.append([name, f"{first:.0f}", f"{second:.0f}", f"{second / first:.2f}"])
    header = ["part", f"µs from step {EARLY}", f"from step {LATE:,}", "ratio"]
    print_table(f"a step's cost, median of {WINDOW}", rows, header)
    return all(float(row[-1]) < 1.5 for row in rows)


def bytes_a_step(problem: Problem) -> dict[str, float]:
    """Of the very texts that the nodes publish, in an online mission under disturbances of ε."""
    controller = Controller(problem, "c", autostart=True)
    planner, writer = Planner(problem, "p", paced=False), SnapshotWriter()
    state, random = problem.initial_state, np.random.default_rng(0)
    sizes = {"mission": 0, "gains": 0}

    def talk() -> None:
        while news := [each for each in controller.news() if isinstance(each, Snapshot)]:
            sizes["mission"] += sum(len(writer.write(snapshot)) for snapshot in news)
            planner.hear(news[-1])
            if job := planner.next_job():
                planner.finish(solve(job), 0.0)
            for gains in planner.news():
                sizes["gains"] += len(gains_to_text(gains))
                controller.receive(gains)

    for _ in range(2):  # The first asks for gains, and the second begins with them.
        controller.observe(state, 0.0)
        talk()
    epsilon = controller.mission.epsilon
    for step in range(1, problem.horizon + 1):
        push = random.uniform(-epsilon, epsilon, problem.plant.n)
        state = problem.plant.dynamics.step(state, controller.input) + push
        controller.observe(state, step * problem.plant.dt)
        talk()
    record = controller.journal.last
    print(f"{problem.horizon} steps: satisfied {record.satisfied}, {record.gain_updates} updates")
    return {topic: size / problem.horizon for topic, size in sizes.items()}


def traffic() -> bool:
    short, long = bytes_a_step(errand(300)), bytes_a_step(errand(3000))
    sizes = {topic: (short[topic], long[topic]) for topic in short}
    rows = [[topic, f"{a:,.0f}", f"{b:,.0f}", f"{b / a:.2f}"] for topic, (a, b) in sizes.items()]
    print_table("bytes a step", rows, ["topic", "300 steps", "3,000 steps", "ratio"])
    return all(b < 1.2 * a for a, b in sizes.values())


def worst() -> bool:
    words = ["run", str(FINE), "--json", "--disturbance", "worst-case", "--scale", "0.999"]
    ran = subprocess.run(
        [sys.executable, "-m", "resilient_control", *words], stdout=subprocess.PIPE
    )
    report = json.loads(ran.stdout)
    keys = ("satisfied", "epsilon", "gain_updates", "seconds")
    rows = [(key, f"{report[key]:.6g}") for key in keys]
    print_table(FINE.stem, [*rows, ("margin", f"{report['verdicts'][0]['margin']:.3g}")])
    return report["satisfied"] == 1


def main() -> int:
    parts = {part.__name__: part for part in (steps, worst, traffic)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(parts)}")
    names = parser.parse_args().names or list(parts)
    if unknown := set(names) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    return sum(not parts[name]() for name in names)


if __name__ == "__main__":
    sys.exit(main())
