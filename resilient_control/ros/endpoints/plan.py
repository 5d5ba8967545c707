"""`plan`: the undisturbed run of the law in force, as a path."""

from __future__ import annotations

from collections.abc import Callable

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path

from ...mission.messages import Snapshot
from ...mission.record import COMPLETED
from ...pictures.figures import planned_path
from ...wiring.frames import seconds
from .. import conversion, topics
from ..base_node import BaseNode

_PERIOD = 0.1


class PlanPublisher:
    """A new path goes out for each new law, and an empty one when the robot holds or is stopped."""

    def __init__(self, node: BaseNode, frame: Callable[[], str]) -> None:
        self._node, self._frame = node, frame
        self._law: object = None
        self._due: Snapshot | None = None
        self._publisher = node.create_publisher(Path, "plan", topics.latched())
        node.every(_PERIOD, self._publish)

    def hear(self, snapshot: Snapshot) -> None:
        record = snapshot.mission
        if record and record.outcome != COMPLETED:
            law = snapshot.session, record.number, record.basis, record.outcome
            if law != self._law:
                self._law, self._due = law, snapshot

    def _publish(self) -> None:
        if not (snapshot := self._due):
            return
        self._due, path = None, Path()
        path.header.frame_id = self._frame()
        path.header.stamp = self._node.get_clock().now().to_msg()
        now, dt = seconds(path.header.stamp), snapshot.problem.plant.dt
        for ahead, point in enumerate(planned_path(snapshot).tolist()):
            path.poses.append(pose := PoseStamped())
            pose.header.frame_id = path.header.frame_id
            pose.header.stamp = conversion.to_stamp(now + ahead * dt)
            pose.pose.position.x, pose.pose.position.y = point
        self._publisher.publish(path)
