"""The nodes beside a localizer, a costmap and RViz's goal tool."""

import cmath
import json
import math
from array import array

import numpy as np
import pytest

pytest.importorskip("rclpy")

from floors import WALL, save, trip, two_rooms
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TransformStamped, Twist
from mission_cases import crawl, homing
from nav_msgs.msg import OccupancyGrid, Odometry, Path

from resilient_control import assert_replays
from resilient_control.cli.main import main
from resilient_control.ros import topics

WIRING = {"state_type": "odometry", "command_type": "twist", "state_timeout": 60}


def place(pose, position, yaw):
    pose.position.x, pose.position.y = position.real, position.imag
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)


class Robot:
    """It stands at `position` in the odometry's frame, which lies at (1, 0.5) and faces north."""

    def __init__(self, graph):
        self.position, self.localize, self._clock = 0j, None, graph.node.get_clock()
        self._odom = graph.node.create_publisher(Odometry, "state", topics.newest())
        self._pose = graph.node.create_publisher(
            PoseWithCovarianceStamped, "pose", topics.latched()
        )
        self.commands = graph.collect(Twist, "command", lambda m: (m.linear.x, m.linear.y))
        self.reports = graph.diagnostics()
        graph.node.create_timer(0.05, self._publish)

    def by_pose(self, stamp):
        message = PoseWithCovarianceStamped()
        message.header.stamp, message.header.frame_id = stamp, "map"
        place(message.pose.pose, 1 + 0.5j + 1j * self.position, math.pi / 2)
        self._pose.publish(message)

    def says(self, words):
        return self.reports and words in self.reports[-1]["message"]

    def _publish(self):
        message = Odometry()
        message.header.stamp, message.header.frame_id = self._clock.now().to_msg(), "odom"
        place(message.pose.pose, self.position, 0.0)
        if self.localize:
            self.localize(message.header.stamp)
        self._odom.publish(message)


def by_tf(graph):
    broadcaster = pytest.importorskip("tf2_ros", reason="needs tf2, which is not on PyPI")
    broadcaster = broadcaster.TransformBroadcaster(graph.node)

    def send(stamp):
        message = TransformStamped(child_frame_id="odom")
        message.header.stamp, message.header.frame_id = stamp, "map"
        message.transform.translation.x, message.transform.translation.y = 1.0, 0.5
        message.transform.rotation.z = message.transform.rotation.w = math.sqrt(0.5)
        broadcaster.sendTransform(message)

    return send


@pytest.mark.parametrize("source", ["pose", "tf"])
def test_the_state_is_in_the_map_and_a_silent_localizer_holds_the_robot(graph, source):
    path, saved = graph.folder / "problem.json", graph.folder / "gains.json"
    path.write_text(json.dumps(crawl(steps=40, dt=30.0).document))
    homing(0.02).save(saved)
    robot = Robot(graph)
    localize = by_tf(graph) if source == "tf" else robot.by_pose
    plans = graph.collect(Path, "plan", qos=topics.latched())
    graph.start("controller", problem=path, gains=saved, autostart=True, frame="map", **WIRING)
    graph.until(lambda: robot.says("from 'odom' to 'map' is missing"))
    assert not np.any(robot.commands)
    robot.localize = localize
    graph.until(lambda: np.any(robot.commands) and plans)
    # Towards (0.2, 0.1) from (1, 0.5), for a base that faces north.
    assert robot.commands[-1] == pytest.approx((-0.008, 0.016))
    ends = [complex(p.pose.position.x, p.pose.position.y) for p in plans[0].poses]
    assert (plans[0].header.frame_id, len(ends)) == ("map", 41)
    assert (ends[0], ends[-1]) == pytest.approx((1 + 0.5j, 0.2 + 0.1j))
    robot.localize = None
    graph.more(robot.commands, 5)
    robot.position = 0.6 * (source == "pose") + 0j
    graph.until(lambda: robot.says("is stale") and not any(robot.commands[-1]))
    graph.until(lambda: not plans[-1].poses)


