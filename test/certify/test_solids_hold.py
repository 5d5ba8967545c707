"""A body against solid regions and maps: verdicts by brute force, and proofs under attack."""

import numpy as np
import pytest
from floors import least_gap, random_floor, save, trip, two_rooms
from mission_cases import along

from resilient_control import Gains, InputError, build_problem, synthesize, verify
from resilient_control.mission.safety.forbidden import Sweep, broken_by
from resilient_control.problem.files.reader import merge_problem, read_problem
from resilient_control.problem.monitor import holds, margin

SQUARE = {"box": {"x": [0, 1], "y": [0, 1]}}
SHAPES = {
    "box": (SQUARE, lambda x, y: (abs(x - 0.5) <= 0.5) & (abs(y - 0.5) <= 0.5)),
    "thin": ({"box": {"x": [0, 0], "y": [0, 1]}}, lambda x, y: (x == 0) & (abs(y - 0.5) <= 0.5)),
    "open": ({"box": {"x": [0, 1], "y": [0, None]}}, lambda x, y: (abs(x - 0.5) <= 0.5) & (y >= 0)),
    "half": ({"polytope": {"G": [[-2, -2]], "H": [-2]}}, lambda x, y: x + y >= 1 - 1e-9),
    "ball": ({"ball": {"center": [0, 0], "radius": 0.5}}, lambda x, y: x * x + y * y <= 0.25),
    "wedge": (
        {"polytope": {"G": [[-1, 0], [0, -3], [1, 2], [1, 1]], "H": [0, 0, 1, 9]}},
        lambda x, y: (x >= 0) & (y >= 0) & (x + 2 * y <= 1 + 1e-9),
    ),
}


def past(rock, spec="always not rock", start=(-1, -1), horizon=1, regions=(), **body):
    system = {"states": ["x", "y"], "inputs": ["a", "b"], "dt": 1, "ode": {"x": "a", "y": "b"}}
    return build_problem(
        system=system
        | {"body": {"radius": 0.3} | body, "input_limits": {"a": [-2, 2], "b": [-2, 2]}},
        initial_state=start,
        regions={"rock": rock | {"solid": True}, **dict(regions)},
        spec=spec,
        horizon=horizon,
    )


def slide(state, sent):
    return state + 0.5 * sent


@pytest.mark.parametrize("shape", SHAPES)
def test_a_verdict_is_that_of_the_swept_disc(shape):
    rock, contains = SHAPES[shape]
    x, y = np.meshgrid(*[np.arange(-150, 251) / 100] * 2)
    inside = np.column_stack([x[contains(x, y)], y[contains(x, y)]])
    from scipy.spatial import KDTree

    runs = np.random.default_rng(0).uniform(-1, 2, (300, 2, 2))
    points = runs[:, :1] + np.linspace(0, 1, 200)[:, None] * np.diff(runs, axis=1)
    gaps = KDTree(inside).query(points, distance_upper_bound=0.4)[0] - 0.3
    for spec, room in [("always not rock", gaps.min(axis=1)), ("next rock", -gaps[:, -1])]:
        problem, is_plain = past(rock, spec), abs(room) > 0.015
        assert 10 < (room[is_plain] > 0).sum() < is_plain.sum() - 10
        assert (holds(problem.judged, runs) == (room > 0))[is_plain].all()
        signals = np.pad(runs, [(0, 0), (0, 0), (0, 2)])
        if shape != "half":
            scores = problem.obligations.score(problem.obligations.margins(signals))
            assert ((scores > 0) == (room > 0))[is_plain].all()


def test_a_lookahead_grants_neither_a_touch_nor_a_miss_that_is_in_doubt():
    def verdicts(spec, lookahead):
        runs = np.array([[[x, 0.5]] * 2 for x in (-0.41, -0.39, -0.21, -0.19, 0.09, 0.11)])
        return holds(past(SQUARE, spec, lookahead=lookahead).judged, runs).tolist()

    assert verdicts("not rock", 0.1) == verdicts("rock -> false", 0.1) == [True] + [False] * 5
    assert verdicts("rock", 0.1) == verdicts("not not rock", 0.1) == [False] * 3 + [True] * 3
    assert verdicts("rock", 0.4) == [False] * 5 + [True]


def test_only_the_lines_past_solid_regions_are_judged():
    regions = {"rug": {"box": {"x": [-1, 4], "y": [-1, 2]}}}
    over_the_rug, over_the_rock = np.array([[[3, -2], [3, 3]], [[0.5, -2], [0.5, 3]]])
    for spec in ("always not (rock or rug)", "always (x >= 9 or not rock and not rug)"):
        judged = past(SQUARE, spec, regions=regions).judged
        assert holds(judged, over_the_rug)
        assert not holds(judged, over_the_rock)
        assert not holds(judged, over_the_rug * [1, 0.5])


