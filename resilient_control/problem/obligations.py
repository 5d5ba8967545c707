"""A mission as arrays: literals, each a condition at a step, and the clauses that join them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import ROUNDOFF, Array
from .formula import Window
from .literals import Clear, Face, Inside, Literal, Obstacle, Outside
from .solids.grid import Grid
from .unrolling.clauses import Holds, Requirement, Signals, top_down
from .unrolling.demands import Best, Span, Unavoidable
from .unrolling.tree import AllOf, Expander, Node, join

_FEW_LITERALS = 10_000
_SMALL_BATCH_FLOATS = 20_000
"""Up to here, copying a signal for each literal is quicker than a loop over the conditions."""


@dataclass(frozen=True, eq=False)
class Branch:
    """One way to meet the formula: the literals that suffice, and the timing that must be kept."""

    literals: Array
    spans: list[Span]


@dataclass(frozen=True, eq=False)
class Obligations:
    """All requirements on a run's signals `(N + 1, width)`, where width is n + m and u(N) is 0.

    Memory and time are linear in N. Unless said otherwise, an array has a row per literal.
    Any literal but a face counts as a *ball*, and its `normals` and `bounds` are zero.

    Attributes:
        conditions: the faces and balls, as literals at step 0.
        kinds, steps: each literal's condition and step.
    """

    conditions: tuple[Literal, ...]
    kinds: Array
    steps: Array
    requirements: tuple[Requirement, ...]
    horizon: int
    width: int

    def __len__(self) -> int:
        return len(self.steps)

    def literal(self, index: int) -> Literal:
        if index not in self._literals:
            self._literals[index] = self.conditions[self.kinds[index]].at(int(self.steps[index]))
        return self._literals[index]

    @cached_property
    def _literals(self) -> dict[int, Literal]:
        return {}

    def describe(self, index: int) -> str:
        return f"{self.conditions[self.kinds[index]].name} at step {self.steps[index]}"

    @cached_property
    def index(self) -> Array:
        """`(conditions, N + 1)`: each literal's number; −1 where there is none."""
        index = np.full((len(self.conditions), self.horizon + 1), -1, dtype=np.int32)
        index[self.kinds, self.steps] = np.arange(len(self))
        return index

    def by_condition(self, balls_only: bool = False) -> Iterator[tuple[Literal, Array, Array]]:
        """Each condition, with the numbers and the steps of its literals."""
        for kind in self._ball_kinds if balls_only else range(len(self.conditions)):
            yield (
                self._of_condition(kind) if len(self) > _FEW_LITERALS else self._by_condition[kind]
            )

    @cached_property
    def _by_condition(self) -> list[tuple[Literal, Array, Array]]:
        return [self._of_condition(kind) for kind in range(len(self.conditions))]

    def _of_condition(self, kind: int) -> tuple[Literal, Array, Array]:
        steps = np.flatnonzero(self.index[kind] >= 0)
        return self.conditions[kind], self.index[kind, steps], steps

    @cached_property
    def condition_normals(self) -> Array:
        """`(conditions, width)`."""
        rows = [x.normal if isinstance(x, Face) else (0.0,) * self.width for x in self.conditions]
        return np.array(rows).reshape(-1, self.width)

    @cached_property
    def condition_bounds(self) -> Array:
        return np.array([x.bound if isinstance(x, Face) else 0.0 for x in self.conditions])

    @cached_property
    def normals(self) -> Array:
        return self.condition_normals[self.kinds]

    @cached_property
    def bounds(self) -> Array:
        return self.condition_bounds[self.kinds]

    @cached_property
    def strict(self) -> Array:
        flags = [
            x.strict if isinstance(x, Face) else isinstance(x, Obstacle) for x in self.conditions
        ]
        return np.array(flags, dtype=bool)[self.kinds]

    @cached_property
    def rounding(self) -> Array:
        """The relative rounding in each face's normal · z. A box's face needs no arithmetic."""
        sizes = np.abs(self.condition_normals)
        is_axis = (sizes.sum(axis=1) == 1) & (np.count_nonzero(sizes, axis=1) == 1)
        return np.where(is_axis, 0.0, 2 * (self.width + 1) * ROUNDOFF)[self.kinds]

    @cached_property
    def _ball_kinds(self) -> list[int]:
        return [kind for kind, x in enumerate(self.conditions) if not isinstance(x, Face)]

    @property
    def has_balls(self) -> bool:
        return bool(self._ball_kinds)

    @cached_property
    def maps(self) -> dict[int, Clear]:
        """The conditions that keep clear of a map, by number."""
        return {
            kind: x
            for kind, x in enumerate(self.conditions)
            if isinstance(x, Clear) and isinstance(x.region.shape, Grid)
        }

    @cached_property
    def has_segments(self) -> bool:
        """Whether a face is asked for at both ends of a segment, which is more than is needed."""
        clauses = top_down(requirement.clause for requirement in self.requirements)
        return any(isinstance(clause, Holds) and clause.back for clause in clauses)

    @cached_property
    def balls(self) -> dict[int, Inside | Outside | Clear]:
        """An object per literal, so for short missions; `by_condition` serves long ones."""
        numbers = np.flatnonzero(np.isin(self.kinds, self._ball_kinds)).tolist()
        return {i: x for i in numbers if not isinstance(x := self.literal(i), Face)}

    def gaps(self, kinds: Array, weights: Array) -> Array:
        """For each pair of these conditions, the ε at which one disturbance just fits between them.

        It is infinite unless they are opposite faces.
        """
        normals, bounds = self.condition_normals[kinds], self.condition_bounds[kinds]
        swings = 2 * np.abs(normals[:, : len(weights)]) @ weights
        is_gap = ~(normals[:, None] + normals).any(axis=2) & (swings > 0)
        return np.where(
            is_gap, (bounds[:, None] + bounds) / np.where(swings > 0, swings, 1), np.inf
        )

    def reading_inputs(self, n: int) -> Array:
        """Which literals are input limits, for a plant with n states."""
        return self._last_signals >= n

    @cached_property
    def _last_signals(self) -> Array:
        read = (self.condition_normals != 0) * np.arange(self.width, dtype=np.int16)
        return read.max(axis=1, initial=0)[self.kinds]

    def margins(self, signals: Array, solids: bool = True) -> Array:
        """Each literal's margin, −∞ for NaN: `(..., N + 1, width)` to `(literals, ...)`.

        Those of grown polygons and maps cost the most, and are zero without `solids`.
        """
        is_small = signals.size // signals.shape[-2] * len(self) < _SMALL_BATCH_FLOATS
        with np.errstate(invalid="ignore", over="ignore"):
            if is_small:
                margins = self.bounds - (signals[..., self.steps, :] * self.normals).sum(axis=-1)
                margins = margins.transpose(-1, *range(margins.ndim - 1))
            else:
                margins = np.zeros((len(self), *signals.shape[:-2]))
            for condition, literals, steps in self.by_condition(balls_only=is_small):
                if solids or not isinstance(condition, Clear):
                    margins[literals] = np.moveaxis(condition.margins(signals, steps), -1, 0)
        return np.fmax(margins, -np.inf)

    def met(self, margins: Array) -> Array:
        """Which literals hold, from their margins `(literals, ...)`."""
        return np.where(self.strict, margins.T > 0, margins.T >= 0).T

    @cached_property
    def _split(self) -> tuple[Array, list[Requirement]]:
        landed, choices = np.zeros(self.index.shape, dtype=bool), []
        for requirement in self.requirements:
            walk = Unavoidable()
            walk.land([requirement], landed)
            choices += [] if walk.is_whole else [requirement]
        return np.sort(self.index[landed]).astype(int), choices

    @property
    def required(self) -> Array:
        """The literals that every branch must meet."""
        return self._split[0]

    @property
    def choices(self) -> list[Requirement]:
        """The requirements that are more than some of the required literals."""
        return self._split[1]

    def score(self, values: Array) -> Array:
        """The mission's score from the literals' `(literals, ...)`.

        `and` takes the least, and `or` the most.
        """
        score, signals = values[self.required].min(axis=0, initial=np.inf), self.signals(values)
        for choice in self.choices:
            steps = slice(choice.steps.start, choice.steps.stop)
            score = np.minimum(score, signals[choice.clause][steps].min(axis=0))
        return score

    def written_out(self, requirements: Sequence[Requirement], most_terms: int) -> Node:
        """Their conjunction as a tree of literals. Raises `TooLargeError` past `most_terms`."""
        expander = Expander(self.index, most_terms)
        return join(AllOf, (expander.node(r.clause, k) for r in requirements for k in r.steps))

    def with_faces(self, faces: Sequence[Face]) -> Obligations:
        """With these further literals, numbered after the others, which no requirement reads."""
        distinct = dict.fromkeys(face.at(0) for face in faces)
        numbers = {face: len(self.conditions) + i for i, face in enumerate(distinct)}
        added = np.array([(numbers[face.at(0)], face.step) for face in faces], dtype=int)
        kinds, steps = np.hstack([[self.kinds, self.steps], added.reshape(-1, 2).T])
        return replace(self, conditions=(*self.conditions, *numbers), kinds=kinds, steps=steps)

    def signals(self, values: Array) -> Signals:
        return Signals(values, self.index)

    def best_branch(self, values: Array, enough: float = np.inf) -> Array:
        """The literals, in order, that remain when each choice goes by the scores `(literals,)`."""
        return self.timed_branch(values, enough).literals if self.choices else self.required

    def timed_branch(self, values: Array, enough: float = np.inf) -> Branch:
        """Of a window's steps, the latest that scores best or `enough` is taken."""
        walk = Best(self.signals(values), enough)
        for requirement in self.requirements:
            window = Window(requirement.steps.start, requirement.steps[-1])
            walk.note_cover(0, 0, window, self.horizon)
        landed = walk.land(self.requirements, np.zeros(self.index.shape, dtype=bool))
        return Branch(np.sort(self.index[landed]).astype(int), walk.spans)
