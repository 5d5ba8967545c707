"""What people type from other tools is read as they mean it, or they are told how to write it."""

import itertools
import math

import numpy as np
import pytest
from test_grammar import problem_with

from resilient_control import InputError, build_problem, synthesize
from resilient_control.problem.files.reader import read_problem
from resilient_control.problem.formula import describe
from resilient_control.problem.language.arithmetic import constant_value
from resilient_control.problem.monitor import holds, margin

SAME = {
    "G a & F b": [
        "[] a && <> b",
        r"[]a /\ <>b",
        "alw a and ev (b)",
        "out = always(a) and eventually(b);",
        "phi := globally a and finally b",
        r"$\Box a \land \Diamond b$",
        r"\mathbf{G}\,a \wedge \mathbf{F}\left(b\right)",
    ],
    "G[2,5] x > 2": [
        "alw_[2,5] (x[t] > 2)",
        "G[2..5] x(k) > 2",
        "[]_[2;5] x(t) > 2",
        "always[0.2s:500ms] x > 2",
        "G[0.2s..0.6s) x > 2",
        r"\square_{[2, 6)} x \gt 2",
    ],
    "F[2,inf] a": ["F[2..] a", "F[2:$] a", "F[2, inf) a", r"\lozenge_{[2,\infty)} a"],
    "G F[0,2] X a": ["GF[0,2] X a", "[]<>[0,2] s_next a"],
    "(!a | b) & (a | !b)": [
        "a <-> b",
        "a iff b",
        "a<=>b",
        "a ↔ b",
        r"a \iff b",
        r"a \Leftrightarrow b",
    ],
    "(a | b) & (!a | !b)": ["a xor b", "a ⊕ b", "a XOR b"],
    "G[0,3] a | a U[1,3] b": ["a W[1,3] b", "a unless[1:3] b", r"a \mathcal{W}_{[1,3]} b"],
    "!(!a U !b)": ["a R b", "a release b", "a ℛ b"],
    "(a & b) <-> (b -> c)": ["a & b <-> b -> c"],
    "(a W (b R c)) & a": ["a W b R c & a"],
    "a -> b | c": [r"a --> b \/ c", r"a \to b \lor c", r"a \implies b \vee c"],
    "x <= 4 & x >= 2": ["abs(x - 3) <= 1", "1 >= np.abs(x - 3)"],
    "x > 4 | x < 2": ["abs(x - 3) > 1"],
}


@pytest.mark.parametrize("plain", SAME)
def test_other_tools_spellings(plain):
    meaning = describe(problem_with(plain).spec)
    for text in SAME[plain]:
        problem = problem_with(text)
        assert describe(problem.spec) == meaning, text
        assert describe(read_problem(problem.document).spec) == meaning, text


@pytest.mark.parametrize(
    ("text", "truth"),
    [
        ("a W b", lambda a, b: all(a[k] or any(b[: k + 1]) for k in range(4))),
        ("a R b", lambda a, b: all(b[k] or any(a[:k]) for k in range(4))),
        ("a R[1,2] b", lambda a, b: all(b[k] or any(a[:k]) for k in (1, 2))),
        ("G (a <-> b)", lambda a, b: a == b),
        ("a xor b xor X a <-> X b", lambda a, b: (a[0] ^ b[0] ^ a[1]) == b[1]),
    ],
)
def test_operators_mean_what_their_definitions_say_on_every_trace(text, truth):
    spec = problem_with(text.replace("a", "(x > 0)").replace("b", "(y > 0)"), horizon=3).spec
    pairs = list(itertools.product(itertools.product([0, 1], repeat=4), repeat=2))
    verdicts = holds(spec, np.swapaxes(pairs, 1, 2) - 0.5)
    assert verdicts.tolist() == [truth(a, b) for a, b in pairs]


def test_the_faces_of_abs_read_back_exactly():
    spec = problem_with("abs(x / 3 - 0.1) + max(y, -x / 7, 1e-20) < 1 / 3").spec
    traces = np.random.default_rng(0).normal(size=(50, 10, 2))
    assert (margin(problem_with(describe(spec)).spec, traces) == margin(spec, traces)).all()


def test_abs_in_a_mission_gives_the_exact_epsilon():
    system = {"states": ["x"], "inputs": ["u"], "dt": 1, "A": 1, "B": 1}
    gains = synthesize(build_problem(system=system, initial_state=[0], spec="X abs(x - 3) <= 1"))
    assert (gains.epsilon, gains.guarantee) == (pytest.approx(1, rel=1e-5), "exact")


def test_both_sides_of_iff_keep_a_lookahead_on_the_safe_side():
    system = {"states": ["x", "y"], "inputs": ["u"], "dt": 1, "next": ["x", "y"]}
    system["body"] = {"radius": 0.5, "lookahead": 0.2}
    rock = {"rock": {"ball": {"center": [0, 0], "radius": 1}, "solid": True}}
    for other, expected in (("true", [True, False, False]), ("false", [False, False, True])):
        spec = f"X (rock <-> {other})"
        problem = build_problem(system=system, initial_state=[9, 0], regions=rock, spec=spec)
        traces = np.array([[[9, 0], [x, 0]] for x in (1.2, 1.5, 1.8)])
        assert holds(problem.spec, traces).tolist() == expected


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("G W", "always W"),
        ("G W U R", "always W until R"),
        ("G R & iff", "always R and iff"),
        ("G W GF", "always G or (G until GF)"),
        ("W W W", "always W or (W until W)"),
        ("R R R", "not (not R until not R)"),
        ("iff iff xor", "(not iff or xor) and (iff or not xor)"),
        ("GF U ev & F once", "(GF until ev) and eventually once"),
        ("abs(abs) <= 1 & G atan - w <= 1", "(abs <= 1 and abs >= -1) and always atan - w <= 1"),
    ],
)
def test_new_words_are_still_free_to_be_names(text, meaning):
    regions = ["G", "W", "R", "iff", "xor", "GF", "ev", "once"]
    problem = problem_with(text, states=("abs", "atan", "w"), regions=regions)
    assert describe(problem.spec) == describe(read_problem(problem.document).spec) == meaning


