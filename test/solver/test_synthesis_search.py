"""The searches on problems other than the examples: optimality, units, options and re-plans."""

import numpy as np
import pytest
from early import solved
from independent import random_case
from scipy.optimize import differential_evolution, linprog

from resilient_control import InputError, build_problem, load_problem, synthesize
from resilient_control.certify.certificate import certify
from resilient_control.laws.affine import LinearLaw
from resilient_control.laws.law import SwitchedLaw
from resilient_control.laws.loop import History, roll_out, satisfied
from resilient_control.problem.files.reader import merge_problem
from resilient_control.solver.posing import first_task
from resilient_control.solver.replan import replan
from resilient_control.solver.sampled.scenario import add_worst_until_safe, find_warm_start


@pytest.mark.parametrize("seed", [1, 2, 3, 11])
def test_no_global_search_beats_the_linear_law(seed):
    case, _ = random_case(seed, convex=True, boxes_only=True)
    problem, m = case.problem(), len(case.inputs)

    plant, obligations, n = problem.plant.dynamics, problem.obligations, len(case.states)

    def loss(points):
        """Less each law's ε by Theorem 1, or what its undisturbed run lacks."""
        offsets, gains = points.T[:, :m], points.T[:, m:].reshape(-1, m, n)
        # The first column is the undisturbed run, and each other the response to one push.
        states, runs = np.zeros((len(gains), n, 1 + case.horizon * n)), []
        states[..., 0] = problem.initial_state
        for k in range(case.horizon + 1):
            inputs = gains @ states
            inputs[..., 0] += offsets
            runs.append(np.hstack([states, inputs]))
            states = plant.A @ states + plant.B @ inputs
            states[..., 0] += plant.c
            if k < case.horizon:
                states[..., 1 + k * n : 1 + (k + 1) * n] += np.diag(problem.plant.weights)
        along = np.einsum("lz,lpzc->lpc", obligations.normals, np.array(runs)[obligations.steps])
        slacks = obligations.bounds[:, None] - along[..., 0]
        spreads = np.abs(along[..., 1:]).sum(axis=2) + 1e-300
        return -obligations.score(np.where(slacks < 0, slacks, slacks / spreads))

    bounds, options = [(-3, 3)] * (m * (1 + n)), {"vectorized": True, "updating": "deferred"}
    best = differential_evolution(loss, bounds, seed=0, maxiter=150, polish=False, **options)
    rival = LinearLaw(best.x[m:].reshape(m, n), best.x[:m])
    assert certify(problem, rival).epsilon == pytest.approx(-best.fun, rel=1e-6)
    assert synthesize(problem).epsilon >= -best.fun * (1 - 1e-4) > 0


