"""The solver's building blocks, against closed forms, finite differences and the certifier."""

import numpy as np
import pytest
from early import solved
from independent import random_case

from resilient_control import build_problem, load_problem, synthesize
from resilient_control.laws.loop import History, roll_out
from resilient_control.problem.files.reader import with_options
from resilient_control.problem.language.expression import NUMPY_FUNCTIONS
from resilient_control.solver.bounds.gaps import narrowest_gap
from resilient_control.solver.fixed.families import StaticFamily
from resilient_control.solver.fixed.loop_graph import SAMPLE_TIGHTENING, LoopGraph
from resilient_control.solver.fixed.tube_program import TubeProgram
from resilient_control.solver.numerics.sqp import Optimum, Stopping, maximize_epsilon
from resilient_control.solver.numerics.symbolic import step_function
from resilient_control.solver.posing import first_task, later_task
from resilient_control.solver.replan import replan


class Dome:
    """level ≤ 1 − ‖θ − (1, 2)‖², and θ₀ + θ₁ ≤ `most`."""

    def __init__(self, most):
        self.most = most

    def margins(self, theta, scaled_eps):
        self.offset = theta - [1, 2]
        return np.array([1 - self.offset @ self.offset - scaled_eps, self.most - theta.sum()])

    def jacobian(self):
        return np.array([[*(-2 * self.offset), -1], [-1, -1, 0]])


@pytest.mark.parametrize(
    ("most", "limits", "theta", "scaled_eps"),
    [(9, None, [1, 2], 1), (2, None, [0.5, 1.5], 0.5), (9, np.array([5, 1.5]), [1, 1.5], 0.75)],
)
def test_sqp_finds_a_known_optimum_from_far_outside(most, limits, theta, scaled_eps):
    stopping = Stopping(10.0, np.inf, 1e-10, limits)
    found = maximize_epsilon(Dome(most), Optimum(np.array([-7.0, 9.0]), 0.0), stopping)
    assert [*found.theta, found.scaled_eps] == pytest.approx([*theta, scaled_eps], abs=1e-4)


def test_sqp_says_how_much_an_impossible_program_lacks():
    found = maximize_epsilon(Dome(0), Optimum(np.zeros(2), 0.0), Stopping(10.0, np.inf, 1e-10))
    # With θ = (1, 2) − (t, t), both rows lack as much: 2 t² − 1 = 3 − 2 t at t = 1.
    assert found.scaled_eps == pytest.approx(-1, abs=1e-4)


def task_after(problem, law, lead):
    """A first plan if `lead` is 0, else a re-plan at step 0."""
    return (
        later_task(problem, History.at_start(problem), law, lead, 1e-4)
        if lead
        else first_task(problem)
    )


@pytest.mark.parametrize("lead", [0, 1, 2])
def test_the_tube_program_agrees_with_the_certifier_and_with_finite_differences(lead):
    problem, gains = solved("long_horizon", "linear")
    law = gains.law
    task = task_after(problem, law, lead)
    family = StaticFamily(task, task.model.reference[task.first], 1)
    program = TubeProgram(task, task.branch_under(law), family.center)
    program.margins(family.imitate(law), 0.0)
    assert program.best[0] * task.unit == pytest.approx(task.certify(law).epsilon, rel=1e-5)

    point = np.append(family.imitate(law), 0.1)
    point += 0.01 * np.random.default_rng(0).normal(size=len(point))
    differences = [
        program.margins(up[:-1], up[-1]) - program.margins(down[:-1], down[-1])
        for up, down in zip(
            point + 1e-7 * np.eye(len(point)), point - 1e-7 * np.eye(len(point)), strict=True
        )
    ]
    program.margins(point[:-1], point[-1])
    np.testing.assert_allclose(program.jacobian().T, np.array(differences) / 2e-7, atol=1e-3)


@pytest.mark.parametrize("lead", [0, 1])
@pytest.mark.parametrize("name", ["acc", "unicycle"])
def test_the_graph_gives_the_margins_of_a_real_run(name, lead):
    problem, random = load_problem(name), np.random.default_rng(0)
    family = StaticFamily(first_task(problem), np.zeros(problem.obligations.width), 1)
    task = task_after(problem, family.law(np.zeros(family.size)), lead)
    family = StaticFamily(task, task.model.reference[task.first], 2)
    theta, scaled_eps = 0.1 * random.normal(size=family.size), 0.01
    direction = random.uniform(-1, 1, (problem.horizon, problem.plant.n))
    graph = LoopGraph(task, family).margins([*theta, scaled_eps, *direction.ravel()]).full().ravel()
    run = roll_out(problem, task.in_force(family.law(theta)), direction * scaled_eps * task.unit)
    later = problem.obligations.steps > lead
    expected = problem.obligations.margins(run) / task.lengths - SAMPLE_TIGHTENING
    np.testing.assert_allclose(graph[later], expected[later], atol=1e-7)


@pytest.mark.parametrize("function", sorted(NUMPY_FUNCTIONS))
def test_symbols_compute_what_numbers_do(function):
    calls = {"atan2": "atan2(x, u)", "min": "min(x, u)", "max": "max(x, u)", "^": "x^u + 2^x"}
    text = f"1 - {calls.get(function, f'{function}(x)')} / u + 2 / -x"
    plant = build_problem(
        system={"states": ["x"], "inputs": ["u"], "dt": 1, "next": {"x": text}},
        initial_state=[1],
        spec="X (x <= 2)",
    ).plant
    expected = plant.dynamics.step(np.array([0.3]), np.array([1.7]))
    assert float(step_function(plant.dynamics, 1, 1)([0.3, 1.7])) == pytest.approx(expected[0])


@pytest.mark.parametrize("seed", range(12))
def test_no_law_passes_the_narrowest_gap(seed):
    problem = random_case(seed, convex=True, boxes_only=True)[0].problem()
    epsilon = synthesize(problem, controller="time-varying").epsilon
    assert epsilon <= narrowest_gap(problem, after=0) * (1 + 1e-9) < np.inf


def test_a_replan_keeps_a_law_that_nothing_can_beat_and_mends_one_that_falls_short():
    problem = with_options(load_problem("robot"), controller="time-varying")
    assert narrowest_gap(problem, after=2) == pytest.approx((1.75 - 1.2) / 2)
    for controller, is_kept in (("time-varying", True), ("linear", False)):
        law = synthesize(problem, controller=controller).law
        run = roll_out(problem, law, np.zeros((6, 2)))[:3]
        later = replan(problem, History(run[:, :2], run[:, 2:]), law, 3)
        assert later.epsilon == pytest.approx(0.275, rel=1e-5)
        assert (later.law is law) == is_kept