TOLD = {
    "looks into the past": [
        "historically a",
        "historically[0,5] (x > 1)",
        "G (a -> once(x > 1))",
        "a since b",
        "x > 1 S[0,2] b",
        "H not a",
        "rise(a)",
        "prev(x) <= x",
    ],
    "square brackets": ["G(0,5) a", "F<=5 a", "G_{0,5} a", "G[0 5] a", "a U<=5 b", "alw_(0,5] a"],
    "give a band": ["x == 1", "x = 1", "x != 1", "x <> 1", "a == b"],
    "Write `abs": ["|x - 3| <= 1", "G (x + |y| <= 1)"],
    "`ball` region": ["norm(x, y) <= 1", "‖x‖ <= 1", "||x|| <= 1"],
    "name a region such as": ["x^2 + y^2 <= 1", "abs(x) * y <= 1"],
    "stands alone": ["x in a", "x ∈ a"],
    "no index": ["x[0] <= 1", "x[t+1] <= 1", "x(1) <= 1"],
    "add parentheses": ["a -> b <-> c", "a | b xor c", "a xor b -> c"],
    "is a region, not a number": ["a + b", "a ^ b", "a <- b"],
    "between its operands": ["And(a, b)", "until(a, b)"],
    "one formula": ["p = x > 1; out = always p", "G a; F b"],
    "needs a space: `GF a`": ["GFa"],
    "word that you mean": ["a V b", "a v b"],
    "`q U [(]p and q[)]`": ["a M b"],
    "`always not p`": ["never a"],
    "`p -> q`": ["if a then b"],
    "did you mean 'eventually'": ["eventualy[0,5] a", "eventualy (x > 1)"],
    "did you mean 'until'": ["a untill b"],
    "radians": ["x <= 30 deg", "x <= 30°"],
    "takes no unit": ["x <= 1 m", "x < 1.5m/s"],
    "`inf` stands for the horizon": ["G[0,T] a", "G[0,end] a"],
    "window is empty": ["G[2,2) a"],
}


@pytest.mark.parametrize("advice", TOLD)
def test_the_rest_is_told_how_to_write_it(advice):
    for text in TOLD[advice]:
        with pytest.raises(InputError, match=advice):
            problem_with(text)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("asin(0.3) + arccos(0.4)", math.asin(0.3) + math.acos(0.4)),
        ("np.arctan(2) + math.atan2(1, -2) * np.pi", math.atan(2) + math.atan2(1, -2) * math.pi),
        ("sinh(2) / cosh(1)", math.sinh(2) / math.cosh(1)),
        ("ln(2) + log10(1000) + log2(16)", math.log(2) + 7),
        ("pow(2, 3) .* hypot(3, 4) ./ 2^{3 - 1} .^ 1", 10),
        ("clip(5, -1, 2) + clip(-5, -1, 2) + fabs(-3)", 4),
        (r"rad2deg(deg2rad(30)) \cdot \cos(\pi) /\pi", -30 / math.pi),
    ],
)
def test_functions(text, value):
    assert constant_value(text, {}) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sign(1)", "`sign` jumps"),
        ("floor(1)", "`floor` jumps"),
        ("5 % 2", "remainder jumps"),
        ("sat(1)", "clip"),
        ("atan(1, 2)", "atan2"),
        ("sin^2(1)", r"sin\(x\)\^2"),
        ("tan^-1(1)", "inverse"),
        ("sin 1", "in parentheses"),
        ("asin(2)", "no finite value"),
        ("sin(t)", "add a state"),
        ("e^2", r"exp\(1\)"),
        ("1 if 2 else 3", "`if` is not read"),
        *((f"{name}(1)", "unknown function") for name in ("sinc", "asinh", "atanh", "expm", "tg")),
    ],
)
def test_no_other_function_is_suggested(text, cause):
    with pytest.raises(InputError, match=cause) as caught:
        constant_value(text, {})
    assert "did you mean" not in caught.value.cause


@pytest.mark.parametrize(
    "spec",
    [
        "x <= 1 W y >= 2 and X[3] abs(x - 2) <= 0.5",
        "y >= 2 R x <= 1 and X[3] abs(x - 2) <= 0.5",
        "G (x >= 1 <-> y >= 1) and X[3] abs(x - 2) + abs(y - 2) <= 1",
        "G[1,3] (x >= 1 xor y >= 1) and G abs(x - y) <= 3 and X[3] abs(x) >= 2",
    ],
)
def test_gains_for_the_new_operators_hold_at_every_corner(spec):
    system = {"states": ["x", "y"], "inputs": ["u", "v"], "dt": 1, "A": np.eye(2), "B": np.eye(2)}
    system["input_limits"] = {"u": [-2, 2], "v": [-2, 2]}
    problem = build_problem(system=system, initial_state=[0, 0], spec=spec)
    gains = synthesize(problem, controller="time-varying")
    assert gains.epsilon > 0.2
    for signs in itertools.product([-1, 1], repeat=6):
        step, states, inputs = gains.runner(), [problem.initial_state], []
        for push in np.reshape(signs, (3, 2)) * gains.epsilon:
            inputs.append(step(states[-1]))
            states.append(states[-1] + inputs[-1] + push)
        assert problem.satisfied_by(np.array(states), np.array(inputs))
