"""A map as plain data, with its cells in it, so that a problem can travel without its files."""

from __future__ import annotations

import base64
import zlib
from collections.abc import Collection
from functools import lru_cache
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..limits import MOST_CELLS_OF_ALL_MAPS, MOST_MAP_CELLS, MOST_MAP_OUTLINE
from ..solids.grid import Grid
from .fields import Field

MAP_KEYS = ("size", "resolution", "origin", "cells")

OCCUPIED, UNKNOWN = 100, -1
"""As in nav_msgs/OccupancyGrid."""


def map_region(
    occupancy: Array, resolution: float, origin: tuple[float, float], yaw: float = 0.0
) -> dict[str, Any]:
    """An entry for `regions`, from an OccupancyGrid's data `(rows, columns)`, lowest row first.

    Values from 1 to 99 are costs, such as a costmap's inflation, and do not block a cell.
    """
    rows, columns = occupancy.shape
    check_cells(columns, rows)
    bits = np.packbits((occupancy < 0) | (occupancy >= OCCUPIED), axis=1)
    return {
        "map": {
            "size": [columns, rows],
            "resolution": float(resolution),
            "origin": [float(origin[0]), float(origin[1]), float(yaw)],
            "cells": base64.b64encode(zlib.compress(bits.tobytes())).decode(),
        }
    }


def check_cells(columns: int, rows: int) -> None:
    if columns * rows > MOST_MAP_CELLS:
        raise InputError(
            f"{columns:,} × {rows:,} cells pass the limit of {MOST_MAP_CELLS:,}; crop the map, or "
            "save it at a coarser resolution"
        )


def check_maps(grids: Collection[Grid]) -> None:
    """Those of one problem, together."""
    if (cells := sum(grid.blocked.size for grid in grids)) > MOST_CELLS_OF_ALL_MAPS:
        raise InputError(
            f"the maps have {cells:,} cells together, past the limit of {MOST_CELLS_OF_ALL_MAPS:,}"
        )
    if (length := sum(grid.outline_length for grid in grids)) > MOST_MAP_OUTLINE:
        raise InputError(
            f"free cells meet blocked ones or a map's edge in {length:,} places, past the limit of "
            f"{MOST_MAP_OUTLINE:,}; is this a map?"
        )


def read_packed_map(field: Field) -> tuple[Grid, dict[str, Any]]:
    """The same cells in the same place give the same `Grid`, with all that is cached on it."""
    entries = field.record(MAP_KEYS)
    columns, rows = (entry.integer(1) for entry in entries["size"].items(2, "columns and rows"))
    resolution, origin = read_placement(entries["resolution"], entries["origin"])
    cells = entries["cells"].text()
    with field.blamed():
        check_cells(columns, rows)
        grid = _unpacked(cells, columns, rows, resolution, origin)
    values = [columns, rows], resolution, list(origin), cells
    return grid, dict(zip(MAP_KEYS, values, strict=True))


def read_placement(resolution: Field, origin: Field) -> tuple[float, tuple[float, ...]]:
    if not 1e-9 < resolution.number() < 1e9:
        raise resolution.expected("a cell's width in metres, above 0")
    place = tuple(entry.number() + 0.0 for entry in origin.items(3, "x, y and yaw"))
    if max(map(abs, place)) > 1e9 * resolution.number():
        raise origin.error("is too far away for cells of this size to be told apart")
    return resolution.number(), place


@lru_cache(maxsize=8)
def _unpacked(
    cells: str, columns: int, rows: int, resolution: float, origin: tuple[float, ...]
) -> Grid:
    size, stream = rows * -(-columns // 8), zlib.decompressobj()
    try:
        data = stream.decompress(base64.b64decode(cells), size + 1)
    except (ValueError, zlib.error):
        data = b""
    if len(data) != size or not stream.eof:
        raise InputError(f"`cells` is damaged, or does not hold {columns:,} × {rows:,} cells")
    bits = np.frombuffer(data, dtype=np.uint8).reshape(rows, -1)
    blocked = np.unpackbits(bits, axis=1, count=columns).view(bool)
    if blocked.all():
        raise InputError("no cell of the map is free; check `negate` and the thresholds")
    grid = Grid(blocked, resolution, origin)
    check_maps([grid])
    return grid
