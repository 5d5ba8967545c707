"""Replay of the stored bags, and of copies with one thing altered or missing."""

import itertools
import json
import random
import shutil
import sqlite3
import subprocess
import sys

import pytest
from bag_cases import STORED, ask, copy

from resilient_control import InputError, assert_replays
from resilient_control.bags.files.reader import open_bag
from resilient_control.bags.files.writer import BagWriter
from resilient_control.bags.missions.layout import read_layout
from resilient_control.bags.missions.replay import replay

ROBOT = STORED / "robot"


def without(*topics):
    return lambda topic, message: None if topic in topics else message


def gains_of(step, alter):
    """Alters the gains that take over at this step."""

    def change(topic, message):
        if topic == "/gains" and message["mission"]["takeover"] == step:
            alter(message)
        return message

    return change


def shift_offset(gains):
    gains["law"]["offset"][1] += 0.01


@pytest.mark.parametrize(("name", "steps"), [("robot", 6), ("acc", 4)])
def test_the_stored_bags_of_format_1_still_pass(name, steps):
    result = assert_replays(STORED / name)
    assert (result.outcome.satisfied, result.commands, result.notes) == (1, steps, [])
    assert result.outcome.gain_updates > 0
    assert 0 < result.observed_disturbance <= result.outcome.epsilon
    with open_bag(STORED / name) as bag:
        ((_, header),) = bag.messages("/recording")
    assert json.loads(header.data)["format"] == 1


@pytest.mark.parametrize("catches_up", [False, True])
def test_a_bag_of_format_1_replays_with_a_law_that_does_not_make_up_for_clipping(
    capfd, tmp_path, catches_up
):
    def change(topic, message):
        if catches_up and topic == "/mission" and message["mission"]:
            message["mission"]["catches_up"] = True
        return message

    _, report = ask(capfd, "replay", copy(STORED / "clipped", tmp_path / "bag", change))
    assert (report["commands"], report["first_difference"] is not None) == (6, catches_up)


def test_a_bag_of_format_1_replays_though_its_infinite_epsilon_outlived_a_gust(capfd):
    _, report = ask(capfd, "replay", STORED / "unbounded")
    assert (report["commands"], report["first_difference"]) == (6, None)


@pytest.mark.parametrize("dropped", [(), ("/mission",)])
def test_the_stored_bag_of_format_2_replays_its_increments_hold_and_change(tmp_path, dropped):
    result = assert_replays(copy(STORED / "held", tmp_path / "bag", without(*dropped)))
    (mission,) = result.outcome.verdicts[0].missions
    assert (result.commands, result.notes) == (16, [])
    assert [adoption.gains for adoption in mission.adoptions[1:3]] == ["hold", "change"]


def test_the_stored_bag_of_format_2_with_a_map_holds_it_once(tmp_path):
    result = assert_replays(STORED / "mapped")
    assert (result.outcome.satisfied, result.commands, result.notes) == (1, 4, [])
    with open_bag(STORED / "mapped") as bag:
        ((_, cells),) = bag.messages("/recording_maps")
        assert not any(cells.data in message.data for _, message in bag.messages("/mission"))
    with pytest.raises(InputError, match="cells"):
        assert_replays(copy(STORED / "mapped", tmp_path / "bag", without("/recording_maps")))


def test_another_format_is_refused_by_its_number(tmp_path):
    bag = copy(ROBOT, tmp_path / "b", lambda t, m: {"format": 3} if t == "/recording" else m)
    with pytest.raises(InputError, match="reads formats 1 to 2, not 3"):
        assert_replays(bag)


def test_replay_imports_neither_ros_nor_a_solver():
    program = (
        "import sys, resilient_control; resilient_control.assert_replays(sys.argv[1]); "
        "sys.exit(bool({'rclpy', 'highspy', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", program, ROBOT]).returncode == 0


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_one_altered_gain_is_caught_at_its_step(capfd, tmp_path, storage):
    bag = copy(ROBOT, tmp_path / "bag", gains_of(3, shift_offset), storage)
    status, report = ask(capfd, "replay", bag)
    assert (status, report["max_command_error"]) == (1, pytest.approx(0.01))
    difference = report["first_difference"]
    assert (difference["step"], difference["size"]) == (3, pytest.approx(0.01))
    with pytest.raises(AssertionError, match="step 3: vy is"):
        assert_replays(bag)


def test_gains_that_now_certify_too_little_are_refused(tmp_path):
    bag = copy(ROBOT, tmp_path / "bag", gains_of(2, lambda gains: gains.update(epsilon=0.001)))
    with pytest.raises(AssertionError, match="refused today"):
        assert_replays(bag, tolerance=100)


@pytest.mark.parametrize("topic", ["/state", "/command"])
def test_an_altered_state_or_command_is_caught(capfd, tmp_path, topic):
    def change(found, message):
        if found == topic and message.header.stamp.sec == 3:
            message.position = message.position + 0.01
        return message

    status, report = ask(capfd, "replay", copy(ROBOT, tmp_path / "bag", change))
    assert (status, report["first_difference"]["step"]) == (1, 2)


@pytest.mark.parametrize(
    "dropped",
    [("/recording",), ("/recording", "/mission", "/episode"), ("/gains",), ("/state", "/command")],
)
def test_a_plain_recording_of_some_topics_in_a_namespace_is_enough(tmp_path, dropped):
    prefix = "/fleet/one" if "/recording" in dropped else ""
    bag = copy(ROBOT, tmp_path / "bag", without(*dropped), rename=lambda topic: prefix + topic)
    assert assert_replays(bag).commands == 6


