"""What the formula asks of each region, and at which steps."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby

from ..problem.formula import Always, And, Atom, Constant, Formula, Not, Or, Until, Window, describe
from ..problem.model import Problem
from ..problem.regions import Region
from .colours import FAINT, GOALS, INK

GOAL, BOUNDS, OBSTACLE = "goal", "bounds", "obstacle"

_GREYS = {BOUNDS: FAINT, OBSTACLE: INK}


@dataclass(frozen=True, eq=False)
class Role:
    """A region that is to be entered, or else avoided.

    Attributes:
        kind: `goal`; `bounds`, never to be left; or `obstacle`.
        required: the steps at which the formula leaves no alternative to it.
        until: what releases it, if it is on the left of an `until`.
    """

    name: str
    region: Region
    kind: str
    required: frozenset[int]
    until: str = ""
    colour: str = ""

    @property
    def spans(self) -> list[tuple[int, int]]:
        """The required steps as ranges, with both ends included."""
        runs = groupby(enumerate(sorted(self.required)), key=lambda pair: pair[1] - pair[0])
        return [(steps[0][1], steps[-1][1]) for steps in (list(run) for _, run in runs)]

    @property
    def caption(self) -> str:
        """What is asked, in a few words."""
        if self.kind == BOUNDS:
            return "stay inside"
        if not self.required and self.until:
            return f"{'stay' if self.kind == GOAL else 'avoid'} until {self.until}"
        if not self.required:
            return "reach" if self.kind == GOAL else "avoid, or an alternative"
        if self.kind == OBSTACLE and min(self.required) == 0 and len(self.spans) == 1:
            return "avoid"
        spans = [str(a) if a == b else f"{a}–{b}" for a, b in self.spans]
        listed = ", ".join(spans[:3]) + (", …" if len(spans) > 3 else "")
        when = f"step{'s' * (len(self.required) > 1)} {listed}"
        return when if self.kind == GOAL else f"avoid at {when}"


def roles(problem: Problem) -> list[Role]:
    """One for each region and comparison in the formula; two if it is both sought and avoided."""
    found: dict[tuple[str, bool], Role] = {}
    for atom, use in _uses(problem.spec, _Use(frozenset([0])), problem.horizon):
        kind, region = GOAL if use.inside else OBSTACLE, atom.solid or atom.region
        role = found.get((atom.name, use.inside), Role(atom.name, region, kind, frozenset()))
        required = role.required | use.steps if use.forced else role.required
        found[atom.name, use.inside] = replace(role, required=required, until=use.until)
    coloured: list[Role] = []
    for role in found.values():
        is_bounds = role.kind == GOAL and role.required >= set(range(1, problem.horizon + 1))
        kind = BOUNDS if is_bounds and problem.horizon > 1 else role.kind
        goals = sum(other.kind == GOAL for other in coloured)
        colour = _GREYS.get(kind, GOALS[goals % len(GOALS)])
        coloured.append(replace(role, kind=kind, colour=colour))
    return coloured


@dataclass(frozen=True)
class _Use:
    """When a part of the formula is looked at, whether it should hold, and whether it must."""

    steps: frozenset[int]
    inside: bool = True
    forced: bool = True
    until: str = ""

    def over(self, window: Window, horizon: int, forced: bool) -> _Use:
        steps = frozenset(step for now in self.steps for step in window.steps(now, horizon))
        return replace(self, steps=steps, forced=self.forced and forced)


def _uses(formula: Formula, use: _Use, horizon: int) -> Iterator[tuple[Atom, _Use]]:
    if isinstance(formula, Constant) or not use.steps:
        return
    if isinstance(formula, Atom):
        yield formula, use
    elif isinstance(formula, Not):
        yield from _uses(formula.operand, replace(use, inside=not use.inside), horizon)
    elif isinstance(formula, (And, Or)):
        each = replace(use, forced=use.forced and isinstance(formula, And) == use.inside)
        for operand in formula.operands:
            yield from _uses(operand, each, horizon)
    elif isinstance(formula, Until):
        until = describe(formula.goal) if use.inside else ""
        yield from _uses(formula.hold, replace(use, forced=False, until=until), horizon)
        yield from _uses(formula.goal, use.over(formula.window, horizon, forced=False), horizon)
    else:
        window = formula.window
        needs_all = isinstance(formula, Always) == use.inside or window.first == window.last
        yield from _uses(formula.operand, use.over(window, horizon, needs_all), horizon)
