"""The largest ε at which an affine loop's lines keep clear of a grown polygon or a map.

Each literal first gets a quick bound from the disc round its tube. Those that might then hold the
mission's ε down are held against each edge that is near, by a plane for each.
"""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...problem.literals import Clear
from ...problem.obligations import Obligations
from ...problem.solids.outline import MOST_PAIRS_AT_ONCE, planar
from ..deadline import check_time
from ..zonotopes.distance import best_direction
from ..zonotopes.separation import (
    MOST_PAIRS,
    box_reach,
    gaps,
    likely_normals,
    rounding,
    zonotope_reach,
)
from .balls import BINDING_WITHIN, BROKEN
from .response import Response

_NEWTON_STEPS = 4
_BEYOND = 1.1
"""Times the mission's capacity, up to which literals are measured closely."""
_MOST_DOUBLINGS = 6
_CHUNK_FLOATS, _MOST_FLOATS = 40_000, 3_000_000
"""Of generators, where the tube is no box. The second takes about a second."""
_HUGE = 1e100


def measure_solids(
    obligations: Obligations,
    response: Response,
    proved: Array,
    margins: Array,
    is_open: Array,
    deadline: float,
) -> None:
    """Fill in their entries of `proved`, where `is_open`. All three are `(literals,)`."""
    groups = [
        _Lines(condition, literals[own], steps[own], response, margins, deadline)
        for condition, literals, steps in obligations.by_condition(balls_only=True)
        if isinstance(condition, Clear) and (own := is_open[literals]).any()
    ]
    if not groups:
        return
    at_most = float(obligations.score(proved))
    for lines in groups:
        proved[lines.literals] = lines.against_nearest_edges(at_most)
    # No literal need be measured beyond what the mission withstands.
    enough = max(float(obligations.score(proved)), 0.0) * _BEYOND
    for _ in range(_MOST_DOUBLINGS):
        for lines in groups:
            proved[lines.literals] = lines.up_to(enough)
        if not enough / BINDING_WITHIN < obligations.score(proved):
            return
        enough *= 2


