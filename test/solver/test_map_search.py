"""The search on maps and round solid regions, against closed forms."""

import numpy as np
import pytest
from early import reaching
from floors import FREE, WALL, save, trip, two_rooms

from resilient_control import InputError, NoControllerError, build_problem, synthesize, verify
from resilient_control.certify.certificate import certify
from resilient_control.laws.loop import History, roll_out
from resilient_control.problem.files.packed_map import map_region
from resilient_control.problem.files.reader import merge_problem
from resilient_control.solver.replan import replan


def two_doors():
    shades = two_rooms()
    shades[32:39, 30] = FREE
    return shades


def test_epsilon_fills_the_door(tmp_path):
    gains = synthesize(trip(save(tmp_path, two_rooms((30, 37)))))
    assert gains.epsilon == pytest.approx((0.7 - 0.4) / 2, rel=1e-4)


def test_a_door_that_the_body_only_just_fits_is_found_on_a_large_floor(tmp_path):
    shades = np.full((900, 1200), FREE)
    shades[:, 601:603] = WALL
    shades[707:716, 601:603] = FREE
    floor = save(tmp_path, shades, resolution=0.05)
    gains = synthesize(trip(floor, start=(25, 30), goal=(35, 30), horizon=200))
    assert gains.epsilon == pytest.approx((0.45 - 0.4) / 2, rel=1e-4)


@pytest.mark.parametrize("kind", ["mask", "box", "ball", "plain"])
def test_a_second_region_that_closes_the_wide_door_leaves_the_other(tmp_path, kind):
    mask = np.full((20, 30), FREE)
    mask[7:13, 14:17] = WALL
    box = {"box": {"x": [2.8, 3.4], "y": [1.4, 2.6]}}
    extra = {
        "mask": {"map": save(tmp_path, mask, 0.2, name="mask").path},
        "box": box | {"solid": True},
        "ball": {"ball": {"center": [3, 2], "radius": 0.5}, "solid": True},
        "plain": {"box": {"x": [2.3, 3.8], "y": [1.4, 2.6]}},
    }[kind]
    spec = "always not (walls or extra) and eventually dock"
    problem = trip(save(tmp_path, two_doors()), regions={"extra": extra}, spec=spec)
    assert reaching(problem, 0.1499).epsilon == pytest.approx(0.15, rel=1e-3)


@pytest.mark.parametrize(
    "spec",
    [
        "not walls until dock",
        "always not walls and (not shut until key) and eventually dock",
        "always not walls and eventually dock and always[0, 30] x <= 2.5",
    ],
)
def test_a_map_goes_with_any_formula(tmp_path, spec):
    mask = np.full((40, 60), FREE)
    mask[:, 25] = WALL
    regions = {
        "shut": {"map": save(tmp_path, mask, name="mask").path},
        "key": {"box": {"x": [1, 2], "y": [3, 4]}},
    }
    problem = trip(save(tmp_path, two_rooms()), regions=regions, spec=spec, horizon=110)
    assert reaching(problem, 0.198).epsilon == pytest.approx(0.2, rel=0.01)


@pytest.mark.parametrize("soon", ["eventually[0,1]", "eventually[0,5]", "next"])
def test_a_goal_that_is_due_soon_after_a_clear_step_is_driven_to(tmp_path, soon):
    problem = trip(save(tmp_path, two_rooms((30, 37))), spec=f"not walls until {soon} dock")
    assert reaching(problem, 0.1).epsilon > 0.1


def test_the_position_may_be_any_two_states(tmp_path):
    system = {"body": {"radius": 0.2, "position": ["y", "x"]}}
    problem = trip(save(tmp_path, two_rooms((30, 37))), (2, 0.5), (2, 5.4), system, horizon=110)
    assert synthesize(problem).epsilon == pytest.approx(0.15, rel=1e-3)


def test_a_point_with_inertia_visits_two_rooms_in_order(tmp_path):
    system = {"states": ["x", "y", "p", "q"], "body": None, "disturbance": [1, 1, 0, 0]}
    system["ode"] = {"x": "p", "y": "q", "p": "vx", "q": "vy"}
    home = {"home": {"box": {"x": [0, 1.5], "y": [0, 1.5]}}}
    spec = "always not walls and eventually (dock and eventually home)"
    problem = trip(
        save(tmp_path, two_doors()), system=system, regions=home, spec=spec, horizon="60s"
    )
    assert reaching(problem, 0.05).epsilon > 0.05


@pytest.mark.parametrize(
    ("door", "keys", "reason"),
    [
        ((16, 24), {"start": (3.05, 1)}, r"the start \(3.05, 1.00\) is inside a wall"),
        ((16, 24), {"start": (-1, 1)}, "off that map"),
        ((16, 24), {"start": (2.9, 1)}, "is 0.1 from a wall of `walls`, and the body needs more"),
        ((16, 24), {"goal": (8, 2)}, "`dock` lies inside the walls"),
        ((16, 24), {"goal": (6.45, 2)}, "`dock` has no place that is the body's 0.2 from"),
        ((0, 0), {}, "`dock` cannot be reached from the start: .* close it off"),
        ((30, 32), {}, r"too narrow near \(3.05, 3.[01]5\), where it is about 0.2 wide"),
        ((30, 33), {}, r"too narrow near \(3.05, 3.15\), where it is about 0.3 wide"),
        ((30, 34), {}, r"too narrow near \(3.05, 3.[12]5\), where it is about 0.4 wide"),
    ],
)
def test_what_blocks_a_mission_is_named(tmp_path, door, keys, reason):
    with pytest.raises(NoControllerError, match=reason):
        synthesize(trip(save(tmp_path, two_rooms(door)), **keys))


