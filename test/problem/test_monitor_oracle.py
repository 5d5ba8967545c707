"""The monitor against rtamt, and the unrolled obligations against the monitor."""

import random

import numpy as np
import pytest

from resilient_control import build_problem
from resilient_control.problem.monitor import holds, margin

HORIZON = 7
REGIONS = {
    "box": {"box": {"x": [-1, 1], "y": [-0.5, None]}},
    "wedge": {"polytope": {"G": [[1, 1], [1, -2]], "H": [1, 0.5]}},
    "ball": {"ball": {"center": {"x": 0.5, "y": 0}, "radius": 1.5}},
}
# Each atom as we write it, and as rtamt does.
ATOMS = [
    ("box", "((x >= -1) and (x <= 1) and (y >= -0.5))"),
    ("wedge", "((x + y <= 1) and (x - 2 * y <= 0.5))"),
    ("ball", "(sqrt((x - 0.5) * (x - 0.5) + y * y) <= 1.5)"),
    ("x <= 0.5", "(x <= 0.5)"),
    ("y > 2 * x", "(y > 2 * x)"),
    ("x + y < 0", "(x + y < 0)"),
    ("abs(x - 0.5) <= 1", "(abs(x - 0.5) <= 1)"),
    ("abs(x) - abs(2 * y) / 4 > abs(abs(y) - 1)", "(abs(x) - abs(2 * y) / 4 > abs(abs(y) - 1))"),
    ("max(x, y) >= 1", "((x >= 1) or (y >= 1))"),
    ("-2 * min(x, y) < 1", "((2 * x + 1 > 0) and (2 * y + 1 > 0))"),
]
CONSTANTS = [("true", None), ("false", None)]


def random_formula(rng, depth, atoms):
    if depth == 0:
        return rng.choice(atoms)
    (p, their_p), (q, their_q) = (
        random_formula(rng, below, atoms) for below in (depth - 1, rng.randrange(depth))
    )
    first = rng.randrange(4)
    window = rng.choice(["", f"[{first},{first + rng.randrange(5)}]"])
    # rtamt's own `iff` and `xor` give margins whose signs are no verdicts, and its `unless` needs
    # a window. So these go by their definitions.
    both_ways = f"(({their_p} implies {their_q}) and ({their_q} implies {their_p}))"
    weak = f"((always {their_p}) or ({their_p} until {their_q}))"
    return rng.choice(
        [
            (f"!({p})", f"(not {their_p})"),
            (f"X[{first}] ({p})", "(s_next " * first + f"{their_p}" + ")" * first),
            (f"F{window} ({p})", f"(eventually{window} {their_p})"),
            (f"G{window} ({p})", f"(always{window} {their_p})"),
            (f"({p}) U{window} ({q})", f"({their_p} until{window} {their_q})"),
            (f"({p}) W{window} ({q})", f"({their_p} unless{window} {their_q})" if window else weak),
            (f"({p}) R{window} ({q})", f"(not ((not {their_p}) until{window} (not {their_q})))"),
            (f"({p}) <-> ({q})", both_ways),
            (f"({p}) xor ({q})", f"(not {both_ways})"),
            (f"({p}) & ({q})", f"({their_p} and {their_q})"),
            (f"({q}) | ({p})", f"({their_q} or {their_p})"),
            (f"({p}) -> ({q})", f"({their_p} implies {their_q})"),
        ]
    )


def problem_with(spec):
    system = {"states": ["x", "y"], "inputs": ["u"], "dt": 1, "A": np.eye(2), "B": [1, 0]}
    return build_problem(
        system=system, initial_state=[0, 0], regions=REGIONS, spec=spec, horizon=HORIZON
    )


@pytest.mark.parametrize("seed", range(4))
def test_margins_equal_rtamts(seed):
    rtamt = pytest.importorskip("rtamt")
    rng, traces = random.Random(seed), np.random.default_rng(seed)
    for _ in range(20):
        ours, theirs = random_formula(rng, rng.randint(1, 3), ATOMS)
        oracle = rtamt.StlDiscreteTimeOfflineSpecification()
        for name in "xy":
            oracle.declare_var(name, "float")
        oracle.spec = theirs
        oracle.parse()
        spec = problem_with(ours).spec
        for trace in traces.normal(size=(3, HORIZON + 1, 2)):
            x, y = trace.T.tolist()
            expected = oracle.evaluate({"time": list(range(HORIZON + 1)), "x": x, "y": y})[0][1]
            assert margin(spec, trace) == pytest.approx(expected, abs=1e-12), ours
            assert holds(spec, trace) == (expected > 0), ours


@pytest.mark.parametrize("seed", range(4))
def test_obligations_agree_with_the_monitor(seed):
    rng, traces = random.Random(seed), np.random.default_rng(seed)
    for _ in range(40):
        text, _ = random_formula(rng, rng.randint(1, 4), ATOMS * 3 + CONSTANTS)
        problem = problem_with(text)
        obligations = problem.obligations
        signals = traces.normal(size=(40, HORIZON + 1, 3))
        # Half of the runs lie on a grid, and so often exactly on an edge.
        signals[:20] = np.round(signals[:20] * 2) / 2
        states, margins = signals[..., :2], obligations.margins(signals)
        met = obligations.score(np.where(obligations.met(margins), 1.0, -1.0)) > 0
        assert (met == holds(problem.spec, states)).all(), text
        # Dropping a part that always holds can raise a positive margin, and no other.
        score, expected = obligations.score(margins), margin(problem.spec, states)
        assert (score >= expected - 1e-12).all(), text
        assert score[expected < 0] == pytest.approx(expected[expected < 0], abs=1e-12), text


@pytest.mark.parametrize("seed", range(2))
def test_the_best_branch_is_as_good_as_the_formula_and_suffices_for_it(seed):
    rng, traces = random.Random(seed), np.random.default_rng(seed)
    for _ in range(60):
        text, _ = random_formula(rng, rng.randint(1, 4), ATOMS)
        obligations = problem_with(text).obligations
        scores = traces.normal(size=len(obligations))
        best = obligations.score(scores)
        for enough in (np.inf, best - 0.5) if np.isfinite(best) else ():
            branch = obligations.best_branch(scores, enough)
            assert scores[branch].min() >= min(best, enough), text
            only_those = np.where(np.isin(np.arange(len(scores)), branch), 1.0, -1.0)
            assert obligations.score(only_those) == 1, text


def test_a_trace_that_is_not_finite_meets_nothing():
    trace = np.zeros((HORIZON + 1, 2))
    trace[3, 1] = np.nan
    for text in ("box", "!box", "F !ball"):
        assert not holds(problem_with(text).spec, trace)
