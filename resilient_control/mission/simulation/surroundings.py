"""What stands round a simulated robot: its problem's regions, and boxes that appear on the map."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...problem.files.packed_map import OCCUPIED, map_region
from ...problem.files.reader import merge_problem
from ...problem.model import Problem
from ..safety.live_map import Occupancy, first_map

Block = tuple[complex, complex]


def occupancy_with(problem: Problem, blocks: Sequence[Block]) -> Occupancy | None:
    """The problem's map, where each cell whose middle lies in a block is occupied too."""
    if not (floor := first_map(problem)):
        return None
    grid, (rows, columns) = floor[1], floor[1].blocked.shape
    middles = grid.to_plane(np.arange(columns) + 0.5 + 1j * (np.arange(rows)[:, None] + 0.5))
    blocked = grid.blocked.copy()
    for low, high in blocks:
        is_within = (low.real <= middles.real) & (middles.real <= high.real)
        blocked |= is_within & (low.imag <= middles.imag) & (middles.imag <= high.imag)
    return Occupancy(blocked * np.int8(OCCUPIED), grid.resolution, grid.origin)


def with_blocks(problem: Problem, blocks: Sequence[Block]) -> Problem:
    floor, grid = first_map(problem), occupancy_with(problem, blocks) if blocks else None
    if not (floor and grid):
        return problem
    x, y, yaw = grid.origin
    region = map_region(grid.cells, grid.resolution, (x, y), yaw)
    return merge_problem(problem, {"regions": {floor[0]: region}})