@pytest.mark.parametrize("seed", [0, 4, 5, 6, 8, 9])
def test_the_time_varying_law_matches_a_plain_program_over_corners(seed):
    case, _ = random_case(seed, convex=True, boxes_only=True)
    case.horizon = min(case.horizon, 9 // len(case.states))
    case.formula = ("F", min(case.formula[1][1], case.horizon), case.horizon, ("in", "R0"))
    case.formula = ("G", *case.formula[1:])
    problem, n, m = case.problem(), len(case.states), len(case.inputs)
    plant, axes = problem.plant.dynamics, case.horizon * n
    low, high = np.array(list(case.regions["R0"]["box"].values())).T
    # The unknowns: ε, then for each step and input an offset and a gain per disturbance; then 1.
    size, rows = 2 + case.horizon * m * (1 + axes), []
    one, epsilon = np.eye(size)[-1], np.eye(size)[0]
    for corner in case.corners() * case.weights:
        state = np.outer(case.start, one)
        for k in range(case.horizon):
            seen = np.append(1.0, corner.ravel() * (np.arange(axes) < k * n))
            sent = np.pad(
                np.kron(np.eye(case.horizon * m)[k * m : (k + 1) * m], seen), ((0, 0), (1, 1))
            )
            state = (
                plant.A @ state
                + plant.B @ sent
                + np.outer(plant.c, one)
                + np.outer(corner[k], epsilon)
            )
            rows += [*(sent - case.limits[1] * one), *(case.limits[0] * one - sent)]
            if k + 1 >= case.formula[1]:
                rows += [*(state - np.outer(high, one)), *(np.outer(low, one) - state)]
    rows = np.unique(rows, axis=0)
    plain = linprog(
        -epsilon[:-1], rows[:, :-1], -rows[:, -1], bounds=[(0, None)] + [(None, None)] * (size - 2)
    )
    gains = synthesize(problem, controller="time-varying")
    assert gains.epsilon == pytest.approx(-plain.fun, rel=1e-5)
    assert gains.upper_bound >= -plain.fun


@pytest.mark.parametrize(("controller", "epsilon"), [("linear", 0.056889), ("time-varying", 0.175)])
@pytest.mark.parametrize(
    ("units", "origin", "input_unit"),
    [((1e3, 1e3), (0, 0), 1e-4), ((1e-3, 1e3), (0, 0), 1e5), ((1, 1), (5e5, -4e6), 1)],
)
def test_units_and_origin_change_nothing(controller, epsilon, units, origin, input_unit):
    def box(x, y):
        sides = zip("xy", (x, y), units, origin, strict=True)
        return {"box": {name: np.array(side) * unit + zero for name, side, unit, zero in sides}}

    problem = build_problem(
        system={
            "states": ["x", "y"],
            "inputs": ["a", "b"],
            "dt": 1,
            "A": np.eye(2),
            "B": np.diag(units) / input_unit,
            "input_limits": {name: [-0.6 * input_unit, 0.6 * input_unit] for name in "ab"},
            "disturbance": dict(zip("xy", units, strict=True)),
        },
        initial_state=np.array([0, 0.2]) * units + origin,
        regions={
            "R1": box((-0.3, 0.3), (0.6, 1.25)),
            "R2": box((0.8, 1.5), (1.2, 1.75)),
            "R3": box((-1, 1.7), (0, 2)),
        },
        spec="X[2] R1 & G[4,6] R2 & G[0,6] R3",
    )
    assert synthesize(problem, controller=controller).epsilon == pytest.approx(epsilon, rel=1e-4)


@pytest.mark.parametrize("options", [["linear"], ["time-varying"], ["linear", "scenario"]])
def test_synthesis_repeats_bit_for_bit(options):
    problem, first = solved("acc", *options)
    second = synthesize(problem)
    assert first.epsilon == second.epsilon
    assert first.control([[60, 15], [60.01, 16]]) == second.control([[60, 15], [60.01, 16]])


@pytest.mark.parametrize(
    "shape",
    [{"box": {"x": [1, 2], "y": [-1, 1]}}, {"ball": {"center": {"x": 1.5, "y": 0}, "radius": 0.8}}],
)
def test_clear_segments_stops_a_jump_over_an_obstacle(shape):
    problem = build_problem(
        system={
            "states": ["x", "y"],
            "inputs": ["a", "b"],
            "dt": 1,
            "ode": {"x": "a", "y": "b"},
            "input_limits": {"a": [-3, 3], "b": [-1, 1]},
        },
        initial_state=[0, 0],
        regions={"rock": shape, "goal": {"box": {"x": [3, 4], "y": [-0.5, 0.5]}}},
        spec="G !rock & X[4] goal",
        synthesis={"controller": "time-varying"},
    )

    def deepest(gains):
        pushes = np.random.default_rng(0).choice([-1, 1], (500, 4, 2)) * gains.epsilon
        states, share = (
            roll_out(problem, gains.law, pushes)[..., :2],
            np.linspace(0, 1, 101)[:, None, None, None],
        )
        return (
            problem.regions["rock"]
            .margin(states[:, :-1] * share + states[:, 1:] * (1 - share))
            .max()
        )

    assert deepest(synthesize(problem)) > 0
    assert deepest(synthesize(problem, clear_segments=True)) < 0


@pytest.mark.parametrize("controller", ["linear", "polynomial", "time-varying"])
@pytest.mark.parametrize("seed", [21, 30])
def test_scenarios_take_any_formula_and_law(controller, seed):
    case, _ = random_case(seed, nonlinear=seed % 2)
    gains = synthesize(case.problem(), method="scenario", controller=controller, scenarios=300)
    fresh = np.random.default_rng(1).uniform(-1, 1, (5000, case.horizon, len(case.states)))
    assert (
        (case.margin(gains.law, fresh * case.weights * gains.epsilon) < 0).mean()
        < gains.risk_bound
        < 0.3
    )


def test_the_complexity_counts_every_sample_that_matters():
    warm_start = find_warm_start(first_task(load_problem("acc")), 1)
    samples = np.random.default_rng(3).uniform(-1, 1, (40, 4, 2))
    solution, complexity = add_worst_until_safe(warm_start, samples)

    def gives_the_same(some):
        return np.array_equal(add_worst_until_safe(warm_start, some)[0].theta, solution.theta)

    needed = [i for i in range(40) if not gives_the_same(np.delete(samples, i, axis=0))]
    assert 0 < len(needed) <= complexity
    assert gives_the_same(samples[needed])


def test_a_target_risk_sets_the_number_of_scenarios():
    gains = synthesize(load_problem("acc"), method="scenario", risk=0.01)
    assert gains.risk_bound <= 0.01
    assert gains.scenarios > 500


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("long_horizon", {"synthesis": {"controller": "polynomial", "degree": 8}}),
        (
            "long_horizon",
            {"synthesis": {"controller": "linear", "method": "scenario", "scenarios": 10**6}},
        ),
        ("long_horizon", {"synthesis": {"controller": "linear", "solver": "pyomo"}}),
    ],
)
def test_too_large_a_search_is_refused_with_its_limit(name, changes):
    with pytest.raises(InputError, match="the limit of"):
        synthesize(merge_problem(load_problem(name), changes))


