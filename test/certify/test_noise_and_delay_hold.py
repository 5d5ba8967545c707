"""An independent attack that also chooses the noise breaks no certificate."""

from dataclasses import replace

import numpy as np
import pytest
from independent import Case, imperfect_case
from test_certificates_hold import perturbed

from resilient_control import Gains, synthesize, verify
from resilient_control.certify.certificate import certify
from resilient_control.certify.tube import tube
from resilient_control.laws.affine import LinearLaw
from resilient_control.laws.loop import History
from resilient_control.solver.replan import replan


def corridor(horizon, **imperfections):
    """Drive along a corridor to a goal, at half of the top speed."""
    length = 0.05 * horizon
    regions = {
        "hall": {"box": {"x": (-1, length + 1), "y": (-0.3, 0.3)}},
        "goal": {"box": {"x": (length - 0.4, length + 0.4)}},
    }
    formula = ("&", ("G", 0, horizon, ("in", "hall")), ("F", horizon, horizon, ("in", "goal")))
    plant = ["x", "y"], ["u", "v"], ["x + 0.1 * u", "y + 0.1 * v"], np.ones(2), (-1, 1)
    return Case(*plant, np.zeros(2), horizon, regions, formula, **imperfections)


@pytest.mark.parametrize("nonlinear", [False, True])
@pytest.mark.parametrize("kind", ["linear", "polynomial", "time-varying"])
def test_random_laws_keep_their_certificates(kind, nonlinear):
    proved = tight = 0
    for seed in range(6):
        case, law = imperfect_case(seed, nonlinear=nonlinear)
        law = law if kind == "linear" else perturbed(case, law, kind, np.random.default_rng(seed))
        if (epsilon := certify(case.problem(), law, effort=0.0).epsilon) > 0:
            assert case.attack(law, epsilon) >= 0, f"seed {seed}"
            proved, tight = proved + 1, tight + (case.attack(law, 1.2 * epsilon) < 0)
    assert proved >= 4
    assert tight >= 0.6 * proved


@pytest.mark.parametrize(
    ("controller", "seeds"),
    [("linear", (12, 14, 16, 23)), ("time-varying", (14, 16, 17, 19, 20)), ("polynomial", (14,))],
)
def test_synthesized_laws_keep_their_certificates(controller, seeds):
    for seed in seeds:
        case, known = imperfect_case(seed, nonlinear=seed % 2)
        gains = synthesize(case.problem(), controller=controller)
        assert case.attack(gains.law, gains.epsilon) >= 0, f"seed {seed}"
        assert gains.epsilon >= 0.999 * certify(case.problem(), known).epsilon, f"seed {seed}"


@pytest.mark.parametrize("controller", ["linear", "time-varying"])
@pytest.mark.parametrize("seed", range(6))
def test_an_exact_epsilon_is_broken_just_above(controller, seed):
    case, _ = imperfect_case(seed, convex=True, boxes_only=True)
    gains = synthesize(case.problem(), controller=controller)
    assert gains.guarantee == "exact"
    assert case.linear_attack(gains.law, gains.epsilon) >= 0
    assert case.linear_attack(gains.law, gains.epsilon * (1 + 1e-5)) < 0


@pytest.mark.parametrize("rate", [np.inf, 0.3])
def test_a_long_mission_holds_and_a_law_made_without_the_noise_does_not(rate):
    case = corridor(70, noise=np.full(2, 0.03), delay=2, rate=rate)
    gains = synthesize(case.problem(), controller="time-varying")
    assert case.linear_attack(gains.law, gains.epsilon) >= 0
    assert case.linear_attack(gains.law, 1.001 * gains.epsilon) < 0
    deaf = synthesize(replace(case, noise=None).problem(), controller="time-varying")
    assert case.linear_attack(deaf.law, gains.epsilon) < 0
    assert verify(case.problem(), deaf).epsilon < gains.epsilon


@pytest.mark.parametrize("seed", range(6))
def test_verify_gives_the_noise_that_goes_with_its_disturbance(seed):
    case, law = imperfect_case(seed, nonlinear=seed % 2)
    result = verify(case.problem(), Gains(law))
    pushes = np.hstack([result.disturbance, result.noise])
    assert result.epsilon <= result.breaks_at <= 1.5 * result.epsilon
    assert (np.abs(pushes) <= case.bounds(result.breaks_at)).all()
    assert case.margin(law, pushes[None])[0] < 0


