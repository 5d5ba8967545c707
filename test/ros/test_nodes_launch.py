"""The launch files, under the real `ros2 launch`, from a package that colcon has built."""

import json
import os
import shutil
import signal
import subprocess

import pytest

pytest.importorskip("launch.actions", reason="needs ROS 2's launch, which is not on PyPI")
pytest.importorskip("launch_ros.actions", reason="needs ROS 2's launch_ros, which is not on PyPI")
if shutil.which("ros2") is None:
    pytest.skip("needs the ros2 command", allow_module_level=True)

from geometry_msgs.msg import TwistStamped
from mission_cases import crawl, errand, homing
from nav_msgs.msg import Odometry
from ros_graph import Sensor, children, descendants, is_alive

from resilient_control import assert_replays
from resilient_control.ros import topics


@pytest.fixture
def ros2_launch(graph):
    processes = []

    def start(words):
        processes.append(subprocess.Popen(["ros2", "launch", "resilient_control", *words.split()]))
        return processes[-1]

    yield start
    for process in processes:
        process.send_signal(signal.SIGINT)
        process.wait(60)


@pytest.mark.parametrize(
    ("words", "name", "epsilon"),
    [
        ("robot.launch.py controller:=time-varying disturbance:=corners", "mobile robot", 0.2749),
        ("acc.launch.py", "adaptive cruise control", 0.02),
        ("acc.launch.py problem:=reach_avoid lockstep:=true", "reach and avoid", 0.033),
        ("robot.launch.py problem:=yard physics:=true lockstep:=true scale:=0.3", "yard", 0.06),
        ("errand.launch.py lockstep:=true", "errand", 0.015),
    ],
)
def test_a_simulation_gives_its_verdict_and_ends_on_ctrl_c(
    graph, ros2_launch, words, name, epsilon
):
    verdicts = graph.documents("one/verdict")
    process = ros2_launch(f"{words} namespace:=one state_timeout:=30")
    graph.until(lambda: verdicts)
    assert verdicts[0]["satisfied"]
    assert verdicts[0]["epsilon"] >= epsilon
    assert verdicts[0]["missions"][0]["problem"]["name"] == name
    family = descendants(process.pid)
    process.send_signal(signal.SIGINT)
    assert (len(family), process.wait(60)) == (4, 0)
    graph.until(lambda: not any(map(is_alive, family)))


def test_a_simulation_can_end_by_itself(graph, ros2_launch):
    report = graph.folder / "outcome.json"
    words = f"episodes:=3 lockstep:=true exit_when_done:=true report:={report}"
    assert ros2_launch(f"robot.launch.py {words}").wait(90) == 0
    assert json.loads(report.read_text())["satisfied"] == 3


def test_a_params_file_that_sets_record_starts_the_recorder(graph, ros2_launch):
    params, bag = graph.folder / "params.yaml", graph.folder / "bag"
    params.write_text(f"/simulator: {{ros__parameters: {{record: {bag}}}}}")
    words = f"params:={params} lockstep:=true exit_when_done:=true"
    assert ros2_launch(f"robot.launch.py {words}").wait(90) == 0
    assert assert_replays(bag).outcome.satisfied == 1


def test_a_node_that_fails_ends_the_launch_with_a_failure(ros2_launch, capfd):
    assert ros2_launch("robot.launch.py problem:=nope.yaml").wait(90) == 1
    assert "nope.yaml" in capfd.readouterr().out


def test_hardware_moves_after_start_and_stops_on_ctrl_c(graph, ros2_launch):
    path = graph.folder / "errand.json"
    path.write_text(json.dumps(errand(dt=5.0).document))
    odom = graph.node.create_publisher(Odometry, "odom", topics.newest())
    graph.node.create_timer(0.02, lambda: odom.publish(Odometry()))
    moving = graph.collect(
        TwistStamped, "cmd_vel", lambda message: message.twist != TwistStamped().twist
    )
    gains = graph.documents("gains")
    wiring = "params:=turtlebot state_topic:=odom command_topic:=cmd_vel state_timeout:=30"
    process = ros2_launch(f"hardware.launch.py problem:={path} {wiring}")
    graph.until(lambda: gains)
    assert gains[0]["initial_state"] == [0.1, 0.0]
    assert not any(moving)
    graph.call("start")
    graph.until(lambda: any(moving))
    process.send_signal(signal.SIGINT)
    graph.until(lambda: not moving[-1])
    assert process.wait(60) == 0


@pytest.fixture
def on_a_base(graph):
    """The arguments of `hardware.launch.py` for a robot that would drive off at once."""
    problem, gains = graph.folder / "problem.json", graph.folder / "gains.json"
    problem.write_text(json.dumps(crawl(steps=200).document))
    homing().save(gains)
    return {"problem": str(problem), "gains": str(gains), "state_timeout": "60"}


@pytest.mark.parametrize("section", ["controller", "/controller", "/**/controller"])
def test_an_argument_beats_every_section_of_the_params_file(graph, ros2_launch, on_a_base, section):
    params, reports = graph.folder / "params.yaml", graph.diagnostics()
    params.write_text(
        "/**: {ros__parameters: {command_rate: 10.0}}\n"
        f"{section}: {{ros__parameters: {{autostart: true, use_sim_time: true}}}}\n"
    )
    Sensor(graph, [0.0, 0.0])
    words = " ".join(f"{key}:={value}" for key, value in on_a_base.items())
    ros2_launch(f"hardware.launch.py {words} params:={params} autostart:=false use_sim_time:=false")
    assert graph.more(reports, 3)[-1]["message"] == "waiting for start"
    graph.call("start")
    graph.until(lambda: reports[-1]["phase"] == "running")


PARENT = """
from ament_index_python import get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace

def robot(**arguments):
    path = get_package_share_directory("resilient_control") + "/launch/hardware.launch.py"
    return IncludeLaunchDescription(path, launch_arguments=(COMMON | arguments).items())

def generate_launch_description():
    return LaunchDescription([
        DeclareLaunchArgument("autostart", default_value="true"),
        DeclareLaunchArgument("namespace", default_value="one"),
        GroupAction([PushRosNamespace(LaunchConfiguration("namespace")), robot()]),
        robot(namespace="two", autostart="true"),
        robot(namespace="three", problem="nope.yaml", synthesis="true"),
    ])
"""


def test_a_parent_neither_starts_a_robot_nor_ends_with_it(graph, on_a_base):
    parent = graph.folder / "parent.launch.py"
    parent.write_text(f"COMMON = {on_a_base!r}{PARENT}")
    one, two = (graph.documents(f"{name}/mission") for name in ("one", "two"))
    process = subprocess.Popen(["ros2", "launch", str(parent)])
    try:
        graph.until(lambda: one and two and len(children(process.pid)) == 2)
        assert (one[-1]["phase"], two[-1]["phase"]) == ("idle", "starting")
        os.kill(children(process.pid)[-1], signal.SIGINT)
        graph.until(lambda: len(children(process.pid)) == 1)
        assert graph.call("one/stop").success
        assert process.poll() is None
    finally:
        process.send_signal(signal.SIGINT)
        process.wait(60)
