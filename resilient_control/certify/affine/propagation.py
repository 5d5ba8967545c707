"""Carry an affine loop's response through the horizon, a block of steps at a time.

Each signal gets a unit kick at each step, which stands for its disturbance and its rounding. Two
things keep the cost linear. Once the gains repeat, one step's kicks serve for all later ones. Until
then, rounding and faded disturbances are folded into ellipsoids after each block.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..size import check_room
from ..zonotopes.folding import Ellipsoid, boxed
from .loop import AffineLoop
from .response import Response

_BLOCK_KICKS = 128
"""Longer blocks carry more columns, and shorter ones fold more often."""
_NEGLIGIBLE = 1e-12
"""Of a signal's spread. Thousands of such generators still leave ε exact to a millionth."""
_KEPT_FLOATS = 16_000_000
_NEARLY_NEGLIGIBLE = 1e-9
"""Past that many floats, generators are folded from this share on. If too many are left, the least
go into a box, and ε is no longer exact."""
_ROUNDING_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class _Carried:
    """The latest steps: all that the plant and the law remember. Rows are their signals.

    Attributes:
        kicks: `(rows, columns)`, the effects of unit kicks, which ε · `weights` scale. At the
            start they may have rows for one step more.
        rest: the other effects: a constant part, and a part per unit of ε.
        is_exact: whether every kick is a real disturbance.
    """

    nominal: Array
    kicks: Array
    weights: Array
    rest: tuple[Ellipsoid, Ellipsoid]
    is_exact: bool = True


