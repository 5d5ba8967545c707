"""Whose states a bag holds, in which frame and at what times, and which commands were in force."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
from bag_cases import header, joints, judge, odometry, transform, twist, write
from floors import save, trip, two_rooms

from resilient_control import InputError
from resilient_control.bags.drives.sources import Turns
from resilient_control.bags.files.reader import open_bag
from resilient_control.bags.missions.playback import Playback

TIMES = np.arange(121) / 20


@pytest.fixture
def check(capfd, tmp_path):
    def check(messages, words="", **keys):
        bag = tmp_path / f"bag{len([*tmp_path.iterdir()])}"
        write(bag, sorted(messages, key=lambda each: each[0]))
        return judge(capfd, bag, *words.split(), **keys)

    return check


def arm(times=TIMES, x=lambda t: t / 4, stamp=lambda t: 100 + t, **more):
    """By default its margin in `crawl`'s arena is 1, at 4 s."""
    return [(t, "/joints", joints(stamp(t), x=x(t), y=0, **more)) for t in times]


def base(times=TIMES, x=lambda t: t / 4, y=0, frame="odom", child="base_link"):
    return [(t, "/odom", odometry(100 + t, x(t), y, 0, frame, child)) for t in times]


def away(time):
    return 3.0


MIXED = {
    "same stamps": (arm(x=lambda t: 0) + arm(x=away), "x = 0 and the other x = 3"),
    "same stamps, slowly": (arm(TIMES[::10]) + arm(TIMES[::10], lambda t: t / 4 + 0.2), "x = "),
    "half a period apart": (arm() + arm(TIMES + 0.025, away), "x = 3"),
    "once a second": (arm() + arm(TIMES[::20] + 0.01, away), "x = 3"),
    "at odd rates": (arm() + arm(np.arange(0.013, 6, 1 / 13), away), "x = 3"),
    "one joins late": (arm() + arm(TIMES[100:] + 0.01, away), "x = 3"),
    "one has no stamps": (arm() + arm(TIMES + 0.01, away, lambda t: 0), "x = 3"),
    "on two clocks": (arm() + arm(TIMES + 0.01, stamp=lambda t: 5 + t), "stamp = "),
    "in turn, by their joints": (arm(TIMES[:100]) + arm(TIMES[100:], away, wrist=0), "wrist"),
    "two odometries": (base() + base(TIMES + 0.01, y=0.05), "y = 0.05"),
    "two frames in turn": (base(TIMES[:60]) + base(TIMES[60:], frame="map"), "'odom' to 'map'"),
    "two frames at once": (base() + base(frame="map"), "'odom' to 'map'"),
    "two robots": (base(TIMES[:110]) + base(TIMES[110:], child="b2"), "'base_link' to 'b2'"),
}


@pytest.mark.parametrize("case", MIXED)
def test_two_publishers_or_frames_get_no_verdict(check, case):
    messages, cause = MIXED[case]
    status, report = check(messages)
    assert (status, "two publishers" in report["reason"]) == (2, True)
    assert cause in report["reason"]


def test_two_publishers_are_not_played_to_live_nodes_as_one(tmp_path):
    messages = sorted(MIXED["half a period apart"][0], key=lambda each: each[0])
    with open_bag(write(tmp_path / "b", messages)) as bag, pytest.raises(InputError, match="two"):
        Playback(bag, None, None)


def test_a_later_start_skips_the_first_frame(check):
    status, report = check(base(TIMES[:20]) + base(TIMES[20:], frame="map"), "--start 1")
    assert (status, report["frame"]) == (0, "map")


GRIPPER = [(t + 0.01, "/joints", joints(7, finger=k % 2)) for k, t in enumerate(TIMES)]
READ = {
    "other joints on the topic": (arm() + GRIPPER, None),
    "every state twice": (arm() + arm(), None),
    "a slash before the frame": (base(TIMES[:60]) + base(TIMES[60:], frame="/odom"), None),
    "lost messages": (arm(TIMES[:90]) + arm(TIMES[90:] + 20), None),
    "a clock from zero": (arm(stamp=lambda t: t), None),
    "two that agree": (arm() + arm(TIMES + 0.001, wrist=0), "two publishers that agree"),
    "a jump": (arm(TIMES[:100]) + arm(TIMES[100:], away), "x jumps from 1.238 to 3 at 5 s"),
    "no stamps": (arm(stamp=lambda t: 0), "121 of 121 stamps are zero"),
    "some without a stamp": (arm(stamp=lambda t: (100 + t) * (t % 1 != 0.25)), "6 of 121"),
    "one stamp": (arm(stamp=lambda t: 77), "constant"),
    "whole seconds": (arm(stamp=lambda t: 100 + math.floor(t)), "too coarse"),
    "a clock at 4 Hz": (arm(stamp=lambda t: 100 + math.floor(4 * t) / 4), "coarse"),
    "a restart afterwards": (arm(stamp=lambda t: 100 + t % 5), "go backwards"),
}


@pytest.mark.parametrize("case", READ)
def test_what_one_robot_may_send_is_read_and_anything_odd_is_said(check, case):
    messages, note = READ[case]
    status, report = check(messages)
    assert (status, report["margin"]) == (0, pytest.approx(1, abs=1e-3))
    assert [note in each for each in report["notes"]] == ([True] if note else [])


def test_coarse_stamps_of_a_slow_simulation_keep_its_pace(check):
    messages = [(3 * t, *rest) for t, *rest in arm(stamp=lambda t: 100 + math.floor(t))]
    assert check(messages)[1]["margin"] == pytest.approx(1)


