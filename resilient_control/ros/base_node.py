"""What the nodes share: parameters, JSON topics, and an orderly end."""

from __future__ import annotations

import gc
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import rclpy
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions
from rclpy.timer import Timer
from std_msgs.msg import String

from ..errors import InputError
from ..mission.codec import from_text
from ..mission.record import SHUT_DOWN
from ..mission.settings import changed, names
from ..mission.simulation.script import load_script
from ..problem.files.fields import Field, Source
from ..problem.files.reader import with_options
from ..problem.files.sections.options import OPTION_KEYS
from ..problem.language.names import unknown
from ..problem.model import Problem
from ..wiring import settings
from . import topics

T = TypeVar("T")

_BAD_INPUT = 2
_WATCHED = ("state", "command", "spec", "goal_pose")
"""Here rclpy warns of a peer's incompatible QoS. Each such watch slows down every message."""
_OF_ROS = ("use_sim_time", "start_type_description_service")


class BaseNode(Node):
    """A node whose parameters are those declared under its name."""

    def __init__(self, name: str) -> None:
        super().__init__(name, automatically_declare_parameters_from_overrides=True)
        self.finished = False
        self._declared = settings.PARAMETERS[name]
        self.given = self._take_overrides()
        self._shown: dict[str, Any] = {}
        self.add_on_set_parameters_callback(self._refuse_changes)

    def read(self, defaults: T, only: tuple[str, ...] | None = None) -> T:
        """The settings, changed by this node's parameters, which are declared as read."""
        keys = [key for key in only or names(defaults) if key in self._declared]
        values = changed(defaults, {key: self.given[key] for key in keys if key in self.given})
        self.show(values, keys)
        return values

    def show(self, values: Any, keys: list[str]) -> None:
        """Declare parameters with the values in force, for `ros2 param`.

        One without a value is empty text, since a parameter file can hold no null or empty list.
        """
        for key in keys:
            value = getattr(values, key)
            shown = (
                "" if value in (None, ()) else list(value) if isinstance(value, tuple) else value
            )
            descriptor = ParameterDescriptor(
                description=self._declared[key].metadata["help"],
                additional_constraints="is read at start",
                dynamic_typing=True,
            )
            self.declare_parameter(key, shown, descriptor, ignore_override=True)
            self._shown[key] = shown

    def create_publisher(self, kind: Any, topic: str, *args: Any, **options: Any) -> Any:
        events = PublisherEventCallbacks(use_default_callbacks=topic in _WATCHED)
        return super().create_publisher(
            kind, topic, *args, **{"event_callbacks": events, **options}
        )

    def create_subscription(self, kind: Any, topic: str, *args: Any, **options: Any) -> Any:
        events = SubscriptionEventCallbacks(use_default_callbacks=topic in _WATCHED)
        return super().create_subscription(
            kind, topic, *args, **{"event_callbacks": events, **options}
        )

    def listen(self, kind: type[T], topic: str, hear: Callable[[T], None], qos: QoSProfile) -> None:
        """Subscribe to a topic of our own JSON. A bad message is reported, and changes nothing."""

        def on_message(message: String) -> None:
            try:
                hear(from_text(kind, message.data))
            except InputError as error:
                self.warn(f"ignored a message on {topic}: {error}")

        self.create_subscription(String, topic, on_message, qos)

    def subscribe_to_any(
        self, kind: type[T], topic: str, hear: Callable[[T], None], volatile: QoSProfile
    ) -> None:
        """For a publisher that may be latched or not. A latched one's messages come twice."""
        for qos in (volatile, topics.latched()):
            self.create_subscription(kind, topic, hear, qos)

    def every(self, period: float, callback: Callable[[], None]) -> Timer:
        """A timer that neither a paused nor a jumping clock can hold up."""
        return self.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def warn(self, text: str) -> None:
        """For what may recur with every message."""
        self.get_logger().warning(text, throttle_duration_sec=2.0)

    def close(self, reason: str) -> None:
        """The last chance to publish."""

    def _take_overrides(self) -> dict[str, Field]:
        # Read like a file's values, so that `1` serves for `1.0`, and text for any type.
        given, source = {}, Source(f"parameters of {self.get_name()}")
        known = sorted({"spec", *(key for keys in settings.PARAMETERS.values() for key in keys)})
        overrides = self.get_parameters_by_prefix("")
        for name in sorted(overrides, key=lambda name: name.startswith(settings.ARGUMENT)):
            if name in _OF_ROS or name.startswith("qos_overrides."):
                continue
            key, value = name.removeprefix(settings.ARGUMENT), _plain(self.get_parameter(name))
            self.undeclare_parameter(name)
            if key in _OF_ROS:
                self.set_parameters([Parameter(key, value=value)])
            elif key not in known:
                self.get_logger().warning(unknown("parameter", key, known))
            elif key == "spec" and value != "":
                raise InputError("can be set only on a running node", key, source.name)
            elif value != "":
                given[key] = Field(value, (key,), source)
        return given

    def _refuse_changes(self, parameters: list[Parameter]) -> SetParametersResult:
        """Unlike `read_only`, this lets a dump be loaded back."""
        for parameter in parameters:
            if self._shown.get(parameter.name, value := _plain(parameter)) != value:
                reason = f"`{parameter.name}` is read at start; restart the node to change it"
                return SetParametersResult(successful=False, reason=reason)
        return SetParametersResult(successful=True)


def _plain(parameter: Parameter) -> Any:
    value = parameter.value
    return value.tolist() if hasattr(value, "tolist") else value


class MissionNode(BaseNode):
    """A node with a `script`, which holds its problem, and a `wiring`."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        source = self.read(settings.Source())
        if not source.problem:
            raise InputError("is required: a problem file, or an example's name", "problem")
        self.script = load_script(source.problem)
        self.trial = self.read(
            self.script.trial, None if name == "simulator" else settings.OF_CONTROL
        )
        self.wiring = self.read(settings.Wiring.of(self.script.problem.plant))

    def problem_with_options(self) -> Problem:
        """With those `synthesis` keys that this node takes as parameters."""
        keys = [key for key in OPTION_KEYS if key in self._declared]
        given = {key: self.given[key] for key in keys if key in self.given}
        problem = with_options(self.script.problem, **given)
        self.show(problem.options, keys)
        return problem


def spin(make_node: Callable[[], BaseNode], signals: list[str]) -> int:
    """Run a node until it has finished or a signal's name is listed, and return the exit status."""
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:  # Bad arguments, or a parameter file that ROS cannot read.
        print(error, file=sys.stderr)
        return _BAD_INPUT
    try:
        node = make_node()
    except InputError as error:
        print(error, file=sys.stderr)
        rclpy.shutdown()
        return _BAD_INPUT
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    # Else each full collection walks all that was imported, while a command may be due.
    gc.freeze()
    try:
        # Each node has a timer, so the wait always ends soon.
        while not signals and not node.finished:
            executor.spin_once()
    except InputError as error:
        print(error, file=sys.stderr)
        return _BAD_INPUT
    finally:
        node.close(f"{SHUT_DOWN} {signals[0]}" if signals else "the node has failed or finished")
        executor.shutdown()
        node.destroy_node()
        rclpy.shutdown()
    return 0