def test_a_goal_waits_for_start_and_a_costmap_in_its_way_holds_the_robot(graph):
    quick = {"controller": "time-varying", "epsilon": 0.05, "objective": "time"}
    system = {"dt": 30.0, "input_limits": {"vx": [-0.05, 0.05], "vy": [-0.05, 0.05]}}
    floor = save(graph.folder, two_rooms(), origin=(0.0, -1.5, 0.0))
    path = graph.folder / "problem.json"
    path.write_text(json.dumps(trip(floor, system=system, horizon=8, synthesis=quick).document))
    robot = Robot(graph)
    robot.localize = robot.by_pose
    goals = graph.node.create_publisher(PoseStamped, "goal_pose", topics.reliable())
    grids = graph.node.create_publisher(OccupancyGrid, "map", topics.reliable())
    answers, plans = (
        graph.documents("spec_answer"),
        graph.collect(Path, "plan", qos=topics.latched()),
    )
    gains = graph.documents("gains")
    graph.start("synthesis", problem=path, frame="map", **WIRING)
    controller = graph.start("controller", problem=path, frame="map", **WIRING)
    graph.until(lambda: gains and goals.get_subscription_count() and grids.get_subscription_count())

    goal = PoseStamped()
    goal.header.frame_id = "camera"
    goals.publish(goal)
    graph.until(lambda: "ignored a goal: it is in the frame 'camera'" in controller.log.read_text())
    goal.header.frame_id = "odom"
    place(goal.pose, 0.3 - 4j, 0.0)
    goals.publish(goal)
    graph.until(lambda: answers)
    assert answers[0]["accepted"] and robot.says("waiting for start") and not np.any(robot.commands)
    graph.call("start")
    graph.until(lambda: plans and np.any(robot.commands))
    end = plans[-1].poses[-1].pose.position
    assert cmath.isclose(complex(end.x, end.y), 5 + 0.8j, abs_tol=0.25)

    shades = two_rooms()
    shades[:, 17] = WALL
    grid = OccupancyGrid(data=array("b", np.where(shades == WALL, 100, 0).ravel().tolist()))
    grid.header.frame_id, grid.info.resolution, grid.info.origin.position.y = "map", 0.1, -1.5
    grid.info.width, grid.info.height = 61, 40
    grids.publish(grid)
    graph.until(lambda: "2,400 values for 61 × 40 cells" in controller.log.read_text())
    assert any(robot.commands[-1])
    grid.info.width = 60
    grids.publish(grid)
    graph.until(lambda: robot.says("holding still") and not any(robot.commands[-1]))


def test_a_physical_base_with_drift_drives_round_a_box_and_its_bag_replays(capfd, tmp_path):
    pytest.importorskip("mujoco")
    shades = two_rooms(door=(2, 38))[:, 15:45]
    system = {
        "dt": 0.4,
        "input_limits": {"vx": [-0.35, 0.35], "vy": [-0.35, 0.35]},
        "body": {"radius": 0.12, "lookahead": 0.12},
        "noise": 0.02,
    }
    quick = {"controller": "time-varying", "epsilon": 0.05, "objective": "time"}
    problem = trip(save(tmp_path, shades), goal=(2.7, 2), system=system, synthesis=quick)
    (tmp_path / "trip.json").write_text(json.dumps(problem.document))
    (tmp_path / "run.yaml").write_text(
        "{problem: trip.json, disturbance: none, heading: 0.5, base: {noise: 0.01, drift: 0.1},"
        " events: [{step: 1, block: {x: [1.5, 1.7], y: [1.8, 2.2]}}]}"
    )
    words = f"{tmp_path / 'run.yaml'} --physics --frame map --record {tmp_path / 'bag'} --json"
    assert main(["run", *words.split()]) == 0
    assert json.loads(capfd.readouterr().out)["gain_updates"] >= 1
    replay = assert_replays(tmp_path / "bag", tolerance=0.0)
    (record,) = replay.outcome.verdicts[0].missions
    assert record.changes == 1 and np.abs(record.states[:, 1] - 2).max() > 0.44
    stored = b"".join(file.read_bytes() for file in (tmp_path / "bag").glob("*.mcap"))
    for each in (problem, record.problem):
        assert stored.count(each.document["regions"]["walls"]["map"]["cells"].encode()) == 1
