"""The `regions` section."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ....errors import InputError
from ...limits import MOST_FACES, MOST_REGIONS
from ...plant import Plant
from ...regions import Ball, Grown, Polytope, Region, face_text, states_of
from ...solids.grid import Grid
from ..fields import Field
from ..nav2_map import load_map
from ..packed_map import MAP_KEYS, check_maps, read_packed_map
from .body import point_body
from .constants import Constants

REGION_KEYS = {"box": None, "ball": ("center", "radius"), "polytope": ("G", "H"), "map": MAP_KEYS}
"""The keys of each kind of region. Those of a box are the states."""
SOLID = "solid"

_Read = tuple[Region, dict[str, Any]]


def read_regions(
    field: Field, plant: Plant, constants: Constants, folder: Path | None
) -> tuple[dict[str, Region], set[str], dict[str, Any]]:
    """The regions by name, the names of the solid ones, and the section as plain data.

    Map files are looked for in the `folder`. Without one, no file is opened.
    """
    regions, solids, stated = dict[str, Region](), set[str](), dict[str, Any]()
    grids: list[Grid] = []
    for key, entry in field.entries(MOST_REGIONS).items():
        name = Field(key, entry.path, entry.source).name()
        shapes = entry.record(optional=[*REGION_KEYS, SOLID])
        solid = shapes.pop(SOLID, None)
        if len(shapes) != 1:
            raise entry.error(f"expected exactly one of {', '.join(REGION_KEYS)}")
        ((kind, shape),) = shapes.items()
        if kind == "map":
            if solid and not solid.flag():
                raise solid.error("a map is always solid")
            regions[name], description = _map(shape, plant, folder, grids)
            solids.add(name)
        else:
            read = {"box": _box, "ball": _ball, "polytope": _polytope}[kind]
            regions[name], description = read(shape, plant.states, constants)
        stated[name] = {kind: description}
        if kind != "map" and solid and solid.flag():
            _check_flat(solid, regions[name], plant)
            stated[name][SOLID] = True
            solids.add(name)
    return regions, solids, stated


def _check_flat(solid: Field, region: Region, plant: Plant) -> None:
    body = plant.body
    if body and body.may_touch_within and (others := states_of(region) - set(body.position)):
        position = " and ".join(plant.states[i] for i in body.position)
        other = plant.states[min(others)]
        raise solid.error(
            f"the body is a disc in {position}, so a solid region cannot bound `{other}`; "
            f"say that in the formula, as in `not (rock and {other} <= 1)`"
        )


def _map(field: Field, plant: Plant, folder: Path | None, grids: list[Grid]) -> _Read:
    """Its grid joins the `grids` that were read before."""
    position = (plant.body or point_body(field, plant.states)).position
    if not field.is_mapping:
        if not isinstance(field.value, (str, os.PathLike)) or not os.fspath(field.value):
            raise field.expected("the name of a map's YAML file")
        if folder is None:
            raise field.error(
                "a message cannot name a map's file, as no message may make a node open one; "
                "name it in the problem file, or send the cells"
            )
        try:
            loaded = load_map(folder / os.path.expanduser(field.value))
        except InputError as error:
            raise field.error(str(error)) from None
        field = Field(loaded["map"], field.path, field.source)
    grid, stated = read_packed_map(field)
    grids.append(grid)
    with field.blamed():
        check_maps(grids)
    return Grown(grid, position, 0.0), stated


def _box(field: Field, states: Sequence[str], constants: Constants) -> _Read:
    sides = field.named(states, "state")
    if not sides:
        raise field.error("a box needs bounds on at least one state")
    rows, bounds, faces, stated = [], [], [], {}
    for state, entry in sides.items():
        low, high, stated[state] = constants.interval(entry)
        for sign, relation, bound in ((1.0, "<=", high), (-1.0, ">=", low)):
            if math.isfinite(bound):
                rows.append([sign if other == state else 0.0 for other in states])
                bounds.append(sign * bound + 0.0)
                faces.append(f"{state} {relation} {bound:.10g}")
    return Polytope(np.reshape(rows, (-1, len(states))), np.array(bounds), tuple(faces)), stated


def _ball(field: Field, states: Sequence[str], constants: Constants) -> _Read:
    ball = field.record(("center", "radius"))
    entries = ball["center"].per_name(states, "state", every=False)
    if not entries:
        raise ball["center"].error("a ball needs a centre in at least one state")
    center = {state: constants.number(entry) for state, entry in entries.items()}
    radius, stated_radius = constants.number(ball["radius"])
    if radius < 0:
        raise ball["radius"].expected("a radius of 0 or more")
    axes = tuple(states.index(state) for state in center)
    region = Ball(axes, np.array([value for value, _ in center.values()]), radius)
    stated_center = {state: written for state, (_, written) in center.items()}
    return region, {"center": stated_center, "radius": stated_radius}


def _polytope(field: Field, states: Sequence[str], constants: Constants) -> _Read:
    polytope = field.record(("G", "H"))
    rows = polytope["G"].rows(meaning="of rows")
    if not rows:
        raise polytope["G"].error("a polytope needs at least one row")
    count = len(rows) if rows[0].is_list or len(states) == 1 else 1
    if count > MOST_FACES:
        raise polytope["G"].error(f"{count:,} rows pass the limit of {MOST_FACES:,}")
    G, stated_G = constants.matrix(polytope["G"], (count, len(states)), ("", "one per state"))
    H, stated_H = constants.vector(polytope["H"], count, "one per row of G")
    faces = tuple(face_text(row, "<=", bound, states) for row, bound in zip(G, H, strict=True))
    return Polytope(G, H, faces), {"G": stated_G, "H": stated_H}
