"""Saving, loading and applying gains."""

import json
import math
import os
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

from resilient_control import Gains, InputError, load_gains, load_problem
from resilient_control.laws.affine import AffineRule, LinearLaw, TimeVaryingLaw
from resilient_control.laws.files.document import (
    gains_from_text,
    gains_to_document,
    gains_to_text,
)
from resilient_control.laws.files.law_document import law_to_document
from resilient_control.laws.fit import check_fit
from resilient_control.laws.law import SwitchedLaw
from resilient_control.laws.polynomial import PolynomialLaw, all_exponents

SAMPLES = Path(__file__).parents[1] / "data" / "gains"
KINDS = ("linear", "polynomial", "time-varying", "switched")


def random_law(kind, steps=6, first_step=0):
    rng = np.random.default_rng(0)

    def draw(*shape):
        return rng.normal(size=shape) * 10.0 ** rng.integers(-20, 20, shape)

    if kind == "linear":
        return LinearLaw(draw(2, 2), np.array([-0.0, 5e-324]))
    if kind == "polynomial":
        return PolynomialLaw(draw(2, 6), all_exponents(2, 2), draw(2))
    if kind == "switched":
        return SwitchedLaw(random_law("linear"), random_law("time-varying", 4, 2), 2)
    rules = [AffineRule(draw(2), draw(k, 2, 2), draw(k // 2, 2, 2)) for k in range(steps)]
    return TimeVaryingLaw(tuple(rules), first_step)


def bits(value):
    """All that a value holds, down to the sign of zero."""
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype, value.tobytes()
    if hasattr(value, "__dataclass_fields__"):
        return type(value), [bits(getattr(value, field.name)) for field in fields(value)]
    return [bits(entry) for entry in value] if isinstance(value, tuple) else repr(value)


@pytest.mark.parametrize("kind", KINDS)
def test_gains_read_back_bit_for_bit(kind, tmp_path):
    gains = Gains(
        random_law(kind),
        states=("x", "θ"),
        inputs=("on", "F"),
        epsilon=0.1 + 0.2,
        guarantee="probabilistic",
        upper_bound=1 / 3,
        integration_error=1e-5 / 3,
        horizon=3,
        effort=0.1 + 0.2,
        binding=("R1 at step 2",),
        initial_state=np.array([0.0, 0.2]),
        fingerprint="0123456789e12345",
        risk_bound=0.2,
        complexity=8,
        scenarios=100,
        beta=1e-6,
        seconds=0.01,
        mission={"id": "1", "steps": [1, 2.0, None], "nested": {"on": True}},
    )
    assert all(getattr(gains, field.name) is not None for field in fields(Gains))
    gains.save(tmp_path / "gains.json")
    assert bits(load_gains(tmp_path / "gains.json")) == bits(gains)
    assert bits(gains_from_text(gains_to_text(gains))) == bits(gains)


@pytest.mark.parametrize("cap", [None, math.inf])
def test_unbounded_is_null_and_a_status(cap):
    gains = Gains(random_law("linear"), epsilon=math.inf, upper_bound=cap)
    text = gains_to_text(gains)
    document = json.loads(text, parse_constant=pytest.fail)
    assert (document["format"], document["status"], document["epsilon"]) == (1, "unbounded", None)
    assert bits(gains_from_text(text)) == bits(gains)


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("linear", -10.5), ("polynomial", 15), ("time-varying", 9.5), ("switched", 4)],
)
def test_stored_samples_keep_their_meaning(kind, expected):
    path = SAMPLES / f"{kind}.json"
    gains = load_gains(path)
    assert gains.law.kind == kind
    assert gains.control([[1, 2], [3, 4]]).tolist() == [expected]
    assert gains_to_document(gains) == json.loads(path.read_text())


@pytest.mark.parametrize(
    "text",
    [
        "law: {kind: linear, gain: [[-1, -2]], offset: [0.5]}",
        "Law:\r\n  Kind: Linear\r\n  gain: [−1, '-2']\r\n  offset: 1/2",
        "law: {kind: polynomial, exponents: [[0, 0], [1, 0], [0, 1]], coefficients: [.5, -1, -2]}",
        "law: {kind: time_varying, rules: [{offset: [0.5], state_gains: [[[-1, -2]]]}]}",
    ],
)
def test_hand_written_gains(text):
    gains = gains_from_text(text)
    assert gains.control([3, 4]).tolist() == [-10.5]
    assert (gains.epsilon, gains.guarantee) == (0, None)


LAW = "law: {kind: linear, gain: [[1, 2]]}\n"


@pytest.mark.parametrize(
    ("text", "key", "cause"),
    [
        ("format: 3\nsomething_new: 1", "format", "reads formats 1 to 2, not 3"),
        ("epsilon: 1", None, "missing key `law`"),
        ("law: {kind: linaer}", "law.kind", "did you mean 'linear'"),
        ("law: {kind: linear, gian: [[1]]}", "law.gian", "did you mean 'gain'"),
        ("law: {kind: linear, gain: [[1]], center: [0]}", "law.center", "unknown key"),
        ("law: {kind: linear, gain: [[1, 2], [3]]}", "law.gain[1]", "expected 2 entries"),
        ("law: {kind: linear, gain: [[1]], offset: [1, 2]}", "law.offset", "expected 1 entry"),
        ("law: {kind: linear, gain: []}", "law", "at least one"),
        ('{"law": {"kind": "linear", "gain": [[NaN]]}}', "law.gain[0][0]", "NaN"),
        ('{"law": {"kind": "linear", "gain": [[1.0, true]]}}', "law.gain[0][1]", "a number"),
        (
            "law: {kind: polynomial, exponents: [[0.5]], coefficients: [1]}",
            "law.exponents",
            "whole",
        ),
        (
            "law: {kind: time-varying, rules: [{offset: [0], state_gains: [[[1]], [[1]]]}]}",
            "law.rules[0].state_gains",
            "before step 0",
        ),
        ("law: {kind: time-varying, runs: [{offsets: []}]}", "law.runs[0].offsets", "got none"),
        ("law: {kind: time-varying, runs: [], rules: []}", "law.runs", "only one"),
        (
            "law: {kind: time-varying, state_count: 1, runs: [{offsets: [[0], [0, 1]]}]}",
            "law.runs[0].offsets[1]",
            "expected 1 entry",
        ),
        (
            "law: {kind: time-varying, runs: [{offsets: [[0]], state_gains: [[[1]], [[1]]]}]}",
            "law.runs[0].state_gains",
            "before step 0",
        ),
        (LAW + "states: [x]", "states", "expected 2 entries"),
        (LAW + "epsilon: -1", "epsilon", "0 or more"),
        (LAW + "epsilon: 1\nstatus: unbounded", "epsilon", "null"),
    ],
)
def test_bad_gains_are_refused(text, key, cause):
    with pytest.raises(InputError) as caught:
        gains_from_text(text)
    assert cause in caught.value.cause
    assert caught.value.key == key
    assert caught.value.line is not None


def test_a_failed_save_leaves_the_old_file_alone(tmp_path, monkeypatch):
    path, gains = tmp_path / "gains.json", Gains(random_law("linear"))
    path.write_text("old")
    with pytest.raises(InputError, match="not finite"):
        replace(gains, epsilon=math.nan).save(path)

    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        gains.save(path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("gains.json", "old")]


def test_gains_fit_whatever_problem_they_were_made_for():
    robot = load_problem("robot")
    for kind in KINDS:
        assert check_fit(Gains(random_law(kind), ("x", "y"), fingerprint="other"), robot) is None
    assert check_fit(Gains(random_law("time-varying", 4, 2)), robot, from_step=2) is None


TOO_EAGER = AffineRule(np.zeros(2), np.zeros((1, 2, 2)), np.zeros((1, 2, 2)))


@pytest.mark.parametrize(
    ("gains", "cause"),
    [
        (Gains(random_law("linear"), states=("y", "x")), "order matters"),
        (Gains(random_law("linear"), inputs=("a", "b")), r"problem has \[vx, vy\]"),
        (Gains(LinearLaw(np.ones((1, 2)), np.ones(1))), "2 states to 1 inputs"),
        (Gains(random_law("time-varying", 5)), "covers steps 0 to 4"),
        (Gains(replace(random_law("switched"), takeover=1)), "needs 1 to 5"),
        (Gains(TimeVaryingLaw((TOO_EAGER,) * 6)), "before step 0"),
    ],
)
def test_gains_that_do_not_fit(gains, cause):
    with pytest.raises(InputError, match=cause):
        check_fit(gains, load_problem("robot"))


@pytest.mark.parametrize(
    ("visited", "cause"),
    [
        ([], "shape"),
        ([[1, 2, 3]], "shape"),
        ([[1, 2], [3]], "different lengths"),
        ([["a", "b"]], "not real numbers"),
        (None, "not real numbers"),
        ([[0, 0], [math.nan, 0]], "step 1 is not finite"),
        (np.zeros((7, 2)), "steps 0 to 5"),
    ],
)
def test_control_refuses_bad_states(visited, cause):
    with pytest.raises(InputError, match=cause):
        Gains(random_law("time-varying")).control(visited)


def shared_law(steps, taps=16):
    """A path with one feedback, which has fewer taps in the first steps."""
    rng = np.random.default_rng(1)
    whole = rng.normal(size=(taps + 1, 2, 2)), rng.normal(size=(taps, 2, 2)) / (4 * taps)
    gains = [(whole[0][: k + 1], whole[1][:k]) for k in range(taps + 1)]
    rules = (AffineRule(rng.normal(size=2), *gains[min(k, taps)]) for k in range(steps))
    return TimeVaryingLaw(tuple(rules))


@pytest.mark.parametrize(("steps", "number", "most_bytes"), [(60, 1, 200e3), (2000, 2, 120e3)])
def test_a_shared_feedback_is_stored_once_where_format_1_would_be_large(
    steps, number, most_bytes, tmp_path
):
    path, gains = tmp_path / "gains.json", Gains(shared_law(steps))
    gains.save(path)
    assert json.loads(path.read_text())["format"] == number
    assert path.stat().st_size < most_bytes
    for again in (load_gains(path), gains_from_text(gains_to_text(gains))):
        assert bits(again) == bits(gains)
        assert again.law.rules[16].state_gains is again.law.rules[-1].state_gains


def test_the_sample_of_format_2_keeps_its_meaning():
    path = SAMPLES / "runs.json"
    gains = load_gains(path)
    step = gains.runner()
    assert [step(y).item() for y in ([1, 2], [3, 4], [5, 6])] == [-0.5, -4.25, -8.125]
    assert law_to_document(gains.law, compact=True) == json.loads(path.read_text())["law"]


def test_the_runner_gives_the_documented_sum_and_agrees_with_control():
    gains, states = Gains(shared_law(90, taps=5)), np.random.default_rng(2).normal(size=(90, 2))
    step, inputs = gains.runner(), []
    for k, rule in enumerate(gains.law.rules):
        inputs.append(
            rule.offset
            + sum(gain @ states[k - i] for i, gain in enumerate(rule.state_gains))
            + sum(gain @ inputs[k - 1 - i] for i, gain in enumerate(rule.input_gains))
        )
        given = step(states[k])
        assert given == pytest.approx(inputs[k], abs=1e-12)
        assert given.tolist() == gains.control(states[: k + 1]).tolist()
        given[:] = 0  # As a caller may, to clip it.
    with pytest.raises(InputError, match="steps 0 to 89"):
        step(states[0])


@pytest.mark.parametrize("kind", KINDS)
def test_a_refused_measurement_leaves_the_run_as_it_was(kind):
    gains, states = Gains(random_law(kind)), np.random.default_rng(3).normal(size=(6, 2))
    step = gains.runner()
    for k, state in enumerate(states):
        for bad, cause in [([1.0], "shape"), ([0, math.inf], "not finite"), ("ab", "not real")]:
            with pytest.raises(InputError, match=cause):
                step(bad)
        assert step(state).tolist() == gains.control(states[: k + 1]).tolist()
