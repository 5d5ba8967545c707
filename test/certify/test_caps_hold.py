"""`upper_bound` and `infeasible` never deny a law that is known to exist."""

import numpy as np
import pytest

from resilient_control import NoControllerError, build_problem, synthesize

PLANE = {"states": ["x", "y"], "inputs": ["u", "v"], "dt": 1, "A": np.eye(2), "B": np.eye(2)}


def box(low, high):
    return {"box": {"x": [low[0], high[0]], "y": [low[1], high[1]]}}


def ball(center, radius):
    return {"ball": {"center": {"x": center[0], "y": center[1]}, "radius": radius}}


def round_a_known_law(seed):
    """A mission, and an ε that u = B⁻¹ (stop − A x) withstands. It keeps within ε of each stop."""
    random = np.random.default_rng(seed)
    unit, steps = 10.0 ** random.integers(-2, 3), int(random.integers(1, 3))
    stops = unit * np.cumsum(random.uniform(2, 6, (steps + 1, 2)), axis=0)
    epsilon = unit * 10 ** random.uniform(-2.5, -0.5)
    regions, spec = {"goal": box(stops[-1] - epsilon, stops[-1] + epsilon)}, f"X[{steps}] goal"
    if seed % 2:
        # A vast ball, whose edge passes just beyond the goal's far side.
        radius = unit * 10 ** random.uniform(3, 5)
        regions["goal"] = box(stops[-1] - epsilon, stops[-1] + unit)
        regions["range"] = ball(stops[-1] - radius / np.sqrt(2), radius + 1.5 * epsilon)
        spec += " and G range"
    else:
        # A rock whose corner comes close to the first line, and whose faces both ends straddle.
        corner = stops[0] + random.uniform(0.3, 0.9) * (stops[1] - stops[0])
        corner += 1.01 * epsilon * np.array([1, -1])
        top = stops[0, 1] - unit
        regions["rock"] = box([corner[0], top], [stops[-1, 0] + 9 * unit, corner[1]])
        # This leaves the goal a sliver on the near side of the rock's face.
        regions["goal"]["box"]["x"][0] = corner[0] - 0.2 * epsilon
        spec += " and G not rock"
    A, B = np.eye(2) + random.uniform(-0.2, 0.2, (2, 2, 2)) * (seed % 4 > 1)
    problem = build_problem(
        system={**PLANE, "A": A, "B": B},
        initial_state=stops[0],
        regions=regions,
        spec=spec,
        synthesis={"clear_segments": True},
    )
    return problem, epsilon


@pytest.mark.parametrize("seed", range(16))
def test_no_cap_is_below_a_known_law(seed):
    problem, known = round_a_known_law(seed)
    try:
        cap = synthesize(problem, controller="time-varying").upper_bound
    except NoControllerError as error:
        assert error.status == "not_found"
        cap = error.upper_bound
    assert cap is None or cap >= known * (1 - 1e-9)


@pytest.mark.parametrize("controller", ["linear", "time-varying"])
def test_a_sliver_at_the_edge_of_a_vast_ball_is_found(controller):
    regions = {"range": ball([0, 0], 5000), "dock": box([4999.992, -0.5], [5000.5, 0.5])}
    problem = build_problem(
        system=PLANE, initial_state=[4999, 0], regions=regions, spec="G range and X dock"
    )
    gains = synthesize(problem, controller=controller)
    assert 0.00398 < gains.epsilon <= 0.004 <= gains.upper_bound


@pytest.mark.parametrize(
    "region", [{"box": {"p": [1, 2]}}, {"ball": {"center": {"p": 1.5}, "radius": 0.5}}]
)
def test_a_goal_that_is_also_forbidden_is_infeasible(region):
    cart = {"states": ["p", "v"], "inputs": ["a"], "dt": 0.5, "ode": {"p": "v", "v": "a"}}
    problem = build_problem(
        system={**cart, "input_limits": {"a": [-2, 2]}},
        initial_state=[0, 0],
        regions={"g": region},
        spec="F[0,4] g & G[0,4] !g",
    )
    with pytest.raises(NoControllerError) as caught:
        synthesize(problem, controller="time-varying")
    assert caught.value.status == "infeasible"
    assert {"eventually[0,4] g from step 0", "not g at step 4"} <= set(caught.value.requirements)
