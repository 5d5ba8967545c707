"""A base that is told about rocks, sends bad states and has a clock of its own, over real DDS."""

import json
import signal
import subprocess
import sys

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import Twist, TwistStamped
from mission_cases import crawl, homing
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
from rclpy.duration import Duration
from rclpy.parameter import Parameter, parameter_value_to_python
from ros_graph import Sensor
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from visualization_msgs.msg import MarkerArray

from resilient_control import assert_replays
from resilient_control.bags.files.reader import open_bag
from resilient_control.ros import topics
from resilient_control.ros.conversion import seconds

BASE = {"state_type": "odometry", "command_type": "twist_stamped"}
ROCK = "{regions: {rock: {box: {x: [0.05, 0.1]}}}, spec: 'G[0,4] (arena & !rock)'}"
SLOW_PROOF = """
import pathlib, sys
from resilient_control.mission.control import candidate
from resilient_control.ros.starting.entry import controller

def slowly(*arguments, certify=candidate.certify, **keywords):
    pathlib.Path(__file__).with_name("proving").touch()
    sys.stdin.read()
    return certify(*arguments, **keywords)

candidate.certify = slowly
controller()
"""


class Base:
    """Stands at the origin, on a clock that is `ahead` of ours, and watches the controller."""

    def __init__(self, graph, ahead=0.0):
        self.graph, self.odometry, self._ahead = graph, Odometry(), Duration(seconds=ahead)
        self.odometry.header.frame_id = "odom"
        self.publisher = graph.node.create_publisher(Odometry, "state", topics.newest())
        graph.node.create_timer(0.02, self._publish)
        self.commands = graph.collect(TwistStamped, "command")
        self.verdicts, self.reports = graph.documents("verdict"), graph.diagnostics()

    def _publish(self):
        self.odometry.header.stamp = (self.graph.node.get_clock().now() + self._ahead).to_msg()
        self.publisher.publish(self.odometry)

    def is_driven(self):
        return bool(self.commands) and self.commands[-1].twist != Twist()

    def drive(self):
        self.graph.call("start")
        self.graph.until(self.is_driven)


def files(graph, **changes):
    problem, gains = graph.folder / "problem.json", graph.folder / "gains.json"
    problem.write_text(json.dumps(crawl(**{"steps": 200} | changes).document))
    homing().save(gains)
    return {"problem": problem, "gains": gains, "state_timeout": 60}


def ask(graph, service, kind, **request):
    client = graph.node.create_client(kind, service)
    return graph.ask(client, kind.Request(**request))


def set_parameters(graph, node, **values):
    given = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
    return ask(graph, f"{node}/set_parameters", SetParameters, parameters=given).results


def test_each_bad_state_stops_the_mission_and_is_named(graph):
    base = Base(graph)
    graph.start("controller", **files(graph), **BASE)
    orientation, header = base.odometry.pose.pose.orientation, base.odometry.header
    for cause, spoil in [
        ("zero quaternion", lambda: setattr(orientation, "w", 0.0)),
        ("from 'odom' to 'map'", lambda: setattr(header, "frame_id", "map")),
        ("second publisher", lambda: graph.node.create_publisher(Odometry, "state", 1)),
    ]:
        base.drive()
        spoil()
        graph.until(lambda cause=cause: base.verdicts and cause in base.verdicts[-1]["reason"])
        graph.until(lambda: not base.is_driven())
        orientation.w = 1.0
    graph.call("start")
    graph.until(lambda: "lapsed" in base.reports[-1]["message"])
    assert "second publisher" in base.reports[-1]["message"]
    assert not base.is_driven()


def test_joint_states_may_share_their_topic_but_not_their_joints(graph):
    Sensor(graph, [0.0, 0.0])
    Sensor(graph, [1.0], names=["gripper"])
    commands, verdicts = graph.collect(Float64MultiArray, "command"), graph.documents("verdict")
    graph.start("controller", **files(graph), autostart=True, command_type="float_array")
    graph.until(lambda: commands)
    assert graph.more(commands, 20)[-1].data.tolist() == [0.1, 0.05]
    Sensor(graph, [0.0, 0.0])
    assert "second publisher" in graph.until(lambda: verdicts)[0]["reason"]


@pytest.mark.parametrize("ahead", [0.6, -60.0])
def test_commands_are_stamped_on_the_clock_of_the_base_and_cease_when_released(graph, ahead):
    base = Base(graph, ahead)
    graph.start("controller", **files(graph), **BASE, release_after=0.2)
    base.drive()
    ages = []
    for _ in range(10):
        stamp = graph.more(base.commands, 1)[-1].header.stamp
        ages.append(seconds(base.odometry.header.stamp) - seconds(stamp))
    assert min(map(abs, ages)) < 0.2
    graph.call("stop")
    graph.more(base.reports, 5)
    sent = len(base.commands)
    graph.more(base.reports, 2)
    assert (len(base.commands), base.is_driven()) == (sent, False)


