"""Split what a formula about one state forbids into obstacles: its conjunctive normal form.

An obstacle is known by its *sides*, the half-spaces and the insides or outsides of balls of which
the state must be in at least one. So `not wall`, its comparisons written out, and the rooms round
it all give the same obstacle.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from ...errors import InputError
from ..formula import And, Atom, Constant, Formula, Not, Or, describe
from ..limits import MOST_SIDE_COMPARISONS
from ..literals import Face, Inside, Outside
from ..regions import Ball, Grown, Polytope
from .normal_form import about_solids, all_of, any_of, conjuncts

_MOST_OBSTACLES = 300
"""Of one `or`, on the way. Past this it stays whole, and a line must keep to one of its parts."""
_MOST_BEVELLED_FACES = 6
_CLEARLY = 1 + 1e-9


@dataclass(frozen=True)
class _GrownSide:
    region: Grown
    is_inside: bool


_Side = Face | Inside | Outside | _GrownSide
_Sides = frozenset[_Side]


class _TooManyError(Exception):
    pass


class Obstacles:
    """Takes timeless formulas in normal form. An obstacle is the formula that avoids it."""

    def __init__(self, only_solid: bool) -> None:
        self.only_solid = only_solid
        self._side_formulas: dict[_Side, Formula] = {}
        self._formulas: dict[_Sides, Formula] = {}
        self._sides: dict[Formula, _Sides] = {}
        self._implies = cache(lambda first, second: _are_disjoint(first, _opposite(second)))
        self.split, self._clauses = cache(self._split), cache(self._distributed)
        self._comparisons = 0

    def _split(self, formula: Formula) -> tuple[Formula, list[Formula]]:
        """What need only hold at the steps, as a convex part does; and the obstacles."""
        parts, kept = conjuncts(formula), list[Formula]()
        if self.only_solid:
            formula = about_solids(formula)
            kept = [part for part in parts if part not in conjuncts(formula)]
        try:
            clauses = self._clauses(formula)
        except _TooManyError:
            return all_of(kept), [formula]
        convex = [x for x in clauses if len(x) < 2 and all(map(_is_convex, x))]
        others = [self._formula(sides) for sides in clauses if sides not in convex]
        return all_of([*kept, *map(self._formula, convex)]), others

    def contains(self, outer: Formula, inner: Formula) -> bool:
        """Whether it is plain that one obstacle contains another."""
        if outer in self._sides and inner in self._sides:
            return self._covers(self._sides[outer], self._sides[inner])
        return outer is inner

    def bevelled(self, obstacle: Formula) -> Formula:
        """The same obstacle, with a further side across each corner for a line to keep beyond."""
        own = self._sides.get(obstacle, ())
        faces = [x for x in self._side_formulas if x in own and isinstance(x, Face)]
        pairs = combinations(faces if len(faces) <= _MOST_BEVELLED_FACES else [], 2)
        name, bevels = describe(obstacle), []
        for first, second in pairs:
            if (normal := np.add(first.normal, second.normal)).any():
                # Set off from the corner, so that rounding cannot let a line into it.
                bound = first.bound + second.bound
                bound -= (_CLEARLY - 1) * (abs(first.bound) + abs(second.bound))
                side = Polytope(normal[None], np.array([bound]), ("across a corner",), strict=True)
                bevels.append(Atom(name, side))
        return any_of([obstacle, *bevels])

    def _formula(self, sides: _Sides) -> Formula:
        if sides not in self._formulas:
            own = (formula for side, formula in self._side_formulas.items() if side in sides)
            self._formulas[sides] = any_of(own)
        self._sides[self._formulas[sides]] = sides
        return self._formulas[sides]

    def _distributed(self, formula: Formula) -> list[_Sides]:
        match formula:
            case Constant(value):
                return [] if value else [frozenset()]
            case And(operands):
                return self._fewest(x for operand in operands for x in self._clauses(operand))
            case Or(operands):
                clauses: list[_Sides] = [frozenset()]
                for own in map(self._clauses, operands):
                    if len(clauses) * len(own) > _MOST_OBSTACLES:
                        raise _TooManyError
                    clauses = self._fewest(self._counted([x | y for x in clauses for y in own]))
                return clauses
            case Not(Atom() as atom):
                sides = frozenset(self._sides_of(atom, inside=False))
                self._formulas.setdefault(sides, formula)
                return [sides]
            case Atom():
                return [frozenset([side]) for side in self._sides_of(formula, inside=True)]
        raise TypeError("only a timeless formula in normal form has obstacles")

    def _counted(self, clauses: list[_Sides]) -> list[_Sides]:
        """About as many as `_fewest` will make: of each two obstacles, and each two sides."""
        self._comparisons += len(clauses) ** 2 + 4 * sum(len(sides) ** 2 for sides in clauses)
        if self._comparisons > MOST_SIDE_COMPARISONS:
            raise InputError(
                "splitting the formula's `or`s into obstacles for its lines passes the limit of "
                f"{MOST_SIDE_COMPARISONS:,} comparisons of faces; name them as regions, with `not`",
                key="spec",
            )
        return clauses

    def _sides_of(self, atom: Atom, inside: bool) -> list[_Side]:
        region, pieces = atom.region, dict[_Side, Formula]()
        if isinstance(region, Grown):
            pieces[_GrownSide(region, True)] = atom
        elif isinstance(region, Ball):
            pieces[Inside(0, region)] = atom
        else:
            for row, bound, text in zip(region.G, region.H.tolist(), region.faces, strict=True):
                size = float(np.abs(row).max()) or 1.0
                name = text if text == atom.name else f"{atom.name} (face {text})"
                face = Face(0, tuple((row / size).tolist()), bound / size, region.strict)
                pieces[face] = Atom(
                    name, Polytope(row[None], np.array([bound]), (name,), face.strict)
                )
        if not inside:
            pieces = {_opposite(side): Not(formula) for side, formula in pieces.items()}
        for side, formula in pieces.items():
            self._side_formulas.setdefault(side, formula)
        return list(pieces)

    def _fewest(self, clauses: Iterable[_Sides]) -> list[_Sides]:
        """Without empty obstacles, those inside others, and sides inside others."""
        kept: list[_Sides] = []
        for clause in dict.fromkeys(clauses):
            if any(self._implies(a, b) for a in map(_opposite, clause) for b in clause):
                continue
            sides = frozenset(a for a in clause if not any(self._is_stricter(a, b) for b in clause))
            if not any(self._covers(other, sides) for other in kept):
                kept = [*(other for other in kept if not self._covers(sides, other)), sides]
        return kept

    def _is_stricter(self, first: _Side, second: _Side) -> bool:
        return self._implies(first, second) and not self._implies(second, first)

    def _covers(self, outer: _Sides, inner: _Sides) -> bool:
        return all(any(self._implies(a, b) for b in inner) for a in outer)


def _is_convex(side: _Side) -> bool:
    return side.is_inside if isinstance(side, _GrownSide) else not isinstance(side, Outside)


def _opposite(side: _Side) -> _Side:
    if isinstance(side, _GrownSide):
        return _GrownSide(side.region, not side.is_inside)
    if isinstance(side, Face):
        return side.negated()
    return Outside(0, 0, side.ball) if isinstance(side, Inside) else Inside(0, side.ball)


def _are_disjoint(first: _Side, second: _Side) -> bool:
    """False also where that is not plain."""
    match first, second:
        case _GrownSide(), _GrownSide():
            return first == _opposite(second)
        case Face() as a, Face() as b:
            is_apart = a.bound < -b.bound or (a.bound == -b.bound and (a.strict or b.strict))
            return is_apart and a.normal == b.negated().normal
        case (Face() as face, Inside(ball=ball)) | (Inside(ball=ball), Face() as face):
            normal = np.array(face.normal)[list(ball.axes)]
            gap = normal @ ball.center - face.bound
            is_in_its_axes = np.count_nonzero(normal) == np.count_nonzero(face.normal)
            return bool(is_in_its_axes and gap > _CLEARLY * ball.radius * np.linalg.norm(normal))
        case Inside(ball=one), Inside(ball=other) if one.axes == other.axes:
            distance = np.linalg.norm(one.center - other.center)
            return bool(distance > _CLEARLY * (one.radius + other.radius))
        case (Inside(ball=inner), Outside(ball=outer)) | (Outside(ball=outer), Inside(ball=inner)):
            if inner.axes == outer.axes:
                distance = np.linalg.norm(inner.center - outer.center)
                return bool(_CLEARLY * distance + inner.radius <= outer.radius)
    return False
