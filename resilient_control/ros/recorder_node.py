"""The recorder node: our topics in, a bag out."""

from __future__ import annotations

import time
from contextlib import suppress
from typing import Any

from rclpy.subscription import Subscription
from std_msgs.msg import Float64, String

from ..bags.files import cdr
from ..bags.files.writer import BagWriter
from ..bags.missions import shared_maps
from ..bags.missions.layout import HEADER, LATCHED, TOPICS, Layout
from ..errors import InputError
from ..mission.codec import to_text
from ..mission.simulation.script import load_script
from ..mission.updates import Inbox, Relayed
from ..wiring.settings import CORRECTED_STATE, Source, Taping, Wiring
from . import conversion, topics
from .base_node import BaseNode
from .endpoints.spec import AGAIN, RELAY
from .starting.entry import recorder as main

_FLUSH_PERIOD = 0.1
_DEPTH = 400
_QUIET, _LONGEST_END = 0.3, 3.0
"""Seconds without a message after which the other nodes have said their last, and the limit."""

_SENDER = "recorder spec"
_PADDED = (cdr.TYPE_NAMES["joint_state"], cdr.TYPE_NAMES["float_array"])
_AWAITED = ("state", "command", "mission", "gains")


class RecorderNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("recorder")
        taping, problem = self.read(Taping()), self.read(Source()).problem
        wiring = self.read(Wiring.of(load_script(problem).problem.plant) if problem else Wiring())
        if not taping.record:
            raise InputError("is required: a folder for the new bag", "record")
        # With the states as the controller took them, a replay needs neither TF nor a localizer.
        self._names = {name: name for name in TOPICS}
        self._names["state"] = CORRECTED_STATE if wiring.frame else "state"
        layout = Layout({k: self.resolve_topic_name(v) for k, v in self._names.items()}, wiring)
        self._maps, self._has_maps = shared_maps.MapWriter(self._store_map), False
        self._bag = BagWriter(taping.record, taping.storage)
        self._header: str | None = layout.to_text()
        self._heard_at, self._specs = time.monotonic(), Inbox()
        self._known_specs: set[int] = set()
        self._announcer = self.create_publisher(String, HEADER, topics.latched())
        self._bag.add(self._announcer.topic_name, cdr.STRING, latched=True)
        self._bag.write(self._announcer.topic_name, time.time_ns(), cdr.encode_text(self._header))
        self._recorded = {name: self._record(name, wiring) for name in TOPICS}
        self._relay = self.create_publisher(String, RELAY, topics.reliable(_DEPTH))
        self.listen(Relayed, RELAY, self._on_relayed, topics.reliable(_DEPTH))
        self.every(_FLUSH_PERIOD, self._on_timer)
        self.get_logger().info(f"recording to {taping.record}")

    def close(self, reason: str) -> None:
        end = time.monotonic() + _LONGEST_END
        self._heard_at = time.monotonic()
        while time.monotonic() < min(end, self._heard_at + _QUIET):
            self.executor.spin_once(_FLUSH_PERIOD)
        self._bag.close()

    def _record(self, name: str, wiring: Wiring) -> Subscription:
        topic = self.resolve_topic_name(self._names[name])
        kind = Float64 if name == "resilience" else String
        type_name = LATCHED.get(name, cdr.STRING)
        qos = topics.latched(_DEPTH) if name in LATCHED else topics.reliable(_DEPTH)
        if name in ("state", "command"):
            setting = getattr(wiring, f"{name}_type")
            kind, type_name = conversion.MESSAGE_TYPES[setting], cdr.TYPE_NAMES[setting]
        if name == "state" and not wiring.lockstep:
            qos = topics.newest(_DEPTH)
        self._bag.add(topic, type_name, latched=name in LATCHED)

        def on_message(data: bytes, info: dict[str, Any]) -> None:
            if name == "spec" and not self._heard_spec(cdr.decode(data, type_name).data):
                return
            if name in ("state", "command") and type_name in _PADDED:
                with suppress(InputError):
                    data = cdr.unpadded(data, type_name)
            elif name != "spec" and type_name == cdr.STRING and b"cells" in data:
                data = cdr.encode_text(self._maps.shortened(cdr.decode(data, type_name).data))
            # When it came, not when it was taken: a backlog is worked off topic by topic.
            self._bag.write(topic, info["received_timestamp"] or time.time_ns(), data)
            self._heard_at = time.monotonic()

        return self.create_subscription(kind, self._names[name], on_message, qos, raw=True)

    def _store_map(self, cells: str) -> None:
        topic = self.resolve_topic_name(shared_maps.TOPIC)
        if not self._has_maps:
            self._has_maps = True
            self._bag.add(topic, cdr.STRING, latched=True)
        self._bag.write(topic, time.time_ns(), cdr.encode_text(cells))

    def _heard_spec(self, text: str) -> bool:
        """Whether it is new. A publisher may have left once this node alone had heard it."""
        self._relay.publish(String(data=to_text(Relayed(_SENDER, text))))
        self._known_specs.add(hash(text))
        return self._specs.is_new(text, _SENDER, time.monotonic())

    def _on_relayed(self, relayed: Relayed) -> None:
        """A spec that only another node heard goes into the bag like any other."""
        # One that is passed on again is news only if it first came before this node was discovered.
        is_known = relayed.sender.endswith(AGAIN) and hash(relayed.text) in self._known_specs
        if relayed.sender == _SENDER or is_known:
            return
        self._known_specs.add(hash(relayed.text))
        if self._specs.is_new(relayed.text, relayed.sender, time.monotonic()):
            topic = self._recorded["spec"].topic_name
            self._bag.write(topic, time.time_ns(), cdr.encode_text(relayed.text))

    def _on_timer(self) -> None:
        self._bag.flush()
        # A simulator waits for the header, so that the bag misses nothing of its run.
        if self._header and all(self._recorded[name].get_publisher_count() for name in _AWAITED):
            self._announcer.publish(String(data=self._header))
            self._header = None


if __name__ == "__main__":
    main()
