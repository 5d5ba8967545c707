"""Missions with synthesis across a lossy link: `sudo python bench/packet_loss.py`.

Controller and simulator share one network namespace, and synthesis has another. Both are made
here, and reach nothing but each other. Needs Linux, root, iproute2 and nftables.
"""

from __future__ import annotations

import argparse
import contextlib
import ctypes
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from node_tools import robot_file

from resilient_control.cli.output import print_table
from resilient_control.mission.codec import from_text
from resilient_control.mission.simulation.outcome import Outcome
from resilient_control.ros.starting.description import simulation
from resilient_control.ros.starting.domain import local_environment
from resilient_control.ros.starting.processes import NodeProcess

DT = 0.1
CLONE_NEWNET = 0x40000000
RULES = """table inet loss {{ chain input {{
    type filter hook input priority 0;
    iifname "link0" counter
    iifname "link0" numgen random mod 100 < {percent} counter drop
}}; }}"""


def command(words: str, text: str | None = None) -> str:
    done = subprocess.run(words.split(), input=text, text=True, check=True, stdout=subprocess.PIPE)
    return done.stdout


@contextlib.contextmanager
def two_hosts(percent: int) -> Iterator[list[str]]:
    hosts = [f"resilient-{os.getpid()}-{side}" for side in ("robot", "desk")]
    with contextlib.ExitStack() as stack:
        for host in hosts:
            command(f"ip netns add {host}")
            stack.callback(command, f"ip netns delete {host}")
        command(f"ip -n {hosts[0]} link add link0 type veth peer name link0 netns {hosts[1]}")
        for number, host in enumerate(hosts, 1):
            command(f"ip -n {host} address add 192.0.2.{number}/24 dev link0")
            command(f"ip -n {host} link set lo up")
            command(f"ip -n {host} link set link0 up")
            command(f"ip -n {host} route add 224.0.0.0/4 dev link0")
            if percent:
                command(f"ip netns exec {host} nft -f -", RULES.format(percent=percent))
        yield hosts


@contextlib.contextmanager
def inside(host: str) -> Iterator[None]:
    """Processes started in this block live on that host."""

    def enter(descriptor: int) -> None:
        if ctypes.CDLL(None, use_errno=True).setns(descriptor, CLONE_NEWNET):
            raise OSError(ctypes.get_errno(), "cannot enter the network namespace")

    with open("/proc/self/ns/net") as home, open(f"/run/netns/{host}") as there:
        enter(there.fileno())
        try:
            yield
        finally:
            enter(home.fileno())


def packets(host: str) -> list[int]:
    """How many arrived on the link, and how many of those were dropped."""
    entries = json.loads(command(f"ip netns exec {host} nft -j list ruleset"))["nftables"]
    parts = (part for entry in entries for part in entry.get("rule", {}).get("expr", []))
    return [part["counter"]["packets"] for part in parts if "counter" in part] or [0, 0]


def measure(percent: int, episodes: int) -> tuple[Outcome, str]:
    # Shared memory would carry the messages past the link.
    across = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4"}
    environment = local_environment(0) | across
    with contextlib.ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        robot, desk = stack.enter_context(two_hosts(percent))
        report = folder / "outcome.json"
        arguments = {
            "problem": robot_file(folder, {"system": {"dt": DT}}),
            "disturbance": "corners",
            "episodes": episodes,
            "report": str(report),
        }
        for description in simulation(arguments):
            with inside(desk if description.name == "synthesis" else robot):
                stack.callback(NodeProcess(description, folder, environment).stop)
        end = time.monotonic() + 120 + 3 * episodes
        while not report.exists():
            if time.monotonic() > end:
                raise TimeoutError("the missions did not end")
            time.sleep(0.1)
        arrived, dropped = map(sum, zip(packets(robot), packets(desk), strict=True))
        return from_text(Outcome, report.read_text()), f"{dropped} of {arrived}" if percent else "0"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=100)
    parser.add_argument("--loss", type=int, nargs="+", default=[0, 20], metavar="PERCENT")
    args = parser.parse_args()
    rows, lost = [], 0
    for percent in args.loss:
        outcome, dropped = measure(percent, args.episodes)
        lost += args.episodes - outcome.satisfied
        satisfied = f"{outcome.satisfied} of {outcome.episodes}"
        rows.append([f"{percent}%", dropped, satisfied, outcome.gain_updates])
    header = ["loss each way", "packets dropped", "missions satisfied", "gain updates"]
    print_table(f"The robot at dt = {DT} s, with corner disturbances of the first ε", rows, header)
    return 1 if lost else 0


if __name__ == "__main__":
    sys.exit(main())