@pytest.mark.parametrize(
    ("changes", "key", "cause"),
    [
        ("system: {body: {radius: -1}}", "system.body.radius", "0 or more"),
        ("system: {body: {lookahead: .nan}}", "system.body.lookahead", "NaN"),
        ("system: {body: {position: [x, z]}}", "system.body.position[1]", "unknown state 'z'"),
        ("system: {body: {position: [x, x]}}", "system.body.position", "two different"),
        ("system: {body: {width: 1}}", "system.body.width", "unknown key"),
        ("regions: {dock: {solid: maybe}}", "regions.dock.solid", "true or false"),
        ("regions: {walls: {solid: false}}", "regions.walls.solid", "always solid"),
        ("spec: eventually walls", "spec", "can only be avoided"),
        (
            "{system: {states: [x, y, z], ode: {z: 0}}, initial_state: {z: 0}, "
            "regions: {shelf: {box: {z: [1, 2]}, solid: true}}}",
            "regions.shelf.solid",
            "cannot bound `z`",
        ),
    ],
)
def test_bad_values_are_refused_by_key(tmp_path, changes, key, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        merge_problem(trip(save(tmp_path, two_rooms())), changes)
    assert refusal.value.key == key


def test_a_solid_region_stays_solid_when_it_moves():
    moved = merge_problem(past(SQUARE), "regions: {rock: {ball: {center: [0, 0], radius: 1}}}")
    assert margin(read_problem(moved.document).spec, np.full((2, 2), [2, 0])) == pytest.approx(0.7)


@pytest.mark.parametrize("seed", range(4))
def test_a_maps_margins_are_those_of_its_cells(tmp_path, seed):
    floor, random = random_floor(tmp_path, seed), np.random.default_rng(seed)
    starts = floor.place(*random.uniform([-0.2, -0.2], [6.2, 4.2], (80, 2)).T).T
    runs = np.stack([starts, starts + random.normal(0, 0.5, starts.shape)], axis=1)
    found = margin(trip(floor, spec="always not walls", horizon=1).judged, runs)
    truth = np.array([floor.gap(run, samples=200) for run in runs]) - 0.2
    assert np.maximum(found, -0.2) == pytest.approx(truth, abs=5e-3)
    assert 10 < (found > 0).sum() < 70


@pytest.mark.parametrize("across", [0.0, 0.3, 1.0, 2.5])
def test_the_proof_at_a_corner_loses_nothing(across):
    """A dead-beat law's tube is the square of ε, so the truth is a quadratic's root."""
    corner = np.array([-0.5 - across / 10, -0.5])
    law = along(np.array([corner] * 3), 1)
    proof = verify(past(SQUARE, start=corner, horizon=2), Gains(law))
    assert np.linalg.norm(corner + proof.epsilon) == pytest.approx(0.3, rel=1e-6)
    assert proof.breaks_at == pytest.approx(proof.epsilon, rel=1e-3)


def test_the_proof_follows_a_tube_that_slants():
    """One push moves x and y alike, and so along the wall and not into it."""
    system = {"states": ["x", "y", "w"], "inputs": ["a"], "dt": 1, "body": {"radius": 0.3}}
    system |= {"next": {"x": "w", "y": "w", "w": "a"}, "disturbance": [0, 0, 1]}
    problem = build_problem(
        system=system,
        initial_state=[0, 0, 0],
        regions={"rock": {"box": {"x": [0.5, 1], "y": [-1, -0.5]}, "solid": True}},
        spec="always (not rock and x <= 2)",
        horizon=3,
    )
    from resilient_control.laws.affine import LinearLaw

    proof = verify(problem, Gains(LinearLaw(np.zeros((1, 3)), np.zeros(1))))
    assert proof.epsilon == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize("seed", range(2))
def test_no_push_within_epsilon_gets_the_body_to_a_wall(tmp_path, seed):
    floor = random_floor(tmp_path, seed)
    problem = trip(floor)
    gains = synthesize(problem)
    attack = floor, gains, slide, problem.initial_state, problem.horizon
    assert least_gap(*attack, gains.epsilon) > 0.2
    assert least_gap(*attack, 1.1 * gains.epsilon) < 0.2
    assert gains.epsilon <= verify(problem, gains).breaks_at < 1.1 * gains.epsilon


def test_nor_does_it_while_the_noise_hides_it(tmp_path):
    floor, delay = random_floor(tmp_path, 3), 1
    problem = trip(floor, system={"noise": [0.03, 0.03], "delay": delay})
    gains = synthesize(problem)
    attack = floor, gains, slide, problem.initial_state, problem.horizon, gains.epsilon
    assert least_gap(*attack, 0.03, delay) > 0.2 > least_gap(*attack, 0.04, delay)


def test_the_proof_holds_for_a_nonlinear_plant_on_a_map(tmp_path):
    floor = save(tmp_path, two_rooms((24, 32)), origin=(1.0, -2.0, 0.5))
    bent = {"x": "x + 0.5 * vx + 0.05 * sin(y)", "y": "y + 0.5 * vy * (1 + 0.1 * cos(x))"}
    problem = trip(floor, (2, 2), (4.2, 2), system={"ode": None, "next": bent}, horizon=12)
    gains = synthesize(problem)

    def step(state, sent):
        return state + 0.5 * sent * [1, 1 + 0.1 * np.cos(state[0])] + [0.05 * np.sin(state[1]), 0]

    attack = floor, gains, step, problem.initial_state, problem.horizon
    assert least_gap(*attack, gains.epsilon) > 0.2 > least_gap(*attack, 1.3 * gains.epsilon)


def test_the_guard_sees_a_wall_between_two_steps(tmp_path):
    spec = trip(save(tmp_path, two_rooms())).spec

    def objection(y, spread=0.0):
        path = np.array([[2.5, y], [3.6, y], [4, y]])
        return broken_by(spec, Sweep.along(path[:1], path, np.full(2, spread)))

    assert objection(2.0) is objection(1.9) is None
    assert objection(1.0) == objection(1.75) == objection(1.9, spread=0.3) == "not walls"
