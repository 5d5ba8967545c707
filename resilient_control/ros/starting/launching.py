"""The description of the nodes, as launch actions. Only launch files need this."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from types import MappingProxyType
from typing import Any

from launch.actions import DeclareLaunchArgument, EmitEvent, GroupAction, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited, ShutdownProcess
from launch_ros.actions import Node

from launch import LaunchContext, LaunchDescription

from ...errors import InputError, ResilientControlError
from ...problem.files.examples import shipped
from ...problem.files.fields import Field
from ...wiring.settings import ARGUMENT, PARAMETERS
from .description import ONE_THREAD, PACKAGE, SIMULATION, NodeDescription, hardware, simulation
from .parameter_file import recording_in
from .parents import Inclusion

EVERYWHERE = {
    "namespace": "that of all nodes and topics",
    "params": "a file of node parameters, or a name in config/nodes; arguments override it",
    "use_sim_time": "follow /clock",
}
_ON_HARDWARE = {
    "state_topic": "the robot's topic for `state`, such as odom",
    "command_topic": "the robot's topic for `command`, such as cmd_vel",
    "pose_topic": "the localizer's topic for `pose`, such as amcl_pose",
    "map_topic": "the topic for `map`, such as global_costmap/costmap",
    "tf_topic": "the robot's /tf, such as tf in a namespace; /tf_static follows it",
    "synthesis": "whether to start the synthesis node; by default, unless `gains` is given",
}

Given = dict[str, Any]


def simulation_launch(problem: str, **defaults: str) -> LaunchDescription:
    """The three nodes. They all end when one does."""
    helps = helps_of((*SIMULATION, "recorder")) | EVERYWHERE
    return launch_of(simulation, helps, {"problem": problem, **defaults})


def hardware_launch() -> LaunchDescription:
    """Synthesis and controller. The controller drives on if synthesis ends."""

    def nodes(given: Given) -> list[NodeDescription]:
        synthesis = Field(given.get("synthesis", "gains" not in given), ("synthesis",)).flag()
        return hardware(given, synthesis)

    helps = helps_of(("synthesis", "controller", "recorder")) | EVERYWHERE | _ON_HARDWARE
    del helps["lockstep"]
    return launch_of(nodes, helps, dispensable=("synthesis", "recorder"))


def launch_of(
    describe: Callable[[Given], Sequence[NodeDescription]],
    helps: Mapping[str, str],
    defaults: Mapping[str, str] = MappingProxyType({}),
    dispensable: Collection[str] = (),
) -> LaunchDescription:
    """An argument left empty keeps the value of the file or the node."""

    def actions(context: LaunchContext) -> list[Node]:
        inclusion = Inclusion(context)
        given = inclusion.own(_given_arguments(context, helps))
        if "params" in given and "record" in helps:
            own, pushed = (
                given.get("namespace", ""),
                context.launch_configurations.get("ros_namespace"),
            )
            namespace = own if own.startswith("/") else f"{pushed or ''}/{own}"
            with suppress(InputError):  # ROS reads the file too, and has the last word on it.
                given = recording_in(given["params"], namespace) | given

        def end(event: ProcessExited, context: LaunchContext) -> Shutdown | EmitEvent:
            if not inclusion.is_alone:
                return EmitEvent(event=ShutdownProcess(process_matcher=nodes.__contains__))
            # Only an exception makes `ros2 launch` exit with a failure.
            if event.returncode and not context.is_shutdown:
                cause = f"{event.process_name} ended with status {event.returncode}"
                raise ResilientControlError(cause)
            return Shutdown()

        nodes = [
            _node_action(node, given, None if node.name in dispensable else end)
            for node in describe(given)
        ]
        return nodes

    arguments = [
        DeclareLaunchArgument(key, default_value=defaults.get(key, ""), description=text)
        for key, text in helps.items()
    ]
    # In a group, so that our defaults do not become those of a parent's later arguments.
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=actions)])])


def helps_of(nodes: Iterable[str]) -> dict[str, str]:
    return {key: d.metadata["help"] for node in nodes for key, d in PARAMETERS[node].items()}


def _given_arguments(context: LaunchContext, keys: Iterable[str]) -> Given:
    given: Given = {k: v for k in keys if (v := context.launch_configurations[k])}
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


def _remappings(given: Given) -> list[tuple[str, str]]:
    names = ("state", "command", "pose", "map")
    pairs = [(name, given[f"{name}_topic"]) for name in names if f"{name}_topic" in given]
    if tf := given.get("tf_topic"):
        pairs += [("/tf", tf), ("/tf_static", f"{tf}_static")]
    return pairs


def _node_action(node: NodeDescription, given: Given, on_exit: Any) -> Node:
    files = [given["params"]] if "params" in given else []
    typed = {ARGUMENT + key: value for key, value in node.parameters.items() if key in given}
    return Node(
        package=PACKAGE,
        executable=node.executable,
        name=node.name,
        namespace=given.get("namespace"),
        parameters=[*files, {**node.parameters, **typed}],
        remappings=_remappings(given),
        additional_env=ONE_THREAD,
        output="screen",
        on_exit=on_exit,
    )
