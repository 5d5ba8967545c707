"""No independent attack breaks a certificate, and the attack can break a false one."""

import numpy as np
import pytest
from independent import cruise_control, random_case
from scipy.optimize import minimize

from resilient_control import Gains, load_problem, synthesize, verify
from resilient_control.certify.certificate import certify
from resilient_control.certify.tube import tube
from resilient_control.laws.affine import AffineRule, TimeVaryingLaw
from resilient_control.laws.polynomial import PolynomialLaw, all_exponents


def perturbed(case, law, kind, random):
    """A law of another kind that differs a little from the linear one."""
    m, n = law.gain.shape
    if kind == "polynomial":
        exponents = all_exponents(n, 3)
        coefficients = 0.01 * random.normal(size=(m, len(exponents))) / len(exponents)
        coefficients[:, 0], coefficients[:, 1 : n + 1] = law.offset, law.gain
        return PolynomialLaw(coefficients, exponents, np.zeros(n))
    rules = []
    for k in range(case.horizon):
        on_states, on_inputs = (0.01 * random.normal(size=s) for s in ((k + 1, m, n), (k, m, m)))
        on_states[0] += law.gain
        rules.append(AffineRule(law.offset, on_states, on_inputs))
    return TimeVaryingLaw(tuple(rules))


@pytest.mark.parametrize("nonlinear", [False, True])
@pytest.mark.parametrize(
    ("kind", "first"), [("linear", 0), ("polynomial", 7), ("time-varying", 14)]
)
def test_random_laws_keep_their_certificates(kind, first, nonlinear):
    proved = tight = 0
    for seed in range(first, first + 7):
        case, law = random_case(seed, nonlinear)
        law = law if kind == "linear" else perturbed(case, law, kind, np.random.default_rng(seed))
        epsilon = certify(case.problem(), law, effort=0.05).epsilon
        if epsilon > 0:
            assert case.attack(law, epsilon) >= 0, f"seed {seed}"
            proved, tight = proved + 1, tight + (case.attack(law, 1.1 * epsilon) < 0)
    assert proved >= 6
    assert tight >= 0.6 * proved


@pytest.mark.parametrize(
    ("controller", "seeds"),
    [
        ("linear", (20, 21, 22, 23, 25, 28, 30, 31)),
        ("time-varying", (20, 21, 22, 24, 27, 30)),
        ("polynomial", (19, 30)),
    ],
)
def test_synthesized_laws_keep_their_certificates(controller, seeds):
    for seed in seeds:
        case, known = random_case(seed, nonlinear=seed % 2, convex=seed % 5 == 0)
        gains = synthesize(case.problem(), controller=controller)
        assert case.attack(gains.law, gains.epsilon) >= 0, f"seed {seed}"
        assert certify(case.problem(), known).epsilon <= gains.epsilon <= gains.upper_bound


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("controller", ["linear", "time-varying"])
def test_brute_force_over_corners_confirms_an_exact_epsilon(controller, seed):
    case, _ = random_case(seed, convex=True, boxes_only=True)
    gains = synthesize(case.problem(), controller=controller)
    corners = case.corners() * case.weights * gains.epsilon
    assert gains.guarantee == "exact"
    assert case.margin(gains.law, corners).min() >= 0
    assert case.margin(gains.law, corners * (1 + 1e-5)).min() < 0


@pytest.mark.parametrize("seed", range(6))
def test_verify_brackets_the_truth_with_a_disturbance_that_breaks(seed):
    case, law = random_case(seed, nonlinear=seed % 2)
    result = verify(case.problem(), Gains(law))
    assert 0 < result.epsilon <= result.breaks_at
    assert (np.abs(result.disturbance) <= case.weights * result.breaks_at).all()
    assert case.margin(law, result.disturbance[None])[0] < 0
    assert result.broken


@pytest.mark.parametrize("seed", range(6))
def test_the_tube_holds_every_corner_run(seed):
    case, law = random_case(seed, nonlinear=seed % 2)
    low, high = (side[:, None, : len(case.states)] for side in tube(case.problem(), law, 0.05))
    states, _ = case.run(law, case.corners() * case.weights * 0.05)
    assert ((low <= states) & (states <= high)).all()
    assert (high - low <= 1.5 * np.ptp(states, axis=1, keepdims=True) + 0.01).all()


def test_corners_are_no_proof_and_the_attack_shows_it():
    case, problem = cruise_control(), load_problem("acc")
    start, corners = synthesize(problem, controller="polynomial").law, case.corners()

    def law(point):
        return PolynomialLaw(1000 * point[None, :-1], start.exponents, start.center)

    def margins(point):
        states, inputs = case.run(law(point), point[-1] * corners)
        limits = np.minimum(inputs - case.limits[0], case.limits[1] - inputs).ravel() / 1000
        return (
            np.concatenate([case.depth("B1", states[3]), case.depth("B2", states[4]), limits])
            - 1e-7
        )

    first = np.append(start.coefficients[0] / 1000, 0.045)
    constraints, options = {"type": "ineq", "fun": margins}, {"ftol": 1e-10, "maxiter": 200}
    best = law(minimize(lambda p: -p[-1], first, constraints=constraints, options=options).x)
    assert case.margin(best, 0.04615 * corners).min() >= 0
    assert case.attack(best, 0.04615) < 0
    result = verify(problem, Gains(best))
    assert result.epsilon <= result.breaks_at < 0.04615
