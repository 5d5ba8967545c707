"""The picture in `method.md`: one small mission after each step of the method."""

import numpy as np

from resilient_control import build_problem, synthesize
from resilient_control.mission.settings import Trial
from resilient_control.pictures.colours import FAINT, RUN
from resilient_control.pictures.picture import claim, of_outcome, sample_runs
from resilient_control.pictures.plots.canvas import canvas
from resilient_control.pictures.plots.plane import (
    draw_paths,
    draw_plane,
    draw_regions,
    draw_start,
    frame,
)
from resilient_control.solver.posing import first_task
from resilient_control.solver.routes.search import timed_routes

PLANE, VIEW = (0, 1), np.array([[-0.4, -0.25], [5.4, 3.6]])
MISSION = {
    "system": {
        "states": ["x", "y"],
        "inputs": ["vx", "vy"],
        "dt": 1,
        "ode": {"x": "vx", "y": "vy"},
        "input_limits": {"vx": [-0.45, 0.45], "vy": [-0.45, 0.45]},
    },
    "initial_state": [0.2, 0.3],
    "regions": {
        "wall": {"box": {"x": [1.8, 2.8], "y": [None, 2]}},
        "a": {"box": {"x": [3.4, 4.4], "y": [2.3, 3.1]}},
        "b": {"box": {"x": [4, 5], "y": [0, 0.8]}},
    },
    "spec": "always not wall and eventually a and eventually b",
    "horizon": 20,
    "synthesis": {"controller": "time-varying", "clear_segments": True},
}


def draw_method(path):
    problem = build_problem(**MISSION)
    route, gains = next(timed_routes(first_task(problem))), synthesize(problem)
    calm, pushed = (
        of_outcome(sample_runs(problem, gains, trial))
        for trial in (Trial("none"), Trial(episodes=12))
    )
    steps = {
        "1. Problem": "a plant, a start and a formula",
        "2. Route": "the order of the goals, the side of the wall, and rough times",
        "3. Path and feedback": "a linear program tunes the path and its feedback",
        "4. Certificate": f"the tube holds every run up to {claim(gains.epsilon, gains.guarantee)}",
    }
    with canvas(path, (9.6, 7.6), "From a problem to its certificate", MISSION["spec"]) as figure:
        panels = figure.subplots(2, 2).ravel()
        for axes in panels[:3]:
            draw_regions(axes, [problem], PLANE, VIEW)
            draw_start(axes, problem, problem.initial_state, PLANE)
        draw_paths(panels[1], [route.points], FAINT, 1.0)
        draw_paths(panels[2], [route.points], FAINT, 0.25)
        draw_paths(panels[2], [calm.legs[0].states], RUN, 1.0)
        draw_plane(panels[3], pushed, PLANE)
        for axes, (title, caption) in zip(panels, steps.items(), strict=True):
            frame(axes, problem, PLANE, VIEW)
            axes.set(xticks=[], yticks=[], xlabel=caption, ylabel="")
            axes.set_title(title, loc="left", weight="bold", size=11)
    print(f"{path}: {claim(gains.epsilon, gains.guarantee)}")
