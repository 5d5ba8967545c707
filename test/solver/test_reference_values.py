"""The case studies against figures that are known independently."""

import math
from fractions import Fraction

import numpy as np
import pytest
from early import solved
from independent import cruise_control

from resilient_control import Gains, load_problem, synthesize, verify
from resilient_control.certify.risk import risk_bound, scenarios_for
from resilient_control.laws.affine import LinearLaw
from resilient_control.problem.files.reader import merge_problem


def robot(limit=None):
    limits = {name: [-limit, limit] for name in ("vx", "vy")} if limit else None
    problem = load_problem("robot")
    return merge_problem(problem, {"system": {"input_limits": limits}}) if limit else problem


@pytest.mark.parametrize(
    ("limit", "controller", "epsilon"),
    [
        (None, "linear", 0.068679),
        (0.6, "linear", 0.056889),
        (None, "time-varying", 0.275),
        (0.6, "time-varying", 0.175),
        (0.5, "time-varying", 0.125),
        (0.4, "time-varying", 0.075),
    ],
)
def test_the_robot_reaches_its_known_optimum(limit, controller, epsilon):
    gains = synthesize(robot(limit), controller=controller)
    assert gains.epsilon == pytest.approx(epsilon, abs=1e-6)
    assert gains.guarantee == "exact"
    assert gains.upper_bound >= epsilon
    if controller == "time-varying":
        assert gains.upper_bound == pytest.approx(epsilon, abs=1e-6)


def test_the_papers_printed_gains_withstand_less_than_its_figure():
    printed = LinearLaw(np.array([[-0.99, 1.62], [-0.11, -0.33]]), np.array([-1.028, 0.574]))
    result = verify(robot(), Gains(printed))
    assert result.epsilon == pytest.approx(0.064240, abs=1e-6)
    assert result.epsilon < result.breaks_at < result.epsilon * (1 + 1e-6)


@pytest.mark.parametrize(
    ("name", "epsilon", "guarantee"),
    [("long_horizon", 0.091547, "exact"), ("reach_avoid", 0.033333, "certified")],
)
def test_the_time_varying_benchmarks(name, epsilon, guarantee):
    _, gains = solved(name, "time-varying")
    assert gains.epsilon == pytest.approx(epsilon, abs=1e-6)
    assert gains.guarantee == guarantee


@pytest.mark.parametrize(
    ("controller", "at_least", "on_corners"),
    [
        ("linear", 0.0245, 0.024823),
        ("polynomial", 0.044, 0.046154),
        ("time-varying", 0.046, 0.046748),
    ],
)
def test_cruise_proofs_approach_the_corner_optimum(controller, at_least, on_corners):
    _, gains = solved("acc", controller)
    assert at_least <= gains.epsilon <= on_corners + 1e-6
    assert gains.guarantee == "certified"
    assert cruise_control().attack(gains.law, gains.epsilon) >= 0


@pytest.mark.parametrize(
    ("complexity", "scenarios", "bounds"),
    [
        (4, 10, (0.851771, 0.936407, 0.971371)),
        (8, 100, (0.202080, 0.259327, 0.307032)),
        (9, 500, (0.045881, 0.059908, 0.072223)),
    ],
)
def test_the_papers_risk_bounds(complexity, scenarios, bounds):
    found = [risk_bound(complexity, scenarios, beta) for beta in (1e-2, 1e-4, 1e-6)]
    assert found == pytest.approx(bounds, abs=1e-6)


@pytest.mark.parametrize(("k", "total"), [(0, 1), (0, 30), (1, 2), (7, 40), (39, 40)])
def test_the_risk_bound_is_a_root_of_the_papers_polynomial(k, total):
    def polynomial(risk):
        t = 1 - Fraction(risk)
        series = sum(math.comb(m, k) * t ** (m - k) for m in range(k, total))
        return Fraction(1, 100 * total) * series - math.comb(total, k) * t ** (total - k)

    bound = risk_bound(k, total, 0.01)
    assert polynomial(bound - 1e-9) < 0 <= polynomial(bound)
    assert risk_bound(total, total, 0.01) == 1


def test_the_scenario_count_for_a_risk_is_the_least():
    count = scenarios_for(0.001, 9, 1e-6)
    assert risk_bound(9, count, 1e-6) <= 0.001 < risk_bound(9, count - 1, 1e-6)


@pytest.mark.parametrize(
    ("controller", "scenarios", "low", "high"),
    [
        ("linear", 100, 0.0345, 0.0495),
        ("linear", 500, 0.0315, 0.0371),
        ("polynomial", 100, 0.065, 0.090),
    ],
)
def test_cruise_scenarios_land_in_range_and_keep_their_risk(controller, scenarios, low, high):
    problem, case = load_problem("acc"), cruise_control()
    fresh = np.random.default_rng(999).uniform(-1, 1, (20_000, 4, 2))
    for seed in range(0, 21, 3):
        gains = synthesize(
            problem, method="scenario", controller=controller, scenarios=scenarios, seed=seed
        )
        assert low <= round(gains.epsilon, 4) <= high
        assert gains.guarantee == "probabilistic"
        assert gains.upper_bound is None
        assert (case.margin(gains.law, gains.epsilon * fresh) < 0).mean() < gains.risk_bound < 0.3


@pytest.mark.parametrize(("limit", "epsilon"), [(None, 0.068679), (0.6, 0.056889)])
def test_pyomo_agrees_on_theorem_1(limit, epsilon):
    assert synthesize(robot(limit), solver="pyomo").epsilon == pytest.approx(epsilon, abs=1e-5)


@pytest.mark.parametrize("controller", ["linear", "polynomial"])
def test_pyomo_agrees_on_theorem_2(controller):
    options = {"method": "scenario", "controller": controller, "scenarios": 60}
    fast, paper = (synthesize(load_problem("acc"), solver=s, **options) for s in ("fast", "pyomo"))
    assert paper.epsilon == pytest.approx(fast.epsilon, rel=1e-2)
    assert 1 <= paper.complexity < 20
