"""How the proof and the attack grow from 300 to 3,000 steps: `python bench/proofs.py`.

The missions and laws are those of the tests. Times are the processor's, and the best of three.
"""

import sys
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

from resilient_control import Gains, verify
from resilient_control.certify.certificate import certify
from resilient_control.cli.output import print_table

sys.path.append(str(Path(__file__).parents[1] / "test"))
from long_cases import circuit, unicycle

MOST_GROWTH = 15
CASES = {
    "shared gains, 16 lags": partial(circuit, kind="rebuilding"),
    "the same with inertia": partial(circuit, kind="rebuilding", inertia=True),
    "and 100 slanted faces": partial(circuit, kind="rebuilding", inertia=True, walls=100),
    "or 30 balls": partial(circuit, kind="rebuilding", inertia=True, balls=30),
    "open loop": partial(circuit, kind="open loop", inertia=True),
    "new gains at each step": partial(circuit, kind="varying", inertia=True),
    "unicycle": unicycle,
}


def seconds(work: Callable[[], object]) -> float:
    """Slow work is timed once."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < 2:
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> int:
    rows, worst = [], 0.0
    for name, build in CASES.items():
        proofs = []
        for steps in (300, 3000):
            case, law = build(steps)
            problem = case.problem()
            proofs.append(partial(certify, problem, law, effort=0.0))
        short, long = map(seconds, proofs)
        began = time.process_time()
        result = verify(problem, Gains(law))
        verifying, worst = time.process_time() - began, max(worst, long / short)
        times = [f"{1e3 * short:.1f}", f"{1e3 * long:.1f}", f"{long / short:.1f}"]
        share = f"{result.epsilon / result.breaks_at:.6f}"
        rows.append([name, *times, f"{peak_megabytes(proofs[1]):.0f}", f"{verifying:.2f}", share])
    headings = ["", "ms, 300", "ms, 3,000", "ratio", "peak MB", "verify, s", "ε / breaks at"]
    print_table("Proofs", rows, headings)
    return int(worst > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
