"""An `ode` means the ODE: SciPy's adaptive integrator is the truth."""

import itertools
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from resilient_control import Gains, NoControllerError, build_problem, synthesize, verify
from resilient_control.certify.certificate import certify
from resilient_control.laws.affine import LinearLaw

DRAG = "u - 0.5 * x * abs(x)"


def one_state(rate, spec, start, limits, **system):
    system = {"states": ["x"], "inputs": ["u"], "dt": 1, "ode": {"x": rate}, **system}
    system["input_limits"] = {"u": limits}
    return build_problem(system=system, initial_state=[start], spec=spec)


def constant(value, states=1):
    return Gains(LinearLaw(np.zeros((1, states)), np.array([value])))


def true_step(rates, states, held):
    """For a batch `(count, n)`, with `rates` taking and giving a row per state."""

    def flat(_, y):
        return np.ravel(rates(*y.reshape(-1, len(states)), held))

    solved = solve_ivp(flat, (0, 1), states.T.ravel(), method="DOP853", rtol=1e-11, atol=1e-12)
    return solved.y[:, -1].reshape(-1, len(states)).T


def corner_runs(rates, start, sent, epsilon, weights=(1,), steps=3):
    """x(1) … x(steps) under a constant input and each corner disturbance, `(steps, runs, n)`."""
    signs = np.array(list(itertools.product([-1, 1], repeat=steps))).T
    states = [np.tile(start, (signs.shape[1], 1)).astype(float)]
    for sign in signs:
        states.append(true_step(rates, states[-1], sent) + epsilon * np.outer(sign, weights))
    return np.array(states[1:])


@pytest.mark.parametrize("seed", range(2))
def test_random_odes_withstand_what_is_proved_and_little_more(seed):
    random = np.random.default_rng(seed)
    a, b, c = 10 ** random.uniform([-0.3, -1, -1], [1.5 if seed % 2 else 0.3, 0, 0])
    start, sent = random.uniform(0, 3), random.uniform(1, 2) * a

    def rates(x, u):
        return [u - a * x - b * x**3 + c * np.sin(3 * x)]

    calm = corner_runs(rates, [start], sent, 0.0)[:, 0, 0]
    spec = " and ".join(f"X[{k + 1}] {x - 0.02} <= x <= {x + 0.02}" for k, x in enumerate(calm))
    problem = one_state(f"u - {a} * x - {b} * x^3 + {c} * sin(3 * x)", spec, start, [0, 99])
    result = verify(problem, constant(sent))

    def swing(epsilon):
        return abs(corner_runs(rates, [start], sent, epsilon)[..., 0].T - calm).max()

    assert swing(result.epsilon) <= 0.02 < swing(1.02 * result.epsilon)
    assert swing(result.breaks_at) > 0.02 - 1e-8
    assert result.integration_error < 1e-3 * result.epsilon


@pytest.mark.parametrize("options", [{}, {"method": "scenario", "scenarios": 30}])
def test_gains_hold_where_one_runge_kutta_step_is_far_off(options):
    gains = synthesize(one_state(DRAG, "G[1,3] 3.8 <= x <= 4.2", 4, [0, 20]), **options)
    assert gains.epsilon > 0.19
    size = gains.epsilon if gains.guarantee == "certified" else 0.15
    states = np.full((8, 1), 4.0)
    for signs in np.array(list(itertools.product([-1, 1], repeat=3))).T:
        sent = np.array([gains.control(state)[0] for state in states])
        states = true_step(lambda x, u: [u - 0.5 * x * abs(x)], states, sent)
        states += size * signs[:, None]
        assert abs(states - 4).max() <= 0.2


def test_a_bicycle_with_a_slip_angle_holds_on_its_ode():
    system = {"states": ["x", "y", "psi"], "inputs": ["v", "delta"], "dt": 1}
    system["definitions"] = {"course": "psi + slip", "slip": "atan(0.5 * tan(delta))"}
    system["ode"] = ["v * cos(course)", "v * sin(course)", "v * sin(slip)"]
    system["input_limits"] = {"v": [0, 1], "delta": [-0.5, 0.5]}
    spec = "X[3] (abs(x - 2) <= 0.5 and abs(y - 0.5) <= 0.5)"
    gains = synthesize(build_problem(system=system, initial_state=[0, 0, 0], spec=spec))
    assert gains.epsilon > 0.1

    def rates(x, y, psi, sent):
        slip = np.arctan(0.5 * np.tan(sent[1]))
        return sent[0] * np.array([np.cos(psi + slip), np.sin(psi + slip), np.sin(slip)])

    states = np.zeros((512, 3))
    for signs in np.reshape(list(itertools.product([-1, 1], repeat=9)), (-1, 3, 3)).swapaxes(0, 1):
        sent = np.array([gains.control(state) for state in states])
        states = true_step(rates, states, sent.T) + gains.epsilon * signs
    assert 0.3 < abs(states[:, :2] - [2, 0.5]).max() <= 0.5


