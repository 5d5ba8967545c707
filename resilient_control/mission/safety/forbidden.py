"""Whether a path ahead is clear of what a formula forbids, whatever becomes of its goals.

A formula forbids what `always` and the left side of `until` rule out. A region to be in at some
later time is a goal: to miss it is not forbidden, but to leave it while it is required is.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...problem.formula import (
    Always,
    And,
    Atom,
    Constant,
    Eventually,
    Formula,
    Not,
    Or,
    Until,
    Window,
    describe,
    is_timeless,
)
from ...problem.regions import Ball, Grown, Region
from ...problem.windows import least, until
from .doubt import POSSIBLY, SURELY, read_through
from .signals import atoms

_PIECES = 8
"""The line of a step is covered by this many boxes, so that it may pass close by a corner."""


@dataclass(frozen=True, eq=False)
class Sweep:
    """Where the state is or may be, step by step.

    Attributes:
        points: the states, measured and then expected, `(steps, n)`.
        centers, radii: boxes that cover the way into each expected one, `(ahead, pieces, n)`.
        noise: `(n,)`. A measured state breaks a demand only if it does so by more than this.
    """

    points: Array
    centers: Array
    radii: Array
    noise: Array

    @classmethod
    def along(cls, past: Array, path: Array, spread: Array, noise: Array | None = None) -> Sweep:
        """`path` begins within `noise` of where the robot is.

        Its first steps may end up to `spread` off: `(steps, n)`, or `(n,)` for one.
        """
        noise = np.zeros(path.shape[1]) if noise is None else noise
        ends = np.vstack([noise, spread])[: len(path), None]
        shares = np.linspace(0.0, 1.0, _PIECES + 1)[:, None]
        marks = path[:-1, None] + shares * np.diff(path, axis=0)[:, None]
        off = np.zeros_like(marks)
        off[: len(ends) - 1] = (1 - shares) * ends[:-1] + shares * ends[1:]
        low, high = marks - off, marks + off
        low, high = np.minimum(low[:, :-1], low[:, 1:]), np.maximum(high[:, :-1], high[:, 1:])
        return cls(np.vstack([past, path[1:]]), (low + high) / 2, (high - low) / 2, noise)


def broken_by(formula: Formula, sweep: Sweep) -> str | None:
    """The first demand that the sweep may break, as text; None if it is clear."""
    for conjunct, demand in conjuncts(formula):
        if not _clearance(conjunct, True, sweep)[0] >= 0:
            return describe(demand)
    return None


def conjuncts(formula: Formula) -> Iterator[tuple[Formula, Formula]]:
    """The parts that must each hold, with and without the windows around them."""
    if isinstance(formula, And):
        for operand in formula.operands:
            yield from conjuncts(operand)
    elif isinstance(formula, (Always, Eventually)) and _binds_every_step(formula, True):
        for conjunct, demand in conjuncts(formula.operand):
            yield replace(formula, operand=conjunct), demand
    else:
        yield formula, formula


def _binds_every_step(formula: Always | Eventually, wanted: bool) -> bool:
    return isinstance(formula, Always) == wanted or formula.window.first == formula.window.last


def _clearance(formula: Formula, wanted: bool, sweep: Sweep, swept: bool = True) -> Array:
    """At each step, a margin that is negative if the formula, or its negation, is broken."""
    if isinstance(formula, Not):
        return _clearance(formula.operand, not wanted, sweep, swept)
    if is_timeless(formula):
        lenient = read_through(formula, sweep.noise, POSSIBLY if wanted else SURELY)
        margins = _depth(lenient, wanted, sweep.points, np.zeros(sweep.points.shape[1]))
        if swept:
            on_the_way = _depth(formula, wanted, sweep.centers, sweep.radii)
            margins[-len(on_the_way) :] = on_the_way.min(axis=1)
        return margins
    if isinstance(formula, (And, Or)):
        parts = [_clearance(operand, wanted, sweep, swept) for operand in formula.operands]
        return (np.min if isinstance(formula, And) == wanted else np.max)(parts, axis=0)
    if isinstance(formula, Until):
        hold = _clearance(formula.hold, wanted, sweep, swept and wanted)
        goal = _clearance(formula.goal, wanted, sweep, swept and not wanted)
        if not wanted:
            return -until(-hold, -goal, formula.window)
        still_held = least(hold, Window(0, formula.window.last))
        return np.maximum(until(hold, goal, formula.window), still_held)
    if not (isinstance(formula, (Always, Eventually)) and _binds_every_step(formula, wanted)):
        return np.full(len(sweep.points), np.inf)
    operand = _clearance(formula.operand, wanted, sweep, swept)
    if is_timeless(formula.operand) and all(inside for _, inside in atoms(formula.operand, wanted)):
        was_inside = np.roll(_clearance(formula.operand, wanted, sweep, swept=False) >= 0, 1)
        was_inside[0] = False
        operand = np.where(was_inside, operand, np.inf)
    return least(operand, formula.window)


def _depth(formula: Formula, wanted: bool, centers: Array, radii: Array) -> Array:
    """A margin that every state in a box has: `(..., n)` to `(...)`."""
    if isinstance(formula, Atom):
        return _box_margin(formula.region, wanted, centers, radii)
    if isinstance(formula, Not):
        return _depth(formula.operand, not wanted, centers, radii)
    if isinstance(formula, (And, Or)):
        parts = [_depth(operand, wanted, centers, radii) for operand in formula.operands]
        return (np.min if isinstance(formula, And) == wanted else np.max)(parts, axis=0)
    holds = isinstance(formula, Constant) and formula.value == wanted
    return np.full(centers.shape[:-1], np.inf if holds else -np.inf)


def _box_margin(region: Region, inside: bool, centers: Array, radii: Array) -> Array:
    sign = 1.0 if inside else -1.0
    if isinstance(region, Grown):
        return sign * region.margin(centers) - np.abs(region.points(radii))
    if isinstance(region, Ball):
        offsets = np.abs(region.offset(centers)) + sign * radii[..., list(region.axes)]
        return sign * (region.radius - np.linalg.norm(np.maximum(offsets, 0.0), axis=-1))
    slack = region.H - centers @ region.G.T - sign * (radii @ np.abs(region.G).T)
    return sign * slack.min(axis=-1, initial=np.inf)
