"""Named subexpressions."""

import json
import pickle

import numpy as np
import pytest

from resilient_control import InputError, build_problem, synthesize
from resilient_control.problem.files.reader import merge_problem, read_problem


def problem_with(definitions, step="x + u", spec="X abs(x) <= 1"):
    system = {"states": ["x"], "inputs": ["u"], "dt": 1, "parameters": {"k": 2}, "next": [step]}
    return build_problem(system=system | {"definitions": definitions}, initial_state=[0], spec=spec)


def step_of(problem):
    return problem.plant.dynamics.step(np.array([0.3]), np.array([0.7]))[0]


def chain(first, rule, length):
    return {"d0": first} | {f"d{i + 1}": rule.replace("@", f"d{i}") for i in range(length)}


def test_definitions_mean_their_expressions_and_travel_with_the_problem():
    problem = problem_with({"push": "k * slip - x", "slip": "atan(u) + x"}, "1 - push^2")
    again = read_problem(json.loads(json.dumps(problem.document, sort_keys=True)))
    assert step_of(problem) == step_of(again) == 1 - (2 * (np.arctan(0.7) + 0.3) - 0.3) ** 2
    assert again.fingerprint == problem.fingerprint
    changed = merge_problem(problem, "system: {definitions: {slip: u}, parameters: {k: 3}}")
    assert step_of(changed) == 1 - (3 * 0.7 - 0.3) ** 2
    assert (
        merge_problem(problem, "system: {definitions: {slip: u}}").fingerprint != again.fingerprint
    )
    with pytest.raises(InputError, match="unknown name 'slip'"):
        merge_problem(problem, "system: {definitions: {slip: null}}")


def test_a_formula_can_compare_them():
    problem = problem_with({"error": "x - k", "gap": "abs(error)"}, "error + u", "X gap <= 0.25")
    gains = synthesize(problem)
    assert (gains.epsilon, gains.guarantee) == (pytest.approx(0.25, rel=1e-5), "exact")
    assert gains.control([0.0]) == pytest.approx([4], abs=1e-4)


@pytest.mark.parametrize(
    ("definitions", "key", "cause"),
    [
        ({"a": "b + 1", "b": "x * a"}, "system.definitions.a", "a uses b uses a"),
        ({"a": "a"}, "system.definitions.a", "defined by itself"),
        ({"x": "u"}, "system.definitions.x", "already a state"),
        ({"k": "u"}, "system.definitions.k", "already a parameter"),
        ({"a": "slp", "slip": "x"}, "system.definitions.a", "did you mean 'slip'"),
        ({"a": "x + b", "b": "u"}, "spec", "`a` uses the input `u`"),
        ({"a": "sin(x)"}, "spec", "must be linear"),
        (chain("x", "sin(@)", 999), "system.definitions.d151", "limit of 150 operations"),
        (chain("x", "@", 1000), "system.definitions", "limit of 1,000"),
        (chain("x", "abs(@ - 1)", 60) | {"a": "d60"}, "spec", "limit of 1,000 faces"),
    ],
)
def test_what_is_wrong_with_them_is_named(definitions, key, cause):
    with pytest.raises(InputError, match=cause) as caught:
        problem_with(definitions, spec="X a <= 1")
    assert caught.value.key == key


@pytest.mark.parametrize(
    ("first", "rule"),
    [("x", "(@ + @) / 2"), ("0.5 * sin(x)", "max(@, @ - 1)"), ("x - x + 3", "1 / @ + 1 / (@ + 1)")],
)
def test_nesting_costs_no_more_than_its_text(first, rule):
    """Written out, each has 2^40 operations."""
    problem = problem_with(chain(first, rule, 40), "0.1 * d40 + u")
    copy = pickle.loads(pickle.dumps(problem.plant.dynamics))
    assert copy.step(np.array([0.3]), np.array([0.7]))[0] == step_of(problem)
    assert synthesize(problem).epsilon == pytest.approx(1, rel=1e-3)


def test_pyomo_refuses_what_it_would_have_to_write_out():
    problem = problem_with(chain("sin(x)", "@ * @", 40), "d40 + u")
    with pytest.raises(InputError, match="writes definitions out"):
        synthesize(problem, method="scenario", scenarios=5, solver="pyomo")
