"""The release's problem files and gains mean what they did, and its Python API is still there."""

import inspect
import json
from pathlib import Path

import numpy as np
import pytest

import resilient_control
from resilient_control import (
    InputError,
    NoControllerError,
    ResilientControlError,
    assert_replays,
    build_problem,
    load_gains,
    load_problem,
    synthesize,
    verify,
)
from resilient_control.problem.files.examples import shipped


def test_a_problem_file_is_the_same_problem(old_problem):
    name, then = old_problem
    problem = load_problem(f"problems/{name}.yaml")
    assert {key: getattr(problem, key) for key in then} == then
    assert build_problem(**problem.document).fingerprint == then["fingerprint"]


def test_gains_give_the_same_inputs_and_withstand_as_much(old_gains):
    name, then = old_gains
    problem, path = load_problem(f"problems/{then['problem']}.yaml"), Path(f"gains/{name}.json")
    gains = load_gains(path)
    visited = problem.initial_state + 0.01 * np.arange(3)[:, None]
    assert gains.control(visited) == pytest.approx(then["u2"], rel=1e-12)
    # A nonlinear ode's ε has since had the error of integration taken off.
    assert verify(problem, gains).epsilon >= 0.999 * then["proved"]
    gains.save("again.json")
    assert json.loads(Path("again.json").read_text("utf-8")) == json.loads(path.read_text("utf-8"))


def test_the_examples_keep_their_names():
    names = {path.stem for folder in ("config", "sim") for path in shipped(folder).glob("*.yaml")}
    written_for_these_tests = {"dock", "init", "names", "notation"}
    assert {path.stem for path in Path("problems").iterdir()} - names == written_for_these_tests


def test_every_function_and_class_takes_the_arguments_that_it_took(interface):
    assert set(interface["names"]) <= set(resilient_control.__all__)
    for name in interface["names"]:
        if then := interface.get(f"arguments of {name}"):
            now = [*inspect.signature(getattr(resilient_control, name)).parameters.values()]
            assert [[p.name, p.kind.name] for p in now[: len(then)]] == then
            assert all(p.default is not p.empty for p in now[len(then) :]), name


def test_results_and_errors_have_their_attributes():
    problem = load_problem("problems/dock.yaml").starting_at(state=[0.1, 0.05])
    gains = synthesize(problem, controller="time-varying")
    states, inputs = [problem.initial_state], []
    for _ in range(problem.horizon):
        inputs.append(gains.control(visited=states))
        states.append(states[-1] + 0.25 * inputs[-1] + gains.epsilon)
    assert problem.satisfied_by(states=np.array(states), inputs=np.array(inputs))
    checked = verify(problem, gains)
    assert (checked.guarantee, checked.disturbance.shape) == ("exact", (4, 2))
    assert checked.epsilon <= checked.breaks_at and checked.binding and checked.broken
    replayed = assert_replays("bags/moving_goal", tolerance=1e-9, namespace="one")
    assert (replayed.outcome.satisfied, replayed.commands) == (1, 7)

    with pytest.raises(NoControllerError) as failure:
        synthesize(problem.starting_at([9, 9]))
    error = failure.value
    assert (error.status, error.upper_bound) == ("infeasible", 0)
    assert error.reason and error.requirements
    Path("bad.yaml").write_text(Path("problems/dock.yaml").read_text() + "horizon: -1\n")
    with pytest.raises(ResilientControlError) as refusal:
        load_problem("bad.yaml")
    error = refusal.value
    assert isinstance(error, InputError) and error.cause
    assert (error.source, error.line, error.key) == ("bad.yaml", 11, "horizon")
