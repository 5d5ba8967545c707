"""What the plots and markers show, and that they show it for any problem."""

import runpy
import sys
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from bag_cases import ask
from matplotlib.path import Path as Polygon
from mission_cases import crawl, homing

from resilient_control import build_problem, load_problem
from resilient_control.mission.control.controller import Controller
from resilient_control.mission.settings import Trial
from resilient_control.mission.simulation.script import Script
from resilient_control.mission.simulation.simulate import simulate
from resilient_control.pictures.figures import figures
from resilient_control.pictures.picture import of_outcome
from resilient_control.pictures.plots.mission import draw_mission
from resilient_control.pictures.roles import roles
from resilient_control.pictures.shapes import extent, outline, plane_of
from resilient_control.pictures.violations import violations

VIEW = np.array([[-3.0, -3.0], [3.0, 3.0]])


def texts(svg):
    return [node.text for node in ElementTree.parse(svg).iter() if node.tag.endswith("}text")]


def integrators(n, **changes):
    names = [f"s{i}" for i in range(n)]
    system = {"states": names, "inputs": [f"u{i}" for i in range(n)], "dt": 1}
    document = {
        "system": {**system, "A": np.eye(n), "B": np.eye(n)},
        "initial_state": np.zeros(n),
        "regions": {"goal": {"box": {name: [1, 2] for name in names[-2:]}}},
        "spec": "X[2] goal",
        "synthesis": {"controller": "time-varying"},
    }
    return build_problem(**{**document, **changes})


def test_goals_bounds_and_obstacles_are_told_apart():
    found = {role.name: (role.kind, role.caption) for role in roles(load_problem("key_and_door"))}
    assert found == {
        "floor": ("bounds", "stay inside"),
        "wall": ("obstacle", "avoid"),
        "door": ("obstacle", "avoid until key"),
        "key": ("goal", "reach"),
        "goal": ("goal", "reach"),
    }
    (negated,) = roles(crawl(spec="not eventually[2,4] arena"))
    assert (negated.kind, negated.caption) == ("obstacle", "avoid at steps 2–4")
    assert plane_of(integrators(5)) == (3, 4)


@pytest.mark.parametrize(
    "region",
    [
        {"box": {"s0": [-1, 2], "s2": [5, 6]}},
        {"ball": {"center": {"s1": 1, "s0": -1, "s2": 0}, "radius": 1.5}},
        {"ball": {"center": {"s1": 1, "s2": 0}, "radius": 1}},
        {"polytope": {"G": [[1, 1, 0], [-1, 2, 0]], "H": [1, 2]}},
        {"polytope": {"G": [[1, 0, 1], [0, 1, -1], [0, 0, 1], [0, 0, -1]], "H": [0, 0, 1, 1]}},
    ],
)
def test_an_outline_is_the_regions_shadow(region):
    (region,) = integrators(3, regions={"goal": region}).regions.values()
    points = np.random.default_rng(0).uniform(-3, 3, (1000, 2))
    depths = np.linspace(-6, 6, 601)
    columns = np.dstack(np.broadcast_arrays(points[:, :1], points[:, 1:], depths))
    margins = region.margin(columns).max(axis=1)
    clear = np.abs(margins) > 0.05
    inside = Polygon(outline(region, (0, 1), VIEW)).contains_points(points)
    np.testing.assert_array_equal(inside[clear], margins[clear] > 0)
    low, high = extent(region, 1)
    assert low <= points[margins > 0, 1].min() <= points[margins > 0, 1].max() <= high


def test_only_the_state_and_step_at_fault_are_marked():
    states = np.zeros((9, 2))
    states[3, 1] = 2.5
    for so_far, marked in ((states, [[3, 1]]), (states[:5], [[3, 1]]), (states[:3], [])):
        assert np.argwhere(violations(crawl(), so_far)).tolist() == marked


def test_the_tube_holds_the_runs_and_the_markers_show_what_is_left_of_it():
    trial = Trial("corners", episodes=50, online=False)
    picture = of_outcome(simulate(Script(crawl(), trial), homing()))
    signals = np.array([np.hstack([leg.states[:-1], leg.inputs]) for leg in picture.legs])
    np.testing.assert_array_less(picture.tube.low[:-1] - 1e-12, signals.min(axis=0))
    np.testing.assert_array_less(signals.max(axis=0), picture.tube.high[:-1] + 1e-12)

    controller = Controller(crawl(), "c", autostart=True, saved=homing())
    controller.observe(np.zeros(2), 0.0)
    (tube,) = (f for f in figures(controller.news()[-1]) if f.group == "certified tube")
    np.testing.assert_allclose(tube.points.reshape(8, 8, 2).max(axis=1), picture.tube.high[1:, :2])


@pytest.mark.parametrize("n", [1, 12])
def test_every_state_and_input_has_its_panel(tmp_path, request, n):
    if n > 1:
        request.getfixturevalue("rough_layout")
    problem = integrators(n)
    draw_mission(of_outcome(simulate(Script(problem, Trial(online=False)))), tmp_path / "p.svg")
    wanted = {*problem.plant.states, *problem.plant.inputs, "certified tube", "ε in force"}
    assert wanted <= set(texts(tmp_path / "p.svg"))


def test_names_stay_plain_text_whatever_the_users_settings(tmp_path, rough_layout):
    name = r"$\undefined{x}$ <b> & 50% _x^2 $"
    outcome = simulate(Script(crawl(name=name), Trial(scale=3, online=False)), homing())
    with matplotlib.rc_context({"text.usetex": True}):
        draw_mission(of_outcome(outcome), tmp_path / "p.svg")
    assert name in texts(tmp_path / "p.svg")


def test_a_probabilistic_tube_is_not_called_certified(capfd, tmp_path, rough_layout):
    words = ["synth", "acc", "--method", "scenario", "--scenarios", 20]
    assert ask(capfd, *words, "--plot", tmp_path / "p.svg")[0] == 0
    drawn = " ".join(texts(tmp_path / "p.svg"))
    assert "(probabilistic)" in drawn
    assert "no proof" in drawn
    assert "certified" not in drawn


@pytest.mark.parametrize(("name", "magic"), [("p.PNG", b"\x89PNG"), ("p.pdf", b"%PDF")])
def test_a_broken_run_is_drawn_too(capfd, tmp_path, name, magic, rough_layout):
    words = "simulate robot --no-online --disturbance worst-case --scale 2 --plot"
    assert ask(capfd, *words.split(), tmp_path / name)[0] == 1
    assert (tmp_path / name).read_bytes().startswith(magic)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("synth robot --plot p.gif", ".png, .svg, .pdf"),
        ("synth robot --out p.png --plot p.png", "other output"),
        ("run robot --plot nowhere/p.png", "its folder does not exist"),
    ],
)
def test_a_plot_that_cannot_be_saved_is_refused_first(capfd, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    status, report = ask(capfd, *words.split())
    assert (status, cause in report["reason"], [*tmp_path.iterdir()]) == (2, True, [])


def test_one_command_draws_the_manuals_figures(tmp_path, monkeypatch, capsys, rough_layout):
    docs = Path(__file__).parents[2] / "docs"
    monkeypatch.syspath_prepend(docs)
    monkeypatch.setattr(sys, "argv", ["figures.py", str(tmp_path)])
    runpy.run_path(str(docs / "figures.py"), run_name="__main__")
    drawn = {file.name for file in tmp_path.iterdir()}
    assert len(drawn) >= 5 and drawn <= {file.name for file in (docs / "images").iterdir()}
    assert "100 of 100 random runs meet the spec" in capsys.readouterr().out
