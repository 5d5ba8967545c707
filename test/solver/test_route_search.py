"""Missions with obstacles, choices and many steps, judged by running their laws."""

import random
from pathlib import Path

import numpy as np
import pytest
from early import laws_up_to, reaching, solved
from generated import generated_mission
from independent import random_case
from problem.test_monitor_oracle import ATOMS, HORIZON, problem_with, random_formula

from resilient_control import NoControllerError, build_problem, load_problem, synthesize
from resilient_control.certify.certificate import certify
from resilient_control.laws.law import SwitchedLaw
from resilient_control.laws.loop import History, roll_out, satisfied
from resilient_control.problem.monitor import holds
from resilient_control.solver.numerics.budget import Budget
from resilient_control.solver.replan import replan
from resilient_control.solver.routes.progression import Progression
from resilient_control.solver.routes.terms import LOST, MET
from resilient_control.solver.synthesis import search

PROBLEMS = Path(__file__).parents[2] / "bench" / "problems"


def box(*sides):
    return {"box": {"x": sides[:2], "y": sides[2:]}}


def rover(spec, horizon, regions=None, speed=0.3, **options):
    return build_problem(
        system={
            "states": ["x", "y"],
            "inputs": ["a", "b"],
            "dt": 1,
            "ode": {"x": "a", "y": "b"},
            "input_limits": {name: [-speed, speed] for name in "ab"},
        },
        initial_state=[0, 0],
        regions=regions or {},
        spec=spec,
        horizon=horizon,
        synthesis={"controller": "time-varying", **options},
    )


def assert_withstands(problem, gains):
    """Under steady pushes towards each corner, and under random corners."""
    plant, corners = (
        problem.plant,
        np.random.default_rng(0).choice([-1, 1], (24, 1, problem.plant.n)),
    )
    shaken = np.random.default_rng(1).choice([-1, 1], (24, problem.horizon, plant.n))
    pushes = np.vstack([corners.repeat(problem.horizon, axis=1), shaken]) * plant.weights
    assert satisfied(problem, roll_out(problem, gains.law, gains.epsilon * pushes)).all()


def test_progression_ends_as_the_monitor_judges():
    rng, traces, lost_needlessly = random.Random(0), np.random.default_rng(0), 0
    for _ in range(300):
        problem = problem_with(text := random_formula(rng, rng.randint(1, 3), ATOMS)[0])
        obligations, signals = problem.obligations, traces.normal(size=(HORIZON + 1, 3))
        progression = Progression(obligations.requirements, HORIZON, (), Budget(), np.inf)
        margins, left = obligations.signals(obligations.margins(signals)), progression.whole
        for step in range(HORIZON + 1):
            label = [margins[atom][step] > 0 for atom in progression.atoms]
            left = progression.through(left, label, step, step)
        assert left is LOST or (left is MET and holds(problem.spec, signals[:, :2])), text
        lost_needlessly += left is LOST and holds(problem.spec, signals[:, :2])
    # It may drop some of many alternative timings.
    assert lost_needlessly <= 2


@pytest.mark.parametrize(
    ("name", "reference"),
    [("two_goals_fine", 0.04), ("patrol", 0.07), ("door_puzzle", 0.0594), ("swap", 0.1667)],
)
def test_benchmarks_reach_the_epsilon_of_a_route_chosen_beforehand(name, reference):
    problem = load_problem(PROBLEMS / f"{name}.yaml")
    told = laws_up_to(problem, 0.95 * reference)
    assert told[-1].epsilon >= 0.95 * reference
    assert_withstands(problem, told[-1])
    assert_withstands(problem, told[0])
    assert [x.epsilon for x in told] == sorted({x.epsilon for x in told})


@pytest.mark.parametrize("seed", [4, 7, 9, 10])
def test_generated_missions_are_solved(seed):
    problem, states, inputs = generated_mission(seed)
    assert problem.satisfied_by(states, inputs)
    assert_withstands(problem, synthesize(problem) if seed == 9 else reaching(problem, 0))


