"""Numbers to ROS messages, and back."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from ..arrays import Array
from ..errors import InputError
from ..mission.angles import Placement
from ..mission.control.health import Health
from ..mission.safety.live_map import Occupancy
from ..mission.simulation.bodies import Pose
from ..problem.plant import Plant
from ..wiring import assembly
from ..wiring.drive import Steering
from ..wiring.frames import placement, seconds
from ..wiring.sensing import JointReader, read_array
from ..wiring.settings import Wiring

MESSAGE_TYPES = {
    "joint_state": JointState,
    "odometry": Odometry,
    "twist": Twist,
    "twist_stamped": TwistStamped,
    "float_array": Float64MultiArray,
}

_LEVELS = (DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR)


def to_stamp(time: float) -> Time:
    whole, nanoseconds = divmod(round(time * 1e9), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


def joint_state(fields: Sequence[tuple[str, str]], values: Array, stamp: Time) -> JointState:
    """The inverse of `JointReader.read`.

    With positions, every array is filled, the unused places with zeros: rclpy pads a message that
    has an empty one, and some readers of bags then refuse it. Without, the unused arrays stay
    empty, since a driver would take a position of zero for a target.
    """
    names = list(dict.fromkeys(joint for joint, _ in fields))
    used = {quantity for _, quantity in fields}
    filled = ("position", "velocity", "effort") if "position" in used else used
    arrays = {quantity: [0.0] * len(names) for quantity in filled}
    for (joint, quantity), value in zip(fields, values.tolist(), strict=True):
        arrays[quantity][names.index(joint)] = value
    message = JointState(name=names, **arrays)
    message.header.stamp = stamp
    return message


def odometry(base: Pose, stamp: Time) -> Odometry:
    message = Odometry(child_frame_id="base_link")
    message.header.stamp, message.header.frame_id = stamp, "odom"
    _place(message.pose.pose, base.position, base.heading)
    twist = message.twist.twist
    twist.linear.x, twist.linear.y, twist.angular.z = base.speeds
    return message


def localized(base: Pose, stamp: Time, frame: str) -> PoseWithCovarianceStamped:
    message = PoseWithCovarianceStamped()
    message.header.stamp, message.header.frame_id = stamp, frame
    _place(message.pose.pose, base.position, base.heading)
    return message


def correct(message: Odometry, correction: Placement, frame: str) -> Odometry:
    """Move its pose into the frame, as seen from above."""
    pose, message.header.frame_id = message.pose.pose, frame
    _place(pose, *correction.after(placement(pose.position, pose.orientation)))
    pose.orientation.x = pose.orientation.y = 0.0
    return message


def occupancy(message: OccupancyGrid) -> Occupancy:
    info, cells = message.info, np.asarray(message.data, dtype=np.int8)
    origin = placement(info.origin.position, info.origin.orientation)
    if not len(cells) or len(cells) != info.width * info.height:
        raise InputError(f"it has {len(cells):,} values for {info.width:,} × {info.height:,} cells")
    if not (origin.is_finite and 0 < info.resolution < math.inf):
        raise InputError("its origin is not finite, or its resolution is not above 0")
    place = origin.position.real, origin.position.imag, origin.yaw
    return Occupancy(cells.reshape(info.height, info.width), info.resolution, place)


def occupancy_grid(grid: Occupancy, stamp: Time, frame: str) -> OccupancyGrid:
    message = OccupancyGrid(data=array("b", grid.cells.astype(np.int8).tobytes()))
    message.header.stamp, message.header.frame_id = stamp, frame
    message.info.resolution = grid.resolution
    message.info.height, message.info.width = grid.cells.shape
    _place(message.info.origin, complex(*grid.origin[:2]), grid.origin[2])
    return message


def _place(pose: Any, position: complex, yaw: float) -> None:
    pose.position.x, pose.position.y = position.real, position.imag
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


class Commands:
    """Inputs as the messages on `command`."""

    def __init__(self, wiring: Wiring, plant: Plant, frame_id: str = "") -> None:
        self.type = MESSAGE_TYPES[wiring.command_type]
        self._drive, self._frame_id = assembly.drive(wiring, plant), frame_id
        self._joints = JointReader(plant.inputs, wiring.command_fields, "command_fields")
        self.steering = Steering(self._drive, plant.delay * plant.dt) if self._drive else None

    def write(self, inputs: Array, heading: float, time: float, stamp: Time) -> Any:
        """`time` is the present, on any one clock."""
        if self.type is Float64MultiArray:
            return Float64MultiArray(data=inputs.tolist())
        if self.steering is None:
            return joint_state(self._joints.fields, inputs, stamp)
        message = self.type()
        twist = message if self.type is Twist else message.twist
        a, b = twist.linear, twist.angular
        a.x, a.y, a.z, b.x, b.y, b.z = self.steering.twist(inputs, heading, time)
        if self.type is TwistStamped:
            message.header.stamp, message.header.frame_id = stamp, self._frame_id
        return message

    def read(self, message: Any) -> tuple[Array, float | None]:
        """The inputs or the twist `(6,)`, and the stamp if there is one."""
        if self.type is Float64MultiArray:
            return read_array(message, len(self._joints.fields)), None
        time = None if self.type is Twist else seconds(message.header.stamp)
        if self._drive is None:
            return self._joints.read(message), time
        twist = message if self.type is Twist else message.twist
        a, b = twist.linear, twist.angular
        return np.array([a.x, a.y, a.z, b.x, b.y, b.z]), time


def diagnostics(health: Health, name: str, robot: str, stamp: Time) -> DiagnosticArray:
    values = [
        KeyValue(key=key, value=str(value).lower() if isinstance(value, bool) else str(value))
        for key, value in health.values.items()
        if value is not None
    ]
    status = DiagnosticStatus(
        level=_LEVELS[health.level],
        name=name,
        message=health.message,
        hardware_id=robot,
        values=values,
    )
    message = DiagnosticArray(status=[status])
    message.header.stamp = stamp
    return message
