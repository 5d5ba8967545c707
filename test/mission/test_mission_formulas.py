"""What is forbidden, what is lost and what is left, against the monitor on whole runs."""

import itertools
import random

import numpy as np
import pytest
from mission_cases import crawl

from resilient_control.mission.safety.forbidden import Sweep, broken_by
from resilient_control.mission.safety.remainder import Past
from resilient_control.mission.safety.signals import is_lost
from resilient_control.problem.files.reader import merge_problem
from resilient_control.problem.monitor import holds

HORIZON = 6
REGIONS = {"a": {"box": {"x": [0.5, 2.5]}}, "b": {"ball": {"center": [2, 0], "radius": 0.5}}}
RUNS = np.array(
    [[[x, 0.0] for x in run] for run in itertools.product(range(3), repeat=HORIZON + 1)]
)


def random_formula(draw, depth):
    if not depth:
        return draw.choice(["a", "b", "(x < 1.5)"])
    left, right = (random_formula(draw, draw.randrange(depth)) for _ in range(2))
    first = draw.randrange(3)
    window = draw.choice(["", f"[{first},{first + draw.randrange(4)}]"])
    shapes = ["!{l}", "{l} & {r}", "{l} | {r}", "G{w} {l}", "F{w} {l}", "{l} U{w} {r}", "X {l}"]
    return "(" + draw.choice(shapes).format(l=left, r=right, w=window) + ")"


def test_what_is_left_of_a_formula_judges_every_run_as_the_whole_does():
    draw, still_open = random.Random(0), 0
    for _ in range(250):
        problem = crawl(regions=REGIONS, spec=random_formula(draw, 5), horizon=HORIZON)
        past, run = Past(problem), draw.choice(RUNS)
        for known in sorted(draw.sample(range(1, HORIZON + 1), 2)):
            runs = RUNS[(RUNS[:, :known] == run[:known]).all(axis=(1, 2))]
            left, truth = past.remainder(problem, run[:known]), holds(problem.spec, runs)
            other_past = np.concatenate([2 - runs[:, :known], runs[:, known:]], axis=1)
            assert (holds(left.spec, other_past) == truth).all(), problem.document["spec"]
            assert is_lost(problem, run[:known]) == (left.document["spec"] == "false")
            still_open += truth.any() and not truth.all()
    assert still_open > 50


def line(*xs):
    return np.array([[x, 0.0] for x in xs])


@pytest.mark.parametrize(
    ("spec", "change", "left"),
    [
        ("F b & F (x < -1)", "regions: {b: {ball: {center: [9, 0]}}}", "F[4,6] x < -1"),
        ("G !b", "regions: {b: {ball: {center: [0, 0]}}}", "false"),
        ("G !c", "regions: {c: {box: {x: [1.5, 2.5]}}}", "G[4,6] !c"),
        ("G !c", "spec: G (!c & !b)", "G[4,6] (!c & !b)"),
        ("G !c", "spec: G !c & F b", "G[4,6] !c & F[4,6] b"),
        ("F (b & F[0,3] c)", "horizon: 9", "F[4,5] c | F[4,9] (b & F[0,3] c)"),
    ],
)
def test_the_past_is_judged_by_the_spec_of_its_time(spec, change, left):
    problem = crawl(regions={**REGIONS, "c": {"box": {"x": [7, 8]}}}, spec=spec, horizon=HORIZON)
    remainder = Past(problem).remainder(merge_problem(problem, change), line(0, 1, 2, 1))
    assert remainder.document["spec"] == merge_problem(remainder, {"spec": left}).document["spec"]


@pytest.mark.parametrize(
    ("spec", "past", "path", "broken"),
    [
        ("G !b & F c", [0], [0, 1, 3], "not b"),
        ("G !b & F c", [0], [0, 1, 1.3], None),
        ("G[3,4] !b", [0], [0, 1, 3, 4, 5], None),
        ("!F b", [0], [0, 3], "not eventually b"),
        ("G (x <= 4)", [0], [0, 3, 5], "x <= 4"),
        ("G (x <= 4)", [3], [3, 3.95, 3], "x <= 4"),
        ("G (x <= 4)", [3.999], [3.999, 3.8], None),
        ("G (x <= 4)", [2], [2, 3, 3.95], None),
        ("G (x <= 1 | x >= 0.5 & x <= 4)", [0], [0, 2, 3], None),
        ("G (x <= 1 | x >= 1.5)", [0], [0, 2, 3], "x <= 1 or x >= 1.5"),
        ("!b U c", [0], [0, 3], "not b until c"),
        ("!b U c", [7.5, 0], [0, 3], None),
        ("G[2,4] c", [0], [0, 1, 2, 3], None),
        ("G[1,4] c", [7.5, 7.5], [7.5, 7.5, 6], "c"),
        ("G (c -> G[0,2] !b)", [7.5, 5], [5, 1], "not c or always[0,2] not b"),
        ("G (c -> G[0,2] !b)", [7.5, 5, 5], [5, 1], None),
    ],
)
def test_what_a_formula_forbids(spec, past, path, broken):
    problem = crawl(regions={**REGIONS, "c": {"box": {"x": [7, 8]}}}, spec=spec, horizon=HORIZON)
    sweep = Sweep.along(line(*past), line(*path), np.full(2, 0.1))
    assert broken_by(problem.spec, sweep) == broken


def test_a_sweep_that_is_called_clear_is_clear_at_every_point():
    rng, verdicts = np.random.default_rng(1), []
    regions = {
        "rock": {"ball": {"center": [0.5, 0.5], "radius": 0.3}},
        "wall": {"box": {"x": [-0.5, -0.49], "y": [-1, 0.5]}},
        "floor": {"ball": {"center": [0, 0], "radius": 1.5}},
    }
    problem = crawl(regions=regions, spec="G (floor & !rock & !wall)", horizon=1)
    shares = np.linspace(0, 1, 400)[:, None, None]
    for _ in range(300):
        path = rng.uniform(-1, 1, (2, 2))
        ends = path[1] + 0.1 * np.array(list(itertools.product([-1, 0, 1], repeat=2)))
        points = path[0] + shares * (ends - path[0])
        is_clear = holds(problem.spec, points[..., None, :]).all()
        called = broken_by(problem.spec, Sweep.along(path[:1], path, np.full(2, 0.1))) is None
        assert is_clear or not called
        verdicts.append((is_clear, called))
    assert verdicts.count((True, False)) < verdicts.count((True, True)) / 5
