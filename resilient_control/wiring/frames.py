"""Where the odometry's frame lies in the frame of the regions, by TF or by a localizer's poses.

Messages are read by their attributes alone. Times are their stamps, unless they are called `now`.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import deque
from typing import Any

from ..errors import InputError
from ..mission.angles import Placement

_LEAST_QUATERNION = 1e-3
"""A true one has length 1. This much less is one that nobody filled in."""

_HISTORY = 10.0
"""Seconds of odometry that are kept, for poses that come late."""
_MOST_KEPT, _MOST_AHEAD = 5000, 100

DEAD_RECKONING = 0.5
"""Metres that a robot may go on an old pose. AMCL is silent until it goes 0.25 m on an axis."""


def seconds(stamp: Any) -> float:
    return stamp.sec + stamp.nanosec * 1e-9


def same_frame(one: str, other: str) -> bool:
    """tf2 takes no notice of a leading slash."""
    return one.lstrip("/") == other.lstrip("/")


def is_blank(q: Any) -> bool:
    return math.hypot(q.x, q.y, q.z, q.w) < _LEAST_QUATERNION


def placement(position: Any, q: Any) -> Placement:
    """Of a point and a quaternion, seen from above. Its yaw is NaN unless that is finite."""
    sine, cosine = 2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z
    yaw = math.atan2(sine, cosine) if math.isfinite(sine + cosine) else math.nan
    return Placement(complex(position.x, position.y), yaw)


class Localization:
    """Give it each odometry, with the newest transform if TF has one, and each pose.

    Once TF has given a transform, poses are ignored: its silence is the better sign of a fault.

    Attributes:
        correction: the odometry's frame within `frame`; under a `fault`, the last one known.
        fault: why the correction is missing or stale, as of the last odometry.
    """

    def __init__(self, frame: str, timeout: float) -> None:
        self.frame, self._timeout = frame, timeout
        self.correction = Placement()
        self.fault: str | None = None
        self._odometry: deque[tuple[float, Placement]] = deque(maxlen=_MOST_KEPT)
        self._poses: deque[tuple[float, Placement]] = deque(maxlen=_MOST_AHEAD)
        self._refusal = "nothing has come on `pose`"
        self._transform_stamp: float | None = None
        self._pose_stamp: float | None = None
        self._silence, self._now = math.inf, 0.0
        self._renewed_at, self._renewed_where = 0.0, 0j

    def take_pose(self, message: Any) -> None:
        """A PoseWithCovarianceStamped. It counts from the odometry that has its time."""
        pose, frame = message.pose.pose, message.header.frame_id
        placed = placement(pose.position, pose.orientation)
        if frame and not same_frame(frame, self.frame):
            self._refusal = f"`pose` is in the frame {frame!r}"
        elif is_blank(pose.orientation) or not placed.is_finite:
            self._refusal = "`pose` is not finite, or has a zero quaternion"
        else:
            self._poses.append((seconds(message.header.stamp), placed))
            return
        raise InputError(self._refusal)

    def take_odometry(self, message: Any, transform: Any | None, now: float) -> None:
        """`transform` is the newest TransformStamped from the odometry's frame into ours."""
        stamp, source = seconds(message.header.stamp), message.header.frame_id
        placed = placement(message.pose.pose.position, message.pose.pose.orientation)
        if same_frame(source, self.frame):
            self.correction, self.fault = Placement(), None
            return
        if transform is not None or self._transform_stamp is not None:
            cause = self._by_transform(transform, stamp, now)
        elif placed.is_finite:
            cause = self._by_pose(placed, stamp, now)
        else:
            return
        self.fault = cause and f"the transform from {source!r} to {self.frame!r} is {cause}"

    def _by_transform(self, message: Any | None, stamp: float, now: float) -> str | None:
        if message is None:
            return "missing: TF no longer has it"
        placed = placement(message.transform.translation, message.transform.rotation)
        if not placed.is_finite:
            return "not finite"
        issued = seconds(message.header.stamp)
        # After a pause of this node's own, TF's messages are still waiting to be read.
        self._silence += min(max(now - self._now, 0.0), self._timeout / 2)
        if issued != self._transform_stamp and stamp - issued <= self._timeout:
            self._silence = 0.0
        self.correction, self._transform_stamp, self._now = placed, issued, now
        # A static transform has no stamp, and never grows old.
        is_old = issued and self._silence > self._timeout
        return f"stale: TF has nothing from the last {self._timeout:g} s" if is_old else None

    def _by_pose(self, odometry: Placement, stamp: float, now: float) -> str | None:
        history = self._odometry
        while history and (history[-1][0] >= stamp or history[0][0] < stamp - _HISTORY):
            history.pop() if history[-1][0] >= stamp else history.popleft()
        history.append((stamp, odometry))
        due = [pose for pose in self._poses if not stamp or pose[0] <= stamp]
        for time, pose in due:
            self._poses.remove((time, pose))
            if time and time <= (self._pose_stamp or 0.0) <= (stamp or time):
                continue
            if time and time < history[0][0] - self._timeout:
                self._refusal = "`pose` is older than all odometry that this node has had"
                continue
            then = self._odometry_at(time) if time and stamp else odometry
            self.correction, self._pose_stamp = pose.after(then.inverse), time
            self._renewed_at = now - (stamp - time if time and stamp else 0.0)
            self._renewed_where = then.position
        if self._poses and self._poses[0][0] > stamp + self._timeout:
            self._poses.popleft()
            self._refusal = "`pose` is stamped ahead of the odometry"
        if self._pose_stamp is None:
            return f"missing: TF has none, and {self._refusal}"
        has_moved = abs(odometry.position - self._renewed_where) > DEAD_RECKONING
        if has_moved and now - self._renewed_at > self._timeout:
            return f"stale: the robot has gone {DEAD_RECKONING:g} m since the last usable `pose`"
        return None

    def _odometry_at(self, time: float) -> Placement:
        history = self._odometry
        later = bisect_left(history, time, key=lambda entry: entry[0])
        if not later:
            return history[0][1]
        (began, before), (ended, after) = history[later - 1], history[later]
        share, turn = (
            (time - began) / (ended - began),
            math.remainder(after.yaw - before.yaw, math.tau),
        )
        way = after.position - before.position
        return Placement(before.position + share * way, before.yaw + share * turn)
