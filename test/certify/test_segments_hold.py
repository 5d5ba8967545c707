"""`clear_segments` against dense sampling, with one mission written in many ways."""

import numpy as np
import pytest

from resilient_control import InputError, build_problem, synthesize

PLANE = {"states": ["x", "y"], "inputs": ["u", "v"], "dt": 1, "A": np.eye(2), "B": np.eye(2)}
SHARES = np.linspace(0, 1, 401)[:, None]

# Each forbids the wall, x in [{a}, {b}] and y in [−{c}, {c}], from step 0 to step 4.
FORMS = [
    "G[0,4] !wall",
    "!F[0,4] wall",
    "G[0,4] ({a} <= x <= {b} -> y > {c} or y < -{c})",
    "G[0,4] (x < {a} or x > {b} or y > {c} or -2 * y > 2 * {c})",
    "G[0,4] (west or east or north or south)",
    "G[0,4] !(strip and band)",
    "!wall and G[0,3] X !wall",
    "!wall and X (!wall and X (!wall and X !wall)) and X[4] !wall",
    "G[0,1] !wall and G[2,4] (strip -> !band)",
    "G[0,1] (!wall and X[2] !wall) and X[4] !wall",
    "G[0,1] !wall and G[0,3] (X !strip or X !band)",
    "G[0,1] !wall and G[0,3] (y > -900 -> X !wall)",
    "G[0,4] (wall -> F[0,1] y > 900)",
    "!(true U[0,4] wall)",
    "!(y < 900 U[0,4] wall)",
    "!wall U[4,4] x > 4 or !wall U[4,4] (x <= 4 and !wall)",
    "(wall -> X y > 900) U[4,4] !wall",
    "y > 900 or G[0,4] !wall",
]


def box(**sides):
    return {"box": sides}


def mission(form, seed, goal="X[4] goal", **options):
    """With the wall's bounds. It stands across the straight way from the start to the goal."""
    random = np.random.default_rng(seed)
    a, width, c = np.round(random.uniform([1.5, 0.1, 1], [2.5, 0.4, 2]), 2).tolist()
    b = round(a + width, 2)
    regions = {
        "wall": box(x=[a, b], y=[-c, c]),
        "strip": box(x=[a, b]),
        "band": box(y=[-c, c]),
        "west": box(x=[-99, a], y=[-99, 99]),
        "east": box(x=[b, 99], y=[-99, 99]),
        "north": box(x=[-99, 99], y=[c, 99]),
        "south": box(x=[-99, 99], y=[-99, -c]),
        "goal": box(x=[4.1, 5], y=[-0.5, 0.5]),
    }
    problem = build_problem(
        system={**PLANE, "input_limits": {"u": [-3, 3], "v": [-3, 3]}},
        initial_state=[0, 0],
        regions=regions,
        spec=f"({form.format(a=a, b=b, c=c)}) and {goal}",
        horizon=5,
        synthesis={"controller": "time-varying", "clear_segments": True, **options},
    )
    return problem, (a, b, c)


def points_between(states):
    """`(runs, steps, 2)` to `(runs, points, 2)`."""
    points = states[:, :-1, None] + SHARES * np.diff(states, axis=1)[:, :, None]
    return points.reshape(len(states), -1, 2)


def depth_in_wall(states, a, b, c):
    x, y = np.moveaxis(points_between(states), -1, 0)
    return np.min([x - a, b - x, c - abs(y)], axis=0).max(axis=1)


def driven(gains, pushes):
    states, inputs = np.zeros((len(pushes), 1, 2)), np.zeros((len(pushes), 0, 2))
    for k in range(pushes.shape[1]):
        sent = gains.law.at(k).input(states, inputs)[:, None]
        states = np.hstack([states, states[:, -1:] + sent + pushes[:, k, None]])
        inputs = np.hstack([inputs, sent])
    return states


def corners(gains, steps):
    return gains.epsilon * np.random.default_rng(0).choice([-1.0, 1.0], (200, steps, 2))


@pytest.mark.parametrize(("seed", "form"), list(enumerate(FORMS)))
def test_proved_gains_keep_every_line_out_of_the_wall(seed, form):
    problem, wall = mission(form, seed)
    gains = synthesize(problem)
    assert gains.epsilon > 0.1
    assert depth_in_wall(driven(gains, corners(gains, 4)), *wall).max() <= 0


@pytest.mark.parametrize(("seed", "form"), list(enumerate(FORMS)))
def test_verdicts_agree_with_dense_sampling(seed, form):
    problem, wall = mission(form, seed, goal="true")
    states = np.random.default_rng(seed).uniform([0, -4], [5, 4], (300, 6, 2))
    depths = depth_in_wall(states[:, :5], *wall)
    met = problem.satisfied_by(states, np.zeros((300, 5, 2)))
    is_plain = abs(depths) > 0.02  # Further than the samples lie apart.
    assert 10 < met.sum() < 290
    assert (met == (depths < 0))[is_plain].all()


@pytest.mark.parametrize("seed", range(2))
def test_the_last_line_of_an_until_is_clear(seed):
    problem, wall = mission("!wall U[0,2] goal", seed, goal="true")
    gains = synthesize(problem)
    assert depth_in_wall(driven(gains, corners(gains, 2)), *wall).max() <= 0


