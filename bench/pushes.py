"""Hard pushes and new obstacles on the MuJoCo base: `python bench/pushes.py [--missions N]`."""

import argparse
import sys
from pathlib import Path

from resilient_control.cli.output import print_table

sys.path.append(str(Path(__file__).parents[1] / "test"))
from rough_missions import Trip

HEADER = (
    *("a solve takes", "missions", "held", "drove into an obstacle", "into its region"),
    *("pushed into one", "rescue exists", "of those, docked", "and met the spec"),
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--missions", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--on-void", default="hold", choices=("hold", "continue"))
    args = parser.parse_args()
    results = []
    for seed in range(args.first, args.first + args.missions):
        results.append(result := Trip(seed, args.on_void).run())
        if result.driven or result.entered or result.rescuable > result.finished:
            print(f"seed {seed}: {result}", flush=True)
    rows = []
    for seconds in dict.fromkeys(result.solve_seconds for result in results):
        alike = [result for result in results if result.solve_seconds == seconds]
        keys = ("held", "driven", "entered", "pushed", "rescuable")
        counts = [sum(getattr(result, key) for result in alike) for key in keys]
        rescued = [
            sum(x.rescuable and getattr(x, key) for x in alike) for key in ("docked", "finished")
        ]
        rows.append(
            [f"{seconds:g} s" if seconds else "no synthesis", len(alike), *counts, *rescued]
        )
    print_table("pushes of 2 to 15 ε", rows, HEADER)
    rescuable = [result.finished for result in results if result.rescuable]
    is_safe = not any(result.driven for result in results)
    return 0 if is_safe and sum(rescuable) >= 0.9 * len(rescuable) else 1


if __name__ == "__main__":
    sys.exit(main())
