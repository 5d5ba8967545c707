"""The launch description that plays a bag into fresh nodes."""

from __future__ import annotations

import json
import tempfile
from pathlib import Path
from typing import Any

from launch import LaunchDescription

from ...bags.files.cdr import STATE_TYPES
from ...bags.files.reader import open_bag
from ...bags.missions.layout import read_layout
from ...bags.missions.recording import Recording
from ...errors import InputError
from .description import NodeDescription, replaying
from .launching import EVERYWHERE, helps_of, launch_of


def replay_launch() -> LaunchDescription:
    """Player, synthesis and controller, on the bag's clock. They all end when one does."""
    # Removed when `ros2 launch` exits.
    scratch = tempfile.TemporaryDirectory(prefix="resilient-control-")

    def nodes(given: dict[str, Any]) -> list[NodeDescription]:
        if "bag" not in given:
            raise InputError("is required: the bag to play", "bag")
        return replaying({**_as_recorded(given, Path(scratch.name)), **given})

    helps = helps_of(("player", "synthesis", "controller")) | EVERYWHERE
    del helps["lockstep"], helps["use_sim_time"]
    return launch_of(nodes, helps)


def _as_recorded(given: dict[str, Any], scratch: Path) -> dict[str, Any]:
    """The problem and the wiring, as far as the bag knows them."""
    with open_bag(given["bag"]) as bag:
        layout = read_layout(bag, given.get("bag_namespace"))
        first = next(Recording(bag, layout).moments(), None) if layout else None
        if first is None and "problem" not in given:
            raise bag.error("holds no mission of ours, so `problem` is required")
        if layout is None or first is None:
            states = bag.find(given.get("bag_topic"), STATE_TYPES)
            return {"state_type": STATE_TYPES[bag.topics[states]]}
    problem = scratch / "problem.json"
    problem.write_text(json.dumps(first.record.stated.document), encoding="utf-8")
    # A parameter cannot be an empty list. A `params` file is not to be overridden by the bag.
    wiring = {key: value for key, value in vars(layout.wiring).items() if value != ()}
    if first.record.problem.plant.body:
        del wiring["lookahead"]
    return {**({} if "params" in given else wiring), "lockstep": False, "problem": str(problem)}
