"""A formula's verdict and signed margin on traces of states."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from .formula import Always, And, Atom, Constant, Formula, Not, Or, Until
from .regions import Polytope, Region


def margin(formula: Formula, states: Array) -> Array:
    """By how much the formula holds (positive) or fails at step 0: `(..., N + 1, n)` to `(...)`.

    This is STL's robustness. It is −∞ for a trace with a state that is not finite.
    """
    return _at_start(formula, states, lambda region, trace: region.margin(trace))


def holds(formula: Formula, states: Array) -> Array:
    """Whether the formula holds at step 0: `(..., N + 1, n)` to `(...)`.

    It agrees with the margin's sign, and also decides where that is zero: regions are closed.
    """
    return _at_start(formula, states, _membership) > 0


_AtomValue = Callable[[Region, Array], Array]


def _membership(region: Region, states: Array) -> Array:
    depth = region.margin(states)
    inside = depth > 0 if isinstance(region, Polytope) and region.strict else depth >= 0
    return np.where(inside, 1.0, -1.0)


def _at_start(formula: Formula, states: Array, atom: _AtomValue) -> Array:
    trace = np.moveaxis(np.asarray(states, dtype=float), -2, 0)
    with np.errstate(invalid="ignore", over="ignore"):
        value = _signal(formula, trace, atom, 1)[0]
    finite = np.isfinite(trace)
    return value if finite.all() else np.where(finite.all(axis=(0, -1)), value, -np.inf)


def _signal(formula: Formula, trace: Array, atom: _AtomValue, count: int) -> Array:
    """The formula's value at the first `count` steps of a trace `(steps, ..., n)`."""
    if isinstance(formula, Atom):
        return atom(formula.region, trace[:count])
    if isinstance(formula, Not):
        return -_signal(formula.operand, trace, atom, count)
    if isinstance(formula, (And, Or)):
        parts = [_signal(operand, trace, atom, count) for operand in formula.operands]
        return np.min(parts, axis=0) if isinstance(formula, And) else np.max(parts, axis=0)
    is_true = isinstance(formula, Always) or (isinstance(formula, Constant) and formula.value)
    values = np.full((count, *trace.shape[1:-1]), np.inf if is_true else -np.inf)
    if isinstance(formula, Constant) or formula.window.first >= len(trace):
        return values
    windows = [formula.window.steps(now, len(trace) - 1) for now in range(count)]
    first, end = formula.window.first, windows[-1].stop
    if isinstance(formula, Until):
        hold, goal = (_signal(part, trace, atom, end) for part in (formula.hold, formula.goal))
        for now, window in enumerate(windows):
            if window:
                reached = goal[now : window.stop].copy()
                held = np.minimum.accumulate(hold[now : window.stop - 1], axis=0)
                reached[1:] = np.minimum(reached[1:], held)
                values[now] = reached[first:].max(axis=0)
        return values
    operand = _signal(formula.operand, trace[first:], atom, end - first)
    for now, window in enumerate(windows):
        if window:
            covered = operand[now : window.stop - first]
            values[now] = covered.min(axis=0) if is_true else covered.max(axis=0)
    return values
