"""Recording, playing and markers, over real DDS."""

import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

pytest.importorskip("rclpy")

from bag_cases import STORED, ask, joints, write
from mission_cases import crawl, homing
from ros_graph import Sensor, descendants, is_alive
from rosbags.highlevel import AnyReader
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from visualization_msgs.msg import Marker, MarkerArray

from resilient_control import InputError, assert_replays
from resilient_control.bags.files.reader import open_bag
from resilient_control.mission.record import RUNNING
from resilient_control.problem.files.examples import shipped
from resilient_control.ros import topics

COMMAND = [sys.executable, "-m", "resilient_control"]


def decoded_by_rosbags(bag):
    with AnyReader([bag]) as reader:
        return [reader.deserialize(data, c.msgtype) for c, _, data in reader.messages()]


def commands_so_far(bag):
    try:
        return assert_replays(bag).commands
    except InputError:
        return 0


def saved_crawl(folder, **changes):
    problem, gains = folder / "crawl.json", folder / "gains.json"
    problem.write_text(json.dumps(crawl(**changes).document))
    homing().save(gains)
    return {"problem": problem, "gains": gains, "state_timeout": 60}


def test_an_online_run_replays_to_the_bit(capfd, tmp_path, rough_layout):
    name, bag, words = "moving_goal", tmp_path / "bag", ["--episodes", 2, "--namespace", "one"]
    _, ran = ask(capfd, "run", name, "--record", bag, *words, "--plot", tmp_path / "run.svg")
    status, replayed = ask(capfd, "replay", bag, "--plot", tmp_path / "replay.svg")
    assert (status, replayed["max_command_error"], replayed["notes"]) == (0, 0, [])
    assert replayed["verdicts"] == ran["verdicts"]
    assert replayed["gain_updates"] == ran["gain_updates"] > 0
    for picture in ("run.svg", "replay.svg"):
        assert "certified tube, first gains only" in (tmp_path / picture).read_text()
    count = len(decoded_by_rosbags(bag))
    assert "never overwritten" in ask(capfd, "run", name, "--record", bag)[1]["reason"]
    reference = pytest.importorskip("mcap_ros2.reader")
    assert len([m.ros_msg for m in reference.read_ros2_messages(bag / "bag.mcap")]) == count


def test_a_long_mission_is_recorded_in_increments_and_replays(capfd, tmp_path):
    setup, bag = saved_crawl(tmp_path, steps=250), tmp_path / "bag"
    words = [setup["problem"], "--gains", setup["gains"], "--no-online", "--record", bag]
    _, ran = ask(capfd, "run", *words)
    status, replayed = ask(capfd, "replay", bag)
    assert (status, replayed["commands"], replayed["verdicts"]) == (0, 250, ran["verdicts"])
    with open_bag(bag) as opened:
        texts = [message.data for _, message in opened.messages("/mission")]
    # Once it has ended, the whole mission is repeated for as long as the nodes take to close.
    running = [
        text for text in texts if (json.loads(text)["mission"] or {}).get("outcome") == RUNNING
    ]
    assert len(running) >= 250 and sum(map(len, running)) < 250 * 2000


def test_a_broken_spec_fails_the_replay_too(capfd, tmp_path):
    words = "robot --no-online --disturbance worst-case --scale 1.1 --storage sqlite3 --record"
    _, ran = ask(capfd, "run", *words.split(), tmp_path / "bag")
    status, report = ask(capfd, "replay", tmp_path / "bag")
    assert (status, report["satisfied"], report["max_command_error"]) == (1, 0, 0)
    assert report["observed_disturbance"] == pytest.approx(1.1 * report["epsilon"])
    assert report["verdicts"] == ran["verdicts"] and decoded_by_rosbags(tmp_path / "bag")


