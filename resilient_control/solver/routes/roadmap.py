"""Shortest ways between places that keep a clearance: over a lattice, then pulled taut."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from ...arrays import Array
from ..numerics.budget import Budget
from .lattice import Lattice
from .progression import Label
from .space import Space, within
from .terms import MET, Term, group

_WORK_OF_A_CALL = 5000
_SIGHT_SAMPLES = 16
_LABEL_SAMPLES = 128
_MOST_SIGHTS = 14
"""From one corner on a map, where a way has hundreds of nodes."""


@dataclass(frozen=True, eq=False)
class Leg:
    """A way to a node.

    Attributes:
        corners: `(count, d)`, from the first point to the last.
        distances: `(count,)`, along the way.
        labels: each with the share of the way up to which it holds.
    """

    end: int
    corners: Array
    distances: Array
    labels: list[tuple[float, Label]]

    @property
    def length(self) -> float:
        return float(self.distances[-1])

    @cached_property
    def headings(self) -> Array:
        """Of each straight piece, `(count − 1, d)`, at unit speed; zero for no move at all."""
        return np.diff(self.corners, axis=0) / np.maximum(np.diff(self.distances), 1e-300)[:, None]

    def turning(self, before: Leg | None) -> float:
        """All changes of velocity at unit speed, from the end of the leg before or from rest."""
        first = 0 * self.headings[:1] if before is None else before.headings[-1:]
        return float(np.abs(np.diff(self.headings, axis=0, prepend=first)).max(axis=1).sum())


class Roadmap:
    """Every way keeps to the `floor`. Labels say where each of the `atoms` holds."""

    def __init__(
        self,
        space: Space,
        lattice: Lattice,
        clearance: float,
        floor: Term,
        atoms: Sequence[Term],
        budget: Budget,
    ) -> None:
        self.space, self.clearance, self._floor, self.atoms = space, clearance, floor, atoms
        self.nodes, *self._ends = lattice.graph(clearance)
        self.start = int(np.flatnonzero(~self.nodes.any(axis=1))[0])
        self._truth = space.truth(self.nodes, clearance)
        self._is_free = within(floor, self._truth)
        self._relaxed = min(clearance, 0.8 * clearance)
        """For lines between nodes, which run right along the clearance's edge."""
        self._budget = budget
        budget.spend(0.1 * self._truth.size)
        self.leg, self.label = cache(self._leg), cache(self._label)
        self._field, self._graph = cache(self._field_to), cache(self._graph_within)

    def distance(self, node: int, aim: Term) -> float:
        """To the place, with nothing but the floor in the way."""
        return float(self._field(aim, MET)[0][node])

    def tour(self, aims: Iterable[Term]) -> float:
        """The length of the way from the start to each place in turn, not pulled taut."""
        node, length = self.start, 0.0
        for aim in aims:
            distances, towards = self._field(aim, MET)
            length += float(distances[node])
            while length < np.inf and towards[node] >= 0:
                node = int(towards[node])
        return length

    def is_in_sight(
        self, points: Array, others: Array, clearance: float, place: Term = MET
    ) -> Array:
        """Whether the line between each pair of points `(count, d)` keeps to floor and place."""
        shares = np.linspace(0, 1, _SIGHT_SAMPLES + 1)[:, None, None]
        samples = (points + shares * (others - points)).reshape(-1, points.shape[1])
        numbers = np.arange(len(samples))
        self._budget.spend(_WORK_OF_A_CALL + 0.1 * len(samples) * len(self._truth))
        ends = numbers[: -len(points)], numbers[len(points) :]
        swept = self.space.swept(self.space.truth(samples, clearance), samples, ends, clearance)
        is_clear = within(self._floor, swept) & within(place, swept)
        return np.asarray(is_clear.reshape(_SIGHT_SAMPLES, -1).all(axis=0))

    def _label(self, node: int) -> Label:
        return [bool(within(atom, self._truth[:, node : node + 1])[0]) for atom in self.atoms]

    def _leg(self, node: int, aim: Term, allowed: Term) -> Leg | None:
        """The shortest way to the place `aim` within the place `allowed`, if there is one."""
        distances, towards = self._field(aim, allowed)
        if not np.isfinite(distances[node]):
            return None
        way = [node]
        while towards[way[-1]] >= 0:
            way.append(int(towards[way[-1]]))
        corners = self._taut(self.nodes[way], allowed)
        along = np.append(0.0, np.cumsum(self.space.lengths(np.diff(corners, axis=0))))
        return Leg(way[-1], corners, along, self._labels_along(corners, along, way[-1]))

    @cached_property
    def _edges(self) -> tuple[Array, Array, Array, Array]:
        """Those on the floor: their two ends, lengths, and the conditions that hold along them."""
        tails, heads = (
            end[self._is_free[self._ends[0]] & self._is_free[self._ends[1]]] for end in self._ends
        )
        swept = self.space.swept(self._truth, self.nodes, (tails, heads), self.clearance)
        kept = within(self._floor, swept)
        tails, heads = tails[kept], heads[kept]
        return (
            tails,
            heads,
            self.space.lengths(self.nodes[tails] - self.nodes[heads]),
            swept[:, kept],
        )

    def _graph_within(self, allowed: Term) -> csr_matrix:
        *edges, swept = self._edges
        is_open = within(allowed, swept)
        tails, heads, lengths = (values[is_open] for values in edges)
        self._budget.spend(_WORK_OF_A_CALL + len(is_open))
        ends = np.append(tails, heads).astype(np.int32), np.append(heads, tails).astype(np.int32)
        return csr_matrix((np.tile(lengths, 2), ends), shape=(len(self.nodes),) * 2)

    def _field_to(self, aim: Term, allowed: Term) -> tuple[Array, Array]:
        """Each node's distance to the place, and its next node on the way there."""
        targets = np.flatnonzero(self._is_free & within(group(True, [aim, allowed]), self._truth))
        if not len(targets):
            return np.full(len(self.nodes), np.inf), targets
        self._budget.spend(_WORK_OF_A_CALL + 5 * len(self.nodes))
        graph = self._graph(allowed)
        return dijkstra(graph, indices=targets, min_only=True, return_predecessors=True)[:2]

    def _taut(self, points: Array, allowed: Term) -> Array:
        """The shortest way through some of these points, each in sight of the next."""
        headings = np.sign(np.diff(points, axis=0))
        is_bend = (headings[1:] != headings[:-1]).any(axis=1) | (
            np.count_nonzero(headings[1:], axis=1) > 1
        )
        if len(points) < 3 or self.is_in_sight(points[:1], points[-1:], self._relaxed, allowed)[0]:
            return points[[0, -1]]
        kept = np.concatenate([[0], 1 + np.flatnonzero(is_bend), [len(points) - 1]])
        taut = [0]
        while taut[-1] < kept[-1]:
            ahead = kept[kept > taut[-1]]
            if self.space.maps:
                ahead = ahead[
                    np.unique(np.geomspace(1, len(ahead), _MOST_SIGHTS).round()).astype(int) - 1
                ]
            here = np.broadcast_to(points[taut[-1]], (len(ahead), points.shape[1]))
            seen = ahead[self.is_in_sight(here, points[ahead], self._relaxed, allowed)]
            taut.append(int(seen[-1] if len(seen) else ahead[0]))
        return points[taut]

    def _labels_along(self, corners: Array, along: Array, end: int) -> list[tuple[float, Label]]:
        shares = np.arange(1, _LABEL_SAMPLES) / _LABEL_SAMPLES
        truth = self.space.truth(points_at(shares * along[-1], along, corners), self._relaxed)
        labels = np.array([within(atom, truth) for atom in self.atoms]).reshape(-1, len(shares)).T
        changes = np.append(
            np.flatnonzero((labels[1:] != labels[:-1]).any(axis=1)), len(shares) - 1
        )
        return [
            *zip(shares[changes].tolist(), labels[changes].tolist(), strict=True),
            (1.0, self.label(end)),
        ]


def points_at(wanted: Array, known: Array, points: Array) -> Array:
    """Linear interpolation of points `(known, d)`."""
    return np.stack([np.interp(wanted, known, column) for column in points.T], axis=1)
