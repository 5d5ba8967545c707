"""Noise, delay and rate limits in the problem file, and the objectives that keep a needed ε."""

import json
from functools import cache

import numpy as np
import pytest

from resilient_control import (
    InputError,
    NoControllerError,
    build_problem,
    load_gains,
    load_problem,
    synthesize,
    verify,
)
from resilient_control.certify.risk import risk_bound
from resilient_control.certify.tube import tube
from resilient_control.cli.main import main
from resilient_control.laws.law import SwitchedLaw
from resilient_control.laws.loop import History, roll_out
from resilient_control.problem.files.reader import merge_problem, read_problem
from resilient_control.solver.replan import replan

LIMITED = {"input_limits": {"vx": [-0.6, 0.6], "vy": [-0.6, 0.6]}}
VARYING = {"controller": "time-varying"}


def robot(system, **synthesis):
    return merge_problem(
        load_problem("robot"), {"system": system, "synthesis": VARYING | synthesis}
    )


def trip(horizon=100, **synthesis):
    """3 m at up to 0.1 m a step. The first step needs no input for feedback, and each other ε."""
    return build_problem(
        system={
            "states": ["x"],
            "inputs": ["v"],
            "dt": 0.1,
            "ode": {"x": "v"},
            "input_limits": {"v": [-1, 1]},
        },
        initial_state=[0],
        spec="eventually (3 <= x <= 9)",
        horizon=horizon,
        synthesis=VARYING | synthesis,
    )


@cache
def least(objective, epsilon):
    problem = trip(epsilon=epsilon, objective=objective)
    return problem, synthesize(problem)


@pytest.mark.parametrize(
    ("system", "best"),
    [
        ({"noise": {"x": 0.05, "y": 0.05}}, 0.225),
        ({"noise": [0.05, 0.05], **LIMITED}, 0.139401),
        ({"delay": 1}, 0.1375),
        ({"noise": 0.05, "delay": "1.2s"}, 0.1125),
        ({"rate_limits": {"vx": 0.5, "vy": 0.5}}, 0.188235),
    ],
)
def test_the_robot_reaches_the_optimum_of_a_plain_program(system, best):
    problem = robot(system)
    assert synthesize(problem).epsilon == pytest.approx(best, rel=1e-4)
    assert read_problem(problem.document).fingerprint == problem.fingerprint
    assert problem.fingerprint != robot({}).fingerprint


def test_idle_keys_change_nothing():
    idle = robot({"noise": {"x": 0}, "delay": 0, "rate_limits": {"vx": np.inf}})
    assert idle.fingerprint == robot({}).fingerprint
    assert idle.queued is idle


@pytest.mark.parametrize(
    ("delay", "steps"), [("0.2s", 1), ("300ms", 2), ("90 ms", 0), ("2 * 2", 4)]
)
def test_a_delay_is_rounded_to_steps(delay, steps):
    assert robot({"dt": 0.2, "delay": delay}).plant.delay == steps


@pytest.mark.parametrize(
    ("changes", "key", "cause"),
    [
        ({"system": {"noise": {"x": -0.1}}}, "system.noise.x", "0 or more"),
        ({"system": {"noise": {"z": 0.1}}}, "system.noise", "z"),
        ({"system": {"delay": 7}}, "system.delay", "horizon"),
        ({"system": {"delay": -1}}, "system.delay", "0 or more"),
        ({"system": {"delay": 0.2}}, "system.delay", "`0.2s`"),
        ({"system": {"delay": 200}}, "system.delay", "`200ms`"),
        ({"system": {"rate_limits": {"vx": 0}}}, "system.rate_limits.vx", "above 0"),
        ({"synthesis": {"objective": "time"}}, "synthesis.objective", "needs `epsilon`"),
        ({"synthesis": {"epsilon": -1}}, "synthesis.epsilon", "above 0"),
        ({"synthesis": {"objective": "effort", "epsilon": 0.01}}, "objective", "input_limits"),
        ({"system": {"delay": 1}, "synthesis": {"solver": "pyomo"}}, "solver", "`delay`"),
    ],
)
def test_bad_values_are_named(changes, key, cause):
    with pytest.raises(InputError, match=cause) as caught:
        synthesize(merge_problem(load_problem("robot"), changes))
    assert key in str(caught.value)


@pytest.mark.parametrize("controller", ["linear", "time-varying"])
def test_too_much_noise_is_named_as_the_cause(controller):
    changes = {"system": {"noise": 0.06}, "spec": "X[2] (0 <= x <= 0.1)"}
    with pytest.raises(NoControllerError, match=r"`system\.noise` seems too large"):
        synthesize(merge_problem(trip(2), changes), controller=controller)


