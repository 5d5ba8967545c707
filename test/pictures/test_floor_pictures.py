"""Maps in plots, markers and `init`."""

import numpy as np
from floors import random_floor, save, trip, two_rooms
from PIL import Image

from resilient_control import load_problem, synthesize
from resilient_control.cli.main import main
from resilient_control.mission.control.controller import Controller
from resilient_control.pictures.colours import INK
from resilient_control.pictures.figures import figures
from resilient_control.pictures.picture import of_gains
from resilient_control.pictures.plots.mission import draw_mission


def test_a_plot_marks_the_door_that_limits_epsilon(tmp_path, rough_layout):
    problem = trip(save(tmp_path, two_rooms((30, 37))), horizon=120, system={"dt": 0.25})
    picture = of_gains(problem, synthesize(problem))
    assert any(
        abs(x - 3.05) < 0.06 and abs(abs(y - 3.35) - 0.35) < 0.01 for x, y in picture.tight_places
    )
    draw_mission(picture, tmp_path / "trip.svg")
    assert "no room to spare" in (tmp_path / "trip.svg").read_text()


def test_markers_trace_the_walls(tmp_path):
    floor = random_floor(tmp_path, 1)
    problem = trip(floor, horizon=120)
    controller = Controller(problem, "c", autostart=True, saved=synthesize(problem))
    controller.observe(problem.initial_state, 0.0)
    drawn = figures(controller.news()[-1])
    (walls,) = (x for x in drawn if (x.group, x.colour) == ("regions", INK))
    (tight,) = (x for x in drawn if x.group == "no room to spare")
    assert np.abs(floor.ways_to_walls(tight.points)).max() < 1e-6
    assert len(walls.points) > 100
    assert np.abs(floor.ways_to_walls(walls.points)).max() < 1e-9


def test_init_writes_a_trip_on_a_map_that_has_a_controller(tmp_path, monkeypatch):
    (tmp_path / "my maps").mkdir()
    floor = random_floor(tmp_path / "my maps", 1)
    monkeypatch.chdir(tmp_path)
    assert main(["init", "--map", str(floor.path), "trip.yaml"]) == 0
    assert synthesize(load_problem(tmp_path / "trip.yaml")).epsilon > 0.01
    assert min(Image.open("trip-floor.png").size) > 500
    before = floor.path.read_text()
    assert main(["init", "--map", str(floor.path), str(floor.path), "--force"]) == 2
    assert main(["init", "--map", "missing.yaml", "other.yaml"]) == 2
    assert (floor.path.read_text(), (tmp_path / "other.yaml").exists()) == (before, False)
