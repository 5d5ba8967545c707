"""Bounded temporal logic as trees. `X[j] p` is `F[j,j] p`, and `p -> q` is `!p | q`."""

from __future__ import annotations

from dataclasses import dataclass

from .regions import Region


@dataclass(frozen=True)
class Window:
    """Steps `first` to `last` from now, both included; `last` None runs to the horizon."""

    first: int = 0
    last: int | None = None

    def steps(self, now: int, horizon: int) -> range:
        end = horizon if self.last is None else min(now + self.last, horizon)
        return range(now + self.first, end + 1)


@dataclass(frozen=True, eq=False)
class Constant:
    value: bool


@dataclass(frozen=True, eq=False)
class Atom:
    """The state lies in a region. A comparison is a one-row polytope, named by its text.

    For a solid region, `solid` is that region as it was stated, and `region` holds the states at
    which the body touches it: surely where the formula wants that, and else possibly.
    """

    name: str
    region: Region
    solid: Region | None = None


@dataclass(frozen=True, eq=False)
class Not:
    operand: Formula


@dataclass(frozen=True, eq=False)
class And:
    operands: tuple[Formula, ...]


class Along(And):
    """The operands, which have no temporal operator, hold on the whole line from the step before.

    It has no notation: `clear_segments` and solid regions write it in.
    """


@dataclass(frozen=True, eq=False)
class Or:
    operands: tuple[Formula, ...]


@dataclass(frozen=True, eq=False)
class Eventually:
    window: Window
    operand: Formula


@dataclass(frozen=True, eq=False)
class Always:
    window: Window
    operand: Formula


@dataclass(frozen=True, eq=False)
class Until:
    """`goal` holds at a step of the window, and `hold` at each step from now until just before."""

    window: Window
    hold: Formula
    goal: Formula


Formula = Constant | Atom | Not | And | Or | Eventually | Always | Until


def operands(formula: Formula) -> tuple[Formula, ...]:
    if isinstance(formula, (Constant, Atom)):
        return ()
    if isinstance(formula, (And, Or)):
        return formula.operands
    return (formula.hold, formula.goal) if isinstance(formula, Until) else (formula.operand,)


def is_timeless(formula: Formula) -> bool:
    """Whether it has no temporal operator."""
    is_temporal = isinstance(formula, (Always, Eventually, Until))
    return not is_temporal and all(map(is_timeless, operands(formula)))


def written_size(formula: Formula, known: dict[Formula, int]) -> int:
    """Its operators and atoms, with a shared part counted each time. `known` keeps the sizes."""
    if formula not in known:
        known[formula] = 1 + sum(written_size(part, known) for part in operands(formula))
    return known[formula]


def steps_needed(formula: Formula) -> int:
    """The least horizon at which no window with a stated end is cut."""
    if isinstance(formula, (Constant, Atom)):
        return 0
    if isinstance(formula, Not):
        return steps_needed(formula.operand)
    if isinstance(formula, (And, Or)):
        return max(steps_needed(operand) for operand in formula.operands)
    reach = formula.window.first if formula.window.last is None else formula.window.last
    if isinstance(formula, Until):
        return reach + max(steps_needed(formula.goal), steps_needed(formula.hold) - 1)
    return reach + steps_needed(formula.operand)


def describe(formula: Formula) -> str:
    """The formula as text, for messages."""

    def nested(operand: Formula) -> str:
        return (
            f"({describe(operand)})" if isinstance(operand, (And, Or, Until)) else describe(operand)
        )

    if isinstance(formula, Constant):
        return str(formula.value).lower()
    if isinstance(formula, Atom):
        return formula.name
    if isinstance(formula, Not):
        return f"not {nested(formula.operand)}"
    if isinstance(formula, (And, Or)):
        return (" and " if isinstance(formula, And) else " or ").join(map(nested, formula.operands))
    first, last = formula.window.first, formula.window.last
    window = f"[{first},{'inf' if last is None else last}]" if first or last is not None else ""
    if isinstance(formula, Until):
        return f"{nested(formula.hold)} until{window} {nested(formula.goal)}"
    if isinstance(formula, Eventually) and first == last:
        return f"next[{first}] {nested(formula.operand)}"
    return f"{type(formula).__name__.lower()}{window} {nested(formula.operand)}"
