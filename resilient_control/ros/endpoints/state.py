"""Messages on `state` as the problem's states, in the `frame` that the regions are in."""

from __future__ import annotations

from importlib.util import find_spec
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.time import Time

from ...arrays import Array
from ...errors import InputError
from ...mission.angles import Placement
from ...wiring import assembly
from ...wiring.frames import Localization, same_frame
from ...wiring.sensing import OdometryReader
from ...wiring.settings import CORRECTED_STATE
from .. import conversion, topics
from ..base_node import MissionNode


class States:
    """With a `frame`, it listens to `pose`, and to TF where tf2 is installed.

    Attributes:
        own_frame: the `frame_id` of the newest message.
    """

    def __init__(self, node: MissionNode, republishes: bool = False) -> None:
        self.reader = assembly.reader(node.wiring, node.script.problem.plant)
        self.own_frame, self._node = "", node
        self._localization: Localization | None = None
        self._buffer: Any = None
        self._corrected: Any = None
        if not node.wiring.frame:
            return
        self._localization = Localization(node.wiring.frame, node.wiring.frame_timeout)
        if republishes:
            self._corrected = node.create_publisher(Odometry, CORRECTED_STATE, topics.reliable())
        node.subscribe_to_any(PoseWithCovarianceStamped, "pose", self._on_pose, topics.newest(10))
        if find_spec("tf2_ros"):
            import tf2_ros

            self._buffer, self._missing = tf2_ros.Buffer(), tf2_ros.TransformException
            self._listener = tf2_ros.TransformListener(self._buffer, node)

    @property
    def frame(self) -> str:
        """That of the regions."""
        return self._node.wiring.frame or self.own_frame or "odom"

    @property
    def lost(self) -> str | None:
        """Why the last state that was read is not known in that frame."""
        return self._localization.fault if self._localization else None

    def read(self, message: Any, now: float) -> Array:
        self.own_frame = message.header.frame_id
        if self._localization and isinstance(self.reader, OdometryReader):
            self._localization.take_odometry(message, self._transform(), now)
            self.reader.correction = self._localization.correction
        return self.reader.read(message)

    def republish(self, message: Any) -> None:
        """The message that was last read, which this changes."""
        if self._localization and self._corrected and not self.lost:
            correction = self._localization.correction
            self._corrected.publish(conversion.correct(message, correction, self.frame))

    def placement_of(self, frame: str, has_map: bool) -> Placement:
        """Of a message's frame within ours. Raises `InputError` where that is not known.

        To drive on a map with no `frame` is to say that the odometry's frame is the map's.
        """
        takes_odometry_for_map = has_map and not self._localization and same_frame(frame, "map")
        if not frame or same_frame(frame, self.frame) or takes_odometry_for_map:
            return Placement()
        if self._localization and same_frame(frame, self.own_frame) and not self.lost:
            return self._localization.correction
        raise InputError(f"it is in the frame {frame!r}, and the regions are in {self.frame!r}")

    def _transform(self) -> Any | None:
        if self._buffer is None or not self.own_frame:
            return None
        try:
            frames = self.frame.lstrip("/"), self.own_frame.lstrip("/")
            return self._buffer.lookup_transform(*frames, Time())
        except self._missing:
            return None

    def _on_pose(self, message: PoseWithCovarianceStamped) -> None:
        try:
            if self._localization:
                self._localization.take_pose(message)
        except InputError as error:
            self._node.warn(f"ignored a pose: {error}")
