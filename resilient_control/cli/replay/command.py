"""`replay`: its flags, and the report on a recorded mission."""

from __future__ import annotations

import argparse
import math
import time
from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from ...digits import epsilon_text
from ...errors import InputError
from ...mission.settings import changed
from ...wiring.settings import Playing, Wiring
from ..arguments import flag
from ..output import listed, print_json, print_note, print_table, speed_row
from ..plotting import add_plot_argument, check_plot, plot_outcome

if TYPE_CHECKING:
    from ...bags.drives.steps import Reading
    from ...bags.files.reader import Bag
    from ...bags.missions.replay import Replay
    from ...mission.record import Verdict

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
        return _replay(bag, args)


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


def _replay(bag: Bag, args: argparse.Namespace) -> int:
    from ...bags.missions.layout import read_layout
    from ...bags.missions.replay import TOLERANCE, replay

    tolerance, began = _amount(args, "tolerance", TOLERANCE), time.perf_counter()
    layout = read_layout(bag, args.namespace)
    if layout is None:
        raise bag.lacks("`mission` topic (another robot's bag needs --problem)")
    result = replay(bag, layout, resynthesize=args.resynthesize, tolerance=tolerance)
    seconds = time.perf_counter() - began
    for note in result.notes:
        print_note(f"note: {note}")
    if args.json:
        print_json({**_document(result), "cut": bag.cut, "seconds": seconds})
    else:
        name = result.outcome.verdicts[0].missions[0].problem.name
        print_table(name, [*_rows(result), ("time", f"{seconds:.3g} s")])
    plot_outcome(result.outcome, args.plot)
    return 1 if result.failures else 0


def _document(result: Replay) -> dict[str, Any]:
    of_outcome = ("episodes", "satisfied", "epsilon", "guarantee", "gain_updates")
    of_replay = ("unfinished", "doubtful", "commands", "max_command_error", "observed_disturbance")
    return {
        **{key: getattr(result.outcome, key) for key in of_outcome},
        **{key: getattr(result, key) for key in (*of_replay, "failures", "notes")},
        "first_difference": vars(result.difference) if result.difference else None,
        "resynthesized": [vars(resynthesis) for resynthesis in result.resyntheses],
        "verdicts": [
            {"episode": verdict.episode, **verdict.summary(), "reason": verdict.reason}
            for verdict in result.outcome.verdicts
        ],
    }


def _rows(result: Replay) -> list[tuple[str, object]]:
    outcome, observed = result.outcome, result.observed_disturbance
    is_finite = 0 < outcome.epsilon < float("inf")
    share = f", {observed / outcome.epsilon:.3g} × the first ε" if is_finite else ""
    today = [
        f"{epsilon_text(r.today)} ({r.guarantee or 'no controller'}), "
        f"recorded {epsilon_text(r.recorded)}"
        for r in result.resyntheses
    ]
    broken_first = sorted(outcome.verdicts, key=lambda verdict: verdict.satisfied)
    return [
        ("recorded ε", f"{epsilon_text(outcome.epsilon)} ({outcome.guarantee})"),
        speed_row(outcome.epsilon, outcome.verdicts[0].missions[0].problem.plant.dt),
        ("today's ε", listed(today)),
        ("observed disturbance", epsilon_text(observed, round_up=True) + share),
        ("episodes satisfied", f"{outcome.satisfied} of {outcome.episodes}"),
        doubt_row(outcome.verdicts),
        ("verdicts", listed([_verdict_text(verdict) for verdict in broken_first], most=10)),
        ("gain updates", outcome.gain_updates),
        ("commands compared", result.commands),
        ("max command error", result.max_command_error),
        ("first difference", result.difference),
        ("replay", "fails" if result.failures else "passes"),
    ]


def doubt_row(verdicts: Sequence[Verdict]) -> tuple[str, str | None]:
    count = sum(verdict.is_in_doubt for verdict in verdicts)
    text = f"{count} of {len(verdicts)}: within the noise, the true robot may have met it or not"
    return "in doubt", text if count else None


def _verdict_text(verdict: Verdict) -> str:
    from ...bags.missions.replay import is_unfinished

    if verdict.is_in_doubt:
        seen = "met" if verdict.satisfied else "missed"
        text = f"{seen} only as measured, margin {verdict.margin:.3g}"
    elif verdict.satisfied or (verdict.surely_broken if verdict.has_noise else verdict.margin < 0):
        text = f"{'satisfied' if verdict.satisfied else 'broken'}, margin {verdict.margin:.3g}"
    elif is_unfinished(verdict):
        text = f"unfinished at step {verdict.missions[-1].step}, nothing broken"
    else:
        text = f"not satisfied: {verdict.reason!r}"
    return f"episode {verdict.episode}: {text}"