MUD, GOAL = box(2, 4, -1, 1), box(6, 7, -0.5, 0.5)
KINDS = {
    "allowed regions that abut": rover(
        "G (a | b | c) & F g",
        80,
        {"a": box(-1, 2, -1, 1), "b": box(2, 3, -1, 7), "c": box(3, 8, 6, 7), "g": box(7, 8, 6, 7)},
    ),
    "a place that would forbid the goal": rover(
        "G (mud -> G !g) & F g", 50, {"mud": MUD, "g": GOAL}
    ),
    "a door that opens for a while": rover(
        "G (-1 <= y <= 1) & G[0,30] !door & G[48,70] !door & F g", 70, {"door": MUD, "g": GOAL}
    ),
    "dwelling, in order": rover(
        "F (G[0,10] mud & F (G[0,10] g & F G x <= 0))", 150, {"mud": MUD, "g": GOAL}
    ),
    "balls": rover(
        "G !rock & F G[0,5] g",
        60,
        {
            "rock": {"ball": {"center": {"x": 2, "y": 0}, "radius": 1}},
            "g": {"ball": {"center": {"x": 5, "y": 0}, "radius": 0.5}},
        },
        clear_segments=True,
    ),
}


@pytest.mark.parametrize("problem", KINDS.values(), ids=KINDS)
def test_each_kind_of_mission_gets_a_useful_law(problem):
    gains = reaching(problem, 0.05)
    assert gains.epsilon > 0.05
    assert_withstands(problem, gains)


def test_a_long_drive_spends_on_feedback_all_the_speed_that_it_can_spare():
    # A steady push of ε against it must leave 300 − 1 m to be covered in 3,000 steps.
    problem = rover("G !rock & F x >= 299", 3000, {"rock": box(100, 101, -5, 5)})
    gains = synthesize(problem)
    assert gains.epsilon == pytest.approx(0.3 - 299 / 3000, rel=0.01)
    assert len({id(rule.state_gains) for rule in gains.law.rules}) < 20
    assert_withstands(problem, gains)


def test_a_route_search_repeats_bit_for_bit_whether_or_not_it_is_watched():
    problem = KINDS["balls"]
    first, second = synthesize(problem), search(problem, lambda gains: None)
    assert first.epsilon == second.epsilon
    assert first.control([[0, 0], [0.1, 0.1]]) == pytest.approx(
        second.control([[0, 0], [0.1, 0.1]]), abs=0
    )


@pytest.mark.parametrize("seed", [2, 5, 14, 20])
def test_a_time_varying_law_is_not_below_the_linear_one(seed):
    problem = random_case(seed, boxes_only=True)[0].problem()
    linear = synthesize(problem, controller="linear").epsilon
    assert synthesize(problem, controller="time-varying").epsilon >= 0.998 * linear


@pytest.mark.parametrize("controller", ["linear", "time-varying"])
def test_a_time_out_blames_nothing_else(controller):
    with pytest.raises(NoControllerError) as caught:
        synthesize(KINDS["balls"], controller=controller, time_limit=1e-6)
    assert caught.value.reason == f"no {controller} law was found within the time limit of 1e-06 s"
    assert not caught.value.requirements


@pytest.mark.parametrize(
    ("spec", "controller", "epsilon"),
    [
        ("G[0,200] (-1 <= x <= 1)", "time-varying", 1.0),
        ("G[0,9999] (-1 <= x <= 1)", "time-varying", 1.0),
        ("G[0,900] F[0,900] x <= 1", "linear", 1.5),
    ],
)
def test_long_windows_are_answered(spec, controller, epsilon):
    system = {"states": ["x"], "inputs": ["u"], "dt": 1, "next": {"x": "0.5 * x + u"}}
    limited = system | {"input_limits": {"u": [-1, 1]}}
    problem = build_problem(system=limited, initial_state=[0], spec=spec)
    assert reaching(problem, 0.999 * epsilon, controller=controller).epsilon >= 0.999 * epsilon


@pytest.mark.parametrize("lead", [1, 3])
def test_a_replan_after_a_large_push_keeps_what_has_been_achieved(lead):
    (problem, first), step = solved(PROBLEMS / "two_goals_fine.yaml", "time-varying"), 120
    run = roll_out(problem, first.law, np.zeros((300, 2)))[: step + 1]
    # The push is in the past, and the law that is committed stands still.
    run[-1] = [*(run[-1, :2] + [-0.4, 0.3]), 0, 0]
    history, still = History(run[:, :2], run[:, 2:]), synthesize(rover("true", 300)).law
    assert certify(problem, first.law, history).epsilon == 0
    later = replan(problem, history, still, step + lead)
    assert later.epsilon > 0.8 * first.epsilon
    pushes = later.epsilon * np.random.default_rng(0).choice([-1, 1], (200, 300 - step, 2))
    law = SwitchedLaw(still, later.law, step + lead)
    assert satisfied(problem, roll_out(problem, law, pushes, history)).all()