class _Lines:
    """One condition's literals. Arrays are `(2, literals)`, for the two ends of each line."""

    def __init__(
        self,
        condition: Clear,
        literals: Array,
        steps: Array,
        response: Response,
        margins: Array,
        deadline: float,
    ) -> None:
        self.literals, self._region, self._response = literals, condition.region, response
        self._steps = np.array([steps - condition.step + condition.since, steps])
        self._ends, self._fixed, self._growing, self._growth = (
            planar(part, condition.axes)[self._steps]
            for part in (
                response.nominal,
                response.fixed,
                response.growing,
                response.spread + response.growing,
            )
        )
        self._kept = self._region.by + rounding(self._region, self._ends)
        self._distances = margins[literals] + self._region.by
        self._deadline, self._floats_left = deadline, _MOST_FLOATS

    def against_nearest_edges(self, enough: float) -> Array:
        """No proof: other edges may allow less."""
        capacities = self._within_discs(self._distances)
        weak = np.flatnonzero(capacities < enough)
        edges = self._region.shape.nearest(*self._ends[:, weak])[1]
        capacities[weak] = self._by_boxes(weak, edges)[0]
        return capacities

    def up_to(self, enough: float) -> Array:
        """Proved capacities; those below `enough` are close to the truth."""
        capacities = self._within_discs(self._distances)
        weak = np.flatnonzero(capacities < enough)
        weak = weak[np.isfinite(self._growth[:, weak] + self._fixed[:, weak]).all(axis=0)]
        fixed, growth = (np.abs(x[:, weak]).max(axis=0) for x in (self._fixed, self._growth))
        starts, ends = self._ends[:, weak]
        for tried in min(enough, _HUGE) / 4.0 ** np.arange(200):
            within = (self._kept[weak] + fixed + tried * growth) * (1 + 1e-9)
            pairs = self._region.shape.near(starts, ends, within, MOST_PAIRS)
            if pairs is not None:
                break
        else:
            return capacities
        lines, edges, closely = weak[pairs[0]], pairs[1], np.full(len(weak), tried)
        found, normals = np.zeros(len(lines)), np.zeros(len(lines), dtype=complex)
        for first in range(0, len(lines), MOST_PAIRS_AT_ONCE // 2):
            check_time(self._deadline)
            own = slice(first, first + MOST_PAIRS_AT_ONCE // 2)
            found[own], normals[own] = self._by_boxes(lines[own], edges[own], tried)
        self._tighten(found, lines, edges, normals, tried)
        np.minimum.at(closely, pairs[0], found)
        capacities[weak] = np.maximum(capacities[weak], np.where(closely > 0, closely, BROKEN))
        return capacities

    def _within_discs(self, distances: Array) -> Array:
        slack = distances - self._kept - np.abs(self._fixed).max(axis=0) * (1 + 1e-12)
        ratio = slack / (np.abs(self._growth).max(axis=0) * (1 + 1e-12))
        return np.where((slack > 0) & (ratio > 0), ratio, BROKEN)

    def _by_boxes(self, lines: Array, edges: Array, enough: float = np.inf) -> tuple[Array, Array]:
        """Each pair's capacity and normal, by Newton's method on the distance, convex in ε."""
        best, normals = np.full(len(lines), -np.inf), np.zeros(len(lines), dtype=complex)
        left = np.arange(len(lines))
        for _ in range(_NEWTON_STEPS):
            own, ends = lines[left], self._region.shape.edges[:, edges[left]]
            boxes = self._fixed[:, own] + best[left].clip(0.0, _HUGE) * self._growth[:, own]
            tried = likely_normals(self._ends[:, own], boxes, ends)
            found = self._along(tried, own, ends, box_reach(tried, self._growth[:, own]))
            chosen = found.argmax(axis=0), np.arange(len(left))
            is_better = found[chosen] > best[left]
            left, found, tried = left[is_better], found[chosen][is_better], tried[chosen][is_better]
            best[left], normals[left] = found, tried
            left = left[(found > 0) & (found < enough)]
        return np.fmax(best, BROKEN), normals

    def _along(self, normals: Array, lines: Array, edges: Array, growth: Array) -> Array:
        """The capacity that each plane proves, `(normals, pairs)`; negative if it proves none."""
        slack = gaps(normals, self._ends[:, lines], edges) - self._kept[lines]
        slack -= box_reach(normals, self._fixed[:, lines])
        return np.fmax(np.where(slack > 0, slack / growth, BROKEN + slack).min(axis=0), -np.inf)

    def _tighten(
        self, found: Array, lines: Array, edges: Array, normals: Array, enough: float
    ) -> None:
        """Measure the weakest pairs by the tube's generators, where those slant."""
        left = np.flatnonzero((found > 0) & (found < enough))
        left, floats = left[np.argsort(found[left])], 4 * self._response.most_generators + 1
        batch = max(_CHUNK_FLOATS // floats, 1)
        for first in range(0, len(left), batch):
            own = left[first : first + batch]
            steps = self._steps[:, lines[own]]
            generators = self._response.generators(steps.ravel(), list(self._region.axes))
            if self._floats_left < 0 or not (generators != 0).all(axis=1).any():
                return
            check_time(self._deadline)
            self._floats_left -= generators.size
            generators = generators.reshape(*steps.shape, *generators.shape[1:])
            closely = self._by_generators(lines[own], edges[own], normals[own], generators)
            found[own] = np.fmax(found[own], closely)

    def _by_generators(self, lines: Array, edges: Array, start: Array, generators: Array) -> Array:
        ends = self._region.shape.edges[:, edges]

        def capacity(directions: Array) -> Array:
            normals = planar(directions).T
            growth = zonotope_reach(normals, generators)
            growth += box_reach(normals, self._growing[:, lines])
            return self._along(normals, lines, ends, growth).T

        return best_direction(capacity, np.column_stack([start.real, start.imag]), rounds=8)