class _Block:
    """The signals of the steps `first` … `last` − 1, after those that were carried in."""

    def __init__(
        self, loop: AffineLoop, carried: _Carried, first: int, last: int, deadline: float
    ) -> None:
        self.loop, self.carried, self.first, self.last = loop, carried, first, last
        width, self.start = len(loop.weights), len(carried.nominal)
        self._kicked_steps = min(last, loop.repeats_from) - first
        old = [carried.nominal.reshape(-1, 1), *(x.axes for x in carried.rest), carried.kicks]
        edges = np.cumsum([x.shape[1] for x in old]).tolist()
        fresh = self._kicked_steps * width + width * (last > loop.repeats_from)
        check_room((self.start + last - first) * width * (edges[-1] + fresh))
        self.runs = runs = np.zeros((self.start + last - first, width, edges[-1] + fresh))
        flat, rows = runs.reshape(-1, runs.shape[2]), self.start * width
        flat[:rows, : edges[2]] = np.concatenate(old[:3], axis=1)
        flat[: len(carried.kicks), edges[2] : edges[3]] = carried.kicks
        runs[self.start :, :, 0] = loop.constants[first:last]
        np.fill_diagonal(flat[rows:, edges[-1] :], 1.0)
        loop.advance(runs, first, last, deadline)

        self._rest = [slice(*edges[:2]), slice(*edges[1:3])]
        self._fresh = slice(edges[-1], edges[-1] + self._kicked_steps * width)
        weights = loop.weights[None].repeat(self._kicked_steps, axis=0).ravel()
        weights[: width * (first == loop.now)] = 0.0
        weights = np.concatenate([carried.weights, weights])
        self._disturbed, self._weights = edges[2] + np.flatnonzero(weights), weights[weights > 0]
        self.generators = runs[..., self._disturbed] * self._weights
        later = runs[self.start + self._kicked_steps :, :, self._fresh.stop :]
        self.repeating = later.reshape(len(later), width, width)
        self.spread = np.abs(self.generators).sum(axis=2)
        if len(self.repeating):
            self._aged = np.abs(self.repeating)
            self.spread[-len(self._aged) :] += np.cumsum(self._aged @ loop.weights, axis=0)
            np.cumsum(self._aged[1:], axis=0, out=self._aged[1:])
        self._rounding, self.box = self._bound_rounding()

    def _bound_rounding(self) -> tuple[Array, Array]:
        """Each step's rounding, and how far all but the generators reach: `(2, steps, n + m)`.

        Rounding grows with the signals, and they with it, so the bound is checked against itself.
        """
        earlier = np.zeros((2, *self.spread.shape))
        for reach, rest, columns in zip(earlier, self.carried.rest, self._rest, strict=True):
            if rest.count:
                reach += rest.reach(self.runs[..., columns])
        sizes = earlier + np.array([np.abs(self.runs[..., 0]), self.spread])
        # A signal that passes through zero would else call for a second round.
        sizes += _NEGLIGIBLE * sizes[:, :_BLOCK_KICKS].max(axis=1, keepdims=True)
        effects = np.abs(self.runs[..., self._fresh])
        needed = self.loop.rounding(sizes, self.first, self.last)
        for _ in range(_ROUNDING_ROUNDS):
            rounding, reach = needed, self._reach(effects, needed)
            if not (reach <= sizes).all():  # Else the bound at most doubles.
                needed = self.loop.rounding(sizes + reach, self.first, self.last)
            if (needed <= 2 * rounding).all():
                return rounding, earlier + reach
        unsettled = ~(needed <= 2 * rounding).all(axis=(0, 2))
        rounding[:, unsettled.argmax() :] = reach[:, self.start + unsettled.argmax() :] = np.inf
        return rounding, earlier + reach

    def _reach(self, effects: Array, kicks: Array) -> Array:
        own, later = kicks[:, : self._kicked_steps], kicks[:, self._kicked_steps :]
        reach = (effects @ own.reshape(2, -1).T).transpose(2, 0, 1)
        if steps := len(self.repeating):
            largest = np.maximum.accumulate(later[:, :-1], axis=1).transpose(1, 2, 0)
            reach[:, -steps:] += later @ self._aged[0].T
            reach[:, reach.shape[1] - steps + 1 :] += (self._aged[1:] @ largest).transpose(2, 0, 1)
        return reach

    def carry(self) -> _Carried:
        loop, latest = self.loop, self.runs[-self.loop.lags :]
        flat = latest.reshape(-1, latest.shape[2])
        sizes = np.abs(self.generators[-loop.lags :]).max(axis=0)
        shares = np.nan_to_num(sizes / self.spread.max(axis=0)[:, None]).max(axis=0)
        most, kicks = _KEPT_FLOATS // loop.constants.size, flat[:, self._disturbed]
        has_room = (shares > _NEGLIGIBLE).sum() <= most
        is_faded = shares <= (_NEGLIGIBLE if has_room else _NEARLY_NEGLIGIBLE)
        fixed, growing = flat[:, self._fresh] * self._rounding.reshape(2, 1, -1)
        growing = np.hstack([growing, (kicks * self._weights)[:, is_faded]])
        rest = (
            self.carried.rest[0].joined(flat[:, self._rest[0]], fixed),
            self.carried.rest[1].joined(flat[:, self._rest[1]], growing),
        )
        kicks, weights, shares = kicks[:, ~is_faded], self._weights[~is_faded], shares[~is_faded]
        if len(weights) <= max(most, 4 * len(flat)) or not np.isfinite(kicks).all():
            return _Carried(latest[..., 0], kicks, weights, rest, self.carried.is_exact)
        kept, least = np.split(np.argsort(-shares, kind="stable"), [most // 2])
        box = boxed((kicks[:, least] * weights[least])[None])[0]
        weights = np.append(weights[kept], np.ones(box.shape[1]))
        return _Carried(latest[..., 0], np.hstack([kicks[:, kept], box]), weights, rest, False)


def respond(loop: AffineLoop, deadline: float = math.inf, start: Array | None = None) -> Response:
    """`start` `(n + m, columns)` kicks the first step. Raises `OutOfTimeError` when late."""
    (end, width), first = loop.constants.shape, loop.now
    nominal, (spread, fixed, growing) = loop.constants.copy(), np.zeros((3, end, width))
    past = nominal[max(first - loop.lags, 0) : first]
    nothing = np.zeros((past.size, 0))
    kicks = nothing if start is None else np.pad(start, ((past.size, 0), (0, 0)))
    carried = _Carried(past, kicks, np.ones(kicks.shape[1]), (Ellipsoid(nothing, 0),) * 2)
    length, blocks, stored = max(_BLOCK_KICKS // width, 2 * loop.lags, 4), [], 0
    while True:
        last = first + length if first + 2 * length < loop.repeats_from else end
        block = _Block(loop, carried, first, last, deadline)
        own = slice(block.start, None)
        nominal[first:last], spread[first:last] = block.runs[own, :, 0], block.spread[own]
        fixed[first:last], growing[first:last] = block.box[:, own]
        blocks.append((first, block.generators[own]))
        check_room(stored := stored + block.generators.size)
        if last == end:
            break
        first, carried = last, block.carry()

    disturbed = loop.weights > 0
    repeating = block.repeating[..., disturbed] * loop.weights[disturbed]
    if len(repeating) > length:
        tail = slice(loop.repeats_from, None)
        repeating, faded = _trimmed(repeating, spread[tail], accumulates=True)
        growing[tail] += faded
        generators, faded = _trimmed(blocks[-1][1], spread[first:], accumulates=False)
        blocks[-1] = first, generators
        growing[first:] += faded
    for part in (spread, fixed, growing):
        part[-1 - loop.idle :, len(loop.matrix) :] = 0.0  # Those are constants, and u(N) is none.
    return Response(
        nominal, spread, fixed, growing, blocks, loop.repeats_from, repeating, carried.is_exact
    )


def _trimmed(generators: Array, spread: Array, accumulates: bool) -> tuple[Array, Array]:
    """The generators until they have faded for good, and how far the others reach."""
    reach = np.abs(generators).sum(axis=2)
    matters = np.flatnonzero(~(reach <= _NEGLIGIBLE * spread).all(axis=1))
    steps = matters[-1] + 1 if len(matters) else 0
    reach[:steps] = 0.0
    return generators[:steps], np.cumsum(reach, axis=0) if accumulates else reach
