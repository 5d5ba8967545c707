"""Small problems and hand-written gains that the mission and node tests share."""

import numpy as np

from resilient_control import build_problem
from resilient_control.laws.affine import AffineRule, LinearLaw, TimeVaryingLaw
from resilient_control.laws.gains import Gains

START = np.array([0.0, 0.0])


def crawl(steps=8, dt=0.5, **changes):
    """A slow point that has to stay in an arena, where `homing` withstands a disturbance."""
    document = {
        "system": {
            "states": ["x", "y"],
            "inputs": ["vx", "vy"],
            "dt": dt,
            "next": {"x": "x + dt * vx", "y": "y + dt * vy"},
            "input_limits": {"vx": [-1, 1], "vy": [-1, 1]},
        },
        "initial_state": START,
        "regions": {"arena": {"box": {"x": [-2, 2], "y": [-2, 2]}}},
        "spec": f"G[0,{steps}] arena",
    }
    return build_problem(**{**document, **changes})


def homing(rate=0.5):
    """This share of the distance to (0.2, 0.1) per second."""
    return Gains(LinearLaw(-rate * np.eye(2), rate * np.array([0.2, 0.1])))


def errand(dt=0.25, steps=12):
    """Reach a goal a metre away, and be there for the last two steps."""
    regions = {
        "arena": {"box": {"x": [-2, 2], "y": [-2, 2]}},
        "goal": {"box": {"x": [0.5, 1.1], "y": [0.2, 0.8]}},
    }
    spec = f"G[0,{steps}] arena & G[{steps - 1},{steps}] goal"
    return crawl(dt=dt, regions=regions, spec=spec, synthesis={"controller": "time-varying"})


def along(path, dt, first_step=0):
    """Dead-beat round a path `(steps + 1, 2)`, by the disturbance that the last step shows."""
    eye = np.eye(2)
    gains = np.stack([-eye / dt, eye / dt]), eye[None]
    rules = [AffineRule(speed, *gains) for speed in np.diff(path, axis=0) / dt]
    rules[0] = AffineRule(rules[0].offset + path[0] / dt, gains[0][:1], gains[1][:0])
    return TimeVaryingLaw(tuple(rules[first_step:]), first_step)
