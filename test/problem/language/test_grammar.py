"""Expressions and formulas as text."""

import math

import numpy as np
import pytest

from resilient_control import InputError, build_problem
from resilient_control.problem.files.reader import read_problem
from resilient_control.problem.formula import describe
from resilient_control.problem.language.arithmetic import constant_value
from resilient_control.problem.monitor import holds, margin


def problem_with(spec, states=("x", "y"), inputs=("u",), regions="abc", horizon=9):
    return build_problem(
        system={"states": states, "inputs": inputs, "dt": 0.1, "next": list(states)},
        initial_state=[0] * len(states),
        regions={name: {"box": {states[0]: [0, 1]}} for name in regions},
        spec=spec,
        horizon=horizon,
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3", 7),
        ("8 - 4 - 2", 2),
        ("8 / 4 / 2", 1),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2 ** -1 * 4", 2),
        ("1 - -1 + +1", 3),
        ("10⁻³", 1e-3),
        ("2·π", 2 * math.pi),
        ("√(16)", 4),
        ("2 / ½", 4),
        ("min(3, 1, 2) + max(0,5)", 6),
        ("abs(-2) * exp(log(3))", 6),
        ("sin(1) / cos(1) - tan(1) + tanh(1)", math.tanh(1)),
        (" - ".join(["1"] * 3000), -2998),
    ],
    ids=lambda value: str(value)[:30],
)
def test_arithmetic(text, value):
    assert constant_value(text, {}) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os')", "unexpected"),
        ("eval(1)", "unknown function"),
        ("sin(1, 2)", "one argument"),
        ("max(1)", "two or more"),
        ("max(1, 0,5)", "decimal comma"),
        ("sqrt(0,1)", "decimal comma"),
        ("sin + 1", "parentheses"),
        ("log(-1)", "no finite value"),
        ("9^9^9", "no finite value"),
        ("min(1, 1e999)", "too large"),
        ("1 < 2", "not a condition"),
        ("1½", "operator is missing"),
        ("2 pi", "operator is missing"),
        ("(1 + 2", "is missing"),
        ("", "empty"),
    ],
)
def test_bad_arithmetic(text, cause):
    with pytest.raises(InputError, match=cause):
        constant_value(text, {})


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("a | b & c", "a or (b and c)"),
        ("a & b U c", "a and (b until c)"),
        ("!a U[1,2] G b", "not a until[1,2] always b"),
        ("G a & b", "always a and b"),
        ("a U b U c", "a until (b until c)"),
        ("a | b -> c", "not (a or b) or c"),
        ("a -> b -> c", "not a or (not b or c)"),
        ("X X[2] !F[1:3] a", "next[1] next[2] not eventually[1,3] a"),
        ("G[0, 0.3 / dt] a", "always[0,3] a"),
        ("F[0,∞] a", "eventually a"),
        ("!x<=1.0&TRUE", "not x <= 1 and true"),
        ("(x + 1) * 2 >= y | (x < 0)", "(x + 1) * 2 >= y or x < 0"),
        ("G 0 <= x < 1", "always (0 <= x and x < 1)"),
        ("X -x >= 1", "next[1] -x >= 1"),
    ],
)
def test_precedence(text, meaning):
    assert describe(problem_with(text).spec) == meaning


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("G G", "always G"),
        ("F G", "eventually G"),
        ("F G G & G", "eventually always G and G"),
        ("G[0,2] (G | U)", "always[0,2] (G or U)"),
        ("G U", "always U"),
        ("G U U", "G until U"),
        ("G U[0,2] G", "G until[0,2] G"),
        ("G U & G", "always U and G"),
        ("U U G", "U until G"),
        ("X X >= x", "next[1] X >= x"),
        ("X - x <= 1", "X - x <= 1"),
        ("X (-x <= 1)", "next[1] -x <= 1"),
        ("next -x <= 1", "next[1] -x <= 1"),
        ("x <= X U G", "x <= X until G"),
    ],
)
def test_operator_letters_may_be_names(text, meaning):
    problem = problem_with(text, states=("X", "x"), inputs=("F",), regions="GU")
    assert describe(problem.spec) == meaning
    assert describe(read_problem(problem.document).spec) == meaning


@pytest.mark.parametrize(
    ("text", "marked", "cause"),
    [
        ("a & & b", "& b", "unexpected"),
        ("a & aa", "aa", "did you mean 'a'"),
        ("a & x", "x", "is a state"),
        ("a b", "b", "operator is missing"),
        ("a &", "", "ends too early"),
        ("x + 1", "x + 1", "not a number"),
        ("alwyas(a)", "alwyas(a)", "did you mean 'always'"),
        ("G x + u <= 1", "u <= 1", "is an input"),
        ("G x * y <= 1", "x * y <= 1", "linear"),
        ("x (y + 1) <= 1", "x (y + 1) <= 1", "operator is missing"),
        ("x <= 0,5", ",5", "decimal comma"),
        ("x == 1", "== 1", "compare with"),
        ("G[4,2] a", "[4,2] a", "swapped"),
        ("G[0,1.5] a", "1.5] a", "whole steps"),
        ("G[-1,1] a", "-1,1] a", "whole steps"),
        ("G[0,x] a", "x] a", "constant"),
        ("F[3] a", "[3] a", "first and a last"),
        ("X[1,2] a", "[1,2] a", "one count"),
    ],
)
def test_a_formula_error_has_a_caret(text, marked, cause):
    with pytest.raises(InputError, match=cause) as caught:
        problem_with(text)
    *_, shown, caret = caught.value.cause.splitlines()
    assert (shown.strip(), shown[caret.index("^") :]) == (text, marked)


@pytest.mark.parametrize(
    ("text", "horizon"),
    [("X a", 1), ("G[0,3] F[1,2] a", 5), ("a U[2,4] X b", 5), ("G a & X[6] b", 6)],
)
def test_the_default_horizon(text, horizon):
    assert problem_with(text, horizon=None).horizon == horizon


def test_only_top_level_windows_must_fit_the_horizon():
    assert problem_with("G[0,9] F[0,5] a").horizon == 9
    with pytest.raises(InputError, match="reaches 10"):
        problem_with("a | !(b U[0,10] c)")


def test_comparisons_on_their_edge():
    edge = np.array([[3.0, 2.0]] * 10)
    verdicts = {
        sign: bool(holds(problem_with(f"x {sign} 1.5 * y").spec, edge))
        for sign in ("<=", ">=", "<", ">")
    }
    assert verdicts == {"<=": True, ">=": True, "<": False, ">": False}
    assert margin(problem_with("2 * (x - 1) >= y / 4").spec, edge) == 3.5
