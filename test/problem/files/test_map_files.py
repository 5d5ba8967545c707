"""Map files are read as Nav2's map_server reads them, and problems carry their cells."""

import json
import zlib
from base64 import b64encode

import numpy as np
import pytest
from floors import FREE, WALL, save, trip, two_rooms
from PIL import Image

from resilient_control import InputError, load_problem
from resilient_control.problem.files.packed_map import map_region
from resilient_control.problem.files.reader import merge_problem, read_problem

PROBLEM = """\
system: {states: [x, y], inputs: [a, b], dt: 1, ode: {x: a, y: b}}
initial_state: [0, 0]
regions:
  walls: {map: maps/floor.yaml}
spec: always[0, 2] not walls
"""
SHADES = np.array([[255, 205, 204, 100], [89, 0, 50, 254]], dtype=np.uint8)
KEYS = {
    "image": "floor.png",
    "resolution": 0.5,
    "origin": [1, 2, 0],
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}


@pytest.fixture
def load(tmp_path):
    def load(picture=None, **changes):
        keys = {key: value for key, value in (KEYS | changes).items() if value is not None}
        (tmp_path / "maps").mkdir(exist_ok=True)
        path, picture = tmp_path / "maps" / keys["image"], picture or Image.fromarray(SHADES)
        if isinstance(picture, bytes):
            path.write_bytes(picture)
        elif path.parent.is_dir():
            picture.save(path)
        (tmp_path / "maps/floor.yaml").write_text("".join(f"{k}: {v}\n" for k, v in keys.items()))
        (tmp_path / "errand.yaml").write_text(PROBLEM)
        return load_problem(tmp_path / "errand.yaml")

    return load


def blocked(problem):
    """As the image shows it, the top row first."""
    centers = np.stack(np.meshgrid(1.25 + np.arange(4) / 2, [2.75, 2.25]), axis=-1)
    return (problem.regions["walls"].margin(centers) > 0).astype(int).tolist()


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [[0, 1, 1, 1], [1, 1, 1, 0]]),
        ({"free_thresh": 0.25, "comment": "ours"}, [[0, 0, 0, 1], [1, 1, 1, 0]]),
        ({"negate": 1}, [[1, 1, 1, 1], [1, 0, 1, 1]]),
        ({"negate": "true", "free_thresh": 0.2}, [[1, 1, 1, 1], [1, 0, 0, 1]]),
        ({"mode": "Scale"}, [[0, 0, 0, 0], [1, 1, 1, 0]]),
        ({"mode": "raw", "negate": 1}, [[1, 1, 1, 1], [0, 0, 0, 1]]),
    ],
)
def test_modes_and_thresholds_decide_what_is_blocked(load, keys, expected):
    assert blocked(load(**keys)) == expected


def test_every_format_gives_the_same_problem(load):
    grey = Image.fromarray(SHADES)
    text = b"P2\n# made by hand\n4 2\n255\n" + " ".join(map(str, SHADES.ravel())).encode() + b"\n"
    others = [
        load(grey, image="floor.pgm"),
        load(text, image="floor.pgm"),
        load(
            b"P5 4 2 65535\n" + (SHADES.astype(">u2") * 257).astype(">u2").tobytes(), image="a.pgm"
        ),
        load(Image.fromarray(SHADES.astype(np.uint16) * 257)),
        *(load(grey.convert(mode), image="floor.bmp") for mode in ("L", "RGB")),
        *(load(grey.convert(mode)) for mode in ("P", "LA", "RGB", "RGBA")),
    ]
    assert {other.fingerprint for other in others} == {load().fingerprint}
    assert load(free_thresh=0.25).fingerprint != load().fingerprint


def test_a_pixel_that_is_not_opaque_is_unknown(load):
    picture = Image.fromarray(SHADES).convert("LA")
    picture.putpixel((0, 0), (255, 254))
    assert blocked(load(picture)) == [[1, 1, 1, 1], [1, 1, 1, 0]]
    assert blocked(load(picture, mode="scale")) == [[1, 0, 0, 0], [1, 1, 1, 0]]


def test_a_turned_origin_turns_the_cells_about_it(load):
    walls = load(origin=[1, 2, np.pi / 2]).regions["walls"]
    assert walls.margin(np.array([[0.25, 2.25], [0.75, 3.75]])) == pytest.approx([-0.25, -0.25])
    assert (walls.margin(np.array([[1.25, 2.75], [0.75, 2.25]])) > 0).all()


