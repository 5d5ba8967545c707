"""The MuJoCo base by itself, and under the controller."""

import math
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("mujoco")


import noisy_missions

from resilient_control.mission.record import Contact
from resilient_control.mission.settings import Base
from resilient_control.mission.simulation.physics.body import PhysicalBase
from resilient_control.mission.simulation.script import load_script
from resilient_control.problem.files.packed_map import map_region
from resilient_control.problem.files.reader import merge_problem

YARD = load_script("yard")


def base_of(regions=None, **settings):
    problem = merge_problem(YARD.problem, {"regions": regions}) if regions else YARD.problem
    return PhysicalBase(replace(YARD, problem=problem, base=Base(**settings)), ["x", "y"], 0.1)


def drive(base, forward, turn, seconds):
    for _ in range(round(seconds / 0.02)):
        base.move(np.array([forward, 0, 0, 0, 0, turn]), 0)


def test_the_base_drives_an_arc_late_by_its_latency_and_lag():
    base = base_of(latency=0.1, motor_lag=0.1, noise=0.0, yaw_noise=0.0)
    assert base.state == pytest.approx([0, 0])
    drive(base, 0.1, 0.5, 3.0)
    assert base.heading == pytest.approx(0.5 * (3.0 - 0.1 - 0.1), abs=0.02)
    assert abs(base.position - (-0.1 + 0.2j)) == pytest.approx(0.2, abs=0.005)
    assert base.heading - base.sensed.heading == pytest.approx(0.5 * 0.1, abs=0.002)


def test_the_base_keeps_to_its_acceleration_and_its_odometry_to_its_noise():
    base, errors = base_of(acceleration=0.2, latency=0.0, noise=0.01), []
    for _ in range(50):
        drive(base, 1.0, 0.0, 0.02)
        errors.append((base.sensed.position - base.position).real)
    assert base.speeds[0] == pytest.approx(0.2, abs=0.01)
    assert 0.008 < np.abs(errors).max() <= 0.01


@pytest.mark.parametrize(
    ("rock", "solids", "face"),
    [
        ({"box": {"x": [1, 2], "y": [-1, 1]}}, (), 1.205),
        ({"ball": {"center": [1.5, 0], "radius": 0.5}}, (), 1.205),
        ({"box": {"x": [1, 1.1], "y": [-1, 1]}}, (), 1.04),
        ({"box": {"x": [1, 2], "y": [-1, 1]}}, ("rock",), 1.0),
        ({"box": {"x": [1, 2], "y": [-1, 1]}, "solid": True}, (), 1.0),
        (map_region(np.zeros((40, 40)), 0.05, (1, -1), math.pi / 2), (), 1.0),
    ],
)
def test_an_obstacle_stops_the_base_however_it_gets_there(rock, solids, face):
    base = base_of({"rock": rock}, solids=solids)
    drive(base, 0.3, 0.0, 4.3)
    assert base.position.real + 0.105 == pytest.approx(face, abs=0.012)
    drive(base, -0.3, 0.0, 2.0)
    base.push(np.array([5.0, 0.0]), 7)
    assert base.position.real + 0.105 == pytest.approx(face, abs=0.012)
    assert base.contacts == [Contact("rock", 0, False), Contact("rock", 7, True)]


def test_a_push_in_the_open_moves_the_base_by_just_that():
    base = base_of()
    base.push(np.array([-0.3, 0.7]), 0)
    assert (*base.state, math.sin(base.heading)) == pytest.approx((-0.3, 0.7, 0))


@pytest.mark.parametrize(
    "shape", [{"box": {"x": [1, 2], "y": [-1, 1]}}, {"ball": {"center": [1.5, 0], "radius": 0.5}}]
)
def test_the_base_is_as_large_as_the_body_and_a_solid_stands_as_stated(shape):
    body = {"radius": 0.3, "lookahead": 0.1}
    change = {"system": {"body": body}, "regions": {"rock": {**shape, "solid": True}}}
    base = PhysicalBase(replace(YARD, problem=merge_problem(YARD.problem, change)), ["x", "y"], 0.1)
    drive(base, 0.3, 0.0, 3.5)
    assert base.position.real == pytest.approx(0.7, abs=0.012)


def test_a_drive_gives_figures_with_which_a_late_noisy_base_meets_its_mission(tmp_path):
    base, plain = Base(noise=0.02, latency=0.14), noisy_missions.floor_of(0.4)
    found = noisy_missions.estimate(noisy_missions.record_drive(tmp_path / "bag", base, 0), plain)
    assert found["delay"] == pytest.approx(2 * 0.14 + 0.05, abs=0.1)
    problem = merge_problem(plain, found["lines"] + "\n  objective: effort")
    result = noisy_missions.drive(problem, noisy_missions.plan(problem, base), base, 0)
    assert result.met and result.verdict.surely_satisfied and result.reversals <= 2
    assert not (result.touched or result.voided)