@pytest.mark.parametrize(
    "option", [{"controller": "linear"}, {"method": "scenario"}, {"solver": "pyomo"}]
)
def test_other_searches_refuse_a_map_by_name(tmp_path, option):
    with pytest.raises(InputError, match="cannot search a map") as refusal:
        synthesize(trip(save(tmp_path, two_rooms())), **option)
    assert refusal.value.key == f"synthesis.{next(iter(option))}"


def test_a_replan_takes_the_other_door_once_its_own_is_shut(tmp_path):
    problem = trip(save(tmp_path, two_doors()), horizon=120)
    law = synthesize(problem).law
    run = roll_out(problem, law, np.zeros((120, 2)))
    history = History(run[:6, :2], run[:6, 2:])
    assert replan(problem, history, law, 7).epsilon == pytest.approx(0.2, rel=0.02)
    cells = np.where(two_rooms((32, 39)) == WALL, 100, 0)
    shut = merge_problem(problem, {"regions": {"walls": map_region(cells, 0.1, (0, 0))}})
    assert certify(shut, law, history).epsilon == 0
    assert replan(shut, history, law, 7).epsilon == pytest.approx(0.15, rel=0.02)


def test_speed_that_a_long_drive_does_not_need_is_left_for_feedback(tmp_path):
    """Round the wall's end and back. Each axis has its own limit, so the longer side counts."""
    shades = np.full((200, 40), FREE)
    shades[:180, 20] = WALL
    home = {"dock": {"box": {"x": [2.1, 4], "y": [0, 2]}}}
    floor, system = save(tmp_path, shades), {"dt": 0.1, "delay": 1}
    problem = trip(floor, (1, 1), system=system, regions=home, horizon=500)
    epsilon = synthesize(problem).epsilon
    # The tube is 2 ε wide, and the body passes the end by at most a square of its radius.
    longest, shortest = (
        17 + 16 + 0.1 + share * (0.2 + 2 * epsilon) + 2 * epsilon for share in (4, 2)
    )
    assert 0.1 - longest / 499 <= epsilon <= 0.1 - shortest / 500


@pytest.mark.parametrize("keys", [{}, {"objective": "time", "epsilon": 0.02}])
def test_a_replan_keeps_a_law_that_is_held_back_far_ahead(tmp_path, keys):
    options = {"controller": "time-varying"} | keys
    problem = trip(save(tmp_path, two_rooms()), system={"dt": 0.05}, horizon=300, synthesis=options)
    gains = synthesize(problem)
    own = problem.ending_at(gains.horizon or 300)
    run = roll_out(own, gains.law, np.zeros((own.horizon, 2)))
    again = replan(problem, History(run[:6, :2], run[:6, 2:]), gains.law, 7)
    assert again.law.at(20) is gains.law.at(20)
    assert (again.epsilon, again.horizon) == (pytest.approx(gains.epsilon), gains.horizon)


def between_corners(horizon=6):
    """Grown by hand into larger boxes, these two would leave no gap."""
    boxes = {"a": {"x": [None, 0], "y": [0.5, None]}, "b": {"x": [0.5, None], "y": [None, 0]}}
    return build_problem(
        system={
            "states": ["x", "y"],
            "inputs": ["u", "v"],
            "dt": 1,
            "ode": {"x": "u", "y": "v"},
            "body": {"radius": 0.3},
            "input_limits": {"u": [-1, 1], "v": [-1, 1]},
        },
        initial_state=[-1, -1],
        regions={name: {"box": box, "solid": True} for name, box in boxes.items()},
        spec="always not (a or b) and eventually (x >= 1 and y >= 1)",
        horizon=horizon,
    )


@pytest.mark.parametrize(
    ("controller", "horizon", "share"),
    [("time-varying", 12, 0.999), ("time-varying", 150, 0.999), ("linear", 4, 0.7)],
)
def test_the_disc_passes_between_two_corners(controller, horizon, share):
    problem = between_corners(horizon)
    least = share * (0.5**0.5 - 0.6) / 2 / 2**0.5
    gains = reaching(problem, least, controller=controller)
    assert least <= gains.epsilon <= verify(problem, gains).breaks_at


def test_a_body_too_wide_for_the_only_gap_is_infeasible_and_one_that_fits_is_not():
    squeezed = merge_problem(
        between_corners(3),
        "spec: always not (a or b) and next (0.2 <= x <= 0.3 and 0.2 <= y <= 0.3)",
    )
    squeezed = merge_problem(squeezed, "initial_state: [-0.4, -0.4]")
    with pytest.raises(NoControllerError, match="infeasible"):
        synthesize(
            merge_problem(squeezed, "system: {body: {radius: 0.6}}"), controller="time-varying"
        )
    gains = synthesize(squeezed, controller="time-varying")
    assert 0.03 < gains.epsilon <= gains.upper_bound


def test_scenarios_keep_the_body_clear_too():
    gains = synthesize(between_corners(4), method="scenario", scenarios=30)
    assert gains.epsilon > (0.5**0.5 - 0.6) / 2 / 2**0.5
