"""The largest ε at which an affine loop stays inside a ball, or outside one.

Each literal first gets a quick bound from the box round its zonotope. Only those that then hold the
mission's ε down are measured closely.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import ROUNDOFF, Array
from ...problem.literals import Inside, Outside, nearest_to_origin
from ...problem.obligations import Obligations
from ..zonotopes.distance import (
    MOST_AXES_FOR_CONES,
    best_direction,
    farthest,
    gauge,
    gauge_by_cones,
)
from .response import Response

BROKEN = -1.0
"""The capacity of a literal that is not proved even without disturbance."""

BINDING_WITHIN = 1.001
"""A literal binds if its capacity is at most this many times the mission's."""

_CHUNK_FLOATS = 100_000
_MOST_FLOATS = 30_000_000
"""Of generators measured closely in one proof: about a second. Later literals keep their box."""
_CHORDS, _LARGEST = 14, 1e12
_MOST_BY_CONES = 100
"""Each takes some milliseconds."""


@dataclass(frozen=True)
class _Shape:
    """Balls that can be measured together. `back` is 1 where a segment must stay outside."""

    axes: tuple[int, ...]
    is_outside: bool
    back: int


class BallCapacities:
    """Fills in the balls' entries of `proved` and `at_most`, both `(literals,)`."""

    def __init__(
        self, obligations: Obligations, response: Response, proved: Array, at_most: Array
    ) -> None:
        self._obligations, self._response = obligations, response
        self._proved, self._at_most = proved, at_most
        count, shapes = len(obligations.conditions), dict[_Shape, int]()
        self._shape_of, self._radii = np.full(count, -1), np.zeros(count)
        self._centers = np.zeros((count, obligations.width))
        for kind, x in enumerate(obligations.conditions):
            if isinstance(x, (Inside, Outside)):
                back = x.step - x.since if isinstance(x, Outside) else 0
                shape = _Shape(tuple(x.ball.axes), isinstance(x, Outside), back)
                self._shape_of[kind] = shapes.setdefault(shape, len(shapes))
                self._centers[kind, list(shape.axes)] = x.ball.center
                self._radii[kind] = x.ball.radius
        self._shapes = list(shapes)

    def measure(self, margins: Array, is_open: Array, deadline: float) -> None:
        """`is_open` marks the literals that the nominal run meets, and that are still to come."""
        if not self._shapes:
            return
        shape_of = np.where(is_open, self._shape_of[self._obligations.kinds], -1)
        by_cones = np.zeros(len(is_open), dtype=bool)
        for number, shape in enumerate(self._shapes):
            literals = np.flatnonzero(shape_of == number)
            self._proved[literals] = self._by_box(shape, literals, margins[literals])
            by_cones[literals] = not shape.is_outside and 2 < len(shape.axes) <= MOST_AXES_FOR_CONES
        generators = sum(x.most_generators for x in (self._response, self._response.noise) if x)
        floats = generators * max(len(x.axes) for x in self._shapes) + 1
        batch = max(_CHUNK_FLOATS // floats, 1)
        self._tighten(self._closely, shape_of >= 0, batch, _MOST_FLOATS // floats, deadline)
        self._tighten(self._by_cones, by_cones, 1, _MOST_BY_CONES, deadline)

    def _tighten(
        self,
        measure: Callable[[_Shape, Array], Array],
        waiting: Array,
        batch: int,
        most: int,
        deadline: float,
    ) -> None:
        """Measure the weakest literals, until no other can raise the mission's score."""
        # The box round the noise may leave a ball that the noise itself does not.
        may_hold = (self._proved >= 0) | (self._response.noise is not None)
        proved, left = self._proved, np.flatnonzero(waiting & may_hold)
        left = left[np.argsort(proved[left], kind="stable")[:most]]
        score = -np.inf
        for first in range(0, len(left), batch):
            literals = left[first : first + batch]
            if proved[literals[0]] > score * BINDING_WITHIN:
                score = max(float(self._obligations.score(proved)), 0.0)
            if proved[literals[0]] > score * BINDING_WITHIN or time.monotonic() > deadline:
                break
            shape_of = self._shape_of[self._obligations.kinds[literals]]
            for number in set(shape_of.tolist()):
                alike = literals[shape_of == number]
                proved[alike] = np.fmax(proved[alike], measure(self._shapes[number], alike))

    def _by_box(self, shape: _Shape, literals: Array, margins: Array) -> Array:
        response, steps, axes = self._response, self._obligations.steps[literals], list(shape.axes)
        parts = (response.fixed, response.spread + response.growing, response.nominal)
        fixed, growth, size = np.linalg.norm(np.array(parts)[..., axes], axis=2)
        rounding = 8 * (len(axes) + 2) * ROUNDOFF
        fixed, earlier = fixed + rounding * size, steps - shape.back
        own = rounding * (self._radii + np.linalg.norm(self._centers, axis=1))
        slack = margins - np.maximum(fixed[steps], fixed[earlier])
        slack -= own[self._obligations.kinds[literals]]
        ratio = slack / np.maximum(growth[steps], growth[earlier])
        return np.where((slack > 0) & (ratio > 0), ratio, BROKEN)

    def _seen_from_ball(
        self, shape: _Shape, literals: Array, back: int = 0
    ) -> tuple[Array, Array, Array, Array]:
        """The nominal offsets from the centres, the generators, and both parts of the box."""
        response, axes = self._response, list(shape.axes)
        kinds, steps = self._obligations.kinds[literals], self._obligations.steps[literals] - back
        offsets = (response.nominal[steps] - self._centers[kinds])[:, axes]
        generators = response.generators(steps, axes)
        box = (response.noise or response).fixed
        parts = np.array([x[steps] for x in (box, response.growing, response.spread)])
        fixed, growing, spread = np.linalg.norm(parts[..., axes], axis=2)
        sizes = self._radii[kinds] + np.linalg.norm(offsets, axis=1)
        fixed += 4 * (len(axes) + 2) * ROUNDOFF * sizes
        growing += 2 * (generators.shape[2] + len(axes)) * ROUNDOFF * spread
        return offsets, generators, fixed, growing

    def _noise(self, shape: _Shape, literals: Array, back: int = 0) -> Array:
        """Its generators `(literals, axes, columns)`, a little enlarged against rounding."""
        noise, steps = self._response.noise, self._obligations.steps[literals] - back
        if noise is None:
            return np.zeros((len(literals), len(shape.axes), 0))
        return noise.generators(steps, list(shape.axes)) * (1 + 1e-10)

    def _closely(self, shape: _Shape, literals: Array) -> Array:
        if shape.is_outside:
            return self._outside(shape, literals)
        if self._response.noise is not None:
            return self._inside_with_noise(shape, literals)
        return self._inside(shape, literals, gauge)

    def _by_cones(self, shape: _Shape, literals: Array) -> Array:
        if self._response.noise is not None:
            return self._inside_with_noise(shape, literals)
        return self._inside(shape, literals, gauge_by_cones)

    def _inside_with_noise(self, shape: _Shape, literals: Array) -> Array:
        """Chords close in on the ε at which the farthest point reaches the edge."""
        offsets, generators, fixed, growing = self._seen_from_ball(shape, literals)
        radii = self._radii[self._obligations.kinds[literals]] - fixed
        noise = self._noise(shape, literals)

        def room(epsilons: Array) -> Array:
            both = np.concatenate([noise, generators * epsilons[:, None, None]], axis=2)
            return radii - growing * epsilons - farthest(offsets, both)

        # No reach is less than that along one axis.
        reach = np.abs(generators).sum(axis=2).max(axis=1) + growing
        low, high = 0 * radii, np.minimum(2 * radii / reach, _LARGEST)
        at_low, at_high = room(low), np.minimum(room(high), 0.0)
        is_met = at_low > 0
        for _ in range(_CHORDS):
            middle = low + (high - low) * np.nan_to_num(at_low / (at_low - at_high)) * (1 - 1e-9)
            at_middle = room(middle)
            low, at_low = np.where(at_middle >= 0, [middle, at_middle], [low, at_low])
            # As in the Illinois method, which keeps the far end from slowing the chords.
            at_high = np.where(at_middle >= 0, at_high / 2, at_middle)
            high = np.where(at_middle >= 0, high, middle)
        return np.where(is_met, low, BROKEN)

    def _inside(
        self, shape: _Shape, literals: Array, measure: Callable[[Array, Array, Array], Array]
    ) -> Array:
        """The farthest point is convex in ε, so the box adds to the gauge at most its share."""
        offsets, generators, fixed, growing = self._seen_from_ball(shape, literals)
        radii = self._radii[self._obligations.kinds[literals]] - fixed
        room, scale = radii - np.linalg.norm(offsets, axis=1), measure(offsets, generators, radii)
        if len(shape.axes) <= 2:
            # The capacity is concave in the room, which bounds what `fixed` took from it.
            beyond = (1 + 2 * fixed / room) * (1 + 1e-9) / scale
            self._at_most[literals] = np.where(room > 0, beyond, np.inf)
        return np.where(room > 0, 1 / (scale + growing / room), BROKEN)

    def _outside(self, shape: _Shape, literals: Array) -> Array:
        """Separate both ends of the segment from the ball by one plane."""
        backs = {0, shape.back}
        ends = [self._seen_from_ball(shape, literals, back) for back in backs]
        noises = [self._noise(shape, literals, back) for back in backs]
        radii = self._radii[self._obligations.kinds[literals]]

        def capacity(directions: Array) -> Array:
            ratios = []
            for (offsets, generators, fixed, growing), noise in zip(ends, noises, strict=True):
                slack = (directions @ offsets[..., None])[..., 0] - (radii + fixed)[:, None]
                slack -= np.abs(directions @ noise).sum(axis=2)
                along = directions @ generators
                growth = np.abs(along, out=along) @ np.ones(along.shape[2]) + growing[:, None]
                ratios.append(np.where(slack > 0, slack / growth, BROKEN + slack))
            return np.min(ratios, axis=0)

        return best_direction(capacity, nearest_to_origin(ends[-1][0], ends[0][0]), rounds=10)
