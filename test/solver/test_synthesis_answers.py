"""Each outcome has its name and its explanation, also where the numbers are hard."""

import itertools
import math
import time

import pytest

from resilient_control import NoControllerError, build_problem, load_problem, synthesize
from resilient_control.certify.certificate import certify
from resilient_control.problem.files.reader import merge_problem

EVERY_SEARCH = [
    {"controller": "linear"},
    {"controller": "polynomial"},
    {"controller": "time-varying"},
    {"method": "scenario", "scenarios": 30},
]
REGIONS = {
    name: {"box": {"x": side}}
    for name, side in {
        "unit": [-1, 1],
        "right": [0, 1],
        "near": [1, 2],
        "far": [5, 6],
        "point": [1, 1],
    }.items()
} | {"cover": {"ball": {"center": {"x": 1.5}, "radius": 3}}}
LIMITED = {"input_limits": {"u": [-1, 1]}}


def scalar(step, spec, start=0, horizon=None, **system):
    system = {"states": ["x"], "inputs": ["u"], "dt": 1, "next": {"x": step}, **system}
    stated = {"horizon": horizon} if horizon else {}
    return build_problem(system=system, initial_state=[start], regions=REGIONS, spec=spec, **stated)


def refusal(problem, **options):
    with pytest.raises(NoControllerError) as caught:
        synthesize(problem, **options)
    return caught.value


@pytest.mark.parametrize("controller", ["linear", "polynomial", "time-varying"])
@pytest.mark.parametrize(
    ("step", "spec", "epsilon"),
    [
        ("3 * x + u", "G[0,40] unit", 1.0),
        ("1.2 * x + 0 * u", "G[0,4] unit", 0.2 / (1.2**4 - 1)),
        ("x + u", "G[0,3] right", 0.5),
        ("x + u", "X near", 0.5),
    ],
    ids=["unstable", "uncontrollable", "start on an edge", "horizon of one"],
)
def test_hard_cases_with_a_closed_form(controller, step, spec, epsilon):
    gains = synthesize(scalar(step, spec), controller=controller)
    assert epsilon * (1 - 1e-4) < gains.epsilon <= epsilon <= gains.upper_bound


@pytest.mark.parametrize("options", EVERY_SEARCH)
@pytest.mark.parametrize(
    ("problem", "clash"),
    [
        (scalar("x + u", "G[0,3] near"), ["near at step 0"]),
        (scalar("x + u", "false", horizon=2), ["false at step 0"]),
        (scalar("x + u", "X (near & !near)"), ["near at step 1", "not near at step 1"]),
        (scalar("x + u", "X (near & !cover)"), ["near at step 1", "not cover at step 1"]),
        (
            scalar("x + u", "X unit & X[2] far", **LIMITED),
            ["far at step 2", "the limits of input u"],
        ),
        (
            scalar("x + u", "F[1,3] far", **LIMITED),
            ["eventually[1,3] far from step 0", "the limits of input u"],
        ),
        (scalar("sin(x) + u", "X[2] far", **LIMITED), ["far at step 2", "the limits of input u"]),
        (scalar("sin(x) + u", "X[2] far & G[1,3] near"), ["far at step 2", "near at step 2"]),
    ],
)
def test_an_impossible_mission_names_a_smallest_clash(problem, clash, options):
    error = refusal(problem, **options)
    assert (error.status, list(error.requirements), error.upper_bound) == ("infeasible", clash, 0)


@pytest.mark.parametrize("options", EVERY_SEARCH)
@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (scalar("x + u", "X[2] point"), "no room"),
        (scalar("exp(x^2) + u", "X[8] near", start=5, **LIMITED), "overflow"),
        (scalar("sqrt(x) + u", "X[3] near", start=-1), "domain"),
        (scalar("10 * x + 0 * u", "G[0,400] x >= 0", start=1), "overflow"),
    ],
)
def test_what_is_not_proved_impossible_is_not_found(problem, cause, options):
    error = refusal(problem, **options)
    assert error.status == "not_found"
    assert cause in error.reason


def test_a_miss_hints_at_a_time_varying_law():
    problem = scalar("x + u", "X near & X[2] far & X[3] far & X[4] near & X[5] near & X[6] far")
    error = refusal(problem)
    assert error.status == "not_found"
    assert error.requirements
    assert "time-varying` succeeds" in error.reason
    assert synthesize(problem, controller="time-varying").epsilon == pytest.approx(0.5, rel=1e-5)


@pytest.mark.parametrize("options", EVERY_SEARCH)
@pytest.mark.parametrize(
    "problem",
    [
        scalar("x + u", "true", horizon=3, input_limits={"u": [1, 2]}),
        scalar("sin(x) + u", "G[0,3] (near | !near)"),
        scalar("x + u", "F[0,3] unit"),
        scalar("sin(x) + u", "X[2] near", disturbance={"x": 0}),
    ],
)
def test_a_mission_that_nothing_can_break_is_unbounded(problem, options):
    gains = synthesize(problem, **options)
    assert (gains.status, gains.epsilon) == ("unbounded", math.inf)


def test_a_mission_with_no_best_law_gets_no_false_cap():
    gains = synthesize(scalar("x + u", "X[2] x >= 1"), controller="time-varying")
    assert 1e3 < gains.epsilon < math.inf
    assert gains.upper_bound is None


def test_a_proof_keeps_the_state_inside_a_functions_domain():
    gains = synthesize(scalar("1e-6 * log(x) + 1 + 0 * u", "X[2] x <= 100", start=1))
    assert 0.99 < gains.epsilon < 1


def test_only_what_binds_is_named_and_relaxing_it_helps():
    limits = {"system": {"input_limits": {"vx": [-0.6, 0.6], "vy": [-0.6, 0.6]}}}
    problem = merge_problem(load_problem("robot"), limits)
    gains = synthesize(problem, controller="time-varying")
    assert {"R1 (face x <= 0.3) at step 2", "input limit vx <= 0.6 at step 2"} <= set(gains.binding)
    assert not any("R3" in name for name in gains.binding)
    wider = merge_problem(problem, {"system": {"input_limits": {"vx": [-0.7, 0.7]}}})
    assert synthesize(wider, controller="time-varying").epsilon > gains.epsilon + 0.01


@pytest.mark.parametrize("name", ["robot", "acc", "reach_avoid"])
def test_a_time_limit_gives_proved_gains_or_says_that_time_ran_out(name, monkeypatch):
    problem, outcomes = load_problem(name), []
    for limit in (0.5, 5, 30, 100, 1000):
        # A clock that ticks once per reading makes the cut repeatable.
        monkeypatch.setattr(time, "monotonic", itertools.count().__next__)
        try:
            gains = synthesize(problem, time_limit=limit)
        except NoControllerError as error:
            outcomes.append(f"{error.status}: {'time limit' in error.reason}")
        else:
            assert 0 < gains.epsilon <= certify(problem, gains.law).epsilon * (1 + 1e-3)
            outcomes.append("ok")
    assert set(outcomes) == {"not_found: True", "ok"}
    assert outcomes[-1] == "ok"
