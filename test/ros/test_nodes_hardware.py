"""The nodes on a robot that is not our simulator."""

import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import Twist, TwistStamped
from mission_cases import crawl, errand, homing
from nav_msgs.msg import Odometry
from ros_graph import Sensor

from resilient_control.problem.files.reader import merge_problem
from resilient_control.ros import topics


@pytest.fixture
def bases(graph):
    script = Path(__file__).with_name("plain_base.py")
    processes = {
        name: subprocess.Popen([sys.executable, script, "--ros-args", "-r", f"__ns:=/{name}"])
        for name in ("left", "right")
    }
    yield list(processes)
    for process in processes.values():
        process.kill()
        process.wait()


def test_two_differential_drives_reach_their_goals_side_by_side_and_stop(graph, bases):
    path = graph.folder / "errand.json"
    # Slow enough that a stall of this machine stays a disturbance within ε.
    gentle = "system: {input_limits: {vx: [-0.4, 0.4], vy: [-0.4, 0.4]}}"
    path.write_text(json.dumps(merge_problem(errand(dt=0.5, steps=10), gentle).document))
    wiring = {"state_type": "odometry", "command_type": "twist", "drive": "differential"}
    poses, verdicts, gains = {}, {}, {}
    for name in bases:
        remap = ["-r", f"__ns:=/{name}", "-r", "state:=odom", "-r", "command:=cmd_vel"]
        graph.start("synthesis", *remap, problem=path, lookahead=0.2, **wiring)
        graph.start("controller", *remap, problem=path, lookahead=0.2, state_timeout=30, **wiring)
        poses[name] = graph.collect(Odometry, f"{name}/odom", qos=topics.newest())
        verdicts[name], gains[name] = (graph.documents(f"{name}/{t}") for t in ("verdict", "gains"))
    graph.until(lambda: all(gains.values()))
    for name in bases:
        assert graph.more(poses[name], 5)[-1].pose.pose.position.x == -0.2
        graph.call(f"{name}/start")
    graph.until(lambda: all(verdicts.values()))
    for name in bases:
        (verdict,) = verdicts[name]
        assert verdict["satisfied"]
        start = [-0.2 + 0.2 * math.cos(2.0), 0.1 + 0.2 * math.sin(2.0)]
        assert verdict["missions"][0]["states"][0] == pytest.approx(start)
        graph.until(lambda name=name: poses[name][-1].twist.twist == Twist())
        later = graph.more(poses[name], 10)
        assert later[0].pose == later[-1].pose
        pose = later[-1].pose.pose
        yaw = 2 * math.atan2(pose.orientation.z, pose.orientation.w)
        assert 0.5 <= pose.position.x + 0.2 * math.cos(yaw) <= 1.1
        assert 0.2 <= pose.position.y + 0.2 * math.sin(yaw) <= 0.8


def test_a_command_is_in_the_body_frame_and_repeats_between_slow_states(graph):
    path, saved = graph.folder / "problem.json", graph.folder / "gains.json"
    path.write_text(json.dumps(crawl(steps=4, dt=1.0).document))
    homing().save(saved)
    commands = graph.collect(TwistStamped, "command")
    odom = graph.node.create_publisher(Odometry, "state", topics.reliable())
    wiring = {"state_type": "odometry", "command_type": "twist_stamped", "state_timeout": 60}
    graph.start("controller", problem=path, gains=saved, autostart=True, **wiring)
    facing_north = Odometry()
    facing_north.pose.pose.orientation.z = facing_north.pose.pose.orientation.w = math.sqrt(0.5)
    timer = graph.node.create_timer(0.2, lambda: odom.publish(facing_north))
    graph.until(lambda: commands)
    timer.cancel()
    for command in graph.more(commands, 10):
        assert (command.twist.linear.x, command.twist.linear.y) == pytest.approx((0.05, -0.1))
        assert command.header.frame_id == "base_link"


def test_a_base_that_takes_another_type_of_command_is_pointed_out(graph):
    path, saved = graph.folder / "problem.json", graph.folder / "gains.json"
    path.write_text(json.dumps(crawl(steps=200).document))
    homing().save(saved)
    Sensor(graph, [0.0, 0.0])
    graph.collect(Twist, "command")
    node = graph.start("controller", problem=path, gains=saved, autostart=True, state_timeout=60)
    graph.until(lambda: "nothing subscribes to /command as JointState" in node.log.read_text())


def test_synthesis_alone_plans_from_the_measured_state(graph):
    gains = graph.documents("gains")
    Sensor(graph, [0.1, 0.3])
    graph.start("synthesis", problem="robot", controller="time-varying")
    graph.until(lambda: gains)
    assert (gains[0]["initial_state"], gains[0]["law"]["kind"]) == ([0.1, 0.3], "time-varying")


@pytest.mark.parametrize(
    ("name", "parameters", "cause"),
    [
        ("controller", {}, "problem: is required"),
        ("controller", {"problem": "robot", "state_timeout": -1}, "state_timeout: expected"),
        ("synthesis", {"problem": "acc", "state_type": "odometry"}, "unknown odometry field 'h'"),
        ("simulator", {"problem": "robot", "command_type": "twist"}, "pairs odometry with twists"),
    ],
)
def test_a_bad_parameter_ends_the_node_with_its_cause(graph, name, parameters, cause):
    node = graph.start(name, online=True, **parameters)
    assert node.process.wait(60) == 2
    assert cause in node.log.read_text()
    assert "Traceback" not in node.log.read_text()
