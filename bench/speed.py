"""Synthesis against its baselines, in one run: `python bench/speed.py [--only TEXT]`.

Time runs from a loaded problem to certified gains. Each cold run gets a freshly loaded problem and
empty caches. A baseline is one Pyomo solve, model building included, from a start that is known
to succeed and that it gets for free.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from plain_programs import plain_epsilon

from resilient_control import NoControllerError, Problem, load_problem, synthesize
from resilient_control.cli.output import print_table
from resilient_control.laws.loop import History, roll_out
from resilient_control.mission.settings import Trial
from resilient_control.mission.simulation.script import Script
from resilient_control.mission.simulation.simulate import simulate
from resilient_control.problem.files.reader import merge_problem, with_options
from resilient_control.solver.fixed.families import StaticFamily
from resilient_control.solver.fixed.starts import Starts
from resilient_control.solver.numerics import symbolic
from resilient_control.solver.numerics.settings import numerics
from resilient_control.solver.paper.all_scenarios_program import solve_for
from resilient_control.solver.paper.farkas_program import solve_farkas
from resilient_control.solver.posing import first_task
from resilient_control.solver.replan import replan
from resilient_control.solver.sampled.scenario import find_warm_start

Work = Callable[[], float]
"""What is timed. It returns ε, or 0 for a failure."""
Case = Callable[[int], Work]
"""Prepares the work for a seed."""

EPISODES = 100_000
LIMITED = {"system": {"input_limits": {"vx": [-0.6, 0.6], "vy": [-0.6, 0.6]}}}
COUPLED = {"system": {"ode": {"vx": "ax + 0.3 * vy", "vy": "ay - 0.3 * vx"}}}


@dataclass(frozen=True)
class Timing:
    seconds: np.ndarray
    epsilons: np.ndarray

    def cells(self) -> list[str]:
        median, p99 = np.percentile(self.seconds, [50, 99]) * 1e3
        failures = f"{(self.epsilons <= 0).sum()}/{len(self.epsilons)}"
        return [f"{median:.1f}", f"{p99:.1f}", f"{np.median(self.epsilons):.6f}", failures]


def measure(case: Case, repeats: int) -> Timing:
    if repeats > 3:
        case(0)()  # Takes the imports.
    results = []
    for seed in range(repeats):
        work = case(seed)
        began = time.perf_counter()
        try:
            epsilon = work()
        except NoControllerError:
            epsilon = 0.0
        results.append((time.perf_counter() - began, epsilon))
    return Timing(*np.array(results).T)


def cold(name: str, changes: dict | None = None, **options: object) -> Case:
    def prepare(seed: int) -> Work:
        problem = fresh(name, changes)
        return lambda: synthesize(problem, seed=seed, **options).epsilon

    return prepare


def fresh(name: str, changes: dict | None = None) -> Problem:
    symbolic.step_function.cache_clear()
    symbolic.jacobian_function.cache_clear()
    return merge_problem(load_problem(name), changes) if changes else load_problem(name)


def warm(name: str, controller: str, changes: dict | None = None) -> Case:
    problem = with_options(fresh(name, changes), controller=controller)
    first, n = cache(partial(synthesize, problem)), problem.plant.n

    def prepare(seed: int) -> Work:
        gains, step = first(), seed % (problem.horizon - 1)
        pushes = np.random.default_rng(seed).uniform(-1, 1, (problem.horizon, n)) * gains.epsilon
        run = roll_out(problem, gains.law, pushes)[: step + 1]
        history = History(run[:, :n], run[:, n:])
        return lambda: getattr(replan(problem, history, gains.law, step + 1), "epsilon", 0.0)

    return prepare


def pyomo_robot(seed: int) -> Work:
    task = first_task(load_problem("robot"))
    starts = Starts(task)
    family = StaticFamily(task, starts.center, 1)
    start = next(starts.of(family))
    return lambda: task.certify(family.law(solve_farkas(task, family, start).theta)).epsilon


def pyomo_cruise(scenarios: int, seed: int) -> Work:
    with numerics():
        task = first_task(load_problem("acc"))
        warm_start = find_warm_start(task, 1)
    samples = np.random.default_rng(seed).uniform(-1, 1, (scenarios, 4, 2))
    return lambda: solve_for(warm_start, samples).scaled_eps * task.unit


def plain(name: str, changes: dict | None = None) -> Case:
    return lambda seed: partial(plain_epsilon, fresh(name, changes))


def episodes(bare: bool) -> Case:
    problem = load_problem("robot")
    gains = synthesize(problem)
    script = Script(problem, Trial(disturbance="uniform", episodes=EPISODES, online=False))

    def by_numpy() -> float:
        random, state = np.random.default_rng(0), np.tile(problem.initial_state, (EPISODES, 1))
        for _ in range(problem.horizon):
            push = random.uniform(-gains.epsilon, gains.epsilon, state.shape)
            state = state + state @ gains.law.gain.T + gains.law.offset + push
        return gains.epsilon

    return lambda seed: by_numpy if bare else lambda: simulate(script, gains).epsilon


def comparisons() -> Iterator[tuple[str, tuple[Case, int], str | None, tuple[Case, int] | None]]:
    """A name and our case with its repeats; then the same of its baseline."""
    for count in (500, 100):
        ours = cold("acc", method="scenario", scenarios=count)
        yield f"acc, {count} scenarios", (ours, 9), "Pyomo", (partial(pyomo_cruise, count), 9)
    yield "robot, linear", (cold("robot"), 50), "Pyomo", (pyomo_robot, 20)
    for controller in ("linear", "time-varying"):
        yield (
            f"robot, re-plan, {controller}",
            (warm("robot", controller), 200),
            "Pyomo, cold",
            (pyomo_robot, 20),
        )
    limited = warm("robot", "time-varying", LIMITED)
    yield "robot within ±0.6, re-plan", (limited, 200), "Pyomo, cold", (pyomo_robot, 20)
    for controller in ("linear", "time-varying"):
        yield f"acc, re-plan, {controller}", (warm("acc", controller), 90), None, None
    yield "long_horizon", (cold("long_horizon"), 10), "plain LP", (plain("long_horizon"), 1)
    yield (
        "long_horizon, coupled",
        (cold("long_horizon", COUPLED), 3),
        "plain LP",
        (plain("long_horizon", COUPLED), 1),
    )
    yield "reach_avoid", (cold("reach_avoid"), 20), "plain MILP", (plain("reach_avoid"), 3)
    yield (
        f"simulate, {EPISODES:,} episodes",
        (episodes(False), 20),
        "bare NumPy",
        (episodes(True), 20),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run the rows whose name holds this text")
    only, rows = parser.parse_args().only, []
    for name, case, baseline_name, baseline_case in comparisons():
        if only not in name:
            continue
        ours, baseline = measure(*case), baseline_case and measure(*baseline_case)
        ratio = f"{np.median(baseline.seconds) / np.median(ours.seconds):.3g}" if baseline else ""
        rows.append([name, *ours.cells(), ratio])
        if baseline:
            rows.append([f"  {baseline_name}", *baseline.cells(), ""])
    print_table("Synthesis", rows, ["", "median, ms", "p99, ms", "ε", "failures", "speed-up"])


if __name__ == "__main__":
    main()
