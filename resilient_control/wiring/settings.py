"""The nodes' parameters. This module needs no ROS, so launch files and the CLI can read it."""

from __future__ import annotations

from dataclasses import Field, dataclass, fields
from typing import Any

from ..mission.settings import Trial, setting
from ..problem.options import Options
from ..problem.plant import Plant


@dataclass(frozen=True)
class Source:
    problem: str = setting("", str, "a problem file, a simulated run's file, or an example's name")


@dataclass(frozen=True)
class Wiring:
    """How states and inputs map to messages."""

    state_type: str = setting(
        "joint_state", str, "the message on `state`", choices=("joint_state", "odometry")
    )
    command_type: str = setting(
        "joint_state",
        str,
        "the message on `command`",
        choices=("joint_state", "twist", "twist_stamped", "float_array"),
    )
    state_fields: tuple[str, ...] = setting(
        (), tuple, "the message's field for each state; by default, the state's name", of=str
    )
    command_fields: tuple[str, ...] = setting(
        (), tuple, "the message's field for each input; by default, the input's name", of=str
    )
    drive: str = setting(
        "holonomic",
        str,
        "the kind of base that takes twists",
        choices=("holonomic", "differential"),
    )
    lookahead: float = setting(
        0.1,
        float,
        "metres from a differential drive's axle to the steered point; by default the body's",
        within=(0, 100),
    )
    reverse: bool = setting(True, bool, "whether a differential drive may back up")
    frame: str = setting("", str, "the frame that regions are in; by default the odometry's")
    frame_timeout: float = setting(
        1.0, float, "seconds after which the transform into `frame` is stale", within=(1e-3, 1e6)
    )
    lockstep: bool = setting(False, bool, "simulate as fast as the loop answers, and repeatably")

    @classmethod
    def of(cls, plant: Plant) -> Wiring:
        """The defaults for this plant."""
        return cls(lookahead=plant.body.lookahead) if plant.body and plant.body.lookahead else cls()

    @property
    def sends_twists(self) -> bool:
        return self.command_type in ("twist", "twist_stamped")


@dataclass(frozen=True)
class Control:
    autostart: bool = setting(False, bool, "begin without a call to `start`")
    state_timeout: float = setting(
        0.5, float, "seconds without a new state until the robot is stopped", within=(1e-3, 1e6)
    )
    command_rate: float = setting(
        20.0, float, "commands go out at least this often, in Hz", within=(1, 1000)
    )
    fallback: tuple[float, ...] = setting(
        (), tuple, "the input when no mission runs; by default zero, within the limits", of=float
    )
    release_after: float | None = setting(
        None,
        float,
        "seconds of zero command after which an idle controller falls silent; by default never",
        within=(0, 1e6),
    )
    goal_tolerance: float = setting(
        0.25, float, "metres from a `goal_pose` within which a trip ends", within=(1e-6, 1e6)
    )
    gains: str = setting("", str, "a file of saved gains, with which no synthesis node is needed")
    frame_id: str = setting("base_link", str, "the frame in a stamped command's header")


@dataclass(frozen=True)
class Ending:
    report: str = setting("", str, "a file for the outcome of all episodes, as JSON")
    exit_when_done: bool = setting(False, bool, "exit after the last episode")


@dataclass(frozen=True)
class Simulating:
    physics: bool = setting(False, bool, "simulate a differential drive in MuJoCo")


@dataclass(frozen=True)
class Viewing:
    marker_frame: str = setting(
        "", str, "the frame of `markers`; by default the state's, or else odom"
    )


@dataclass(frozen=True)
class Taping:
    record: str = setting("", str, "a new folder, for a rosbag2 bag of the run")
    storage: str = setting("mcap", str, "that bag's format", choices=("mcap", "sqlite3"))


@dataclass(frozen=True)
class Playing:
    bag: str = setting("", str, "the bag to play")
    bag_topic: str = setting("", str, "its states; by default ours, or the only topic that fits")
    bag_namespace: str = setting("", str, "which robot, if it holds several")
    rate: float = setting(1.0, float, "the speed, as a multiple of real time", within=(1e-3, 1e6))
    patience: float = setting(
        60.0, float, "seconds to wait for the controller or its gains", within=(0.1, 1e6)
    )


def _declared(*groups: Any, without: tuple[str, ...] = ()) -> dict[str, Field[Any]]:
    return {f.name: f for group in groups for f in fields(group) if f.name not in without}


OF_CONTROL = ("online", "on_void", "repeat")
"""The keys of a `Trial` that are not the simulator's."""

_ONLINE = {"online": _declared(Trial)["online"]}
_CONTROL = {key: _declared(Trial)[key] for key in OF_CONTROL}
_GOAL = {key: _declared(Options)[key] for key in ("epsilon", "objective")}

PARAMETERS = {
    "synthesis": _declared(Source, Wiring, Options, Viewing) | _ONLINE,
    "controller": _declared(Source, Wiring, Control) | _CONTROL | _GOAL,
    "simulator": _declared(
        Source, Wiring, Trial, Simulating, Ending, Taping, without=(*OF_CONTROL, "storage")
    ),
    "recorder": _declared(Source, Wiring, Taping),
    "player": _declared(Playing, Ending),
}
"""Each node's, by name."""

CORRECTED_STATE = "corrected_state"
"""The topic on which the controller publishes each odometry in the `frame`, if one is set."""

ARGUMENT = "launch_argument."
"""A parameter with this prefix beats the plain one. Among parameter files ROS goes by the order of
their sections, so a launch argument could not otherwise be sure to win."""
