"""Listening to `mission`, where a message may build on the one before."""

from __future__ import annotations

import time
from collections.abc import Callable

from std_msgs.msg import Empty, String

from ...errors import InputError
from ...mission.messages import Snapshot
from ...mission.stream import SnapshotReader
from .. import topics
from ..base_node import BaseNode

RESEND = "mission_resend"
"""A message here makes the controller publish a snapshot that stands alone."""

_ASKING_PERIOD = 0.2


class MissionListener:
    """After joining late or missing a message, it asks for a whole snapshot until one comes."""

    def __init__(self, node: BaseNode, hear: Callable[[Snapshot], None], depth: int) -> None:
        self._node, self._hear = node, hear
        self._reader = SnapshotReader()
        self._is_behind, self._asked_at = False, -_ASKING_PERIOD
        self._resend = node.create_publisher(Empty, RESEND, topics.reliable(1))
        node.create_subscription(String, "mission", self._on_message, topics.latched(depth))
        node.every(_ASKING_PERIOD, self._ask)

    def _on_message(self, message: String) -> None:
        try:
            snapshot = self._reader.read(message.data)
            self._is_behind = snapshot is None
            if snapshot:
                self._hear(snapshot)
        except InputError as error:
            self._node.warn(f"ignored a message on mission: {error}")
        self._ask()

    def _ask(self) -> None:
        if self._is_behind and time.monotonic() - self._asked_at >= _ASKING_PERIOD:
            self._asked_at = time.monotonic()
            self._resend.publish(Empty())