def test_a_mission_from_before_the_simulators_first_episode_does_not_count(tmp_path):
    early = []

    def change(topic, message):
        if topic == "/mission" and message["mission"] and not early:
            early.append({**message, "session": message["session"].split("/")[0], "episode": None})
            return early[0]
        return None if topic == "/mission" and message["episode"] is None else message

    result = assert_replays(copy(ROBOT, tmp_path / "bag", change))
    assert (len(early), result.outcome.episodes, result.unfinished) == (1, 1, 0)


def test_two_controllers_that_drive_at_once_are_refused(tmp_path):
    names = itertools.cycle(["one", "other"])

    def change(topic, message):
        return {**message, "session": next(names)} if topic == "/mission" else message

    with pytest.raises(InputError, match="`mission` has two publishers"):
        assert_replays(copy(ROBOT, tmp_path / "bag", change))


def test_two_robots_in_one_bag_are_told_apart(capfd, tmp_path):
    (tmp_path / "both").mkdir()
    for name in ("robot", "acc"):
        bag = copy(
            STORED / name, tmp_path / name, without("/recording"), rename=f"/{name}{{}}".format
        )
        shutil.copy(bag / f"{name}.mcap", tmp_path / "both")
    assert "'/acc/', '/robot/'" in ask(capfd, "replay", tmp_path / "both")[1]["reason"]
    assert ask(capfd, "replay", tmp_path / "both", "--namespace", "acc")[1]["commands"] == 4


@pytest.mark.parametrize(
    ("dropped", "cause"),
    [
        (("/mission", "/verdict"), "no mission began"),
        (("/mission", "/gains"), "lacks the gains"),
        (("/mission", "/verdict", "/recording"), "its topics: '/command'"),
    ],
)
def test_a_bag_with_nothing_to_compare_is_no_success(capfd, tmp_path, dropped, cause):
    status, report = ask(capfd, "replay", copy(ROBOT, tmp_path / "bag", without(*dropped)))
    assert (status, cause in report["reason"]) == (2, True)


def test_a_file_cut_anywhere_replays_up_to_the_cut(tmp_path):
    whole = (copy(ROBOT, tmp_path / "bag", storage="mcap") / "bag.mcap").read_bytes()
    commands = []
    for size in range(0, len(whole), len(whole) // 25):
        (tmp_path / "cut.mcap").write_bytes(whole[:size])
        try:
            result = assert_replays(tmp_path / "cut.mcap")
        except InputError:
            assert not commands
        else:
            assert result.unfinished + result.outcome.satisfied == 1
            commands.append(result.commands)
    assert commands == sorted(commands)
    assert set(commands) == {1, 2, 3, 4, 5, 6}


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_a_transaction_left_open_is_settled_on_a_copy(tmp_path, journal):
    live = copy(ROBOT, tmp_path / "live", storage="sqlite3")
    database = sqlite3.connect(live / "live.db3")
    database.executescript(f"PRAGMA journal_mode = {journal}; PRAGMA cache_size = 1")
    database.execute("UPDATE messages SET data = zeroblob(length(data))")
    killed = shutil.copytree(live, tmp_path / "killed")
    database.close()
    before = {file: file.read_bytes() for file in killed.iterdir()}
    assert assert_replays(killed).commands == 6
    assert {file: file.read_bytes() for file in killed.iterdir()} == before


@pytest.mark.parametrize(("recorded", "status"), [(0.01, 0), (0.5, 1)])
def test_resynthesis_fails_only_where_epsilon_has_fallen(capfd, tmp_path, recorded, status):
    def first_step_only(topic, message):
        record = message.get("mission") if topic == "/mission" else None
        if not record or len(record["states"]) + len(record["adoptions"]) > 2:
            return None
        record["epsilons"][0] = record["adoptions"][0]["epsilon"] = recorded
        return message

    bag = copy(ROBOT, tmp_path / "bag", first_step_only)
    ended, report = ask(capfd, "replay", bag, "--resynthesize")
    (compared,) = report["resynthesized"]
    assert (ended, compared["recorded"]) == (status, recorded)
    assert 0.0686 <= compared["today"] <= 0.06875


def test_only_our_own_errors_come_from_altered_messages(tmp_path):
    choose, endings = random.Random(0).choice, set()

    def spoil(data):
        key = choose(list(data) if isinstance(data, dict) else range(len(data)))
        if data[key] and isinstance(data[key], (dict, list)) and choose([1, 1, 1, 0]):
            spoil(data[key])
        else:
            data[key] = choose([None, [], {}, -1, 0, 99, 1e300, "__import__('os').abort()"])

    def change(topic, message):
        if topic in ("/mission", "/gains") and not choose(range(8)):
            spoil(message["mission"] or message)
        return message if topic in ("/mission", "/gains", "/state") else None

    for number in range(20):
        try:
            with open_bag(copy(ROBOT, tmp_path / str(number), change)) as bag:
                endings.add(bool(replay(bag, read_layout(bag)).failures))
        except InputError:
            endings.add("refused")
    assert {True, "refused"} <= endings


def test_a_bag_is_never_overwritten(tmp_path):
    (tmp_path / "file").write_text("kept")
    for path, cause in [("", "never overwritten"), ("file", "never"), ("file/bag", "not a folder")]:
        with pytest.raises(InputError, match=cause):
            BagWriter(tmp_path / path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["kept"]
