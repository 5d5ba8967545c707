"""Missions on a noisy, late MuJoCo base: `python bench/noisy_base.py [--missions N]`.

Each robot records a drive, and `replay` estimates its figures. It then drives round a rock, with a
law that was made with those figures, and with one that was made without.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from resilient_control import Gains
from resilient_control.cli.output import print_table
from resilient_control.mission.settings import Base
from resilient_control.problem.files.reader import merge_problem

sys.path.append(str(Path(__file__).parents[1] / "test"))
from noisy_missions import drive, estimate, floor_of, plan, record_drive

ROBOTS = ((0.01, 0.04), (0.01, 0.16), (0.02, 0.1), (0.03, 0.04), (0.03, 0.16))
"""Noise in metres, and latency each way in seconds. The base counts that in ticks of 20 ms."""

FIGURES = ("noise", "latency", "dt", "estimated noise", "delay", "ε left", "effort")
HEADER = (
    *("dt", "law", "missions", "began at once", "truly met", "said surely"),
    *("contact", "voided", "reversals, median", "most"),
)


def row_of(results: list) -> list[object]:
    begun = [result for result in results if result]
    met, touched, voided = (sum(getattr(r, k) for r in begun) for k in ("met", "touched", "voided"))
    noisy = [result.verdict.surely_satisfied for result in begun if result.verdict.has_noise]
    reversals = sorted(result.reversals for result in begun) or [0]
    counts = [len(results), len(begun), met, sum(noisy) if noisy else "", touched, voided]
    return [*counts, reversals[len(reversals) // 2], reversals[-1]]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--missions", type=int, default=50, help="for each step and kind of law")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    args = parser.parse_args()
    results: dict[tuple[float, str], list] = {}
    figures = []
    for number, (noise, latency) in enumerate(ROBOTS):
        base = Base(noise=noise, latency=latency)
        seeds = range(args.first + number, args.first + args.missions, len(ROBOTS))
        with tempfile.TemporaryDirectory() as folder:
            bag = record_drive(Path(folder) / "drive", base, args.first + number)
            estimates = {dt: estimate(bag, floor_of(dt)) for dt in (0.2, 0.1)}
        for dt, found in estimates.items():
            plain = floor_of(dt, rock_y=0.1 * (number - 2))
            pasted = merge_problem(plain, found["lines"] + "\n  objective: effort")
            for name, problem in (("without the figures", plain), ("with them", pasted)):
                gains = plan(problem, base)
                if not isinstance(gains, Gains):
                    print(f"{base}, dt = {dt}, {name}: {gains.reason}", flush=True)
                results.setdefault((dt, name), []).extend(
                    drive(problem, gains, base, seed) if isinstance(gains, Gains) else None
                    for seed in seeds
                )
            sizes = max(found["noise"].values()), found["delay"], found["epsilon"]
            effort = gains.effort if isinstance(gains, Gains) else "none"
            figures.append([noise, latency, dt, *(f"{size:.3g}" for size in sizes), effort])
    print_table("the robots", figures, FIGURES)
    print_table("round a rock", [[*key, *row_of(rows)] for key, rows in results.items()], HEADER)
    ours = [r for (_, name), rows in results.items() if name == "with them" for r in rows]
    is_good = all(r and r.met and not (r.touched or r.voided) and r.reversals <= 2 for r in ours)
    return 0 if is_good else 1


if __name__ == "__main__":
    sys.exit(main())