def test_too_large_a_proof_is_refused_with_its_limit():
    states = [f"x{i}" for i in range(30)]
    system = {"states": states, "inputs": ["u"], "dt": 1, "next": {x: f"{x} + u" for x in states}}
    problem = build_problem(system=system, initial_state=[0] * 30, spec="G[0,10000] x0 <= 1")
    with pytest.raises(InputError, match="the limit of 4,000,000"):
        synthesize(problem)


def test_pyomo_says_what_theorem_1_does_not_cover():
    with pytest.raises(InputError, match="Theorem 1"):
        synthesize(load_problem("acc"), solver="pyomo")


@pytest.mark.parametrize(("step", "lead", "share"), [(2, 1, 1.01), (1, 2, 0.995)])
@pytest.mark.parametrize(
    ("name", "controller"),
    [
        ("robot", "linear"),
        ("acc", "linear"),
        ("acc", "time-varying"),
        ("reach_avoid", "time-varying"),
    ],
)
def test_a_replan_gains_and_covers_the_committed_steps(name, controller, step, lead, share):
    problem, first = solved(name, controller)
    n, random = problem.plant.n, np.random.default_rng(0)
    run = roll_out(
        problem, first.law, 0.3 * first.epsilon * random.uniform(-1, 1, (problem.horizon, n))
    )
    history = History(run[: step + 1, :n], run[: step + 1, n:])
    later = replan(problem, history, first.law, step + lead)
    assert later.epsilon > share * first.epsilon
    pushes = later.epsilon * random.choice([-1, 1], (4000, problem.horizon - step, n))
    law = SwitchedLaw(first.law, later.law, step + lead)
    assert satisfied(problem, roll_out(problem, law, pushes, history)).all()


def test_a_replan_after_the_spec_is_broken_gives_nothing():
    problem = merge_problem(load_problem("robot"), {"synthesis": {"controller": "time-varying"}})
    history = History(np.array([[0, 0.2], [0, -5.0]]), np.zeros((2, 2)))
    assert replan(problem, history, synthesize(problem).law, 2) is None