def test_a_stiff_plant_is_not_called_infeasible():
    stiff = ("6 * (u - x) - 0.001 * x^2", "G[1,2] 0.9 <= x <= 1.1", 0, [0, 10])
    assert 0.0998 < synthesize(one_state(*stiff, dt=0.5)).epsilon <= 0.1
    with pytest.raises(NoControllerError, match="`substeps: 1` may be too coarse") as caught:
        synthesize(one_state(*stiff, dt=0.5, substeps=1))
    assert caught.value.status == "not_found"


def test_what_the_ode_cannot_reach_is_still_infeasible():
    with pytest.raises(NoControllerError) as caught:
        synthesize(one_state("u - 0.1 * sin(x)", "X[2] x >= 3", 0, [0, 1]))
    assert caught.value.status == "infeasible"


def test_stated_substeps_are_kept_and_their_error_is_told_and_taken_off(caplog):
    coarse = one_state(DRAG, "G[1,3] 3.8 <= x <= 4.2", 4, [0, 20], substeps=2)
    result = verify(coarse, constant(8.0))
    assert "`substeps: 2` is too coarse" in caplog.text
    assert f"{result.integration_error:.3f}"[:4] in caplog.text
    runs = corner_runs(lambda x, u: [u - 0.5 * x * abs(x)], [4], 8.0, result.epsilon)
    assert 0.05 < abs(runs - 4).max() <= 0.2
    caplog.clear()
    verify(one_state(DRAG, "G[1,3] 3.8 <= x <= 4.2", 4, [0, 20], substeps=10), constant(8.0))
    assert not caplog.text


@pytest.mark.parametrize("substeps", [{}, {"substeps": 2}])
def test_the_error_of_an_undisturbed_state_counts(substeps):
    system = {"states": ["x", "v"], "inputs": ["u"], "dt": 1, "disturbance": [0, 1], **substeps}
    system["ode"] = {"x": "v - 3 * x - x^3", "v": "u - v"}

    def rates(x, v, u):
        return [v - 3 * x - x**3, u - v]

    top = corner_runs(rates, [0, 1], 1.0, 0.5, (0, 1), steps=2)[1, :, 0].max()
    problem = build_problem(system=system, initial_state=[0, 1], spec=f"X[2] x <= {top}")
    proof = certify(problem, constant(1.0, 2).law, effort=0)
    assert (0.01 if substeps else 0.3) < proof.epsilon <= 0.5


def test_a_hurried_proof_reports_what_an_undisturbed_states_error_costs():
    """The model is proved as a plant of its own too, and then nothing is taken off."""
    system = {"states": ["x", "v"], "inputs": ["u"], "dt": 1, "disturbance": [0, 1]}
    rate = "v - 1.5 * {0} - 0.1 * sin({0})".format
    stages = {"k1": rate("x"), "k2": rate("(x + k1 / 2)"), "k3": rate("(x + k2 / 2)")}
    step = ["x + (k1 + 2 * k2 + 2 * k3 + k4) / 6", "v"]
    ode, model = (
        build_problem(system=system | keys, initial_state=[0, 1], spec="X[3] x <= 0.9")
        for keys in (
            {"ode": [rate("x"), 0], "substeps": 1},
            {"definitions": stages | {"k4": rate("(x + k3)")}, "next": step},
        )
    )
    law = constant(0.0, 2).law
    whole = certify(model, law, effort=0).epsilon
    for guess in (0.0, whole):
        proof = certify(ode, law, effort=0, guess=guess)
        assert 0 < proof.epsilon < 0.9 * whole
        assert proof.integration_error == pytest.approx(whole - proof.epsilon, rel=0.05)


def test_the_plant_steps_by_the_ode_whatever_the_substeps():
    plant = one_state("u * x^2", "X x <= 9", 0, [0, 1], substeps=1).plant
    ends = plant.dynamics.step(np.array([[0.9], [-30], [1.1], [math.nan]]), np.ones(1))[:, 0]
    np.testing.assert_allclose(ends, [9, -30 / 31, math.nan, math.nan], rtol=1e-6)


def test_one_stated_substep_leaves_the_fingerprint_as_saved_gains_have_it():
    for system in ({}, {"substeps": 1}):
        problem = one_state(DRAG, "G[1,3] 3.8 <= x <= 4.2", 4, [0, 20], **system)
        assert problem.fingerprint == "3805917250bc7d79"
