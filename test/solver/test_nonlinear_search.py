"""The search on nonlinear plants, against closed forms, differences and hand-written plants."""

import signal
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from early import reaching
from independent import control

from resilient_control import build_problem, load_problem, synthesize
from resilient_control.certify.certificate import certify
from resilient_control.laws.affine import AffineRule, LinearLaw, TimeVaryingLaw
from resilient_control.laws.law import SwitchedLaw
from resilient_control.laws.loop import History, roll_out
from resilient_control.problem.files.reader import merge_problem
from resilient_control.solver.nonlinear import search
from resilient_control.solver.nonlinear.ascent import Objective
from resilient_control.solver.nonlinear.design import design_of, law_of, regulators
from resilient_control.solver.nonlinear.evaluation import Evaluation
from resilient_control.solver.nonlinear.paths import true_paths
from resilient_control.solver.nonlinear.search import nonlinear_laws
from resilient_control.solver.nonlinear.tube import TubeModel
from resilient_control.solver.nonlinear.tuning import Round
from resilient_control.solver.numerics import ipopt
from resilient_control.solver.numerics.settings import numerics
from resilient_control.solver.posing import first_task, later_task
from resilient_control.solver.proposal import Proposal
from resilient_control.solver.replan import replan


@pytest.fixture(autouse=True)
def _as_in_synthesis():
    with numerics():
        yield


def problem_of(steps, limits, start, spec, **more):
    system = {"states": list(steps), "inputs": list(limits), "dt": 1, "next": steps}
    system["input_limits"] = {name: limit for name, limit in limits.items() if limit}
    document = {"system": system, "initial_state": start, "spec": spec, **more}
    return build_problem(**document, synthesis={"controller": "time-varying"})


def pendulum():
    """Too weak to lift itself: it must swing."""
    steps = {"a": "a + 0.2 * (w + 0.2 * (u - 4 * sin(a)))", "w": "w + 0.2 * (u - 4 * sin(a))"}
    return problem_of(steps, {"u": [-2, 2]}, [0, 0], "G[22,24] (2.8 <= a <= 3.5 & -1 <= w <= 1)")


def unicycle(horizon, spec, **regions):
    seconds = 8 / horizon
    steps = {"x": f"x + {seconds} * v * cos(h)", "y": f"y + {seconds} * v * sin(h)"}
    steps["h"] = f"h + {seconds} * w"
    limits = {"v": [0, 1.2], "w": [-1.5, 1.5]}
    return problem_of(steps, limits, [0, 0, 0], spec, horizon=horizon, regions=regions)


def ball(x, y, radius):
    return {"ball": {"center": {"x": x, "y": y}, "radius": radius}}


def stirred_design(task, memory):
    design = list(regulators(task, next(true_paths(task)), None))[1].remembering(memory)
    noise = np.random.default_rng(0).normal(size=design.taps.shape)
    return replace(design, taps=0.05 * noise)


def corner_runs(step, law, start, epsilon, horizon):
    """States and inputs under random corners, by a plant that is written out here."""
    random = np.random.default_rng(0)
    signs = random.choice([-1.0, 1.0], (horizon, 400, len(start)))
    signs[:, :100] = signs[0, :100]
    states, inputs = [np.tile(np.array(start, dtype=float), (400, 1))], []
    for k in range(horizon):
        inputs.append(control(law, states, inputs))
        states.append(np.column_stack(step(*states[-1].T, *inputs[-1].T)) + epsilon * signs[k])
    return np.array(states), np.array(inputs)


def test_a_pendulum_swings_up_and_later_laws_beat_the_regulator():
    def step(a, w, u):
        w = w + 0.2 * (u - 4 * np.sin(a))
        return a + 0.2 * w, w

    task = first_task(pendulum())
    regulator, better = islice(nonlinear_laws(task), 2)
    epsilon = task.certify(better.law).epsilon
    assert epsilon > 1.2 * task.certify(regulator.law).epsilon > 0
    states, inputs = corner_runs(step, better.law, [0, 0], epsilon, 24)
    assert np.abs(inputs).max() <= 2
    assert (np.abs(states[22:] - [3.15, 0]) <= [0.35, 1]).all()


def test_goals_are_visited_in_order_past_an_obstacle():
    def step(x, y, h, v, w):
        return x + 0.4 * v * np.cos(h), y + 0.4 * v * np.sin(h), h + 0.4 * w

    places = {"far": (3, 0, 0.4), "near": (1.5, 1.5, 0.4), "rock": (1.5, 0, 0.5)}
    regions = {name: ball(*place) for name, place in places.items()}
    task = first_task(unicycle(20, "G !rock & (!near U far) & F near", **regions))
    law = next(x.law for x in nonlinear_laws(task) if x.estimate > 0)
    epsilon = task.certify(law).epsilon
    states, _ = corner_runs(step, law, [0, 0, 0], epsilon, 20)
    far, near, rock = (
        np.hypot(states[..., 0] - x, states[..., 1] - y) <= r for x, y, r in places.values()
    )
    assert epsilon > 0.005
    assert far.any(axis=0).all()
    assert (far.argmax(axis=0) < near.argmax(axis=0)).all()
    assert not rock.any()


