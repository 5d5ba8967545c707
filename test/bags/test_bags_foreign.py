"""Other people's bags: every way to store one, and what `replay --problem` makes of it."""

import cmath
import json
import shutil
import sqlite3
from functools import partial

import numpy as np
import pytest
from bag_cases import drift, joints, judge, odometry, twist, write
from mcap import writer as reference
from mission_cases import crawl
from rosbags.rosbag2 import CompressionMode

from resilient_control import InputError
from resilient_control.bags.files.reader import open_bag
from resilient_control.bags.files.storage import zstd


@pytest.fixture
def check(capfd):
    return partial(judge, capfd)


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
@pytest.mark.parametrize("compression", [None, CompressionMode.FILE, CompressionMode.MESSAGE])
def test_a_folder_a_bare_file_and_a_folder_without_metadata(check, tmp_path, storage, compression):
    bag = write(tmp_path / "bag", drift(), storage, compression)
    answers = [check(bag), check(next(bag.glob("bag.*")))]
    (bag / "metadata.yaml").write_text("rosbag2_bagfile_information: !!python/name:os.abort")
    answers.append(check(bag))
    (bag / "metadata.yaml").unlink()
    for status, report in (*answers, check(bag)):
        assert (status, report["satisfied"], report["margin"]) == (0, 1, pytest.approx(1))
        assert report["observed_disturbance"] is None


@pytest.mark.parametrize("method", ["ZSTD", "LZ4", "NONE", None])
def test_any_chunks_of_the_reference_writer_in_any_order_and_with_any_end(check, tmp_path, method):
    with open_bag(write(tmp_path / "plain", drift())) as bag:
        messages, file = list(bag.stored("/joints")), tmp_path / "x.mcap"
    with file.open("wb") as out:
        compression = reference.CompressionType[method or "NONE"]
        writer = reference.Writer(out, 500, compression, use_chunking=bool(method))
        writer.start("ros2")
        schema = writer.register_schema(bag.topics["/joints"], "ros2msg", b"")
        channel = writer.register_channel("/joints", "cdr", schema)
        for index in np.random.default_rng(0).permutation(len(messages)):
            time, _, data = messages[index]
            writer.add_message(channel, time, data, time)
        writer.finish()
    whole = file.read_bytes()
    for content in (whole, whole[:-40], whole[:-37] + bytes(5000)):
        file.write_bytes(content)
        with open_bag(file) as bag:
            assert (list(bag.stored("/joints")), bag.cut) == (messages, content != whole)
    assert check(file)[1]["margin"] == pytest.approx(1)


def test_a_mission_for_the_least_time_may_end_before_its_horizon(check, tmp_path):
    bag, quick = write(tmp_path / "bag", drift()), {"epsilon": 0.01, "objective": "time"}
    cases = [("1", quick, 0), ("1", {}, 2), ("1.9", quick, 2)]
    for goal, synthesis, status in cases:
        problem = crawl(spec=f"G arena & F x >= {goal}", horizon=40, synthesis=synthesis)
        assert check(bag, problem=problem)[0] == status


def test_a_large_file_and_files_that_overlap_are_read_in_time_order(tmp_path):
    messages, bag = drift(rate=1000), tmp_path / "bag"
    bag.mkdir()
    for name, part in (("a", messages[3000::2] + messages[:3000:2]), ("b", messages[1::2])):
        with (bag / f"{name}.mcap").open("wb") as out:
            writer = reference.Writer(out, 10_000, reference.CompressionType.NONE)
            writer.start("ros2")
            channel = writer.register_channel("/t", "cdr", 0)
            for time, *_ in part:
                writer.add_message(channel, round(1000 * time), bytes(200), 0)
            writer.finish()
    with open_bag(bag) as opened:
        assert [message.time for message in opened.stored("/t")] == list(range(6001))


def test_litter_and_copies_in_the_folder_change_nothing(check, tmp_path):
    bag = write(tmp_path / "bag", drift())
    clean = check(bag)
    for name in ("._bag.mcap", "._metadata.yaml", ".DS_Store", "Thumbs.db", "~$bag.db3", ".#b.db3"):
        (bag / name).write_bytes(b"\0\5\x16\7 litter")
    (bag / "old.mcap").mkdir()
    shutil.copy(bag / "bag.mcap", bag / "bag (1).MCAP")
    assert check(bag) == clean


def test_split_files_are_read_in_numbered_order_and_none_may_be_missing(check, tmp_path):
    bag, messages = tmp_path / "bag", drift()
    bag.mkdir()
    for part in range(13):
        piece = write(tmp_path / f"p{part}", messages[10 * part : 10 * part + 10])
        shutil.move(next(piece.glob("*.mcap")), bag / f"bag_{part}.mcap")
    assert check(bag)[1]["bag_seconds"] == pytest.approx(6)
    listed = {"relative_file_paths": [f"bag_{part}.mcap" for part in range(14)]}
    (bag / "metadata.yaml").write_text(json.dumps({"rosbag2_bagfile_information": listed}))
    status, report = check(bag)
    assert (status, "bag_13.mcap" in report["reason"]) == (2, True)


def test_padded_messages_other_joints_and_missing_stamps(check, tmp_path):
    messages = [(t, "/joints", joints(0, x=t / 4, y=0)) for t in np.arange(121) / 20]
    messages.insert(30, (1.46, "/joints", joints(0, gripper=1)))
    assert check(write(tmp_path / "b", messages, padding=bytes(8)))[1]["margin"] == pytest.approx(1)


