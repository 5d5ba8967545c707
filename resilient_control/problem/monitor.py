"""A formula's verdict and signed margin on traces of states."""

from __future__ import annotations

import numpy as np

from ..arrays import Array
from .formula import Along, Always, And, Atom, Constant, Formula, Not, Or, Until
from .regions import Polytope, Region
from .segments.crossing import AtomValue, value_along
from .windows import greatest, least, until


def margin(formula: Formula, states: Array) -> Array:
    """By how much the formula holds (positive) or fails at step 0: `(..., N + 1, n)` to `(...)`.

    This is STL's robustness. It is −∞ for a trace with a state that is not finite.
    """
    return _at_start(formula, states, lambda _, depth: depth)


def holds(formula: Formula, states: Array) -> Array:
    """Whether the formula holds at step 0: `(..., N + 1, n)` to `(...)`.

    It agrees with the margin's sign, and also decides where that is zero: regions are closed.
    """
    return _at_start(formula, states, _membership) > 0


def _membership(region: Region, depth: Array) -> Array:
    inside = depth > 0 if isinstance(region, Polytope) and region.strict else depth >= 0
    return np.where(inside, 1.0, -1.0)


def _at_start(formula: Formula, states: Array, atom: AtomValue) -> Array:
    trace = np.moveaxis(np.asarray(states, dtype=float), -2, 0)
    with np.errstate(invalid="ignore", over="ignore"):
        value = _signal(formula, trace, trace[:1], atom, 1)[0]
    finite = np.isfinite(trace)
    return value if finite.all() else np.where(finite.all(axis=(0, -1)), value, -np.inf)


def _signal(formula: Formula, trace: Array, before: Array, atom: AtomValue, count: int) -> Array:
    """The formula's value at the first `count` steps of a trace `(steps, ..., n)`.

    `before` `(1, ..., n)` is the state a step before the trace.
    """
    if isinstance(formula, Atom):
        return atom(formula.region, formula.region.margin(trace[:count]))
    if isinstance(formula, Along):
        starts = np.concatenate([before, trace[: count - 1]])
        return value_along(formula, starts, trace[:count], atom)
    if isinstance(formula, Not):
        return -_signal(formula.operand, trace, before, atom, count)
    if isinstance(formula, (And, Or)):
        parts = [_signal(operand, trace, before, atom, count) for operand in formula.operands]
        return np.min(parts, axis=0) if isinstance(formula, And) else np.max(parts, axis=0)
    if isinstance(formula, Constant) or formula.window.first >= len(trace):
        is_true = formula.value if isinstance(formula, Constant) else isinstance(formula, Always)
        return np.full((count, *trace.shape[1:-1]), np.inf if is_true else -np.inf)
    window = formula.window
    end = window.steps(count - 1, len(trace) - 1).stop
    if isinstance(formula, Until):
        hold, goal = (
            _signal(part, trace, before, atom, end) for part in (formula.hold, formula.goal)
        )
        return until(hold, goal, window)[:count]
    is_always = isinstance(formula, Always)
    if count == 1:
        before = trace[window.first - 1 : window.first] if window.first else before
        covered = _signal(formula.operand, trace[window.first :], before, atom, end - window.first)
        return (np.min if is_always else np.max)(covered, axis=0, keepdims=True)
    operand = _signal(formula.operand, trace, before, atom, end)
    return (least if is_always else greatest)(operand, window)[:count]
