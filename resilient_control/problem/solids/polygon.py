"""A convex polygon, which may be open to one side."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from .outline import MOST_PAIRS_AT_ONCE, Outline, dot

_FAR = 1e7
"""An edge that has no end is followed this far from its corner."""
_PARALLEL = 1e-12


class Polygon(Outline):
    """normals · p ≤ offsets, for unit normals `(faces,)`."""

    def __init__(self, normals: Array, offsets: Array) -> None:
        self.normals, self.offsets = normals, offsets
        # Each face is the line foot + t · along, of which the other faces leave an interval.
        feet, along = normals * offsets, 1j * normals
        slopes = dot(along[:, None], normals)
        slacks = offsets - dot(feet[:, None], normals)
        rounding = _PARALLEL * (np.abs(offsets) + np.abs(offsets[:, None]))
        is_crossed = np.abs(slopes) > _PARALLEL
        cuts = slacks / np.where(is_crossed, slopes, 1.0)
        low = np.where(is_crossed & (slopes < 0), cuts, -np.inf).max(axis=1, initial=-np.inf)
        high = np.where(is_crossed & (slopes > 0), cuts, np.inf).min(axis=1, initial=np.inf)
        is_kept = (is_crossed | (slacks >= -rounding)).all(axis=1)
        self.is_empty = not (is_kept := is_kept & (low <= high + _PARALLEL * np.abs(feet))).any()
        is_kept &= is_crossed.any(axis=1)
        feet, along, low, high = feet[is_kept], along[is_kept], low[is_kept], high[is_kept]
        # Rounding grows from an edge's tail, so that is the nearer end.
        is_turned = np.abs(low) > np.abs(high)
        first, last = np.where(is_turned, [high, low], [low, high])
        is_open = np.isinf(last)
        self._rays = (np.sign(last) * along)[is_open]
        last = np.where(is_open, first + np.sign(last) * _FAR, last)
        self._edges = feet + along * np.array([first, last])
        ends = np.append(self._edges[0], self._edges[1, ~is_open])
        self._corners = ends[np.unique(ends.round(9), return_index=True)[1]]

    @property
    def edges(self) -> Array:
        return self._edges

    @property
    def corners(self) -> Array:
        """There are none if it is empty, or if all its faces are parallel."""
        return self._corners

    def support(self, directions: Array) -> Array:
        """The greatest direction · p in it, for unit directions `(...)`."""
        is_open = (dot(directions[..., None], self._rays) > _PARALLEL).any(axis=-1)
        return np.where(is_open, np.inf, dot(directions[..., None], self.corners).max(axis=-1))

    def contains(self, points: Array) -> Array:
        return self._depths(points) >= 0

    def _depths(self, points: Array) -> Array:
        depths = np.full(points.shape, np.inf)
        for normal, offset in zip(self.normals.tolist(), self.offsets.tolist(), strict=True):
            np.minimum(depths, offset - dot(points, normal), out=depths)
        return depths

    def nearest(self, starts: Array, ends: Array) -> tuple[Array, Array]:
        distances, numbers = np.zeros(len(starts)), np.zeros(len(starts), dtype=int)
        every = np.arange(self._edges.shape[1])
        chunk = MOST_PAIRS_AT_ONCE // len(every)
        for first in range(0, len(starts), chunk):
            own = slice(first, first + chunk)
            among = np.broadcast_to(every, (len(starts[own]), len(every)))
            distances[own], numbers[own] = self._nearest_among(starts[own], ends[own], among)
        return distances, numbers

    def near(self, starts: Array, ends: Array, within: Array, most: int) -> Array | None:
        return np.indices((len(starts), self._edges.shape[1])).reshape(2, -1)
