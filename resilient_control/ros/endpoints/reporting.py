"""All that the controller node says besides its commands: topics, diagnostics and the log."""

from __future__ import annotations

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.publisher import Publisher
from std_msgs.msg import Empty, Float64, String

from ...mission.control.controller import Controller
from ...mission.control.health import health
from ...mission.messages import Remark, Snapshot
from ...mission.record import STOPPED, Verdict
from ...mission.stream import SnapshotWriter
from .. import conversion, topics
from ..base_node import MissionNode
from .mission import RESEND
from .plan import PlanPublisher

_DIAGNOSTICS_PERIOD = 0.5
_ONLOOKERS = ("recorder", "rosbag2_recorder", "_ros2cli")
"""How the names of nodes begin that take commands and drive nothing."""


class Reporter:
    def __init__(
        self,
        node: MissionNode,
        controller: Controller,
        command: Publisher,
        plan: PlanPublisher | None,
    ) -> None:
        self._plan = plan
        self._node, self._controller, self._command = node, controller, command
        self._snapshots = SnapshotWriter()
        self._epsilon: float | None = None
        self._is_due = False
        self._mission = node.create_publisher(String, "mission", topics.latched(10))
        self._resilience = node.create_publisher(Float64, "resilience", topics.latched())
        self._verdict = node.create_publisher(String, "verdict", topics.latched())
        self._diagnostics = node.create_publisher(
            DiagnosticArray, "/diagnostics", topics.reliable()
        )
        node.create_subscription(Empty, RESEND, self._on_resend, topics.reliable(1))
        node.every(_DIAGNOSTICS_PERIOD, self._on_timer)

    def publish_news(self) -> None:
        for news in self._controller.news():
            if isinstance(news, Snapshot):
                self._mission.publish(String(data=self._snapshots.write(news)))
                self._publish_epsilon(news)
                if self._plan:
                    self._plan.hear(news)
            elif isinstance(news, Verdict) and self._controller.requests.episode is None:
                self._verdict.publish(String(data=news.to_text()))
                self._node.get_logger().info(f"verdict: {news.summary()}")
                self.report()
            elif isinstance(news, Remark):
                self._log(news)
                if news.level != "info":
                    self.report()

    def report_if_due(self) -> None:
        """Call it after a state's command: a long mission's margin takes milliseconds."""
        if self._is_due:
            self.report()

    def _on_timer(self) -> None:
        if self._is_due or not self._controller.mission:
            self.report()
        self._is_due = bool(self._controller.mission)

    def report(self) -> None:
        node, self._is_due = self._node, False
        if self._controller.mission and not self._has_a_base():
            kind, topic = self._command.msg_type.__name__, self._command.topic_name
            node.warn(f"nothing subscribes to {topic} as {kind}; check that, and `command_type`")
        name, robot = node.get_fully_qualified_name(), node.script.problem.name
        stamp = node.get_clock().now().to_msg()
        self._diagnostics.publish(
            conversion.diagnostics(health(self._controller), name, robot, stamp)
        )

    def _has_a_base(self) -> bool:
        kind = f"/{self._command.msg_type.__name__}"
        listeners = self._node.get_subscriptions_info_by_topic(self._command.topic_name)
        return self._command.get_subscription_count() > sum(
            each.topic_type.endswith(kind) and each.node_name.startswith(_ONLOOKERS)
            for each in listeners
        )

    def _on_resend(self, _: Empty) -> None:
        self._snapshots.restart()
        self._controller.journal.changed = True
        self.publish_news()

    def _publish_epsilon(self, snapshot: Snapshot) -> None:
        if record := snapshot.mission:
            epsilon = 0.0 if record.outcome == STOPPED else float(record.epsilons[-1])
            if epsilon != self._epsilon:
                self._epsilon = epsilon
                self._resilience.publish(Float64(data=epsilon))

    def _log(self, remark: Remark) -> None:
        if remark.level == "warning":
            self._node.get_logger().warning(remark.text)
        elif remark.level == "recurring":
            self._node.warn(remark.text)
        elif not self._node.wiring.lockstep:
            self._node.get_logger().info(remark.text)
