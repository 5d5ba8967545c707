"""Odometry to states, and inputs to twists."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from mission_cases import crawl

from resilient_control import InputError
from resilient_control.mission.simulation.bodies import BaseBody
from resilient_control.mission.simulation.script import Script
from resilient_control.mission.updates import read_update
from resilient_control.problem.files.reader import merge_problem
from resilient_control.wiring import assembly
from resilient_control.wiring.drive import Drive, Steering
from resilient_control.wiring.sensing import JointReader, OdometryReader
from resilient_control.wiring.settings import Wiring


def odometry(x, y, yaw, forward=0.0, turn=0.0):
    def vector(x=0.0, y=0.0, z=0.0, **more):
        return SimpleNamespace(x=x, y=y, z=z, **more)

    orientation = vector(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
    return SimpleNamespace(
        pose=SimpleNamespace(pose=SimpleNamespace(position=vector(x, y), orientation=orientation)),
        twist=SimpleNamespace(
            twist=SimpleNamespace(linear=vector(forward), angular=vector(z=turn))
        ),
    )


def test_odometry_gives_the_look_ahead_point_in_the_world_frame():
    reader = OdometryReader("abcde", ["x", "y", "vx", "vy", "twist.twist.linear.x"], lookahead=0.1)
    state = reader.read(odometry(1.0, 2.0, math.pi / 2, forward=0.5, turn=2.0))
    np.testing.assert_allclose(state, [1.0, 2.1, -0.2, 0.5, 0.5], atol=1e-12)


def test_the_yaw_counts_whole_turns():
    reader, yaws = OdometryReader(["theta"]), np.arange(0, 15, 0.5)
    np.testing.assert_allclose([reader.read(odometry(0, 0, yaw))[0] for yaw in yaws], yaws)


def test_a_state_without_a_heading_is_not_finite():
    reader = OdometryReader(["x", "y"])
    assert np.isnan(reader.read(odometry(0, 0, math.nan))).all()
    assert reader.heading == 0


def test_joints_are_matched_by_name():
    message = SimpleNamespace(name=["b", "a"], position=[1, 2], velocity=[3, 4], effort=[])
    assert JointReader("pq", ["a", "b.velocity"]).read(message).tolist() == [2, 3]
    with pytest.raises(InputError, match="no effort"):
        JointReader(["a.effort"]).read(message)
    with pytest.raises(InputError, match="unknown joint"):
        JointReader(["c"]).read(message)


@pytest.mark.parametrize("heading", [0.0, 1.0, 3.0, -2.0])
@pytest.mark.parametrize("differential", [False, True])
def test_the_steered_point_moves_as_a_single_integrator(differential, heading):
    drive = Drive(["vx", "vy"], differential=differential, lookahead=0.2)
    reader = OdometryReader(["x", "y"], lookahead=drive.lookahead)
    base = BaseBody(
        Script(crawl(dt=2.0), heading=heading), reader.fields, reader.lookahead, differential
    )
    velocity = np.array([0.2, -0.1])
    for _ in range(base.substeps):
        base.move(np.array(drive.twist(velocity, base.heading)), 0)
    np.testing.assert_allclose(base.state, 2.0 * velocity, atol=0.005)


def test_a_unicycle_is_driven_in_its_own_frame():
    drive = Drive(["v", "w"], differential=True, lookahead=0.1)
    assert drive.twist(np.array([0.3, -1.0]), heading=2.0) == [0.3, 0, 0, 0, 0, -1.0]
    assert drive.lookahead == 0


@pytest.mark.parametrize(
    ("fields", "lookahead", "cause"),
    [
        ([], 0.1, "unknown twist field"),
        (["vx"], 0.1, "one for each"),
        (["vx", "vy"], 0.0, "above 0"),
        (["linear.x", "linear.y"], 0.1, "sideways"),
        (["vx", "angular.z"], 0.1, "same part"),
    ],
)
def test_a_mapping_that_cannot_work_is_refused(fields, lookahead, cause):
    with pytest.raises(InputError, match=cause):
        Drive(["ax", "ay"], fields, differential=True, lookahead=lookahead)


@pytest.mark.parametrize("heading", np.linspace(-3, 3, 7))
def test_without_reverse_a_differential_drive_turns_towards_its_way(heading):
    either, forward_only = (Drive(("vx", "vy"), (), True, 0.1, each) for each in (True, False))
    twist = forward_only.twist(np.array([0.2, 0.0]), heading)
    if abs(heading) < np.pi / 2:
        assert twist == either.twist(np.array([0.2, 0.0]), heading)
    else:
        assert (twist[0], twist[5]) == pytest.approx((0, -2 * np.sign(heading)))


def with_body(**body):
    return merge_problem(crawl(), {"system": {"body": {"radius": 0.2, **body}}}).plant


def test_a_spec_cannot_bring_a_body_that_no_node_has_checked():
    with pytest.raises(InputError, match="cannot be added"):
        read_update("system: {body: {radius: 0.2}}", crawl())


def test_the_lookahead_is_the_bodys_and_no_other():
    plant, base = with_body(lookahead=0.25), {"state_type": "odometry", "drive": "differential"}
    assert assembly.reader(replace(Wiring.of(plant), **base), plant).lookahead == 0.25
    for wrong, lookahead in ((plant, 0.1), (plant, 0.3), (with_body(), 0.1)):
        with pytest.raises(InputError, match=r"contradicts `system\.body\.lookahead"):
            assembly.reader(Wiring(**base, lookahead=lookahead), wrong)
    assert assembly.reader(Wiring("odometry"), with_body()).lookahead == 0


def test_a_late_base_moves_its_point_as_the_delayed_model_says():
    problem = merge_problem(crawl(dt=0.5), {"system": {"delay": 1}})
    base = BaseBody(Script(problem, heading=2.0), ["x", "y"], 0.1, differential=True)
    steering = Steering(Drive(["vx", "vy"], differential=True, lookahead=0.1), 0.5)
    velocity = np.array([0.2, -0.1])
    for tick in range(100):
        for _ in range(2):  # A command may be repeated.
            twist = steering.twist(velocity, base.heading, tick * 0.02)
        base.move(np.array(twist), 0)
    np.testing.assert_allclose(base.state, 1.5 * velocity, atol=0.005)
