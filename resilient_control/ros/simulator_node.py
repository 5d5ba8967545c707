"""The simulator node: `command` in, `state`, `pose`, `map` and `verdict` out."""

from __future__ import annotations

import threading
from dataclasses import replace
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.duration import Duration
from std_msgs.msg import String

from ..errors import InputError
from ..mission.codec import to_text
from ..mission.messages import STARTING, Answer, Episode, Snapshot
from ..mission.safety.live_map import Occupancy
from ..mission.simulation.bodies import BaseBody
from ..mission.simulation.simulator import Simulator
from ..problem.files.saving import check_writable, write_text
from ..wiring import assembly
from ..wiring.frames import same_frame
from ..wiring.sensing import JointReader
from ..wiring.settings import Ending, Simulating, Taping
from . import conversion, topics
from .base_node import MissionNode
from .endpoints.mission import MissionListener
from .starting.entry import simulator as main

_REPEAT_PERIOD = 0.05
_POSE_PERIOD = 0.19
"""A localizer is slower than odometry: this one runs at 5 Hz."""


class SimulatorNode(MissionNode):
    def __init__(self) -> None:
        super().__init__("simulator")
        self._ending = self.read(Ending())
        if self._ending.report:
            check_writable(self._ending.report)
        script, lockstep = replace(self.script, trial=self.trial), self.wiring.lockstep
        plant = script.problem.plant
        body = assembly.body(self.wiring, script, self.read(Simulating()).physics)
        self._simulator = Simulator(script, body, lockstep)
        self._commands = conversion.Commands(self.wiring, plant)
        self._joints = JointReader(plant.states, self.wiring.state_fields).fields
        self._due = self._reported = False

        state_type = conversion.MESSAGE_TYPES[self.wiring.state_type]
        self._state = self.create_publisher(state_type, "state", topics.reliable())
        self._frame = self.wiring.frame or "odom"
        self._localized_at = -_POSE_PERIOD
        self._pose = None
        if not same_frame(self._frame, "odom"):
            self._pose = self.create_publisher(PoseWithCovarianceStamped, "pose", topics.latched())
        if script.blocks:
            self._map = self.create_publisher(OccupancyGrid, "map", topics.latched())
        self._episode = self.create_publisher(String, "episode", topics.latched())
        self._verdict = self.create_publisher(String, "verdict", topics.latched(10))
        self._spec = self.create_publisher(String, "spec", topics.latched(100))
        self.create_subscription(
            self._commands.type, "command", self._on_command, topics.reliable()
        )
        MissionListener(self, self._on_snapshot, depth=100)
        self.listen(Answer, "spec_answer", self._on_answer, topics.latched(10))
        self._awaits_recorder = bool(self.read(Taping()).record)
        if self._awaits_recorder:
            self.get_logger().info("waiting for the recorder")
            self.create_subscription(String, "recording", self._on_recording, topics.latched())
        self._pace = self.every(self._simulator.tick, self._on_tick)
        self.every(4 * _REPEAT_PERIOD, self._work)

        self._publishing, self._closed = threading.Lock(), threading.Event()
        self._message: Any = None
        self._work()
        # On a thread, so that the state stays fresh through a long search for the worst case.
        self._repeater = threading.Thread(target=self._repeat_state, daemon=True)
        self._repeater.start()

    def close(self, reason: str) -> None:
        self._closed.set()
        self._repeater.join()
        self._verdict.wait_for_all_acked(Duration(seconds=0.25))

    def _on_command(self, message: Any) -> None:
        try:
            self._simulator.command(*self._commands.read(message))
        except InputError as error:
            self.warn(f"ignored a command: {error}")
        self._work()

    def _on_snapshot(self, snapshot: Snapshot) -> None:
        was_running = self._simulator.running
        self._simulator.hear(snapshot)
        if self._simulator.running and not was_running:
            self._pace.reset()
            self._due = False
        self._work()
        # The first state is left to `_work`, which holds it back until everyone listens.
        if self._message is not None and snapshot.phase == STARTING and not snapshot.waiting:
            self._publish_state()

    def _on_answer(self, answer: Answer) -> None:
        self._simulator.hear_answer(answer)
        self._work()

    def _on_recording(self, _: String) -> None:
        self._awaits_recorder = False
        self._work()

    def _on_tick(self) -> None:
        self._due = True
        self._work()

    def _work(self) -> None:
        simulator = self._simulator
        if self._awaits_recorder:
            return
        if self._message is None and self.script.specs and not self._planner_listens():
            return
        self._publish_news()
        if (self._due or self.wiring.lockstep) and simulator.ready:
            self._due = False
            simulator.advance()
            self._publish_state()
        if simulator.done and not self._reported:
            self._report()

    def _planner_listens(self) -> bool:
        """Until it does, a message on `spec` would be lost. A recorder's listening is no help."""
        answering = {info.node_name for info in self.get_publishers_info_by_topic("spec_answer")}
        listening = [info.node_name for info in self.get_subscriptions_info_by_topic("spec")]
        all_matched = self._spec.get_subscription_count() >= len(listening)
        return all_matched and not answering.isdisjoint(listening)

    def _publish_news(self) -> None:
        for news in self._simulator.news():
            if isinstance(news, Episode):
                self._episode.publish(String(data=to_text(news)))
                self._publish_state()
            elif isinstance(news, str):
                self._spec.publish(String(data=news))
            elif isinstance(news, Occupancy):
                stamp = conversion.to_stamp(self._simulator.time)
                self._map.publish(conversion.occupancy_grid(news, stamp, self._frame))
            else:
                self._verdict.publish(String(data=news.to_text()))
                self.get_logger().info(f"episode {news.episode}: {news.summary()}")

    def _publish_state(self) -> None:
        body, stamp = self._simulator.body, conversion.to_stamp(self._simulator.time)
        with self._publishing:
            if isinstance(body, BaseBody) and self._pose:
                if self._simulator.time >= self._localized_at + _POSE_PERIOD:
                    self._localized_at = self._simulator.time
                    self._pose.publish(conversion.localized(body.sensed, stamp, self._frame))
                self._message = conversion.odometry(body.odometry, stamp)
            elif isinstance(body, BaseBody):
                self._message = conversion.odometry(body.sensed, stamp)
            else:
                self._message = conversion.joint_state(self._joints, body.measured, stamp)
            self._state.publish(self._message)

    def _repeat_state(self) -> None:
        while not self._closed.wait(_REPEAT_PERIOD):
            with self._publishing:
                if self._message is not None:
                    self._state.publish(self._message)

    def _report(self) -> None:
        outcome, self._reported = self._simulator.outcome, True
        if outcome.failure:
            self.get_logger().error(f"no controller: {outcome.failure.reason}")
        self.get_logger().info(f"{outcome.satisfied} of {outcome.episodes} episodes satisfied")
        if self._ending.report:
            write_text(self._ending.report, to_text(outcome))
        self.finished = self._ending.exit_when_done


if __name__ == "__main__":
    main()
