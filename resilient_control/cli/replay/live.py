"""`replay --live`: a bag into running nodes."""

from __future__ import annotations

import argparse
import os

from ...bags.files.reader import Bag
from ...bags.missions.layout import read_layout
from ...bags.missions.playback import Playback
from ...digits import epsilon_text
from ...ros.starting.description import NodeDescription
from ...ros.starting.domain import local_environment
from ...ros.starting.processes import require_ros, run_nodes
from ...wiring.settings import Playing
from ..output import doubt_row, outcome_report, print_json, print_note, print_table, speed_row


def play(bag: Bag, args: argparse.Namespace, playing: Playing) -> int:
    """The nodes are expected in the namespace that the bag was recorded in."""
    Playback(bag, args.state_topic, args.namespace)  # Refuses a bag with nothing to play.
    require_ros()
    layout = read_layout(bag, args.namespace)
    namespace = layout.topics["mission"].rpartition("/")[0] if layout else ""
    parameters = {
        **vars(playing),
        "bag": args.bag,
        "bag_topic": args.state_topic or "",
        "bag_namespace": args.namespace or "",
    }
    domain = os.environ.get("ROS_DOMAIN_ID", "0")
    environment = os.environ if args.network else local_environment(domain)
    print_note(f"playing {bag.name} into DDS domain {domain}")
    outcome = run_nodes([NodeDescription("player", parameters)], environment, namespace)
    if not outcome.episodes:
        raise bag.error("was played, but no mission began: the controller needs `autostart`")
    if args.json:
        print_json(outcome_report(outcome))
    else:
        rows = [
            ("ε of the live nodes", f"{epsilon_text(outcome.epsilon)} ({outcome.guarantee})"),
            speed_row(outcome.epsilon, outcome.verdicts[0].missions[0].problem.plant.dt),
            ("episodes satisfied", f"{outcome.satisfied} of {outcome.episodes}"),
            doubt_row(outcome.verdicts),
            ("gain updates", outcome.gain_updates),
        ]
        print_table(bag.name, rows)
    return 0 if outcome.satisfied == outcome.episodes else 1