@pytest.mark.parametrize(
    ("step", "limit", "best"),
    [
        # With no limit, the latest disturbance alone must fit.
        ("2 * x + 0.01 * sin(x) + u", None, 1.0),
        # Under a steady push, x gains ε − 0.2 at each step but the first, and a little by itself.
        ("x + 0.001 * abs(x) + u", [-0.2, 0.2], (1 + 0.2 * 11) / 12),
    ],
)
def test_the_law_nears_the_best_of_any_controller(step, limit, best):
    problem = problem_of({"x": step}, {"u": limit}, [0], "G[0,12] -1 <= x <= 1")
    assert 0.97 * best < reaching(problem, 0.97 * best).epsilon <= best * 1.001


def test_an_input_may_be_pinned_and_a_disturbance_may_never_matter():
    steps, spec = {"x": "x + 0.1 * c * sin(x) + u", "y": "0.5 * sin(y)"}, "G[3,15] 0 <= x <= 1"
    problem = problem_of(steps, {"u": [-1, 1], "c": [0.7, 0.7]}, [0, 0], spec)
    assert 0.48 < reaching(problem, 0.48).epsilon <= 0.5
    assert synthesize(merge_problem(problem, {"system": {"disturbance": [0, 1]}})).epsilon > 1e3


def test_the_result_repeats_and_beats_any_plain_regulator():
    problem = problem_of(
        {"x": "x + 0.3 * sin(x) + u"}, {"u": [-1, 1]}, [1], "G[8,11] x <= 0.3 & G x >= -0.3"
    )
    once, again = synthesize(problem), synthesize(problem)
    assert once.epsilon == again.epsilon
    assert np.array_equal(once.law.at(5).state_gains, again.law.at(5).state_gains)
    for gain in np.linspace(-1, -0.4, 7):
        rule = AffineRule(np.zeros(1), np.full((1, 1, 1), gain), np.zeros((0, 1, 1)))
        assert 0 <= certify(problem, TimeVaryingLaw((rule,) * 11), effort=0).epsilon < once.epsilon


def test_a_promising_linear_law_is_proposed_though_it_is_not_the_first(monkeypatch):
    task = first_task(problem_of({"x": "sin(x) + u"}, {"u": [-1, 1]}, [0], "G[1,2] 0 <= x <= 1"))
    poor, good = (LinearLaw(np.full((1, 1), gain), np.full(1, 0.5)) for gain in (3.0, -0.9))
    found = [Proposal(poor, -1.0), Proposal(good, 0.6)]
    monkeypatch.setattr(search, "static_laws", lambda task, degree: iter(found))
    monkeypatch.setattr(search, "TUNING", replace(search.TUNING, rivals=1, fine=()))
    law = max(nonlinear_laws(task), key=lambda proposal: proposal.estimate).law
    assert law.kind == "time-varying"
    assert task.certify(law).epsilon == pytest.approx(task.certify(good).epsilon)


def test_the_tube_is_the_laws_response_to_small_pushes():
    task = first_task(pendulum())
    design = replace(stirred_design(task, 3), scaled_eps=1e-7)
    pushes = np.eye(49, 48, k=-1).reshape(49, 24, 2) * design.scaled_eps * task.unit
    runs = roll_out(task.problem, law_of(task, design), pushes) / task.scale
    assert runs[0] == pytest.approx(design.path, abs=1e-9)
    radii = TubeModel(task).tube(design).radii
    assert radii / 1e-7 == pytest.approx(np.abs(runs[1:] - runs[0]).sum(axis=0) / 1e-7, abs=1e-3)


def test_a_plant_with_many_substeps_gets_the_law_that_it_gets_with_one():
    def epsilon(substeps):
        system = {"states": ["a", "w"], "inputs": ["u"], "dt": 0.1, "substeps": substeps}
        system |= {"ode": {"a": "w", "w": "u + sin(a)"}, "input_limits": {"u": [-3, 3]}}
        spec = "G[10,12] -0.2 <= a <= 0.2"
        task = first_task(build_problem(system=system, initial_state=[0.5, 0], spec=spec))
        return task.certify(list(islice(nonlinear_laws(task), 2))[-1].law).epsilon

    assert 0 < epsilon(1) == pytest.approx(epsilon(4), rel=0.03)


