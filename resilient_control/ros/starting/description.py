"""Which nodes to start, with which parameters: the one description behind `run` and `launch/`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...bags.files.bag_path import check_new_bag
from ...problem.files.fields import Field
from ...wiring.settings import PARAMETERS, Taping

PACKAGE = "resilient_control"
SIMULATION = ("synthesis", "controller", "simulator")

ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""Idle BLAS threads spin, and would take the core that the controller needs."""


@dataclass(frozen=True)
class NodeDescription:
    name: str
    parameters: dict[str, Any]

    @property
    def executable(self) -> str:
        return f"{self.name}_node"


def simulation(arguments: Mapping[str, Any]) -> list[NodeDescription]:
    """All three nodes. With a `drive`, the simulator acts as such a base."""
    # Simulated time waits for the controller, so a busy machine is no reason to stop.
    implied: dict[str, Any] = {"autostart": True, "state_timeout": 10.0}
    if Field(arguments.get("physics", False), ("physics",)).flag():
        implied["drive"] = "differential"
    if "drive" in implied | dict(arguments):
        implied |= {"state_type": "odometry", "command_type": "twist_stamped"}
    nodes = _nodes(SIMULATION, {**implied, **arguments})
    # Here the seed is that of the disturbances. The scenarios keep the problem file's.
    nodes[0].parameters.pop("seed", None)
    return nodes


def hardware(arguments: Mapping[str, Any], synthesis: bool) -> list[NodeDescription]:
    names = ("synthesis", "controller") if synthesis else ("controller",)
    return _nodes(names, arguments)


def replaying(arguments: Mapping[str, Any]) -> list[NodeDescription]:
    """A bag's player in the robot's place."""
    implied = {"autostart": True, "use_sim_time": True}
    return _nodes(("synthesis", "controller", "player"), {**implied, **arguments})


def _nodes(names: tuple[str, ...], arguments: Mapping[str, Any]) -> list[NodeDescription]:
    """With `record`, a recorder too."""
    if "record" in arguments:
        check_new_bag(arguments["record"], arguments.get("storage", Taping.storage))
        names += ("recorder",)
    return [_node(name, arguments) for name in names]


def _node(name: str, arguments: Mapping[str, Any]) -> NodeDescription:
    known = {*PARAMETERS[name], "use_sim_time"}
    return NodeDescription(name, {key: value for key, value in arguments.items() if key in known})
