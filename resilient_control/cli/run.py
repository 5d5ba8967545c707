"""Drive the closed loop through the three ROS 2 nodes, each a process."""

from __future__ import annotations

import argparse
import contextlib
import os
import re
import signal
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from .trials import add_trial_arguments, gains_from, option_keys, report, script_from

if TYPE_CHECKING:
    from ..mission.simulation.script import Script

_NAMESPACE = re.compile(r"(/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*)?/?", re.ASCII)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_trial_arguments(parser)
    group = parser.add_argument_group(
        "nodes", "They take a free DDS domain, unless ROS_DOMAIN_ID names one."
    )
    group.add_argument("--real-time", action="store_true", help="take dt for a step; else lockstep")
    group.add_argument(
        "--drive",
        choices=("holonomic", "differential"),
        help="simulate such a base, with odometry and twists",
    )
    group.add_argument(
        "--physics",
        action="store_true",
        help="simulate a differential drive in MuJoCo, with contacts, lag, latency and noise",
    )
    group.add_argument(
        "--frame",
        metavar="NAME",
        help="that of the regions, such as map; the simulated base then has a localizer",
    )
    group.add_argument("--namespace", default="", help="that of the nodes and their topics")
    group.add_argument(
        "--network",
        action="store_true",
        help="let DDS leave this machine, as the environment's ROS settings say",
    )
    group.add_argument("--record", metavar="BAG", help="write a rosbag2 bag to this new folder")
    group.add_argument("--storage", choices=("mcap", "sqlite3"), help="its format (default: mcap)")
    group.add_argument("--verbose", action="store_true", help="show the nodes' logs")


def run(args: argparse.Namespace) -> int:
    script = script_from(args)
    gains_from(args, script)
    if not _NAMESPACE.fullmatch(args.namespace):
        raise InputError("expected names of letters, digits and `_`, joined by /", "--namespace")
    if args.frame and not (args.drive or args.physics):
        raise InputError("goes with --drive or --physics", "--frame")
    if args.storage and args.record is None:
        raise InputError("goes with --record", "--storage")

    from ..ros.starting.processes import require_ros, run_simulation

    require_ros()
    began = time.perf_counter()
    with _ending_like_ctrl_c(), _environment(args.network) as environment:
        outcome = run_simulation(
            _parameters(args, script), environment, args.namespace, args.verbose
        )
    return report(script, outcome, time.perf_counter() - began, args)


def _parameters(args: argparse.Namespace, script: Script) -> dict[str, Any]:
    parameters = {
        **option_keys(args),
        **vars(script.trial),
        "problem": args.problem,
        "gains": args.gains,
        "drive": args.drive,
        "physics": args.physics,
        "frame": args.frame,
        "record": args.record,
        "storage": args.storage,
        "lockstep": not args.real_time,
    }
    return {key: value for key, value in parameters.items() if value is not None}


@contextlib.contextmanager
def _environment(network: bool) -> Iterator[dict[str, str]]:
    from ..ros.starting.domain import free_domain, local_environment

    if network:
        yield dict(os.environ)
    elif domain := os.environ.get("ROS_DOMAIN_ID"):
        yield local_environment(domain)
    else:
        with free_domain() as free:
            yield local_environment(free)


@contextlib.contextmanager
def _ending_like_ctrl_c() -> Iterator[None]:
    """So that the nodes are stopped, and their folder removed, on these signals too."""
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    before = [signal.signal(number, signal.default_int_handler) for number in numbers]
    try:
        yield
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
