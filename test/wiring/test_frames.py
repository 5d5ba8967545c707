"""The odometry in the map's frame, against homogeneous matrices."""

import math
from types import SimpleNamespace as Fields

import numpy as np
import pytest

from resilient_control import InputError
from resilient_control.wiring.frames import Localization
from resilient_control.wiring.sensing import OdometryReader

ODOM_IN_MAP = 3.0, -2.0, 2.5


def matrix(x, y, yaw):
    cos, sin = math.cos(yaw), math.sin(yaw)
    return np.array([[cos, -sin, x], [sin, cos, y], [0, 0, 1]])


def in_map(x, y, yaw):
    placed = matrix(*ODOM_IN_MAP) @ matrix(x, y, yaw)
    return *placed[:2, 2], math.atan2(placed[1, 0], placed[0, 0])


def parts(time, frame, x, y, yaw):
    header = Fields(stamp=Fields(sec=int(time), nanosec=round(time % 1 * 1e9)), frame_id=frame)
    turn = Fields(x=0.0, y=0.0, z=math.sin(yaw / 2), w=math.cos(yaw / 2))
    return header, Fields(x=x, y=y, z=0.0), turn


def pose(time, *place, frame="map"):
    header, position, turn = parts(time, frame, *place)
    speeds = Fields(linear=Fields(x=0.5, y=0.0), angular=Fields(z=0.0))
    placed = Fields(position=position, orientation=turn)
    return Fields(header=header, pose=Fields(pose=placed), twist=Fields(twist=speeds))


def transform(time, *place):
    header, shift, turn = parts(time, "map", *place)
    return Fields(header=header, transform=Fields(translation=shift, rotation=turn))


def arc(time):
    """Its yaw passes π at 100.45 s."""
    return 0.3 * (time - 100), 0.1 * (time - 100), math.pi + time - 100.45


def feed(localization, time, place=None, newest=None):
    message = pose(time, *(place or arc(time)), frame="odom")
    localization.take_odometry(message, newest, time)
    reader = OdometryReader(("x", "y", "yaw", "vx", "pose.pose.position.y"))
    reader.correction = localization.correction
    return reader.read(message)


def expected(time):
    x, y, yaw = in_map(*arc(time))
    return pytest.approx([x, y, yaw, 0.5 * math.cos(yaw), y], abs=1e-6)


@pytest.mark.parametrize("stamp", [100.45, 100.0, 101.05], ids=["late", "first", "early"])
def test_a_pose_is_paired_with_the_odometry_of_its_own_time(stamp):
    localization = Localization("map", 1.0)
    for time in np.arange(100, 101, 0.1):
        feed(localization, time)
    assert "'odom' to 'map' is missing" in localization.fault
    localization.take_pose(pose(stamp, *in_map(*arc(stamp))))
    feed(localization, 101.0)
    assert feed(localization, 101.1) == expected(101.1) and localization.fault is None


def test_a_pose_grows_stale_only_if_the_robot_goes_on_without_it():
    localization = Localization("/map", 1.0)
    localization.take_pose(pose(0, *in_map(0, 0, 0)))
    for time, x, is_stale in [(100, 0, False), (500, 0.4, False), (501, 0.6, True)]:
        feed(localization, time, (x, 0, 0))
        assert ("stale" in (localization.fault or "")) == is_stale
    localization.take_pose(pose(501, *in_map(0.6, 0, 0)))
    assert feed(localization, 501.5, (1.6, 0, 0))[:3] == pytest.approx(in_map(1.6, 0, 0))
    assert localization.fault is None


@pytest.mark.parametrize(("stamp", "cause"), [(50, "older than"), (900, "stamped ahead")])
def test_a_pose_from_another_time_is_named_and_not_used(stamp, cause):
    localization = Localization("map", 1.0)
    localization.take_pose(pose(stamp, 1, 1, 1))
    feed(localization, 100)
    assert "missing" in localization.fault and cause in localization.fault


@pytest.mark.parametrize(
    ("message", "cause"),
    [(pose(100, 0, 0, 0, frame="earth"), "'earth'"), (pose(100, math.nan, 0, 0), "not finite")],
)
def test_a_bad_pose_is_refused(message, cause):
    localization = Localization("map", 1.0)
    with pytest.raises(InputError, match=cause):
        localization.take_pose(message)
    feed(localization, 100)
    assert cause in localization.fault


@pytest.mark.parametrize(
    ("times", "stamps", "is_stale"),
    [
        ((0, 0.5, 1, 1.5), (1, 1.5, 2, 2.5), False),
        ((0, 0.5, 1, 1.5), (-100,) * 4, False),
        ((0, 0.5, 1, 1.5), (1, 1, 1, 1), True),
        ((0, 0.5, 1, 1.5), (-9, -8.5, -8, -7.5), True),
        ((0, 3, 3.02, 3.04), (0, 0, 0.1, 0.2), False),
    ],
    ids=["dated ahead", "static", "silent", "lagging", "not read for a while"],
)
def test_tf_beats_poses_and_grows_stale_with_time(times, stamps, is_stale):
    localization = Localization("map", 1.0)
    for time, stamp in 100 + np.column_stack([times, stamps]):
        localization.take_pose(pose(time, 9, 9, 0))
        assert feed(localization, time, newest=transform(stamp, *ODOM_IN_MAP)) == expected(time)
    assert ("stale" in (localization.fault or "")) == is_stale


def test_an_odometry_that_is_in_the_frame_needs_no_transform():
    localization = Localization("odom", 1.0)
    assert feed(localization, 100)[:2] == pytest.approx([0, 0]) and localization.fault is None