def test_a_rock_holds_the_robot_without_synthesis_and_a_late_one_hears_of_it(graph):
    base, setup, bag = Base(graph), files(graph), graph.folder / "bag"
    recorder = graph.start("recorder", record=bag, **BASE)
    graph.start("controller", **setup, **BASE)
    answers, drawings = graph.documents("spec_answer"), graph.collect(MarkerArray, "markers")
    base.odometry.header.frame_id = "one/odom"
    graph.until(lambda: graph.node.count_subscribers("spec_relay") == 2)
    base.drive()
    assert set_parameters(graph, "controller", spec=ROCK)[0].successful
    graph.until(lambda: not base.is_driven() and base.reports[-1]["holding"] == "true")
    assert "`not rock` of the changed spec" in base.reports[-1]["message"]
    graph.start("synthesis", problem=setup["problem"], online=False, **BASE)
    assert graph.until(lambda: answers)[0]["spec"] == ROCK
    graph.until(lambda: drawings and drawings[-1].markers[0].header.frame_id == "one/odom")
    recorder.stop()
    assert assert_replays(bag).max_command_error == 0
    with open_bag(bag) as opened:
        assert [message.data for _, message in opened.messages("/spec")] == [ROCK]


def test_the_parameters_load_back_and_cannot_be_changed(graph):
    def dump():
        names = ask(graph, "controller/list_parameters", ListParameters).result.names
        values = ask(graph, "controller/get_parameters", GetParameters, names=names).values
        return dict(zip(names, map(parameter_value_to_python, values), strict=True))

    node = graph.start("controller", **files(graph), fallback=[0.0, 0.5])
    set_parameters(graph, "controller", spec="horizon: 300")
    graph.until(lambda: dump()["spec"] == "")
    dumped = dump() | {"fallback": [0.0, 0.5]}
    ours = {key: value for key, value in dumped.items() if "type_description" not in key}
    assert all(result.successful for result in set_parameters(graph, "controller", **ours))
    assert "read at start" in set_parameters(graph, "controller", autostart=True)[0].reason
    node.stop()
    graph.start("controller", **dumped, **{"launch_argument.state_timeout": "7"})
    assert dump() | {"fallback": [0.0, 0.5]} == dumped | {"state_timeout": 7.0}


def test_a_recorder_does_not_pass_for_a_base_and_velocities_have_no_position(graph):
    Sensor(graph, [0.0, 0.0])
    graph.start("recorder", record=graph.folder / "bag")
    graph.until(lambda: graph.node.count_subscribers("command"))
    fields = ["left.velocity", "right.velocity"]
    node = graph.start("controller", **files(graph), autostart=True, command_fields=fields)
    graph.until(lambda: node.log.read_text().count("nothing subscribes") > 1)
    commands = graph.collect(JointState, "command")
    command = graph.until(lambda: commands)[0]
    assert (list(command.velocity), list(command.position)) == ([0.1, 0.05], [])


def test_a_slow_first_proof_does_not_cut_the_first_step_short_in_simulated_time(graph):
    clock, now = graph.node.create_publisher(Clock, "/clock", topics.reliable()), Clock()
    now.clock.sec = 100
    graph.node.create_timer(0.01, lambda: clock.publish(now))
    sensor, snapshots = Sensor(graph, [0.0, 0.0]), graph.documents("mission")
    setup, slow = files(graph), graph.folder / "slow.py"
    slow.write_text(SLOW_PROOF)
    words = [word for key, value in setup.items() for word in ("-p", f"{key}:={value}")]
    command = [sys.executable, slow, "--ros-args", "-p", "use_sim_time:=true", *words]
    with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as process:
        try:
            graph.call("start")
            graph.until((graph.folder / "proving").exists)
            now.clock.sec = 110
            graph.more(graph.collect(Clock, "/clock"), 5)
            process.stdin.close()
            graph.until(lambda: snapshots and snapshots[-1]["mission"])
            graph.more(graph.diagnostics(), 2)
            assert len(snapshots[-1]["mission"]["states"]) == 1
            sensor.state, now.clock.nanosec = [0.05, 0.0], 500_000_000
            graph.until(lambda: len(snapshots[-1]["mission"]["states"]) == 2)
        finally:
            process.kill()


def test_a_spec_sets_a_finished_simulation_going_again(graph):
    verdicts, setup = graph.documents("verdict"), {"problem": "robot", "lockstep": True}
    for name in ("synthesis", "controller", "simulator"):
        graph.start(name, **setup, autostart=True, scale=0.1)
    graph.until(lambda: verdicts)
    graph.sender("spec")("spec: G[0,3] R3 & X[3] R1")
    graph.until(lambda: len(verdicts) == 2)
    first, second = (verdict["missions"][0]["states"] for verdict in verdicts)
    assert (verdicts[1]["satisfied"], second[0], len(second)) == (True, first[-1], 4)


@pytest.mark.parametrize(
    ("words", "status"),
    [("resilient_control.ros.starting.entry controller", 0), ("resilient_control run robot", 130)],
)
def test_ctrl_c_during_the_imports_prints_no_traceback(graph, words, status):
    command = [sys.executable, "-X", "importtime", "-m", *words.split()]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "numpy" in line)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == status