def test_the_gradient_matches_differences_on_a_run_long_enough_to_share_columns():
    problem = unicycle(60, "G !rock & X[60] dock", rock=ball(2, 0.1, 0.5), dock=ball(4, 0, 0.4))
    task = first_task(problem)
    evaluation = Evaluation(task, stirred_design(task, 2))
    evaluation.fit_to_proof()
    assert task.certify(law_of(task, evaluation.design)).epsilon == pytest.approx(
        evaluation.scaled_eps * task.unit, rel=0.02
    )
    objective, random = Objective(evaluation, Round(0.1, 1, 4), np.inf), np.random.default_rng(0)
    point = 0.01 * random.normal(size=objective.coordinates.size)
    gradient = objective(point)[1]
    for part in np.split(np.arange(len(point)), [120, 480, len(point) - 1]):
        move = np.zeros_like(point)
        move[part] = 1e-6 * random.normal(size=len(part))
        difference = (objective(point + move)[0] - objective(point - move)[0]) / 2
        assert gradient @ move == pytest.approx(difference, rel=1e-4)


def test_the_gradient_matches_differences_under_noise_and_delay():
    problem = unicycle(50, "X[50] dock", dock=ball(4, 0, 0.4))
    task = first_task(merge_problem(problem, {"system": {"noise": 0.01, "delay": 1}}))
    evaluation = Evaluation(task, next(regulators(task, next(true_paths(task)), None)))
    assert task.certify(law_of(task, evaluation.design)).epsilon == pytest.approx(
        evaluation.scaled_eps * task.unit, rel=0.1
    )
    objective, random = Objective(evaluation, Round(0.1, 1, 4), np.inf), np.random.default_rng(0)
    point = 0.01 * random.normal(size=objective.coordinates.size)
    gradient = objective(point)[1]
    for part in np.split(np.arange(len(point)), [100, len(point) - 1]):
        move = np.zeros_like(point)
        move[part] = 1e-6 * random.normal(size=len(part))
        difference = (objective(point + move)[0] - objective(point - move)[0]) / 2
        assert gradient @ move == pytest.approx(difference, rel=1e-4)


def test_a_replan_reads_the_design_back_from_the_law():
    problem = pendulum()
    task = first_task(problem)
    design = stirred_design(task, 3)
    law = law_of(task, design)
    run = roll_out(problem, law, np.zeros((24, 2)))
    later = later_task(problem, History(run[:6, :2], run[:6, 2:]), law, 6, 0.01)
    read = design_of(later, TimeVaryingLaw(law.rules[6:], 6), 3)  # u(5) is sent already.
    assert read.gains[1:] == pytest.approx(design.gains[6:], abs=1e-6)
    assert read.taps[3:] == pytest.approx(design.taps[8:], abs=1e-6)


@pytest.mark.parametrize(("push", "still_holds"), [(0.0, True), (-1.5, False)])
def test_a_replan_improves_the_law_or_replaces_it(push, still_holds):
    problem = unicycle(16, "X[16] dock", dock=ball(4, 0, 0.4))
    law = next(nonlinear_laws(first_task(problem))).law
    pushes = np.zeros((16, 3))
    pushes[3, :2] = push
    run = roll_out(problem, law, pushes)
    history = History(run[:5, :3], run[:5, 3:].clip([0, -1.5], [1.2, 1.5]))
    before, gains = certify(problem, law, history, 0).epsilon, replan(problem, history, law, 5)
    assert (before > 0) == still_holds
    assert gains.epsilon > max(1.1 * before, 0.03)
    switched = SwitchedLaw(law, gains.law, 5)
    corners = np.random.default_rng(0).choice([-1, 1], (200, 12, 3)) * gains.epsilon
    ends = roll_out(problem, switched, corners, history)[:, -1]
    assert np.hypot(ends[:, 0] - 4, ends[:, 1]).max() <= 0.4


@pytest.mark.parametrize("is_interrupted", [True, False])
def test_ipopt_stops_at_once_for_ctrl_c_or_the_deadline(is_interrupted, monkeypatch, capfd):
    iterations, ask = [], ipopt._Stop.eval

    def counted(stop, arguments):
        iterations.append(None)
        if len(iterations) == 3 and is_interrupted:
            signal.raise_signal(signal.SIGINT)
        elif len(iterations) == 3:
            stop.deadline = 0.0
        return ask(stop, arguments)

    monkeypatch.setattr(ipopt._Stop, "eval", counted)
    paths = true_paths(first_task(load_problem("acc") if is_interrupted else pendulum()))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        if is_interrupted:
            with pytest.raises(KeyboardInterrupt):
                next(paths)
        else:
            next(paths)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
    assert len(iterations) == 3
    assert capfd.readouterr() == ("", "")
