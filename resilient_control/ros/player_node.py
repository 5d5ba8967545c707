"""The player node: a bag in, `state`, `spec` and `/clock` out."""

from __future__ import annotations

import time
from contextlib import ExitStack

from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from ..bags.files.cdr import STATE_TYPES
from ..bags.files.reader import open_bag
from ..bags.missions.playback import Playback
from ..errors import InputError
from ..mission.codec import to_text
from ..problem.files.saving import write_text
from ..wiring.settings import Ending, Playing
from . import conversion, topics
from .base_node import BaseNode
from .endpoints.mission import MissionListener
from .starting.entry import player as main

_TICK, _REPEAT_PERIOD = 0.005, 0.05


class PlayerNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("player")
        self._playing, self._ending = self.read(Playing()), self.read(Ending())
        if not self._playing.bag:
            raise InputError("is required: the bag to play", "bag")
        self._open = ExitStack()
        bag = self._open.enter_context(open_bag(self._playing.bag))
        playing = self._playing
        self._playback = Playback(bag, playing.bag_topic or None, playing.bag_namespace or None)
        state_type = conversion.MESSAGE_TYPES[STATE_TYPES[self._playback.state_type]]
        self._topics = {
            "state": self.create_publisher(state_type, "state", topics.reliable()),
            "spec": self.create_publisher(String, "spec", topics.latched(100)),
            "episode": self.create_publisher(String, "episode", topics.latched()),
        }
        self._clock_topic = self.create_publisher(Clock, "/clock", topics.reliable())
        MissionListener(self, self._playback.hear, depth=100)
        self._ticked_at = self._moved_at = time.monotonic()
        self._timers_of_play = (
            self.every(_TICK, self._on_tick),
            self.every(_REPEAT_PERIOD, self._repeat),
        )
        self.every(1.0, lambda: None)  # Signals are looked at only when a timer wakes the node.

    def close(self, reason: str) -> None:
        self._open.close()

    def _on_tick(self) -> None:
        playback, now = self._playback, time.monotonic()
        seconds, self._ticked_at = now - self._ticked_at, now
        if not playback.awaited:
            self._moved_at = now
        elif now - self._moved_at > self._playing.patience:
            domain = self.context.get_domain_id()
            where = f"in the namespace {self.get_namespace()} of DDS domain {domain}"
            raise InputError(f"waited {self._playing.patience:g} s for {playback.awaited}, {where}")
        cues = playback.advance(seconds * self._playing.rate)
        self._clock_topic.publish(Clock(clock=conversion.to_stamp(playback.time)))
        for cue in cues:
            self._topics[cue.topic].publish(cue.data)
        if playback.done:
            self._end()

    def _repeat(self) -> None:
        if cue := self._playback.repeated:
            self._topics["state"].publish(cue.data)

    def _end(self) -> None:
        for timer in self._timers_of_play:
            timer.cancel()
        self._playback.judge("the bag ended first")
        outcome = self._playback.outcome
        self.get_logger().info(
            f"played: {outcome.satisfied} of {outcome.episodes} episodes satisfied"
        )
        if self._ending.report:
            write_text(self._ending.report, to_text(outcome))
        self.finished = self._ending.exit_when_done


if __name__ == "__main__":
    main()
