"""The least time or effort on a map, against closed forms and an attack that reads the image."""

import numpy as np
import pytest
from floors import FREE, WALL, least_gap, random_floor, save, trip, two_rooms

from resilient_control import NoControllerError, synthesize
from resilient_control.certify.tube import tube
from resilient_control.laws.constant import constant_law
from resilient_control.laws.law import SwitchedLaw
from resilient_control.laws.loop import History, roll_out, satisfied
from resilient_control.problem.files.packed_map import map_region
from resilient_control.problem.files.reader import merge_problem
from resilient_control.solver import objectives
from resilient_control.solver.replan import replan

EPSILON = 0.01


@pytest.fixture(autouse=True)
def _no_trials_of_the_whole_search(monkeypatch):
    """They would give the same answers, in many times as long."""
    monkeypatch.delattr(objectives, "_by_trials")


def errand(floor, goal=5.4, objective="time", horizon=1500, **system):
    """From (0.5, 2) to a box 0.6 wide, at up to 0.05 a step."""
    dock = {"dock": {"box": {"x": [goal - 0.3, goal + 0.3], "y": [1.7, 2.3]}}}
    options = {"controller": "time-varying", "objective": objective, "epsilon": EPSILON}
    return trip(
        floor, system={"dt": 0.05} | system, regions=dock, horizon=horizon, synthesis=options
    )


@pytest.mark.parametrize("goal", [0.5, 1.0, 2.0, 5.4])
def test_a_straight_trip_is_driven_at_full_speed_against_the_disturbance(tmp_path, goal):
    gains = synthesize(errand(save(tmp_path, two_rooms()), goal))
    least = max((goal - 0.8) / (0.05 - EPSILON), 1)
    assert least <= gains.horizon <= 1.02 * least + 2
    assert gains.epsilon >= EPSILON


@pytest.mark.parametrize("system", [{}, {"rate_limits": {"vx": 8, "vy": 8}}])
def test_a_quick_trip_under_noise_and_delay_keeps_off_the_walls(tmp_path, system):
    floor = save(tmp_path, two_rooms((28, 36)))
    gains = synthesize(errand(floor, noise=0.01, delay=1, dt=0.1, **system))
    assert 4.6 / 0.09 < gains.horizon < 1.25 * 4.6 / 0.09

    def step(state, sent):
        return state + 0.1 * sent

    start = np.array([0.5, 2])
    assert least_gap(floor, gains, step, start, gains.horizon, EPSILON, 0.01, 1, targets=2) > 0.2


def test_a_round_goal_on_a_turned_map_is_reached_with_the_whole_of_a_small_epsilon(tmp_path):
    options = {"controller": "time-varying", "objective": "time", "epsilon": 0.001}
    floor = random_floor(tmp_path, 3)
    problem = trip(floor, goal=(5.4, 1.5), system={"dt": 0.05}, horizon=1500, synthesis=options)
    assert synthesize(problem).epsilon >= 0.001


def test_a_pause_at_a_goal_adds_just_its_steps(tmp_path):
    spec = "always not walls and eventually (always[0,20] dock and eventually x <= 0.7)"
    gains = synthesize(merge_problem(errand(save(tmp_path, two_rooms()), 2.5), {"spec": spec}))
    least = 20 + (1.7 + 1.5) / (0.05 - EPSILON)
    assert least <= gains.horizon <= 1.05 * least


def test_a_goal_in_a_wall_is_infeasible_on_every_horizon(tmp_path):
    with pytest.raises(NoControllerError, match="lies inside the walls") as caught:
        synthesize(errand(save(tmp_path, two_rooms()), goal=8))
    assert caught.value.status == "infeasible"


@pytest.fixture
def under_way(tmp_path):
    """Five steps into a trip through the near door of two; and the map with that door shut."""
    shades = two_rooms()
    shades[33:40, 30] = FREE
    problem = errand(save(tmp_path, shades), horizon=400, dt=0.1)
    gains = synthesize(problem)
    run = roll_out(problem.ending_at(gains.horizon), gains.law, np.zeros((gains.horizon, 2)))
    shades[16:24, 25:36] = shades[:33, 25:36] = WALL
    shut = {"regions": {"walls": map_region(np.where(shades == WALL, 100, 0), 0.1, (0, 0))}}
    return problem, gains, History(run[:6, :2], run[:6, 2:]), shut


def test_a_law_that_rests_after_its_end_is_kept_with_that_end(under_way):
    problem, gains, history, _ = under_way
    resting = SwitchedLaw(gains.law, constant_law(np.zeros(2), 2), gains.horizon)
    again = replan(problem, history, resting, 7)
    assert (again.law, again.horizon) == (gains.law, gains.horizon)


@pytest.mark.parametrize("objective", ["time", "effort"])
def test_a_detour_may_take_longer_than_the_law_in_force(under_way, objective):
    problem, gains, history, shut = under_way
    shut = merge_problem(problem, shut | {"synthesis": {"objective": objective}})
    again = replan(shut, history, gains.law, 7)
    own, law = shut.ending_at(again.horizon or 400), SwitchedLaw(gains.law, again.law, 7)
    pushes = EPSILON * np.random.default_rng(0).choice([-1, 1], (20, own.horizon - 5, 2))
    assert satisfied(own, roll_out(own, law, pushes, history)).all()
    if objective == "time":
        assert gains.horizon < again.horizon < 1.3 * gains.horizon
    else:
        assert np.abs(tube(own, law, EPSILON, history))[:, 7:, 2:].max() <= again.effort < 0.3
