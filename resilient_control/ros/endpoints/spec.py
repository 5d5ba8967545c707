"""The topic and the parameter `spec`, so that what reaches one node reaches them all, once."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.parameter import Parameter
from std_msgs.msg import String

from ...mission.codec import to_text
from ...mission.updates import Inbox, Relayed
from .. import topics
from ..base_node import BaseNode

RELAY = "spec_relay"
AGAIN = "again"
"""The way of a message that is passed on a second time, for a node that has joined since."""

_DEPTH = 100


class SpecListener:
    """`ros2 topic pub --once` leaves as soon as one node has heard it, so each passes it on."""

    def __init__(self, node: BaseNode, hear: Callable[[str], None], lockstep: bool) -> None:
        self._name, self._hear, self._inbox = node.get_name(), hear, Inbox()
        self._relay = node.create_publisher(String, RELAY, topics.reliable(_DEPTH))
        # A user's publisher may be of either durability; the simulator's is known to be latched.
        ways = {"spec": topics.reliable, **({"latched": topics.latched} if lockstep else {})}
        for way, qos in ways.items():
            node.create_subscription(String, "spec", partial(self._on_message, way), qos(_DEPTH))
        node.listen(Relayed, RELAY, self._on_relayed, topics.reliable(_DEPTH))
        about = "set it to send a spec, as on the topic; success means that the node has it"
        node.declare_parameter(
            "spec", "", ParameterDescriptor(description=about), ignore_override=True
        )
        node.add_post_set_parameters_callback(self._on_parameters)
        # Emptied again, so that loading a dump of the parameters never sends a spec.
        self._forget = node.create_guard_condition(
            lambda: node.set_parameters([Parameter("spec", value="")])
        )

    def _on_message(self, way: str, message: String) -> None:
        self.take(message.data, way)

    def _on_parameters(self, parameters: list[Parameter]) -> None:
        for parameter in parameters:
            if parameter.name == "spec" and parameter.value:
                self.take(parameter.value, "parameter")
                self._forget.trigger()

    def take(self, text: str, way: str) -> None:
        self.pass_on(text, way)
        if self._inbox.is_new(text, way, time.monotonic()):
            self._hear(text)

    def pass_on(self, text: str, way: str) -> None:
        self._relay.publish(String(data=to_text(Relayed(f"{self._name} {way}", text))))

    def _on_relayed(self, relayed: Relayed) -> None:
        is_own = relayed.sender.startswith(f"{self._name} ")
        if not is_own and self._inbox.is_new(relayed.text, relayed.sender, time.monotonic()):
            self._hear(relayed.text)
