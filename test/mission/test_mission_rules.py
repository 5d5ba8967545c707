"""The rules by which a running mission measures disturbances and swaps its law."""

import math
from dataclasses import replace

import numpy as np
import pytest
from mission_cases import START, crawl, homing

from resilient_control import InputError, load_problem
from resilient_control.laws.affine import LinearLaw
from resilient_control.laws.gains import Gains
from resilient_control.mission.codec import from_text, to_text
from resilient_control.mission.control.clock import StepClock, Watchdog
from resilient_control.mission.control.controller import Controller
from resilient_control.mission.control.mission import Mission
from resilient_control.mission.messages import Snapshot, Tag
from resilient_control.mission.monitor import disturbance_size, margin_so_far
from resilient_control.mission.record import Adoption

STILL = Gains(LinearLaw(np.zeros((2, 2)), np.zeros(2)), epsilon=0.2)
TAG = Tag("new", "origin", None, 0, mission=1, step=1, takeover=3, basis="first")


def driven(*disturbances):
    """A mission with ε = 0.1, after these disturbances on x."""
    mission = Mission(crawl(), homing().law, Adoption("first", 0, 0, 0.1, "exact"), START)
    state, sent = START, mission.act()
    for disturbance in disturbances:
        state = state + 0.5 * sent + [disturbance, 0]
        mission.measure(state)
        sent = mission.act()
    return mission


def test_the_old_law_governs_until_the_takeover():
    mission = driven(0.1)
    assert mission.offer(STILL, TAG) is None
    assert mission.epsilon == 0.2
    mission.measure(START)
    assert mission.act().tolist() == [0.1, 0.05]
    mission.measure(START)
    assert mission.act().tolist() == [0, 0]


@pytest.mark.parametrize(
    ("change", "epsilon", "cause"),
    [
        ({"mission": 2}, 0.2, "another mission"),
        ({"revision": 1}, 0.2, "another mission"),
        ({"takeover": 2}, 0.2, "too late"),
        ({"takeover": 9}, 0.2, "does not have"),
        ({"step": 3}, 0.2, "does not have"),
        ({"basis": "lost"}, 0.2, "not in force"),
        ({}, 0.099, "less than"),
    ],
)
def test_gains_that_could_void_the_promise_are_dropped(change, epsilon, cause):
    mission = driven(0.0, 0.0)
    assert cause in mission.offer(replace(STILL, epsilon=epsilon), replace(TAG, **change))
    assert (mission.epsilon, len(mission.adoptions)) == (0.1, 1)


def test_a_disturbance_past_epsilon_voids_it_until_fresh_gains_come():
    assert driven(0.1, -0.1).epsilon == 0.1
    mission = driven(0.1001, 0.0)
    assert mission.epsilon == 0
    assert mission.offer(replace(STILL, epsilon=0.01), TAG) is None
    assert mission.epsilon == 0.01


def test_gains_promise_nothing_if_a_larger_disturbance_came_while_they_were_made():
    mission = driven(0.0, 0.3)
    assert mission.offer(STILL, TAG) is None
    assert mission.epsilon == 0


def test_inputs_stay_within_the_limits_far_beyond_epsilon():
    record = driven(50.0, -200.0).record()
    assert record.inputs[1:, 0].tolist() == [-1, 1]
    assert record.clipped == 2


def test_a_disturbance_is_measured_in_its_weights():
    plant = replace(crawl().plant, weights=np.array([2.0, 0.0]))
    still = np.zeros(2)
    assert disturbance_size(plant, START, still, np.array([0.3, 0])) == pytest.approx(0.15)
    assert disturbance_size(plant, START, still, np.array([0.3, 1e-9])) == math.inf


def test_the_margin_so_far_counts_only_the_steps_taken():
    robot = load_problem("robot")
    states = np.array([[0, 0.2], [0, 0.5], [0.35, 1.0]])
    assert margin_so_far(robot, states[:2]) == pytest.approx(0.2)
    assert margin_so_far(robot, states) == pytest.approx(-0.05)


@pytest.mark.parametrize("rate", [2.0, 3.1, 50.0, 997.0])
def test_steps_are_the_samples_nearest_to_their_time(rate):
    clock, steps = StepClock(0.5), []
    clock.sample(0.0)
    clock.begin(0.0)
    for time in np.arange(1, 10.2 * rate) / rate:
        clock.sample(time)
        if clock.is_step(time):
            steps.append(time)
    assert np.abs(steps - 0.5 * np.arange(1, 21)).max() <= 0.5 / rate + 1e-9
    assert clock.late_steps == 0


def test_states_slower_than_the_steps_stretch_the_mission_and_are_counted():
    clock = StepClock(0.1)
    clock.begin(0.0)
    assert all(clock.is_step(time) for time in (0.3, 0.6, 0.9))
    assert not clock.is_step(0.91)
    assert clock.late_steps == 3


def test_the_watchdog_names_each_fault():
    watchdog = Watchdog(0.5)
    assert watchdog.feed(10.0, stamp=3.0) is None
    assert watchdog.is_repeat(3.0)
    assert watchdog.check(10.5) is None
    assert "stale" in watchdog.check(10.51)
    assert "stamp" in watchdog.feed(10.6, stamp=2.0)
    assert "clock" in watchdog.check(4.0)


def running_snapshot():
    controller = Controller(crawl(), "c", autostart=True, saved=homing())
    controller.observe(np.array([1 / 3, 0.1]), 0.0)
    return controller.news()[-1]


def test_a_snapshot_survives_json_bit_for_bit():
    snapshot = running_snapshot()
    text = to_text(snapshot)
    again = from_text(Snapshot, text)
    assert to_text(again) == text
    assert again.running.inputs.tobytes() == snapshot.running.inputs.tobytes()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"format":1', '"format":2'),
        ('"waiting":true', '"waiting":"yes"'),
        ('"states":[[', '"states":[[7.0,'),
        ('"sample":[', '"sample":[NaN,'),
        ('"adoptions":[', '"adoptions":[3,'),
        ('"kind":"linear"', '"kind":"cubic"'),
        ("{", "["),
    ],
)
def test_a_damaged_snapshot_is_refused(old, new):
    text = to_text(running_snapshot())
    assert old in text
    with pytest.raises(InputError):
        from_text(Snapshot, text.replace(old, new, 1))