def test_the_first_good_stamp_begins_the_run(check):
    status, report = check(arm(stamp=lambda t: (100 + t) * (t >= 1)))
    assert (status, report["margin"]) == (0, pytest.approx(0.75))


def test_stamps_that_stall_are_named_as_the_cause(check):
    status, report = check(arm(stamp=lambda t: 100 + min(t, 2)))
    assert (status, "repeat the stamp" in report["reason"]) == (2, True)


@pytest.mark.parametrize(
    "signal",
    [
        lambda random, k: random.normal(0, 0.3, k.shape),
        lambda random, k: random.standard_cauchy(k.shape) / 100,
        lambda random, k: random.integers(0, 2, k.shape) * 0.07,
        lambda random, k: (random.random(k.shape) < 0.02) * 0.07,
        lambda random, k: np.abs(k % 8 - 4.0),
        lambda random, k: np.sin(0.9 * k),
        lambda random, k: k // 2 * 0.1,
    ],
    ids=["noise", "outliers", "flicker", "glitches", "patrol", "swing", "stairs"],
)
def test_one_rough_sensor_is_not_taken_for_two(signal):
    turns, values = Turns(), signal(np.random.default_rng(0), np.arange(20_000))
    assert not any(turns.find({"x": value}, k / 50) for k, value in enumerate(values.tolist()))


def teleop(stops_after):
    """Commands flow from 0 to 2 s and from 4 to 5 s. The base moves until its time-out."""
    sent = [k / 10 for k in (*range(21), *range(40, 51))]

    def x(time):
        return 0.2 * (min(time, 2 + stops_after, 4) + min(max(time - 4, 0), 1 + stops_after))

    return base(x=x) + [(time, "/cmd_vel", twist(0.2, 0)) for time in sent]


@pytest.mark.parametrize("timeout", [0.15, 0.5, math.inf])
def test_a_gap_in_the_commands_is_no_disturbance(check, timeout):
    _, report = check(teleop(timeout), "--command-topic cmd_vel")
    assert (report["observed_disturbance"], report["measured_steps"]) == (pytest.approx(0), 6)
    assert "2 gaps in the commands, of 2.8 s" in report["notes"][0]
    _, report = check(teleop(timeout), f"--command-topic cmd_vel --command-timeout {timeout}")
    assert report["observed_disturbance"] == pytest.approx(0, abs=1e-6)
    assert (report["measured_steps"], report["notes"]) == (12, [])


def test_commands_of_two_publishers_are_named_and_other_joints_ignored(check):
    def commands(times, vx, frame=""):
        return [(t, "/u", replace(joints(0, vx=vx, vy=0), header=header(0, frame))) for t in times]

    words, others = "--state-topic joints --command-topic u", [(1, "/u", joints(0, finger=1))]
    _, report = check(arm() + commands(TIMES, 0.25) + others, words)
    assert (report["observed_disturbance"], report["notes"]) == (pytest.approx(0), [])
    _, report = check(arm() + commands(TIMES, 0.25) + commands(TIMES + 0.01, 0, "joy"), words)
    assert ["two publishers" in note for note in report["notes"]] == [True, True]


def localized(x=lambda t: 0.5, times=TIMES[::2], parent="map"):
    return [(t, "/tf", transform(parent, "odom", x(t), -0.2, 2.0)) for t in times]


@pytest.mark.parametrize("frame", ["map", "dock"])
def test_odometry_is_corrected_by_the_recorded_transforms(check, frame):
    dock = [(5, "/tf_static", transform("map", "dock", 0.3, 0.1, -0.7))]
    status, report = check(localized(lambda t: -t / 8) + dock + base(), f"--frame {frame}")
    steps = TIMES[:81:10]
    places = -steps / 8 - 0.2j + steps / 4 * cmath.rect(1, 2.0)
    places = (places - 0.3 - 0.1j) * cmath.rect(1, 0.7) if frame == "dock" else places
    margin = 2 - np.abs([places.real, places.imag]).max()
    assert (status, report["frame"], report["margin"]) == (0, frame, pytest.approx(margin))


def test_the_heading_is_corrected_too(check):
    commands = [(t, "/cmd_vel", twist(0.25, 0)) for t in TIMES]
    _, report = check(localized() + base() + commands, "--frame map --command-topic cmd_vel")
    assert report["observed_disturbance"] < 0.01


@pytest.mark.parametrize(
    ("transforms", "cause"),
    [
        ([], "no transform leads from 'odom' to 'map'"),
        (localized(parent="world"), "frames: 'odom', 'world'"),
        (localized() + localized(away, TIMES[::4] + 0.01), "two publishers"),
        ([*localized(), (0, "/tf_static", transform("map", "odom", 0, 0, 0))], "one is static"),
    ],
)
def test_no_verdict_in_a_frame_that_is_not_known(check, transforms, cause):
    status, report = check(transforms + base(), "--frame map")
    assert (status, cause in report["reason"]) == (2, True)


def test_a_verdict_on_a_map_says_if_it_is_in_another_frame(check, tmp_path):
    problem = trip(save(tmp_path, two_rooms((30, 37))), horizon=4, system={"dt": 0.25})
    _, report = check(base(), problem=problem)
    assert (report["frame"], "--frame map" in report["notes"][0]) == ("odom", True)
    assert check(base(frame="map"), problem=problem)[1]["notes"] == []
