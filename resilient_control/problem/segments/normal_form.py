"""Formulas with their negations pushed down, so that equivalent ones look alike.

`not` is left only on an atom, and on an `until`, which makes a release.
"""

from __future__ import annotations

from collections.abc import Iterable

from ..formula import (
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
    is_timeless,
    operands,
)

TRUE, FALSE = Constant(True), Constant(False)


def normal_form(formula: Formula, wanted: bool = True) -> Formula:
    """Of the formula, or of its negation."""
    if isinstance(formula, Constant):
        return TRUE if formula.value == wanted else FALSE
    if isinstance(formula, Atom):
        return formula if wanted else Not(formula)
    if isinstance(formula, Not):
        return normal_form(formula.operand, not wanted)
    if isinstance(formula, (And, Or)):
        join = all_of if isinstance(formula, And) == wanted else any_of
        return join(normal_form(operand, wanted) for operand in formula.operands)
    window = formula.window
    if not isinstance(formula, Until):
        operand = normal_form(formula.operand, wanted)
        if window.last == 0:
            return operand
        every = isinstance(formula, Always) == wanted
        return always(window, operand) if every else Eventually(window, operand)
    hold, goal = normal_form(formula.hold, wanted), normal_form(formula.goal, wanted)
    if window.last == 0:
        return goal
    if wanted:
        return Until(window, hold, goal)
    if window.first == window.last:
        return any_of([Eventually(Window(0, window.first - 1), hold), always(window, goal)])
    return release(window, hold, goal)


def release(window: Window, releaser: Formula, kept: Formula) -> Formula:
    """`kept` holds through the window, or up to and including a step at which `releaser` does."""
    return TRUE if kept is TRUE else Not(Until(window, Not(releaser), Not(kept)))


def as_release(formula: Formula) -> tuple[Window, Formula, Formula] | None:
    """The arguments of `release`, if the formula is one."""
    match formula:
        case Not(Until(window, Not(releaser), Not(kept))):
            return window, releaser, kept
    return None


def always(window: Window, operand: Formula) -> Formula:
    return operand if operand is TRUE or window.last == 0 else Always(window, operand)


def all_of(formulas: Iterable[Formula]) -> Formula:
    return _joined(And, TRUE, FALSE, formulas)


def any_of(formulas: Iterable[Formula]) -> Formula:
    return _joined(Or, FALSE, TRUE, formulas)


def _joined(
    kind: type[And | Or], neutral: Formula, decisive: Formula, formulas: Iterable[Formula]
) -> Formula:
    parts = dict.fromkeys(part for formula in formulas for part in _parts(kind, formula))
    parts.pop(neutral, None)
    if decisive in parts:
        return decisive
    return kind(tuple(parts)) if len(parts) > 1 else next(iter(parts), neutral)


def _parts(kind: type[And | Or], formula: Formula) -> tuple[Formula, ...]:
    is_alike = type(formula) is kind
    return formula.operands if is_alike and isinstance(formula, (And, Or)) else (formula,)


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return _parts(And, formula)


def forbids_solids(formula: Formula, wanted: bool = True) -> bool:
    """Whether a solid region stands under a negation. The formula need not be in normal form."""
    if isinstance(formula, Atom):
        return formula.solid is not None and not wanted
    return any(forbids_solids(x, wanted != isinstance(formula, Not)) for x in operands(formula))


def about_solids(formula: Formula) -> Formula:
    """Of a timeless formula's conjunctive normal form, the clauses that forbid a solid region."""
    if isinstance(formula, And):
        return all_of(map(about_solids, formula.operands))
    if not isinstance(formula, Or):
        return formula if forbids_solids(formula) else TRUE
    return all_of(
        any_of(about_solids(x) if x is part else x for x in formula.operands)
        for part in formula.operands
    )


def needed_now(formula: Formula) -> Formula:
    """What the formula implies about the present state alone."""
    if is_timeless(formula):
        return formula
    if isinstance(formula, (And, Or)):
        return (all_of if isinstance(formula, And) else any_of)(map(needed_now, formula.operands))
    if isinstance(formula, Until):
        now = [formula.hold] if formula.window.first else [formula.hold, formula.goal]
        return any_of(map(needed_now, now))
    if isinstance(formula, Always) and not formula.window.first:
        return needed_now(formula.operand)
    if (parts := as_release(formula)) and not parts[0].first:
        return needed_now(parts[2])
    return TRUE
