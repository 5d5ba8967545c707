"""Unroll a formula over its horizon into obligations."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from ..errors import InputError
from .formula import Always, And, Atom, Constant, Eventually, Formula, Not, Or, Until, describe
from .literals import Face, Inside, Literal, Outside
from .obligations import FALSE, TRUE, AllOf, AnyOf, Node, Obligations, Requirement, join
from .plant import Plant
from .regions import Ball
from .tautology import always_holds

MOST_TERMS = 2_000_000
"""The limit on the unrolled formula: operands, summed over its `and`s and `or`s."""
_TERMS_PER_FACE = 10  # A face at a step costs about that many operands to build.


def unroll(spec: Formula, plant: Plant, horizon: int, clear_segments: bool = False) -> Obligations:
    """The spec and the input limits as obligations.

    With `clear_segments`, a region that `always` or `until` keeps the state out of is also avoided
    on the straight line between the window's steps.
    """
    unroller = _Unroller(plant, horizon, clear_segments)
    requirements = [*unroller.requirements(spec, 0, True, False), *unroller.input_limits()]
    literals = tuple(unroller.indices)
    needed = tuple(r for r in requirements if not always_holds(r.node, literals))
    return Obligations(literals, needed, plant.n + plant.m)


class _Unroller:
    """`wanted` is False under a negation. `swept` asks for the line from the step before, too."""

    def __init__(self, plant: Plant, horizon: int, clear_segments: bool) -> None:
        self.plant = plant
        self.horizon = horizon
        self.clear_segments = clear_segments
        self.indices: dict[Literal, int] = {}
        self._nodes: dict[tuple[Formula, int, bool, bool], Node] = {}
        self._terms = 0

    def requirements(
        self, formula: Formula, step: int, wanted: bool, swept: bool
    ) -> Iterator[Requirement]:
        """Split the outermost conjunctions, so that an explanation can name their parts."""
        pending, seen = [(formula, step, wanted, swept)], set()
        while pending:
            part = pending.pop()
            if part in seen:
                continue
            seen.add(part)
            formula, step, wanted, swept = part
            if isinstance(formula, Not):
                pending.append((formula.operand, step, not wanted, swept))
                continue
            if isinstance(formula, (And, Or, Always, Eventually)):
                kind, operands = self._operands(formula, step, wanted, swept)
                if kind is AllOf or len(operands) == 1:
                    self._count(len(operands))
                    pending.extend(reversed(operands))
                    continue
            name = describe(formula if wanted else Not(formula))
            timed = isinstance(formula, (Always, Eventually, Until))
            yield Requirement(f"{name} {'from' if timed else 'at'} step {step}", self._node(*part))

    def input_limits(self) -> Iterator[Requirement]:
        plant = self.plant
        axes = np.eye(plant.n + plant.m)[plant.n :]
        for name, axis, low, high in zip(
            plant.inputs, axes, plant.input_low.tolist(), plant.input_high.tolist(), strict=True
        ):
            faces = [
                self._face(Face(step, tuple((sign * axis).tolist()), sign * limit, name=text))
                for sign, limit, text in (
                    (1, high, f"input limit {name} <= {high:g}"),
                    (-1, low, f"input limit {name} >= {low:g}"),
                )
                if np.isfinite(limit)
                for step in range(self.horizon)
            ]
            yield Requirement(f"the limits of input {name}", self._join(AllOf, faces))

    def _node(self, formula: Formula, step: int, wanted: bool, swept: bool) -> Node:
        key = (formula, step, wanted, swept)
        if key not in self._nodes:
            self._nodes[key] = self._build(*key)
        return self._nodes[key]

    def _build(self, formula: Formula, step: int, wanted: bool, swept: bool) -> Node:
        if isinstance(formula, Constant):
            return TRUE if formula.value == wanted else FALSE
        if isinstance(formula, Atom):
            return self._atom(formula, step, wanted, step - 1 if swept else step)
        if isinstance(formula, Not):
            return self._node(formula.operand, step, not wanted, swept)
        if isinstance(formula, Until):
            return self._until(formula, step, wanted)
        kind, operands = self._operands(formula, step, wanted, swept)
        return self._join(kind, [self._node(*operand) for operand in operands])

    def _operands(
        self, formula: And | Or | Always | Eventually, step: int, wanted: bool, swept: bool
    ) -> tuple[type[AllOf] | type[AnyOf], list[tuple[Formula, int, bool, bool]]]:
        every = isinstance(formula, (And, Always)) == wanted
        if isinstance(formula, (And, Or)):
            operands = [(operand, step, wanted, swept) for operand in formula.operands]
        else:
            steps = formula.window.steps(step, self.horizon)
            sweep = every and self.clear_segments
            operands = [(formula.operand, k, wanted, sweep and k > steps.start) for k in steps]
        return AllOf if every else AnyOf, operands

    def _until(self, formula: Until, step: int, wanted: bool) -> Node:
        inner, outer = (AllOf, AnyOf) if wanted else (AnyOf, AllOf)
        steps = formula.window.steps(step, self.horizon)
        sweep = wanted and self.clear_segments
        held: Node = TRUE if wanted else FALSE
        arrivals = []
        for k in range(step, steps.stop):
            if k in steps:
                arrivals.append(
                    self._join(inner, [held, self._node(formula.goal, k, wanted, False)])
                )
            held = self._join(
                inner, [held, self._node(formula.hold, k, wanted, sweep and k > step)]
            )
        return self._join(outer, arrivals)

    def _atom(self, atom: Atom, step: int, wanted: bool, since: int) -> Node:
        region = atom.region
        name = atom.name if wanted else f"not {atom.name}"
        if isinstance(region, Ball):
            return self._index(
                Inside(step, region, name) if wanted else Outside(step, since, region, name)
            )
        self._count(_TERMS_PER_FACE * len(region.H))
        sides = []
        for row, bound, text in zip(
            region.G.tolist(), region.H.tolist(), region.faces, strict=True
        ):
            normal = (*row, *[0.0] * self.plant.m)
            label = name if text == atom.name else f"{name} (face {text})"
            if wanted:
                sides.append(self._face(Face(step, normal, bound, region.strict, label)))
            else:
                # Both ends beyond one face keep the whole line beyond it.
                ends = [
                    Face(k, normal, bound, region.strict, label).negated() for k in (since, step)
                ]
                sides.append(self._join(AllOf, map(self._face, ends)))
        return self._join(AllOf if wanted else AnyOf, sides)

    def _face(self, face: Face) -> Node:
        if any(face.normal):
            return self._index(face)
        return TRUE if face.bound > 0 or (face.bound == 0 and not face.strict) else FALSE

    def _index(self, literal: Literal) -> int:
        return self.indices.setdefault(literal, len(self.indices))

    def _join(self, kind: type[AllOf] | type[AnyOf], nodes: Iterable[Node]) -> Node:
        parts = list(nodes)
        self._count(sum(len(part.children) if isinstance(part, kind) else 1 for part in parts))
        return join(kind, parts)

    def _count(self, terms: int) -> None:
        self._terms += terms
        if self._terms > MOST_TERMS:
            raise InputError(
                f"unrolled over the horizon, the formula passes the limit of {MOST_TERMS:,} terms; "
                "shorten nested windows or the horizon",
                key="spec",
            )
