"""Run the benchmarks, each in a process of its own: `make bench BENCH_ARGS="speed growth"`."""

import argparse
import subprocess
import sys
from pathlib import Path

# The others run for many minutes or need root, so they run only when named.
USUAL = ("missions", "speed", "growth", "proofs", "case_studies", "rivals", "node_latency", "bags")
USUAL += ("long_missions", "errands", "errand_drives")
OTHERS = ("memory", "packet_loss", "pushes", "noisy_base")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(USUAL + OTHERS)}")
    names = parser.parse_args().names or USUAL
    if unknown := set(names) - {*USUAL, *OTHERS}:
        parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")
    scripts = [Path(__file__).with_name(f"{name}.py") for name in names]
    return max(
        subprocess.run([sys.executable, script], check=False).returncode for script in scripts
    )


if __name__ == "__main__":
    sys.exit(main())
