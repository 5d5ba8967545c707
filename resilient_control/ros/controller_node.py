"""The controller node: `state` and `gains` in, `command` out."""

from __future__ import annotations

import secrets
import sys
import time
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import Empty, Float64, String
from std_srvs.srv import Trigger

from ..errors import InputError
from ..laws.document import gains_from_document, load_gains
from ..mission.codec import parse
from ..mission.control.clock import SAME_TIME, Watchdog
from ..mission.control.controller import Controller
from ..mission.control.health import health
from ..mission.messages import IDLE, Episode, Notice, Remark, Snapshot
from ..mission.record import STOPPED, Verdict
from ..mission.stream import SnapshotWriter
from ..wiring import assembly
from ..wiring.settings import Control
from . import conversion, topics
from .base_node import MissionNode, spin
from .mission_topic import RESEND

_DIAGNOSTICS_PERIOD = 0.5
_FAREWELLS, _FAREWELL_PERIOD = 5, 0.02
_GREETING = 1.0
"""Seconds for which a new controller sends zero, in case its predecessor left the robot moving."""


class ControllerNode(MissionNode):
    def __init__(self) -> None:
        super().__init__("controller")
        control, problem = self.read(Control()), self.script.problem
        self._controller = Controller(
            problem,
            secrets.token_hex(4),
            online=self.trial.online,
            autostart=control.autostart,
            fallback=np.array(control.fallback) if control.fallback else None,
            saved=load_gains(control.gains) if control.gains else None,
        )
        self._reader = assembly.reader(self.wiring, problem.plant)
        self._commands = conversion.Commands(self.wiring, problem.plant, control.frame_id)
        self._watchdog = Watchdog(control.state_timeout)
        self._episode: Episode | None = None
        self._stamp = Time()
        self._epsilon: float | None = None
        self._first_state_at: float | None = None
        self._in_charge = False
        self._snapshots = SnapshotWriter()

        self._command = self.create_publisher(self._commands.type, "command", topics.reliable())
        self._mission = self.create_publisher(String, "mission", topics.latched(10))
        self._resilience = self.create_publisher(Float64, "resilience", topics.latched())
        self._verdict = self.create_publisher(String, "verdict", topics.latched())
        self._diagnostics = self.create_publisher(
            DiagnosticArray, "/diagnostics", topics.reliable()
        )
        state_type = conversion.MESSAGE_TYPES[self.wiring.state_type]
        state_qos = topics.reliable() if self.wiring.lockstep else topics.newest()
        self.create_subscription(state_type, "state", self._on_state, state_qos)
        self.create_subscription(String, "gains", self._on_gains, topics.latched(10))
        self.listen(Notice, "no_gains", self._on_notice, topics.latched(10))
        self.listen(Episode, "episode", self._on_episode, topics.latched())
        self.create_subscription(Empty, RESEND, self._on_resend, topics.reliable(1))
        self.create_service(Trigger, "start", self._on_start)
        self.create_service(Trigger, "stop", self._on_stop)
        self.every(1 / control.command_rate, self._on_timer)
        self.every(_DIAGNOSTICS_PERIOD, self._report)
        self.get_logger().info(f"{problem.name}: {self._controller.reason}")
        self._publish_news()

    def close(self, reason: str) -> None:
        self._controller.stop(reason)
        self._send()
        self._publish_news()
        self._report()
        # DDS would resend a lost message only after this process has gone.
        for _ in range(_FAREWELLS):
            time.sleep(_FAREWELL_PERIOD)
            self._send()

    @property
    def _simulated(self) -> bool:
        """Whether the states' stamps, and not their arrival, are the mission's clock."""
        return self.wiring.lockstep or self._episode is not None

    def _now(self) -> float:
        return time.monotonic() if self._simulated else self.get_clock().now().nanoseconds * 1e-9

    def _on_state(self, message: Any) -> None:
        now, stamp = self._now(), conversion.seconds(message.header.stamp)
        if self._episode and stamp < self._episode.time - SAME_TIME:
            return
        if not now:
            self.warn("`use_sim_time` is on, and /clock is silent")
            return
        if not self._simulated and self._watchdog.is_repeat(stamp):
            return
        try:
            state = self._reader.read(message)
        except InputError as error:
            self.warn(f"ignored a state: {error}")
            return
        controller, before = self._controller, self._controller.mission
        self._stamp = message.header.stamp
        if not self.wiring.lockstep:
            controller.fault(self._watchdog.feed(now, 0.0 if self._simulated else stamp))
        controller.observe(state, stamp if self._simulated else now)
        if before or controller.mission:
            self._send()
        # Proving a new mission's start takes time, and its clock begins with its first command.
        self._watchdog.excuse(now := self._now())
        if controller.mission not in (None, before) and not self._simulated:
            controller.clock.begin(now)
        self._first_state_at = self._first_state_at or time.monotonic()
        self._publish_news()

    def _on_gains(self, message: String) -> None:
        try:
            self._controller.receive(gains_from_document(parse(message.data, "gains message")))
        except InputError as error:
            self._controller.refuse(error)
        self._publish_news()

    def _on_notice(self, notice: Notice) -> None:
        self._controller.hear(notice)
        if notice.halt:
            self._send()
        self._publish_news()

    def _on_episode(self, episode: Episode) -> None:
        if episode != self._episode:
            self._episode = episode
            self._controller.reset(episode)
            self._watchdog.forget()
            self._publish_news()

    def _on_resend(self, _: Empty) -> None:
        self._snapshots.restart()
        self._controller.repeat()
        self._publish_news()

    def _on_start(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = self._controller.start()
        response.message = "starting" if response.success else "a mission is already running"
        self._publish_news()
        return response

    def _on_stop(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._controller.stop("stopped on request", on_request=True)
        self._in_charge = True
        self._send()
        self._publish_news()
        response.success, response.message = True, "stopped"
        return response

    def _on_timer(self) -> None:
        if not self.wiring.lockstep:
            self._controller.fault(self._watchdog.check(self._now()))
        self._send()
        self._publish_news()

    def _send(self) -> None:
        controller = self._controller
        self._in_charge |= controller.mission is not None
        if not (self._in_charge or self._is_greeting()):
            return
        if self._simulated:
            # The stamp names the state that a command answers. The fallback answers none.
            stamp = self._stamp if controller.mission else Time()
        else:
            stamp = self.get_clock().now().to_msg()
        self._command.publish(self._commands.write(controller.input, self._reader.heading, stamp))

    def _is_greeting(self) -> bool:
        since, controller = self._first_state_at, self._controller
        recent = since is not None and time.monotonic() - since < _GREETING
        return recent and controller.phase == IDLE and not controller.input.any()

    def _publish_news(self) -> None:
        for news in self._controller.news():
            if isinstance(news, Snapshot):
                self._mission.publish(String(data=self._snapshots.write(news)))
                self._publish_epsilon(news)
            elif isinstance(news, Verdict) and self._episode is None:
                self._verdict.publish(String(data=news.to_text()))
                self.get_logger().info(f"verdict: {news.summary()}")
                self._report()
            elif isinstance(news, Remark):
                self._log(news)
                if news.level != "info":
                    self._report()

    def _publish_epsilon(self, snapshot: Snapshot) -> None:
        if record := snapshot.mission:
            epsilon = 0.0 if record.outcome == STOPPED else record.epsilons[-1]
            if epsilon != self._epsilon:
                self._epsilon = epsilon
                self._resilience.publish(Float64(data=float(epsilon)))

    def _log(self, remark: Remark) -> None:
        if remark.level == "warning":
            self.get_logger().warning(remark.text)
        elif remark.level == "recurring":
            self.warn(remark.text)
        elif not self.wiring.lockstep:
            self.get_logger().info(remark.text)

    def _report(self) -> None:
        if self._controller.mission and not self._command.get_subscription_count():
            kind, topic = self._commands.type.__name__, self._command.topic_name
            self.warn(f"nothing subscribes to {topic} as {kind}; check that, and `command_type`")
        name, robot = self.get_fully_qualified_name(), self.script.problem.name
        stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(
            conversion.diagnostics(health(self._controller), name, robot, stamp)
        )


def main() -> None:
    sys.exit(spin(ControllerNode))


if __name__ == "__main__":
    main()