def test_ctrl_c_leaves_a_whole_bag_and_no_process(graph):
    bag, setup = graph.folder / "bag", saved_crawl(graph.folder, steps=400)
    words = ["run", setup["problem"], "--gains", setup["gains"], "--no-online", "--real-time"]
    process = subprocess.Popen([*COMMAND, *words, "--record", bag])
    try:
        graph.until(lambda: commands_so_far(bag) >= 2)
        family = descendants(process.pid)
    finally:
        process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130
    graph.until(lambda: not any(map(is_alive, family)))
    assert assert_replays(bag).unfinished == 1
    assert decoded_by_rosbags(bag)


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_killed_recorder_on_a_robot_leaves_what_it_heard(graph, storage):
    bag, remap = graph.folder / "bag", ("-r", "command:=wheels")
    recorder = graph.start("recorder", *remap, record=bag, storage=storage)
    snapshots = graph.documents("mission")
    graph.start("controller", *remap, **saved_crawl(graph.folder, steps=200, dt=0.25))
    Sensor(graph, [0.5, 0.5])  # Its messages have empty arrays, which rclpy pads.
    graph.until(lambda: graph.node.count_subscribers("mission") == 2)
    graph.call("start")
    graph.until(lambda: snapshots and (snapshots[-1]["mission"] or {}).get("states", [])[8:])
    graph.until(lambda: commands_so_far(bag) >= 3)
    recorder.process.kill()
    recorder.process.wait()
    result = assert_replays(bag)
    assert (result.commands >= 3, result.unfinished, result.max_command_error) == (True, 1, 0)
    with open_bag(bag) as opened:
        assert opened.topics["/wheels"] == "sensor_msgs/msg/JointState"
        assert next(opened.messages("/state"))[1].position.tolist() == [0.5, 0.5]


def play(graph, bag, *words):
    words = ["replay", bag, "--live", "--json", *words]
    with subprocess.Popen([*COMMAND, *words], stdout=subprocess.PIPE, env=os.environ) as process:
        try:
            graph.until(lambda: process.poll() is not None)
        finally:
            process.terminate()
        return process.returncode, json.loads(process.stdout.read())


def test_a_simulated_run_is_played_into_live_nodes_which_draw_it(graph):
    clock = graph.collect(Clock, "/clock", lambda message: message.clock.sec)
    drawings = graph.collect(MarkerArray, "markers", lambda m: m.markers, topics.latched())
    graph.start("synthesis", problem="robot", marker_frame="map")
    graph.start("controller", problem="robot", autostart=True, state_timeout=60)
    status, report = play(graph, STORED / "robot", "--rate", "6")
    assert (status, report["episodes"], report["satisfied"]) == (0, 1, 1)
    graph.until(lambda: clock and clock[-1] == 7)
    assert clock == sorted(clock)

    def named(markers, group):
        return [marker for marker in markers if marker.ns == group]

    graph.until(lambda: drawings and any(len(m.points) == 7 for m in named(drawings[-1], "path")))
    assert {marker.text for marker in named(drawings[-1], "names")} == {"R1", "R2", "R3"}
    assert {marker.header.frame_id for marker in drawings[-1]} == {"map"}
    assert drawings[-1][0].action == Marker.DELETEALL
    assert "Value: markers" in (shipped("sim") / "mission.rviz").read_text()


def test_another_robots_bag_drives_a_controller_on_its_clock(graph):
    states = [(k / 20, "/joints", joints(1 + k / 20, x=1, y=1)) for k in range(120)]
    commands = graph.collect(JointState, "command", lambda message: list(message.position))
    reports = graph.diagnostics()
    graph.start(
        "controller", autostart=True, use_sim_time=True, **saved_crawl(graph.folder, steps=3)
    )
    graph.until(lambda: reports)  # Else the short mission may end before DDS has found this node.
    status, report = play(graph, write(graph.folder / "bag", states), "--rate", "3")
    assert (status, report["satisfied"]) == (0, 1)
    graph.until(lambda: pytest.approx([-0.4, -0.45]) in commands)


def test_playing_to_nobody_is_refused(graph, capfd):
    status, report = ask(capfd, "replay", STORED / "robot", "--live", "--patience", "0.2")
    assert (status, "for a controller" in report["reason"]) == (2, True)


def test_the_launch_files_record_and_play(graph):
    pytest.importorskip("launch.actions", reason="needs ROS 2's launch, which is not on PyPI")
    if shutil.which("ros2") is None:
        pytest.skip("needs the ros2 command")
    bag, report = graph.folder / "bag", graph.folder / "outcome.json"
    for words in (
        f"robot.launch.py controller:=time-varying lockstep:=true record:={bag}",
        f"replay.launch.py bag:={bag} rate:=4 state_timeout:=30 report:={report}",
    ):
        launch = ["ros2", "launch", "resilient_control", *words.split(), "exit_when_done:=true"]
        assert subprocess.run(launch, timeout=120).returncode == 0
    recorded, played = assert_replays(bag).outcome, json.loads(report.read_text())
    assert (recorded.satisfied, played["satisfied"]) == (1, 1)
    assert played["verdicts"][0]["missions"][0]["adoptions"][0]["epsilon"] >= 0.2749
