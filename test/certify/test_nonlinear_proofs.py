"""Kinks, substeps and domains neither destroy a proof nor make it false."""

import math

import numpy as np
import pytest
from independent import Case, random_case

from resilient_control import Gains, build_problem, synthesize, verify
from resilient_control.certify.certificate import certify
from resilient_control.certify.nonlinear.cells import enclose_by_cells
from resilient_control.certify.nonlinear.enclosure import Encloser
from resilient_control.certify.tube import tube
from resilient_control.laws.affine import LinearLaw
from resilient_control.laws.loop import History


def one_state(spec, start, **system):
    system = {"states": ["x"], "inputs": ["u"], "dt": 1, **system}
    return build_problem(system=system, initial_state=[start], spec=spec)


def constant(value):
    return LinearLaw(np.zeros((1, 1)), np.array([value]))


@pytest.mark.parametrize("substeps", [4, 20])
def test_substeps_leave_a_proof_tight(substeps):
    drag = {"x": "u - 0.5 * x * abs(x)"}
    problem = one_state("G[1,3] 3.8 <= x <= 4.2", 4, ode=drag, substeps=substeps)
    result = verify(problem, Gains(constant(8.0)))
    # The drag leaves about e⁻⁴ of each step's error.
    assert result.epsilon == pytest.approx(0.2 * (1 - math.exp(-4)), rel=0.005)
    assert result.epsilon <= result.breaks_at


def test_saturation_and_dry_friction_leave_most_of_the_truth_proved():
    lines = ["p + 0.5 * v", "v + 0.5 * (max(-1, min(1, f)) - 0.3 * tanh(20 * v))"]
    regions, formula = {"bay": {"box": {"p": (1, 2)}}}, ("G", 8, 16, ("in", "bay"))
    case = Case(["p", "v"], ["f"], lines, np.ones(2), (-20, 20), np.zeros(2), 16, regions, formula)
    law = LinearLaw(np.array([[-2.9, -3.6]]), np.array([4.37]))
    epsilon = certify(case.problem(), law).epsilon
    assert case.attack(law, epsilon) >= 0 > case.attack(law, epsilon / 0.7)
    assert certify(case.problem(), law, effort=0).epsilon < epsilon / 1.5
    low, high = tube(case.problem(), law, epsilon)
    assert 1 <= low[8:, 0].min() < high[8:, 0].max() <= 2


@pytest.mark.parametrize("seed", range(12))
def test_cells_hold_every_run_after_a_history(seed):
    case, law = random_case(seed, nonlinear=True)
    n, random = len(case.states), np.random.default_rng(seed)
    pushes = np.clip(random.normal(size=(2000, case.horizon, n)) * 3, -1, 1) * case.weights * 0.05
    pushes[:, 0] = pushes[0, 0]
    states, inputs = case.run(law, pushes)
    encloser = Encloser(case.problem(), law, History(states[:2, 0], inputs[: 1 + seed % 2, 0]))
    with np.errstate(all="ignore"):
        cells = enclose_by_cells(encloser, 16, 0.05)
    low, high = (side[2:, None, :n, 0] for side in (cells.low, cells.high))
    assert ((low <= states[2:]) & (states[2:] <= high)).all()
    assert (high - low <= 2 * np.ptp(states[2:], axis=1, keepdims=True) + 0.01).all()


@pytest.mark.parametrize(
    "term",
    [
        "sqrt(x)",
        "log(x)",
        "x^0.5",
        "(0.01 / x)",
        "tan(1.5 - x)",
        "asin(x / 1.2 - 1)",
        "acos(1 - x / 9)",
    ],
)
def test_a_mission_that_is_met_at_once_must_still_keep_to_the_domain(term):
    problem = one_state("F[0,2] x >= 1", 1.2, next={"x": f"1.2 + u + 0.001 * {term}"})
    proof = certify(problem, constant(0.0))
    assert 1.1 < proof.epsilon < 1.3
    assert proof.guarantee == "certified"
    assert "domain" in proof.binding[0]


@pytest.mark.parametrize("options", [{}, {"controller": "time-varying"}, {"method": "scenario"}])
def test_a_tank_that_starts_full_gets_an_epsilon_that_cannot_drain_it(options):
    problem = one_state("F[0,4] x >= 1", 1.2, next={"x": "x - 0.2 * sqrt(x) + u"})
    gains = synthesize(problem, **options)
    assert gains.status == "ok"
    assert gains.epsilon <= verify(problem, gains).breaks_at < 1.1 * gains.epsilon


@pytest.mark.parametrize("options", [{"controller": "time-varying"}, {"solver": "pyomo"}])
def test_the_searches_take_inverse_trigonometry(options):
    step = "atan(u) + 0.1 * asin(x / 2) - 0.1 * acos(x / 3) + 0.1 * atan2(x, 2)"
    problem = one_state("G[1,2] abs(x - 0.5) <= 0.25", 0, next={"x": step})
    if "solver" in options:
        options = {**options, "method": "scenario", "scenarios": 8}
    gains = synthesize(problem, **options)
    assert 0.15 < verify(problem, gains).epsilon <= 0.25


def test_with_no_domain_to_leave_such_a_mission_is_unbounded():
    problem = one_state("F[0,2] x >= 1", 1.2, next={"x": "x + u + sin(x) / 2 + x^2 + 2^x"})
    assert certify(problem, constant(0.0)).epsilon == math.inf


def test_a_term_that_cancels_keeps_its_domain():
    plant = {"next": {"x": "x + u + k * log(x)"}, "parameters": {"k": 0}}
    proof = certify(one_state("G[1,2] x <= 9", 1, **plant), constant(0.0))
    assert (proof.epsilon, proof.guarantee) == (pytest.approx(1, rel=1e-3), "certified")
    to_minus_one_and_a_half = LinearLaw(-np.ones((1, 1)), np.array([-1.5]))
    assert not certify(one_state("G[1,3] x <= -1", 1, **plant), to_minus_one_and_a_half).epsilon