@pytest.mark.parametrize("seed", range(6))
def test_the_tube_holds_the_true_states(seed):
    case, law = imperfect_case(seed, nonlinear=seed % 2)
    low, high = (side[:, None, : len(case.states)] for side in tube(case.problem(), law, 0.05))
    corners = np.random.default_rng(0).choice([-1, 1], (3000, case.horizon, 2 * len(case.states)))
    states, _ = case.run(law, corners * case.bounds(0.05))
    assert ((low <= states) & (states <= high)).all()
    assert (high - low <= 1.5 * np.ptp(states, axis=1, keepdims=True) + 0.01).all()


@pytest.mark.parametrize("controller", ["linear", "time-varying"])
def test_scenarios_hold_whatever_the_noise(controller):
    case = corridor(4, noise=np.full(2, 0.03), delay=1)
    gains = synthesize(case.problem(), controller=controller, method="scenario", scenarios=200)
    random = np.random.default_rng(1)
    pushes = random.uniform(-1, 1, (400, 1, 4, 2)).repeat(256, axis=1)
    signs = np.broadcast_to(replace(case, noise=None).corners(), pushes.shape)
    every = np.concatenate([pushes, signs], axis=3).reshape(-1, 4, 4) * case.bounds(gains.epsilon)
    is_broken = case.margin(gains.law, every).reshape(400, -1).min(axis=1) < 0
    assert 0 < is_broken.mean() <= gains.risk_bound


@pytest.mark.parametrize("controller", ["linear", "time-varying"])
@pytest.mark.parametrize("lead", [1, 3])
def test_a_replan_holds_from_every_true_state_that_the_measurements_allow(controller, lead):
    case, now = corridor(12, noise=np.full(2, 0.03), delay=1, rate=1.5), 3
    problem = case.problem()
    first = synthesize(problem, controller=controller)
    problem = replace(problem, options=replace(problem.options, controller=controller))
    random = np.random.default_rng(0)
    past = random.uniform(-1, 1, (1, 12, 4)) * case.bounds(first.epsilon)
    past[:, now, 2:] = 0.0
    states, inputs = (x[: now + 1, 0] for x in case.run(first.law, past))
    measured = np.vstack([case.start, states[1:] + past[0, 1 : now + 1, 2:]])
    gains = replan(problem, History(measured, inputs), first.law, now + lead)
    assert gains.epsilon > first.epsilon

    class Switched:
        kind = "time-varying"
        rules = tuple((first if k < now + lead else gains).law.at(k) for k in range(12))

    pushes = random.choice([-1.0, 1.0], (4000, 12, 4))
    pushes[::2] = pushes[::2, :1]
    pushes *= case.bounds(gains.epsilon)
    # The same measurements come of another true state, where the last push was another.
    pushes[:, :now] = past[:, :now]
    pushes[:, now - 1, :2] -= pushes[:, now, 2:]
    assert case.margin(Switched, pushes).min() >= 0


@pytest.mark.parametrize(
    ("formula", "center", "radius", "capacity"),
    [
        (("in", "ball"), (0, 0), 0.5, 0.5 / np.sqrt(2) - 0.3),
        (("in", "ball"), (0, 10), 10.35, 0.0440),
        (("!", ("in", "ball")), (0, 1.35), 1, 0.05),
    ],
)
def test_a_ball_feels_the_noise_only_along_its_own_direction(formula, center, radius, capacity):
    case = corridor(1, noise=np.full(2, 0.3))
    case.regions = {
        "ball": {"ball": {"center": dict(zip("xy", center, strict=True)), "radius": radius}}
    }
    case.formula, law = ("F", 1, 1, formula), LinearLaw(np.zeros((2, 2)), np.zeros(2))
    epsilon = certify(case.problem(), law).epsilon
    assert epsilon == pytest.approx(capacity, abs=3e-4)
    assert case.attack(law, epsilon) >= 0


def test_a_doubtful_measurement_counts_for_a_wall_and_not_for_a_goal():
    case = corridor(6, noise=np.full(2, 0.03))
    law = LinearLaw(np.diag([0.0, -3.0]), np.zeros(2))
    history = History(np.array([[0.0, 0.0], [0.0, 0.29], [0.0, 0.1]]), np.zeros((2, 2)))
    assert certify(case.problem(), law, history).epsilon > 0
    at_the_wall = replace(case, start=np.array([0.0, 0.29]))
    assert certify(at_the_wall.problem(), law).epsilon == 0
    for reached, epsilon in ((0.28, 0), (0.25, np.inf)):
        case.regions["goal"] = {"box": {"y": (reached, 1)}}
        case.formula, case.limits = ("F", 0, 6, ("in", "goal")), (-np.inf, np.inf)
        assert certify(case.problem(), law, history).epsilon == epsilon
