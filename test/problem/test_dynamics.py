"""Affine plants are recognized, and differential equations are stepped correctly."""

import math

import numpy as np
import pytest

from resilient_control import build_problem
from resilient_control.problem.dynamics import AffineDynamics, NonlinearDynamics


def dynamics(states=("x", "v"), dt=0.5, **form):
    system = {"states": states, "inputs": ["u"], "dt": dt, "parameters": {"k": 3, "z": 0}, **form}
    problem = build_problem(system=system, initial_state=[0] * len(states), spec="X true")
    return problem.plant.dynamics


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("x + dt * v", [1, 0.5, 0, 0]),
        ("-(x - 2 * (u + 1)) / 4", [-0.25, 0, 0.5, 0.5]),
        ("(x + 1)^2 - x^2", [2, 0, 0, 1]),
        ("x * v - v * x + u", [0, 0, 1, 0]),
        ("sqrt(k + 1) * x^1 + cos(0)", [2, 0, 0, 1]),
        ("v + z * sin(x)", [0, 1, 0, 0]),
        ("sin(x) + u - sin(x)", [0, 0, 1, 0]),
        (7, [0, 0, 0, 7]),
    ],
)
def test_affine_however_written(text, row):
    found = dynamics(next={"x": text, "v": "v"})
    assert isinstance(found, AffineDynamics)
    assert [*found.A[0], *found.B[0], found.c[0]] == row


@pytest.mark.parametrize("text", ["x * u", "abs(x)", "1 / x", "max(x, 0)", "x + 1e-300 * v^2"])
def test_nearly_affine_is_not_affine(text):
    assert isinstance(dynamics(next={"x": text, "v": "v"}), NonlinearDynamics)


def test_a_tower_of_powers_is_not_expanded():
    tower = "(" * 20 + "(x - x + 1.1)" + "^8)" * 20
    assert isinstance(dynamics(next={"x": tower, "v": "v"}), NonlinearDynamics)


def test_a_dense_plant_of_many_states_written_out():
    A = np.random.default_rng(0).normal(size=(60, 60))
    states = [f"x{i}" for i in range(60)]
    rows = [" + ".join(f"{a} * {x}" for a, x in zip(row, states, strict=True)) for row in A]
    assert (dynamics(states, next=rows).A == A).all()


def test_held_input_on_a_falling_double_integrator():
    found, h = dynamics(ode={"x": "v", "v": "u - 9.81"}), 0.5
    np.testing.assert_allclose(found.A, [[1, h], [0, 1]], rtol=1e-14)
    np.testing.assert_allclose(found.B, [[h * h / 2], [h]], rtol=1e-14)
    np.testing.assert_allclose(found.c, [-9.81 * h * h / 2, -9.81 * h], rtol=1e-14)


def test_held_input_on_an_oscillator():
    found = dynamics(ode={"x": "v", "v": "u - k^2 * x"})
    cos, sin = math.cos(1.5), math.sin(1.5)
    np.testing.assert_allclose(found.A, [[cos, sin / 3], [-3 * sin, cos]], rtol=1e-13)
    np.testing.assert_allclose(found.B, [[(1 - cos) / 9], [sin / 3]], rtol=1e-13)


def test_held_input_on_a_stiff_lag():
    found = dynamics(["x"], ode={"x": "1000 * (u - x)"})
    np.testing.assert_allclose([found.A[0, 0], found.B[0, 0]], [0, 1], atol=1e-14)


def test_substeps_converge_at_fourth_order():
    def error(substeps):
        logistic = dynamics(["x"], ode={"x": "u * x * (1 - x)"}).discretized(substeps)
        exact = 1 / (1 + 9 * math.exp(-0.5))
        return abs(logistic.step(np.array([0.1]), np.array([1.0]))[0] - exact)

    assert error(1) < 1e-4
    assert error(4) / error(8) == pytest.approx(16, rel=0.1)
