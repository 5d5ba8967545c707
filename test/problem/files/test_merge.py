"""Changing a problem: `spec` messages and synthesis options."""

import copy

import pytest

from resilient_control import InputError, load_problem
from resilient_control.problem.dynamics import NonlinearDynamics
from resilient_control.problem.files.reader import merge_problem, read_problem, with_options
from resilient_control.problem.options import Options
from resilient_control.problem.regions import Ball


@pytest.fixture(scope="module")
def robot():
    return load_problem("robot")


def test_a_side_of_a_box_moves_and_the_rest_stays(robot):
    before = copy.deepcopy(robot.document)
    moved = merge_problem(robot, "Regions: {R2: {BOX: {x: [1, 2]}}}")
    assert moved.document["regions"] == {
        **before["regions"],
        "R2": {"box": {"x": [1, 2], "y": [1.2, 1.75]}},
    }
    assert moved.fingerprint != robot.fingerprint
    assert robot.document == before


def test_a_ball_replaces_a_box_and_then_moves(robot):
    ball = merge_problem(robot, "regions: {R2: {ball: {center: [1, 1.5], radius: 0.25}}}")
    region = merge_problem(ball, b'{"regions": {"R2": {"ball": {"center": {"x": 2}}}}}').regions
    assert isinstance(region["R2"], Ball)
    assert (region["R2"].center.tolist(), region["R2"].radius) == ([2, 1.5], 0.25)


def test_one_form_of_dynamics_replaces_another(robot):
    ode = merge_problem(robot, "system: {ode: {x: vx, y: sin(vy)}, substeps: 3}")
    assert isinstance(ode.plant.dynamics, NonlinearDynamics)
    assert merge_problem(ode, "system: {substeps: 5}").plant.dynamics.substeps == 5
    back = merge_problem(ode, {"system": {"A": [[1, 0], [0, 1]], "B": [[1, 0], [0, 1]]}})
    assert back.document == robot.document


def test_null_removes(robot):
    limited = merge_problem(robot, "system: {input_limits: {vx: [-1, 1]}}\nhorizon: 8")
    assert (limited.plant.input_high[0], limited.horizon) == (1, 8)
    freed = merge_problem(limited, "system: {input_limits: {vx: null}}\nhorizon: null")
    assert freed.document == robot.document
    assert list(merge_problem(robot, "regions: {R1: ~}\nspec: X R2").regions) == ["R2", "R3"]


def test_a_parameter_moves_all_that_is_written_with_it(robot):
    update = """
    system: {parameters: {a: 1, T: 4}, next: {x: a * x + vx, y: y + vy}, disturbance: {x: a}}
    regions: {R1: {box: {x: [-a, a]}}}
    spec: G[0,T] x <= 2 * a
    """
    changed = merge_problem(merge_problem(robot, update), "system: {parameters: {a: 3, T: 7}}")
    assert (changed.plant.dynamics.A[0, 0], changed.plant.weights[0], changed.horizon) == (3, 3, 7)
    assert changed.regions["R1"].faces[:2] == ("x <= 3", "x >= -3")
    assert changed.spec.operand.region.H.tolist() == [6]


def test_a_stated_horizon_stays_unless_a_new_formula_outgrows_it(robot):
    stated = merge_problem(robot, "horizon: 8")
    assert merge_problem(stated, "spec: F R1").horizon == 8
    assert merge_problem(stated, "spec: X[12] R1").horizon == 12
    assert merge_problem(robot, "spec: X[3] R1").horizon == 3
    with pytest.raises(InputError, match="reaches 12"):
        merge_problem(stated, "spec: X[12] R1\nhorizon: 8")


def test_the_start_merges_by_name(robot):
    assert merge_problem(robot, "initial_state: {x: 1}").initial_state.tolist() == [1, 0.2]
    assert merge_problem(robot, "system: {states: [y, x]}").initial_state.tolist() == [0.2, 0]


def test_options_merge_and_reset(robot):
    first = merge_problem(robot, "synthesis: {method: scenario, seed: 4}")
    second = merge_problem(merge_problem(first, "name: other"), "synthesis: {seed: null}")
    assert second.options == Options(method="scenario")
    assert second.fingerprint == robot.fingerprint
    assert merge_problem(first, "synthesis: null").options == Options()


@pytest.mark.parametrize(
    ("update", "line", "key", "cause"),
    [
        ("", None, None, "empty"),
        ("go left", 1, None, "expected a mapping"),
        ("name: a\nregions:\n  R2:\n    box: {x: [2, 1]}", 4, "regions.R2.box.x", "swapped"),
        ("regions: {R9: null}", 1, "regions.R9", "nothing to remove"),
        ("regions: {R1: {box: {z: null}}}", 1, "regions.R1.box.z", "nothing to remove"),
        ("regions: {R1: null}", 1, "spec", "unknown region 'R1'"),
        ("regions: {R1: {ball: {radius: 1}}}", 1, "regions.R1.ball", "missing key `center`"),
        ("system: {dtt: 1}", 1, "system.dtt", "did you mean 'dt'"),
        ("{spec: G[0,3] R1}", 1, "spec", "quotes"),
        ("spec: null", 1, None, "missing key `spec`"),
    ],
)
def test_a_bad_update_points_into_the_message(robot, update, line, key, cause):
    with pytest.raises(InputError) as caught:
        merge_problem(robot, update)
    error = caught.value
    assert cause in error.cause
    assert (error.source, error.line, error.key) == ("spec message", line, key)


def test_options_change_without_reading_the_problem_again(robot):
    assert with_options(robot) is robot
    assert with_options(robot, time_limit=".inf") is robot
    assert with_options(robot, controller="Linear", seed=0.0, time_limit=None) is robot
    changed = with_options(robot, controller="polynomial", degree="3", seed=str(2**63 - 1))
    assert changed.options == Options(controller="polynomial", degree=3, seed=2**63 - 1)
    assert changed.plant is robot.plant
    assert changed.obligations is robot.obligations
    assert read_problem(changed.document).options == changed.options


def test_clear_segments_unrolls_again():
    problem = load_problem("reach_avoid")
    assert with_options(problem, clear_segments=True).obligations is not problem.obligations


def test_the_latest_of_risk_and_scenarios_counts(robot):
    by_risk = with_options(with_options(robot, scenarios=50), risk=0.1)
    assert by_risk.options == Options(risk=0.1)
    assert with_options(by_risk, scenarios=50).options == Options(scenarios=50)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"controler": "linear"}, "did you mean 'controller'"),
        ({"degree": 0}, "at least 1"),
        ({"scenarios": True}, "expected a number"),
        ({"time_limit": 0}, "above 0"),
        ({"beta": float("nan")}, "NaN"),
        ({"clear_segments": "perhaps"}, "true or false"),
        ({"risk": 0.1, "scenarios": 50}, "give it or `scenarios`"),
    ],
)
def test_bad_options_are_refused(robot, keys, cause):
    with pytest.raises(InputError, match=cause):
        with_options(robot, **keys)
