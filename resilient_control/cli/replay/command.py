"""`replay`: its flags, and which of its three uses they ask for."""

from __future__ import annotations

import argparse
import math
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from ...errors import InputError
from ...mission.settings import changed
from ...wiring.settings import Playing, Wiring
from ..arguments import flag
from ..output import print_note
from ..plotting import add_plot_argument, check_plot

if TYPE_CHECKING:
    from ...bags.drives.steps import Reading

_MAPPING = ("state_fields", "command_fields", "drive", "lookahead")
_READING = ("command_topic", "start", "frame", "command_timeout")
_PACE = ("rate", "patience")

_FLAGS_OF = {
    "a recorded mission": ("namespace", "resynthesize", "tolerance", "plot"),
    "--problem": ("problem", "state_topic", "plot", *_READING, *_MAPPING),
    "--live": ("live", "namespace", "state_topic", "network", *_PACE),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", metavar="BAG", help="a rosbag2 folder, or a .mcap or .db3 file")
    add_plot_argument(parser)
    helps = {f.name: f.metadata["help"] for f in (*fields(Wiring), *fields(Playing))}

    ours = parser.add_argument_group("a recorded mission")
    ours.add_argument("--namespace", help="which robot, if the bag holds several")
    ours.add_argument(
        "--resynthesize", action="store_true", help="also compare today's ε with the recorded one"
    )
    ours.add_argument(
        "--tolerance", metavar="X", help="for a command; relative above 1 (default: 1e-9)"
    )

    other = parser.add_argument_group("any bag of Odometry or JointState")
    other.add_argument("--problem", help="check the states against this problem's formula")
    other.add_argument("--state-topic", metavar="TOPIC", help="by default, the only one that fits")
    other.add_argument(
        "--command-topic", metavar="TOPIC", help="estimate delay, noise and disturbance too"
    )
    other.add_argument("--start", metavar="SECONDS", help="of step 0, after the first state")
    other.add_argument("--frame", help="that of the regions, such as map; by the bag's /tf")
    other.add_argument(
        "--command-timeout",
        metavar="SECONDS",
        help="without a command, after which the base stops; inf if it never does",
    )
    for key in _MAPPING:
        other.add_argument(flag(key), metavar="A,B" if "fields" in key else "X", help=helps[key])

    live = parser.add_argument_group("into running nodes", "They are found by ROS_DOMAIN_ID.")
    live.add_argument("--live", action="store_true", help="publish the states, specs and /clock")
    for key in _PACE:
        live.add_argument(flag(key), metavar="X", help=helps[key])
    live.add_argument("--network", action="store_true", help="let DDS leave this machine")


def run(args: argparse.Namespace) -> int:
    use = "--live" if args.live else "--problem" if args.problem else "a recorded mission"
    for key in sorted({key for keys in _FLAGS_OF.values() for key in keys} - {*_FLAGS_OF[use]}):
        if getattr(args, key) not in (None, False):
            uses = " or ".join(name for name, keys in _FLAGS_OF.items() if key in keys)
            raise InputError(f"goes with {uses}, not with {use}", flag(key))
    check_plot(args.plot)

    from ...bags.files.reader import open_bag

    with open_bag(args.bag) as bag:
        if bag.cut:
            print_note(f"note: {bag.name} was cut short, and is read up to the cut")
        if args.live:
            from .live import play

            return play(bag, args, _settings(Playing(), args, _PACE))
        if args.problem:
            from ...problem.files.reader import load_problem
            from .survey import check

            problem = load_problem(args.problem)
            wiring = _settings(Wiring.of(problem.plant), args, _MAPPING)
            return check(bag, args, problem, wiring, _reading(args))
        from ...bags.missions.replay import TOLERANCE
        from .recorded import rerun

        return rerun(bag, args, _amount(args, "tolerance", TOLERANCE))


def _settings(defaults: Any, args: argparse.Namespace, keys: tuple[str, ...]) -> Any:
    from ...problem.files.fields import Field

    given = {key: value for key in keys if (value := getattr(args, key)) is not None}
    return changed(defaults, {key: Field(value, (flag(key),)) for key, value in given.items()})


def _reading(args: argparse.Namespace) -> Reading:
    from ...bags.drives.steps import Reading

    timeout = None
    if args.command_timeout is not None:
        if not args.command_topic:
            raise InputError("goes with --command-topic", "--command-timeout")
        is_endless = args.command_timeout.lower().lstrip(".") == "inf"
        timeout = math.inf if is_endless else _amount(args, "command_timeout", 0.0)
    start = _amount(args, "start", 0.0)
    return Reading(args.state_topic, args.command_topic, start, args.frame, timeout)


def _amount(args: argparse.Namespace, key: str, default: float) -> float:
    from ...problem.files.fields import Field

    entry = Field(getattr(args, key) or default, (flag(key),))
    if entry.number() < 0:
        raise entry.expected("0 or more")
    return entry.number()