@pytest.mark.parametrize(
    ("picture", "keys", "cause"),
    [
        (None, {"image": "gone/floor.png"}, r"floor\.png cannot be read: No such file"),
        (b"not an image", {}, "is damaged, or is no PGM"),
        (b"P5 4 2 255\nabc", {"image": "floor.pgm"}, r"floor\.pgm is damaged"),
        (b"P5 5001 5000 255\n", {"image": "floor.pgm"}, "5,001 × 5,000 cells pass the limit"),
        (b"P5 90000 90000 255\n", {"image": "floor.pgm"}, "limit of 25,000,000"),
        (None, {"resolution": None}, "missing key `resolution`"),
        (None, {"resolution": -1}, "resolution: expected a cell's width"),
        (None, {"origin": [1, 2]}, "origin: expected 3 entries"),
        (None, {"mode": "trinery"}, "did you mean 'trinary'"),
        (None, {"free_thresh": -1}, "no cell of the map is free"),
    ],
)
def test_a_bad_map_is_named(load, picture, keys, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        load(picture, **keys)
    assert (refusal.value.key, refusal.value.line) == ("regions.walls.map", 4)


def test_a_problem_travels_without_its_files(tmp_path):
    problem = trip(save(tmp_path, two_rooms()))
    text = json.dumps(problem.document)
    for path in tmp_path.iterdir():
        path.unlink()
    again = read_problem(json.loads(text))
    assert again.fingerprint == problem.fingerprint
    assert again.regions["walls"].shape is problem.regions["walls"].shape
    assert len(text) < 1000


def test_a_message_can_bring_cells_but_cannot_name_a_file(tmp_path):
    floor = save(tmp_path, two_rooms())
    problem, named = trip(floor), {"regions": {"walls": {"map": str(floor.path)}}}
    for read in (
        lambda: merge_problem(problem, json.dumps(named)),
        lambda: read_problem(problem.document | named),
    ):
        with pytest.raises(InputError, match="a message cannot name a map's file"):
            read()
    costs = np.where(two_rooms() == WALL, 100, 99).astype(np.int8)
    same = merge_problem(problem, {"regions": {"walls": map_region(costs, 0.1, (0, 0))}})
    assert same.fingerprint == problem.fingerprint
    costs[20, 30] = -1
    changed = merge_problem(problem, {"regions": {"walls": map_region(costs, 0.1, (0, 0))}})
    assert changed.regions["walls"].margin(np.array([3.05, 2.05])) > 0


@pytest.mark.parametrize(
    "cells", ["", "!", b64encode(zlib.compress(bytes(10**7))).decode()], ids=len
)
def test_damaged_cells_are_refused(tmp_path, cells):
    problem = trip(save(tmp_path, np.full((40, 60), FREE)))
    with pytest.raises(InputError, match="`cells` is damaged"):
        merge_problem(problem, {"regions": {"walls": {"map": {"cells": cells}}}})


def packed(columns, rows, row=b"\0"):
    cells = b64encode(zlib.compress(row * (-(-columns // 8) * rows // len(row)), 1)).decode()
    return {"map": {"size": [columns, rows], "resolution": 1, "origin": [0, 0, 0], "cells": cells}}


@pytest.mark.parametrize(
    ("make", "copies", "limit"),
    [
        (lambda: {"map": packed(1, 1)["map"] | {"size": [10**9, 10**9]}}, 1, "25,000,000"),
        (lambda: packed(25_000_000, 1), 1, "4,000,000"),
        (lambda: packed(2000, 1500, b"\xaa"), 2, "4,000,000"),
        (lambda: packed(5000, 5000), 100, "100,000,000"),
    ],
    ids=["cells", "one row", "stripes", "many maps"],
)
def test_a_small_message_cannot_bring_maps_that_fill_the_memory(tmp_path, make, copies, limit):
    problem, regions = trip(save(tmp_path, two_rooms())), [f"m{i}" for i in range(copies)]
    with pytest.raises(InputError, match=f"limit of {limit}"):
        merge_problem(problem, {"regions": dict.fromkeys(regions, make())})
