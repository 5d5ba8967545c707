"""Our figures for the paper's case studies and the examples: `python bench/case_studies.py`."""

import math

import numpy as np

from resilient_control import load_problem, synthesize, verify
from resilient_control.cli.output import print_table
from resilient_control.laws.loop import roll_out, satisfied
from resilient_control.problem.files.reader import merge_problem

LAWS = ("linear", "polynomial", "time-varying")
LIMITS = {"system": {"input_limits": {"vx": [-0.6, 0.6], "vy": [-0.6, 0.6]}}}


def down(epsilon: float) -> str:
    return f"{math.floor(epsilon * 1e5) / 1e5:.5f}"


def proved() -> None:
    robot = load_problem("robot")
    cases = [
        *(("robot", robot, law) for law in LAWS),
        *(("robot, inputs within ±0.6", merge_problem(robot, LIMITS), law) for law in LAWS),
        *(("acc", load_problem("acc"), law) for law in LAWS),
        *(
            (n, load_problem(n), LAWS[2])
            for n in ("reach_avoid", "key_and_door", "unicycle", "building")
        ),
    ]
    rows = []
    for name, problem, law in cases:
        gains = synthesize(problem, controller=law)
        ends = (f"{value:.5f}" for value in (verify(problem, gains).breaks_at, gains.upper_bound))
        rows.append(
            [name, law, down(gains.epsilon), gains.guarantee, *ends, f"{gains.seconds:.2f}"]
        )
    print_table(
        "Proved", rows, ["", "law", "ε", "guarantee", "breaks at", "upper bound", "seconds"]
    )


def sampled() -> None:
    problem, rows = load_problem("acc"), []
    fresh = np.random.default_rng(999).uniform(-1, 1, (100_000, 4, 2))
    for law, count in (("linear", 10), ("linear", 100), ("linear", 500), ("polynomial", 100)):
        options = {"method": "scenario", "controller": law, "scenarios": count}
        found = [synthesize(problem, seed=seed, **options) for seed in range(21)]
        broken = [
            1 - satisfied(problem, roll_out(problem, g.law, fresh * g.epsilon)).mean()
            for g in found
        ]
        figures = np.array([[g.epsilon, g.complexity, g.risk_bound] for g in found])
        ranges = [
            f"{column.min():.3g} to {column.max():.3g}" for column in (*figures.T, np.array(broken))
        ]
        rows.append([law, count, *ranges, int((broken >= figures[:, 2]).sum())])
    header = ["law", "scenarios", "ε", "complexity", "risk bound", "broken", "seeds past bound"]
    print_table("acc by scenarios, 21 seeds, 100,000 fresh draws each", rows, header)


if __name__ == "__main__":
    proved()
    sampled()
