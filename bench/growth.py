"""How time and peak memory grow with the problem: `python bench/growth.py`.

Each case runs in a process of its own, whose peak memory includes Python and the imports.
"""

import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor

from resilient_control import NoControllerError, Problem, build_problem, load_problem, synthesize
from resilient_control.cli.output import print_table


def parking(axes: int, horizon: int) -> Problem:
    """`long_horizon` with any number of axes and steps."""
    places, speeds = [f"x{i}" for i in range(axes)], [f"v{i}" for i in range(axes)]
    inputs = [f"a{i}" for i in range(axes)]
    arena = dict.fromkeys(places, (-1, 3)) | dict.fromkeys(speeds, (-2, 2))
    return build_problem(
        system={
            "states": places + speeds,
            "inputs": inputs,
            "dt": 0.2,
            "ode": dict(zip(places + speeds, speeds + inputs, strict=True)),
            "input_limits": dict.fromkeys(inputs, (-2, 2)),
        },
        initial_state=[0] * (2 * axes),
        regions={"arena": {"box": arena}, "bay": {"box": dict.fromkeys(places, (1, 1.5))}},
        spec=f"G[0,{horizon}] arena & G[{horizon - 2},{horizon}] bay",
    )


def solve(shape: tuple[int, int] | None, options: dict) -> list[str]:
    synthesize(load_problem("acc"), method="scenario", scenarios=10)  # Takes the imports.
    try:
        gains = synthesize(parking(*shape) if shape else load_problem("acc"), **options)
        cells = [f"{gains.seconds:.2f}", f"{gains.epsilon:.5f}"]
    except NoControllerError as error:
        cells = ["", error.status]
    return [*cells, f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f}"]


def main() -> None:
    cases = {}
    for controller in ("time-varying", "linear"):
        for shape in ((2, 10), (2, 40), (2, 100), (1, 20), (3, 20), (6, 20)):
            name = f"{controller}, {2 * shape[0]} states, {shape[1]} steps"
            cases[name] = shape, {"controller": controller}
    for count in (100, 1_000, 10_000, 100_000):
        cases[f"acc, {count:,} scenarios"] = None, {"method": "scenario", "scenarios": count}
    rows = []
    for name, case in cases.items():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            rows.append([name, *pool.submit(solve, *case).result()])
    print_table("Growth", rows, ["", "seconds", "ε", "peak MB"])


if __name__ == "__main__":
    main()