def test_less_than_the_needed_epsilon_is_no_result():
    assert synthesize(robot({}, epsilon=0.2)).epsilon > 0.27
    for controller, needed, status in (
        ("linear", 0.2, "not_found"),
        ("time-varying", 0.3, "infeasible"),
    ):
        with pytest.raises(NoControllerError, match=r"best ε found is 0\.(0686|2749)") as caught:
            synthesize(robot({}, epsilon=needed), controller=controller)
        assert caught.value.status == status


def test_the_least_effort_keeps_the_inputs_within_that_share():
    problem = robot(LIMITED, epsilon=0.125, objective="effort")
    gains = synthesize(problem)
    assert gains.effort == pytest.approx(0.8333, abs=1e-4)
    assert verify(problem, gains).epsilon >= gains.epsilon >= 0.125
    corners = np.random.default_rng(0).choice([-1, 1], (5000, problem.horizon, 2))
    inputs = roll_out(problem, gains.law, corners * gains.epsilon)[..., 2:]
    assert np.abs(inputs).max() == pytest.approx(0.6 * gains.effort, rel=1e-4)


@pytest.mark.parametrize("epsilon", [0.011, 0.032, 0.061])
def test_the_least_time_is_that_of_full_speed_against_the_disturbance(epsilon):
    _, gains = least("time", epsilon)
    assert gains.horizon == np.ceil(3 / (0.1 - epsilon))
    assert gains.epsilon >= epsilon


def test_the_least_time_cuts_no_window():
    problem = merge_problem(trip(epsilon=0.01, objective="time"), {"spec": "F[0,50] x >= 3"})
    assert synthesize(problem).horizon == 50


def test_a_mission_that_cannot_be_kept_up_is_met_on_a_shorter_horizon():
    changes = {"system": {"input_limits": {"v": [0.5, 1]}}, "spec": "F x >= 0.3 and G x <= 3"}
    problem = merge_problem(trip(epsilon=0.01, objective="time"), changes)
    assert synthesize(problem).horizon == 4


def test_the_trials_of_an_objective_share_the_confidence():
    gains = synthesize(
        robot(LIMITED, epsilon=0.05, objective="effort", method="scenario"), controller="linear"
    )
    assert gains.beta == 0.01
    assert gains.risk_bound >= risk_bound(gains.complexity, gains.scenarios, 0.01 / 12)


def test_the_commands_report_and_reread_the_shorter_mission(tmp_path, capsys):
    path, saved = tmp_path / "trip.yaml", tmp_path / "gains.json"
    path.write_text(json.dumps(trip(epsilon=0.032, objective="time").document))
    assert main(["synth", str(path), "--json", "--out", str(saved)]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["horizon"], load_gains(saved).horizon) == (45, 45)
    assert 0.95 < report["effort"] <= 1
    assert main(["verify", str(path), str(saved), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["epsilon"] == pytest.approx(report["epsilon"])


@pytest.mark.parametrize("objective", ["time", "effort"])
def test_a_replan_after_a_push_keeps_to_the_objective(objective):
    problem, first = least(objective, 0.032)
    shorter = problem.ending_at(first.horizon or problem.horizon)
    pushes = -0.5 * (np.arange(shorter.horizon) == 9)[:, None]
    run = roll_out(shorter, first.law, pushes)[:11]
    history = History(run[:, :1], run[:, 1:].clip(-1, 1))
    gains = replan(problem, history, first.law, 11)
    assert 0.032 <= gains.epsilon < 0.036
    left = 3 - history.states[-1, 0] - 0.1 * history.inputs[-1, 0] + 0.032
    if objective == "time":
        assert 0 <= gains.horizon - 11 - left / 0.068 < 2
    else:
        assert gains.effort == pytest.approx(10 * (left / 89 + 0.032), rel=0.03)
        high = tube(problem, SwitchedLaw(first.law, gains.law, 11), 0.032, history)[1]
        assert high[11:, 1].max() <= gains.effort


@pytest.mark.parametrize("objective", ["time", "effort"])
def test_a_replan_from_too_far_back_gives_nothing(objective):
    changes = {"spec": "eventually (0.3 <= x <= 9)"}
    problem = merge_problem(trip(8, epsilon=0.01, objective=objective), changes)
    first = synthesize(problem, objective="resilience")
    far = History(np.array([[0.0], [-9.0]]), np.zeros((2, 1)))
    assert replan(problem, far, first.law, 2) is None


def test_a_replan_keeps_a_law_that_still_has_the_needed_epsilon():
    for objective in ("time", "effort"):
        problem, first = least(objective, 0.032)
        own = problem.ending_at(first.horizon or problem.horizon)
        run = roll_out(own, first.law, np.zeros((own.horizon, 1)))[:11]
        again = replan(problem, History(run[:, :1], run[:, 1:]), first.law, 11)
        assert (again.law, again.horizon) == (first.law, first.horizon)
        assert (again.effort or 1) == pytest.approx(first.effort or 1, rel=0.01)
        assert again.epsilon >= 0.032
