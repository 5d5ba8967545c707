"""Where walls hold ε down: the places at which a tube leaves the body no room to spare."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..certify.zonotopes.separation import box_reach
from ..problem.literals import Clear
from ..problem.model import Problem
from ..problem.solids.outline import coordinates
from .tubes import Tube

TIGHT_PLACE = "no room to spare"

_TOUCHING = 1.02
"""Times the tube's reach towards the wall."""


def tight_places(problem: Problem, tube: Tube, plane: Sequence[int], first: int = 1) -> Array:
    """Points `(count, 2)` on maps and solid polygons, one for each pass from step `first` on."""
    obligations, places = problem.obligations, [np.zeros((0, 2))]
    middles, radii = (tube.low + tube.high) / 2, (tube.high - tube.low) / 2
    is_known = np.isfinite(middles).all(axis=1) & (np.arange(len(middles)) >= max(first, 1))
    for condition, literals, steps in obligations.by_condition(balls_only=True):
        if not (tube.certified and isinstance(condition, Clear)):
            continue
        steps = steps[np.isin(literals, obligations.required) & (steps < len(middles))]
        steps, region = steps[is_known[steps]], condition.region
        if sorted(region.axes) != sorted(plane) or not len(steps):
            continue
        points, boxes = region.points(middles[steps]), region.points(radii[steps])
        distances, away = region.shape.distances(points, points), region.shape.away(points, points)
        spare = distances - region.by - _TOUCHING * box_reach(away[None], boxes[None])[0, 0]
        touching = np.flatnonzero(spare <= 0)
        passes = np.split(touching, 1 + np.flatnonzero(np.diff(touching) > 1))
        tightest = [own[spare[own].argmin()] for own in passes if len(own)]
        on_walls = coordinates((points - distances * away)[tightest])
        places.append(on_walls[:, [region.axes.index(state) for state in plane]])
    return np.vstack(places)
