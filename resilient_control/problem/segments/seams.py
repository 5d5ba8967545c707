"""Lines that no one window covers: an obstacle's window ends at a step, and another one begins."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from ...errors import InputError
from ..formula import (
    Along,
    Always,
    And,
    Eventually,
    Formula,
    Or,
    Until,
    Window,
    describe,
    is_timeless,
)
from .normal_form import as_release, conjuncts
from .obstacles import Obstacles


@dataclass(frozen=True)
class _Stretch:
    """A timeless formula is asked for from step `first` to `last`, unless `choice` lifts that."""

    formula: Formula
    first: int
    last: float
    choice: Formula | None


def seams(formula: Formula, obstacles: Obstacles) -> list[Formula]:
    """What a formula in normal form asks of those lines.

    Raises:
        InputError: it depends on a choice whether such a line must be clear.
    """
    stretches, ending = list(_stretches(formula, 0, 0, None)), defaultdict(list)
    for stretch in stretches:
        ending[stretch.last].append(stretch)
    sure: dict[tuple[int, Formula], None] = {}
    unsure: dict[tuple[int, Formula], Formula] = {}
    for later in stretches:
        for earlier in ending[later.first - 1]:
            choice = later.choice or earlier.choice
            if choice is None or later.choice is not earlier.choice:
                for obstacle in _shared(earlier.formula, later.formula, obstacles):
                    if choice is None:
                        sure[later.first, obstacle] = None
                    else:
                        unsure[later.first, obstacle] = choice

    def is_covered(step: int, obstacle: Formula) -> bool:
        spanning = (x for x in stretches if x.choice is None and x.first < step <= x.last)
        own = (other for x in spanning for other in obstacles.split(x.formula)[1])
        return any(obstacles.contains(other, obstacle) for other in own)

    for (step, obstacle), choice in unsure.items():
        if (step, obstacle) not in sure and not is_covered(step, obstacle):
            cause = "the lines round solid regions" if obstacles.only_solid else "`clear_segments`"
            raise InputError(
                f"{cause} cannot cover `{describe(obstacle)}` between two steps, as "
                f"`{describe(choice)}` asks for it at one and another part of the formula at the "
                "other; let their windows share a step",
                key="spec",
            )
    return [Always(Window(k, k), Along((x,))) for k, x in sure if not is_covered(k, x)]


def _shared(first: Formula, second: Formula, obstacles: Obstacles) -> Iterator[Formula]:
    for one, other in product(obstacles.split(first)[1], obstacles.split(second)[1]):
        if obstacles.contains(one, other):
            yield other
        elif obstacles.contains(other, one):
            yield one


def _stretches(
    formula: Formula, first: int, last: float, choice: Formula | None
) -> Iterator[_Stretch]:
    def within(window: Window, operand: Formula, choice: Formula | None) -> Iterator[_Stretch]:
        end = math.inf if window.last is None else last + window.last
        return _stretches(operand, first + window.first, end, choice)

    if is_timeless(formula):
        yield from (_Stretch(part, first, last, choice) for part in conjuncts(formula))
    elif isinstance(formula, (And, Or)):
        own = choice or (formula if isinstance(formula, Or) else None)
        for operand in formula.operands:
            yield from _stretches(operand, first, last, own)
    elif isinstance(formula, (Always, Eventually)):
        if isinstance(formula, Always) or formula.window.first == formula.window.last:
            yield from within(formula.window, formula.operand, choice)
    elif isinstance(formula, Until):
        yield from within(Window(0, formula.window.last), formula.hold, choice or formula)
    elif parts := as_release(formula):
        yield from within(parts[0], parts[2], choice or formula)
