"""Resident memory of the nodes over many gain updates: `python bench/memory.py`. Linux only."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from node_tools import probe

from resilient_control.cli.output import print_table
from resilient_control.ros.starting.description import simulation

CHECKPOINTS = 5


def megabytes(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return round(pages * os.sysconf("SC_PAGESIZE") / 1e6, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--updates", type=int, default=10_000)
    parser.add_argument("--controller", default="time-varying")
    args = parser.parse_args()
    arguments = {"problem": "robot", "controller": args.controller, "lockstep": True}
    with probe() as watcher:
        updates: list[int] = []
        watcher.listen("verdict", lambda verdict: updates.append(verdict["gain_updates"]))
        nodes = [watcher.start(node) for node in simulation({**arguments, "episodes": 10**6})]
        watcher.until(lambda: updates)
        pids = {node.name: node.process.pid for node in nodes}
        parent = pids["synthesis"]
        pids["solver"] = int(Path(f"/proc/{parent}/task/{parent}/children").read_text())
        rows = []
        for checkpoint in range(CHECKPOINTS + 1):
            wanted = max(args.updates * checkpoint // CHECKPOINTS, 100)
            watcher.until(lambda wanted=wanted: sum(updates) >= wanted, 1200)
            rows.append([sum(updates), *map(megabytes, pids.values())])
    print_table("Resident memory, MB", rows, ["gain updates", *pids])


if __name__ == "__main__":
    main()
