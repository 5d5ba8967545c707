"""The description of the nodes, as launch actions. Only launch files need this."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription

from ...errors import InputError, ResilientControlError
from ...problem.files.examples import shipped
from ...problem.files.fields import Field
from ...wiring.settings import PARAMETERS
from .description import ONE_THREAD, PACKAGE, SIMULATION, NodeDescription, hardware, simulation

EVERYWHERE = {
    "namespace": "that of all nodes and topics",
    "params": "a file of node parameters, or a name in config/nodes; arguments override it",
    "use_sim_time": "follow /clock",
}
_ON_HARDWARE = {
    "state_topic": "the robot's topic for `state`, such as odom",
    "command_topic": "the robot's topic for `command`, such as cmd_vel",
    "synthesis": "whether to start the synthesis node; by default, unless `gains` is given",
}


def simulation_launch(problem: str) -> LaunchDescription:
    """The three nodes. They all end when one does."""

    def actions(context: LaunchContext) -> list[Node]:
        given = given_arguments(context, helps)
        return [node_action(node, given, on_exit=end_launch) for node in simulation(given)]

    helps = helps_of((*SIMULATION, "recorder")) | EVERYWHERE
    return LaunchDescription([*declare(helps, problem), OpaqueFunction(function=actions)])


def hardware_launch() -> LaunchDescription:
    """Synthesis and controller. The controller drives on if synthesis ends."""

    def actions(context: LaunchContext) -> list[Node]:
        given = given_arguments(context, helps)
        synthesis = Field(given.get("synthesis", "gains" not in given), ("synthesis",)).flag()
        remappings = [
            (t, given[f"{t}_topic"]) for t in ("state", "command") if f"{t}_topic" in given
        ]
        return [
            node_action(
                node,
                given,
                remappings=remappings,
                on_exit=end_launch if node.name == "controller" else None,
            )
            for node in hardware(given, synthesis)
        ]

    helps = helps_of(("synthesis", "controller", "recorder")) | EVERYWHERE | _ON_HARDWARE
    del helps["lockstep"]
    return LaunchDescription([*declare(helps, ""), OpaqueFunction(function=actions)])


def end_launch(event: ProcessExited, context: LaunchContext) -> Shutdown:
    """End all nodes with this one. Only an exception makes `ros2 launch` exit with a failure."""
    if event.returncode and not context.is_shutdown:
        raise ResilientControlError(f"{event.process_name} ended with status {event.returncode}")
    return Shutdown()


def helps_of(nodes: Iterable[str]) -> dict[str, str]:
    return {key: d.metadata["help"] for node in nodes for key, d in PARAMETERS[node].items()}


def declare(helps: Mapping[str, str], problem: str) -> list[DeclareLaunchArgument]:
    """An argument left empty keeps the value of the file or the node."""
    return [
        DeclareLaunchArgument(
            key, default_value=problem if key == "problem" else "", description=text
        )
        for key, text in helps.items()
    ]


def given_arguments(context: LaunchContext, keys: Iterable[str]) -> dict[str, Any]:
    given: dict[str, Any] = {k: v for k in keys if (v := context.launch_configurations[k])}
    if "use_sim_time" in given:  # rclpy reads this one itself, and takes no text.
        given["use_sim_time"] = Field(given["use_sim_time"], ("use_sim_time",)).flag()
    if "params" in given:
        example = shipped("config") / "nodes" / f"{given['params']}.yaml"
        path = example if example.is_file() else Path(given["params"]).expanduser()
        # launch_ros would only warn, and start the robot with the wrong wiring.
        if not path.is_file():
            raise InputError("no such file", "params", given["params"])
        given["params"] = str(path)
    return given


def node_action(node: NodeDescription, given: Mapping[str, Any], **more: Any) -> Node:
    files = [given["params"]] if "params" in given else []
    return Node(
        package=PACKAGE,
        executable=node.executable,
        name=node.name,
        namespace=given.get("namespace"),
        parameters=[*files, node.parameters],
        additional_env=ONE_THREAD,
        output="screen",
        **more,
    )