def test_a_broken_spec_and_a_later_start(check, tmp_path, rough_layout):
    bag = write(tmp_path / "bag", drift(speed=0.4))
    assert check(bag)[0] == 0
    status, report = check(bag, "--start", 2, "--plot", tmp_path / "broken.svg")
    assert (status, report["satisfied"], report["margin"]) == (1, 0, pytest.approx(-0.4))
    assert "spec broken" in (tmp_path / "broken.svg").read_text()
    assert check(write(tmp_path / "short", drift(seconds=2, speed=2)))[0] == 1


@pytest.mark.parametrize(
    ("messages", "words", "cause"),
    [
        ([], "", "no topic of Odometry or JointState; its topics: '/odd' (odd_msgs/msg/Odd)"),
        (drift(), "--state-topic /odom", "'/joints' (sensor_msgs/msg/JointState)"),
        (drift(), "--state-topic odd", "not Odometry or JointState"),
        (drift(), "--state-fields x,z", "unknown joint 'z'"),
        (drift(), "--state-fields x.velocity,y", "no velocity for joint x"),
        (drift(), "--start 7", "ends before the start"),
        (drift(), "--start -1", "0 or more"),
        (drift(), "--resynthesize", "goes with a recorded mission"),
        (drift(seconds=3), "", "the states end after 6"),
        (drift()[:30] + drift()[50:], "", "no state lies within half a step of 1.5 s"),
        ([*drift(2), (2.1, "/joints", joints(0.5, x=0, y=0))], "", "time jumps backwards"),
        ([*drift(2), (2.5, "/joints", joints(2.5, x=np.nan, y=0))], "", "2.5 s is not finite"),
        (drift(), "--frame map", "needs Odometry"),
        (drift(), "--command-timeout 1", "goes with --command-topic"),
        ([*drift(), (9, "/more", joints(9, x=0))], "", "name one of its"),
        (
            [*drift(), (9, "/u", joints(9, vx=0, vy=0))],
            "--state-topic joints --command-topic u",
            "no command",
        ),
    ],
)
def test_too_little_data_is_never_a_success(check, tmp_path, messages, words, cause):
    status, report = check(write(tmp_path / "bag", messages), *words.split())
    assert status == 2
    assert cause in report["reason"]


def test_the_disturbance_of_each_state_is_the_one_that_was_put_in(check, tmp_path):
    random, state, messages = np.random.default_rng(0), np.zeros(2), []
    pushes = random.uniform(-1, 1, (30, 2)) * [0.01, 0.03]
    for k, push in enumerate(pushes):
        time, (early, late) = 1 + 0.5 * k, random.uniform(-0.3, 0.3, (2, 2))
        messages += [
            (time, "/x", joints(time, x=state[0], y=state[1])),
            (time + 0.01, "/u", joints(time, vx=early[0], vy=early[1])),
            (time + 0.11, "/u", joints(time + 0.1, vx=late[0], vy=late[1])),
        ]
        state = state + 0.1 * early + 0.4 * late + push
    _, report = check(write(tmp_path / "b", messages), "--state-topic", "x", "--command-topic", "u")
    x, y = np.abs(pushes[:-1]).max(axis=0)
    assert report["disturbance_per_state"] == pytest.approx({"x": x, "y": y})
    assert (report["observed_disturbance"], report["measured_steps"]) == (pytest.approx(y), 29)


def test_a_differential_drive_that_drifts_along_y(check, tmp_path):
    messages = []
    for time in np.arange(500) / 50:
        yaw = 0.8 * time
        place = 0.25 * (cmath.rect(1, yaw) - 1) / 1j + 0.02j * time
        messages += [
            (time, "/odom", odometry(time + 5, place.real, place.imag, yaw)),
            (time, "/cmd_vel", twist(0.2, 0.8)),
        ]
    words = "--command-topic cmd_vel --drive differential --lookahead 0.2"
    status, report = check(write(tmp_path / "bag", messages), *words.split())
    assert status == 0
    assert report["disturbance_per_state"] == pytest.approx({"x": 0, "y": 0.01}, abs=1e-5)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"#ROSBAG V2.0\n", "ROS 1"),
        (b"system: {}", "neither an MCAP nor an SQLite file"),
        (b"SQLite format 3\0" + bytes(200), "damaged"),
        (zstd.compress(bytes(range(256)) * 9)[:-9], "damaged"),
        (b"", "its topics: none"),
    ],
)
def test_what_is_no_bag_is_named(check, tmp_path, content, cause):
    (tmp_path / "bag.mcap").write_bytes(content)
    status, report = check(tmp_path / "bag.mcap")
    assert (status, cause in report["reason"]) == (2, True)


def test_a_query_inside_a_bag_is_not_run(check, tmp_path):
    file = write(tmp_path / "bag", drift(), "sqlite3") / "bag.db3"
    database = sqlite3.connect(file)
    database.executescript(
        "ALTER TABLE messages RENAME TO m; CREATE VIEW messages AS SELECT * FROM m"
    )
    database.close()
    assert "without rosbag2's tables" in check(file)[1]["reason"]


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_only_our_own_errors_come_from_damaged_files(tmp_path, storage):
    file = next(write(tmp_path / "bag", drift(1), storage).glob("bag.*"))
    whole, random, refused = np.frombuffer(file.read_bytes(), np.uint8), np.random.default_rng(1), 0
    for _ in range(150):
        damaged = whole.copy()
        damaged[random.choice(np.flatnonzero(whole), 8)] = random.integers(0, 256, 8)
        file.write_bytes(damaged.tobytes())
        try:
            with open_bag(file) as bag:
                list(bag.messages(bag.find("joints", ["sensor_msgs/msg/JointState"])))
        except InputError:
            refused += 1
    assert refused > 20