def test_fresh_draws_cross_a_ball_within_the_risk_bound():
    regions = {
        "rock": {"ball": {"center": {"x": 2, "y": 0}, "radius": 0.3}},
        "goal": box(x=[3, 7], y=[-3, 4]),
    }
    problem = build_problem(
        system={**PLANE, "input_limits": {"u": [-5, 5], "v": [-1, 1]}},
        initial_state=[0, 0],
        regions=regions,
        spec="G !rock and X[2] goal",
        synthesis={"controller": "time-varying", "clear_segments": True},
    )
    gains = synthesize(problem, method="scenario", scenarios=20_000, seed=1)
    pushes = gains.epsilon * np.random.default_rng(7).uniform(-1, 1, (4000, 2, 2))
    x, y = np.moveaxis(points_between(driven(gains, pushes))[:, ::4], -1, 0)
    assert (np.hypot(x - 2, y).min(axis=1) <= 0.3).mean() <= gains.risk_bound


def on_a_line(spec, clear_segments=True, **regions):
    system = {"states": ["x"], "inputs": ["u"], "dt": 1, "A": [[1]], "B": [[1]]}
    options = {"controller": "time-varying", "clear_segments": clear_segments}
    return build_problem(
        system=system, initial_state=[0], regions=regions, spec=spec, horizon=3, synthesis=options
    )


@pytest.mark.parametrize(
    ("spec", "is_met"),
    [
        ("G !sheet", False),
        ("G (x < 1.5 or x > 1.5)", False),
        ("G (x <= 1.5 or x >= 1.5)", True),
        ("G (left or right)", True),
        ("G (left or disc)", False),
        ("G[2,3] !sheet", True),
        ("X left and X[2] disc", True),
        ("G F[0,1] !sheet", True),
        ("left U right", True),
        ("left U disc", False),
        ("!sheet U[2,2] X x >= 3", False),
        ("G (sheet -> F[0,1] x >= 3)", True),
        ("G (sheet -> F[0,1] x >= 4)", False),
    ],
)
def test_a_run_over_thin_walls_and_shared_edges(spec, is_met):
    problem = on_a_line(
        spec,
        sheet=box(x=[1.5, 1.5]),
        left=box(x=[-1, 1.5]),
        right=box(x=[1.5, 4]),
        disc={"ball": {"center": {"x": 2.8}, "radius": 1}},
    )
    assert problem.satisfied_by(np.arange(4.0)[:, None], np.ones((3, 1))) == is_met


def random_formula(random, depth):
    if not depth:
        return random.choice(["a", "b", "disc", "!a", "!b", "!disc", "x <= 2", "true"])
    one, other = (random_formula(random, random.integers(depth)) for _ in range(2))
    first = random.integers(2)
    window = random.choice([f"[{first},{first + random.integers(3)}]", ""])
    forms = ["!{}", "{} & {}", "{} | {}", "G{w} {}", "G{w} {}", "F{w} {}", "X {}", "{} U{w} {}"]
    return f"({random.choice(forms).format(one, other, w=window)})"


@pytest.mark.parametrize("seed", range(2))
def test_what_a_proof_asks_implies_the_verdict_and_that_the_spec(seed):
    random, compared = np.random.default_rng(seed), 0
    regions = {"a": box(x=[1, 1.5]), "b": box(x=[1.3, 3])}
    regions["disc"] = {"ball": {"center": {"x": 3}, "radius": 0.4}}
    states, inputs = random.uniform(0, 4, (200, 4, 1)), np.zeros((200, 3, 1))
    states[:50] = states[:50, :1]
    for _ in range(40):
        spec = random_formula(random, 4)
        try:
            problem = on_a_line(spec, **regions)
        except InputError as error:
            assert "cannot cover" in str(error), spec
            continue
        obligations, compared = problem.obligations, compared + 1
        margins = obligations.margins(np.concatenate([states, 0 * states], axis=2))
        asked = obligations.score(np.where(obligations.met(margins), 1.0, -1.0)) > 0
        met = problem.satisfied_by(states, inputs)
        at_steps = on_a_line(spec, False, **regions).satisfied_by(states, inputs)
        assert (asked <= met).all() and (met <= at_steps).all(), spec
        assert (asked == at_steps)[:50].all(), f"a run that stands still crosses nothing: {spec}"
    assert compared > 30


def test_rooms_that_only_touch_can_be_crossed():
    rooms = {"left": box(x=[-1, 1]), "right": box(x=[1, 3])}
    assert synthesize(on_a_line("G (left or right) and X[3] x >= 2", **rooms)).epsilon > 0.49


@pytest.mark.parametrize(
    "spec", ["G[0,1] !wall and X[2] (!wall U x >= 3)", "(x > 0 -> X !wall) and X[2] !wall"]
)
def test_a_line_that_hangs_on_a_choice_between_two_parts_is_refused(spec):
    with pytest.raises(InputError, match="`clear_segments` cannot cover `not wall`"):
        on_a_line(spec, wall=box(x=[1, 2]))


def test_nesting_that_would_explode_is_refused():
    with pytest.raises(InputError, match="with `clear_segments` the formula passes the limit"):
        on_a_line("!wall U " * 20 + "x >= 3", wall=box(x=[1, 2]))
