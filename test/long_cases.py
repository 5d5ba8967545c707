"""Long missions for a point that drives round a circle, and the kinds of law that steer it."""

import numpy as np
from independent import Case

from resilient_control.laws.affine import AffineRule, TimeVaryingLaw

DT = 0.2
LAWS = ("open loop", "regulator", "slow", "rebuilding", "varying", "varying rebuilding", "drifting")


def circuit(steps, kind, inertia=False, walls=0, balls=0, seed=0):
    """A case, and a law of this kind. Walls are slanted faces, and balls are obstacles."""
    random = np.random.default_rng(seed)
    A, B = np.eye(2), DT * np.eye(2)
    states, lines = ["x", "y"], [f"x + {DT} * a", f"y + {DT} * b"]
    angles = np.arange(steps + 2) / 40
    path = 5 * np.column_stack([np.cos(angles), np.sin(angles)])
    inputs = np.diff(path, axis=0) / DT
    if inertia:
        A, B = np.eye(4) + DT * np.eye(4, k=2), DT * np.eye(4, 2, k=-2)
        states = ["x", "y", "v", "w"]
        lines = [f"x + {DT} * v", f"y + {DT} * w", f"v + {DT} * a", f"w + {DT} * b"]
        path, inputs = np.hstack([path[:-1], inputs]), np.diff(inputs, axis=0) / DT
    goal = dict(zip("xy", path[steps, :2] + 0.1, strict=True))
    regions = {
        "room": {"box": {"x": (-5.5, 5.6), "y": (-5.7, 5.8)}},
        "goal": {"ball": {"center": goal, "radius": 0.8}},
    }
    formula = ("&", ("G", 0, steps, ("in", "room")), ("F", steps, steps, ("in", "goal")))
    if walls:
        normals = np.zeros((walls, len(states)))
        turns = random.uniform(0, 2 * np.pi, walls)
        normals[:, :2] = np.column_stack([np.cos(turns), np.sin(turns)])
        regions["walls"] = {"polytope": {"G": normals, "H": random.uniform(5.4, 6, walls)}}
        formula = ("&", formula, ("G", 0, steps, ("in", "walls")))
    clear = []
    for i, turn in enumerate(random.uniform(0, 2 * np.pi, balls)):
        center = dict(zip("xy", 4 * np.array([np.cos(turn), np.sin(turn)]), strict=True))
        regions[f"post{i}"] = {"ball": {"center": center, "radius": random.uniform(0.3, 0.7)}}
        clear.append(("!", ("in", f"post{i}")))
    while len(clear) > 1:
        clear = [*clear[2:], ("&", *clear[:2])]
    formula = ("&", formula, ("G", 0, steps, clear[0])) if clear else formula
    weights = np.array([1.0, 0.5, 0.5, 1.0][: len(states)])
    case = Case(states, ["a", "b"], lines, weights, (-8, 8), path[0], steps, regions, formula)
    return case, _round_path(path, inputs[:steps], _gains(kind, A, B, steps, random))


def _gains(kind, A, B, steps, random):
    """Each step's gains on the states and the inputs."""
    n, no_inputs = len(A), np.zeros((0, 2, 2))
    gain = -np.hstack([np.eye(2), 1.5 * np.eye(2)])[:, :n] + 0.1 * random.normal(size=(2, n))
    if kind in ("open loop", "regulator", "slow"):
        strength = {"open loop": 0.0, "regulator": 1.0, "slow": 0.02}[kind]
        return [(strength * gain[None], no_inputs)] * steps
    if kind in ("varying", "drifting"):
        strength = 1.0 if kind == "varying" else 1e-3
        return [(strength * (1.5 + np.sin(k)) * gain[None], no_inputs) for k in range(steps)]
    # Each disturbance is rebuilt from the states and inputs, and undone within some steps.
    answers = [_undoing(A, B, lags) for lags in ((16,) if kind == "rebuilding" else (16, 9, 12))]
    gains = []
    for k in range(steps):
        on_states, on_inputs = np.zeros((17, 2, n)), np.zeros((16, 2, 2))
        for age in range(min(k, 16)):
            answer = answers[(k - age) % len(answers)][age]
            on_states[age : age + 2] += [answer, -answer @ A]
            on_inputs[age] -= answer @ B
        gains.append((on_states[: k + 1], on_inputs[:k]))
    return gains if len(answers) > 1 else gains[:16] + gains[16:17] * (steps - 16)


def _undoing(A, B, lags):
    """The least inputs `(16, m, n)` that cancel a disturbance in this many steps."""
    effects = np.hstack([np.linalg.matrix_power(A, lags - 1 - age) @ B for age in range(lags)])
    answers = np.zeros((16, 2, len(A)))
    answers[:lags] = (-np.linalg.pinv(effects) @ np.linalg.matrix_power(A, lags)).reshape(
        lags, 2, -1
    )
    return answers


def _round_path(path, inputs, gains):
    rules = []
    for k, (on_states, on_inputs) in enumerate(gains):
        feedback = AffineRule(np.zeros(2), on_states, on_inputs).feedback(path[: k + 1], inputs[:k])
        rules.append(AffineRule(inputs[k] - feedback, on_states, on_inputs))
    return TimeVaryingLaw(tuple(rules))


def unicycle(steps):
    """A unicycle that follows the same circle, with gains that turn with its heading."""
    lines = [f"x + {DT} * a * cos(h)", f"y + {DT} * a * sin(h)", f"h + {DT} * b"]
    speed, turn = 0.6, 0.125
    room = {"box": {"x": (-5.3, 5.3), "y": (-0.5, 10.1)}}
    post = {"ball": {"center": {"x": 0, "y": 8.7}, "radius": 0.5}}
    formula = ("G", 0, steps, ("&", ("in", "room"), ("!", ("in", "post"))))
    regions, start = {"room": room, "post": post}, np.zeros(3)
    case = Case(
        ["x", "y", "h"], ["a", "b"], lines, np.ones(3), (-2, 2), start, steps, regions, formula
    )
    inputs, path, gains = np.tile([speed, turn], (steps, 1)), [start], []
    for sent in inputs:
        cos, sin = np.cos(path[-1][2]), np.sin(path[-1][2])
        gain = np.array([[-cos, -sin, 0], [2 * sin, -2 * cos, -2]])
        gains.append((gain[None], np.zeros((0, 2, 2))))
        path.append(case.step(path[-1], sent))
    return case, _round_path(np.array(path), inputs, gains)
