"""Write into a formula what it asks of the lines between steps. Proofs and verdicts both read that.

A line must miss what the formula forbids at both of its ends. The last line of an `until` must stay
in its left side or its goal.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cache

from ...errors import InputError
from ..formula import (
    Along,
    Always,
    And,
    Atom,
    Eventually,
    Formula,
    Not,
    Or,
    Until,
    Window,
    is_timeless,
    operands,
    written_size,
)
from ..limits import MOST_SEGMENT_TERMS
from ..regions import Grown
from .normal_form import (
    FALSE,
    TRUE,
    all_of,
    always,
    any_of,
    as_release,
    conjuncts,
    forbids_solids,
    needed_now,
    normal_form,
    release,
)
from .obstacles import Obstacles
from .seams import seams

_NEXT = Window(1, 1)


def with_segments(spec: Formula, only_solid: bool = False) -> Formula:
    """A formula that holds where the spec does and the lines are clear; the spec if it has none.

    Raises:
        InputError: the spec forbids something in a way that cannot be covered.
    """
    if only_solid and not forbids_solids(spec):
        return spec
    rewritten = _Rewriter(only_solid).whole(normal_form(spec))
    if written_size(rewritten, {}) > MOST_SEGMENT_TERMS:
        raise InputError(
            f"with {'solid regions' if only_solid else '`clear_segments`'} the formula passes the "
            f"limit of {MOST_SEGMENT_TERMS:,} operators and atoms; nest fewer `always` and `until`",
            key="spec",
        )
    return rewritten


class _Rewriter:
    """Takes formulas in normal form."""

    def __init__(self, only_solid: bool) -> None:
        self._obstacles = Obstacles(only_solid)
        self.whole, self.cleared = cache(self._whole), cache(self._cleared)
        self.line = cache(self._line)

    def _whole(self, formula: Formula) -> Formula:
        """For the spec, and for each part of it that a choice may take or leave."""
        return all_of([self.cleared(formula), *seams(formula, self._obstacles)])

    def _cleared(self, formula: Formula) -> Formula:
        """The formula, with the lines inside each of its windows clear."""
        if is_timeless(formula):
            return formula
        if isinstance(formula, And):
            return all_of(map(self.cleared, formula.operands))
        if isinstance(formula, Or):
            return any_of(map(self.whole, formula.operands))
        if isinstance(formula, Until):
            return self._until(formula)
        if isinstance(formula, (Always, Eventually)):
            if formula.window.first == formula.window.last:
                return replace(formula, operand=self.cleared(formula.operand))
            if isinstance(formula, Always):
                return self._always(formula)
            return replace(formula, operand=self.whole(formula.operand))
        return self._release(formula)

    def _always(self, formula: Always) -> Formula:
        window, parts = formula.window, conjuncts(formula.operand)
        at_steps, onward = [self.cleared(x) for x in parts], [self._reached(x) for x in parts]
        lines = all_of(self.line(part) for part in parts if not is_timeless(part))
        between = always(_but_last(window), lines)
        if onward == at_steps:
            return all_of([always(window, all_of(at_steps)), between])
        opening = always(Window(window.first, window.first), all_of(at_steps))
        rest = always(Window(window.first + 1, window.last), all_of(onward))
        return all_of([opening, rest, between])

    def _until(self, formula: Until) -> Formula:
        window, parts, goal = formula.window, conjuncts(formula.hold), self.whole(formula.goal)
        temporal = [x for x in parts if not is_timeless(x) and self.line(x) is not TRUE]
        lines = [self.line(any_of([part, formula.goal])) for part in temporal]
        lines += seams(formula.hold, self._obstacles)
        at_steps, onward = [self.cleared(x) for x in parts], [self._reached(x) for x in parts]
        last = all_of(self._arrival(part, formula.goal) for part in parts if is_timeless(part))
        held = all_of([*at_steps, *lines])
        if onward == at_steps and last is TRUE:
            return Until(window, held, goal)
        rest = replace(_but_last(window), first=max(window.first - 1, 0))
        later = Until(rest, all_of([*onward, *lines]), all_of([goal, last]))
        moving = all_of([held, Eventually(_NEXT, later)])
        return moving if window.first else any_of([goal, moving])

    def _release(self, formula: Formula) -> Formula:
        if (parts := as_release(formula)) is None:
            raise TypeError("the formula is not in normal form")
        window, releaser, kept = parts[0], self.whole(parts[1]), parts[2]
        lines = release(_but_last(window), releaser, any_of([releaser, self.line(kept)]))
        return all_of([release(window, releaser, self.whole(kept)), lines])

    def _reached(self, formula: Formula) -> Formula:
        """For a step after one at which the formula held. A timeless one covers the line since."""
        if not is_timeless(formula):
            return self.cleared(formula)
        convex, obstacles = self._obstacles.split(formula)
        return all_of([convex, *(Along((x,)) for x in obstacles)]) if obstacles else formula

    def _arrival(self, hold: Formula, goal: Formula) -> Formula:
        """The line into the step at which an `until` arrives, where `hold` may have ended."""
        if (place := needed_now(goal)) is TRUE:
            # Such a goal can be reached anywhere, even inside an obstacle other than a map's.
            obstacles = self._obstacles.split(hold)[1]
            return all_of(
                any_of([Along((x,)), FALSE if _has_map(x) else Not(x)]) for x in obstacles
            )
        # No later step can take this line round a corner, so it may cut across.
        obstacles = self._obstacles.split(any_of([hold, place]))[1]
        return all_of(Along((self._obstacles.bevelled(x),)) for x in obstacles)

    def _line(self, formula: Formula) -> Formula:
        """For a formula that holds now and at the next step: what lies between. True at the end."""
        if is_timeless(formula):
            return always(_NEXT, all_of(Along((x,)) for x in self._obstacles.split(formula)[1]))
        if isinstance(formula, And):
            return all_of(map(self.line, formula.operands))
        if isinstance(formula, Or):
            return all_of([self.line(needed_now(formula)), *self._lines_of_branches(formula)])
        if isinstance(formula, Until):
            if not formula.window.first:
                return self.line(any_of([formula.hold, formula.goal]))
            formula = Eventually(formula.window, formula.goal)
        if isinstance(formula, (Always, Eventually)):
            # A longer `always` covers its own lines, and a longer `eventually` forbids nothing.
            is_next = formula.window.first == formula.window.last
            return always(formula.window, self.line(formula.operand)) if is_next else TRUE
        parts = as_release(formula)
        return self.line(parts[2]) if parts and not parts[0].first else TRUE

    def _lines_of_branches(self, formula: Or) -> list[Formula]:
        """A branch is asked for at both ends unless another one holds at either."""
        groups: dict[int | Formula, list[tuple[Formula, Formula]]] = {}
        for branch in formula.operands:
            delay, inner = _undelayed(branch)
            # Branches about one step forbid only what all of them do.
            key = delay if delay or is_timeless(branch) else branch
            groups.setdefault(key, []).append((branch, inner))
        lines = []
        for key, own in groups.items():
            delay, branches = key if isinstance(key, int) else 0, [branch for branch, _ in own]
            line = always(Window(delay, delay), self.line(any_of(inner for _, inner in own)))
            others = [self.whole(x) for x in formula.operands if x not in branches]
            lines.append(any_of([line, *others, *(Eventually(_NEXT, x) for x in others)]))
        return lines


def _has_map(formula: Formula) -> bool:
    if isinstance(formula, Atom):
        return isinstance(formula.solid, Grown)
    return any(map(_has_map, operands(formula)))


def _but_last(window: Window) -> Window:
    return Window(window.first, window.last and window.last - 1)


def _undelayed(formula: Formula) -> tuple[int, Formula]:
    """The steps that its leading `next`s add up to, and what follows them."""
    delay = 0
    while isinstance(formula, (Always, Eventually)) and formula.window.first == formula.window.last:
        delay, formula = delay + formula.window.first, formula.operand
    return delay, formula
