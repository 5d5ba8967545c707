"""A formula's comparisons, as half-spaces of states."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ...formula import And, Atom, Formula, Or
from ...language.arithmetic import PI, Arithmetic
from ...language.expression import Call
from ...language.grammar import Node, Parsed, tokens_of
from ...language.piecewise import Extreme, Pieces, Splitter
from ...language.tokens import number_text, spell
from ...plant import Plant
from ...regions import Polytope, face_text
from .definitions import Definitions

NOT_A_NUMBER = "is a region, not a number; join regions with `and`, `or`, `xor`, `->` or `<->`"

_NOT_LINEAR = (
    "a comparison must be linear in the states, but for `abs`, `min` and `max`. For a distance, "
    "name a region such as `{ball: {center: {x: 0, y: 0}, radius: 1}}`"
)


class Comparisons:
    """Of one parsed formula. `only_regions` are the names of regions that name no number too."""

    def __init__(
        self,
        parsed: Parsed,
        arithmetic: Arithmetic,
        plant: Plant,
        definitions: Definitions,
        only_regions: Collection[str],
    ) -> None:
        self._parsed, self._arithmetic, self._plant = parsed, arithmetic, plant
        self._definitions, self._only_regions = definitions, only_regions
        self._splitter = Splitter(plant.states)

    def between(self, left: Node, sign: Node, right: Node) -> Formula:
        """An atom; or, with `abs`, `min` or `max`, an `and` or `or` of them with equal margin."""
        for name in (*left.find_data("name"), *right.find_data("name")):
            self._check(name.children[0])
        sides = (self._arithmetic.expression(left), self._arithmetic.expression(right))
        excess, strict = Call("-", sides if sign[0] == "<" else sides[::-1]), sign in ("<", ">")
        try:
            pieces = self._splitter.pieces(excess)
            if pieces is None:
                raise InputError(_NOT_LINEAR)
            if isinstance(pieces, Extreme):
                return _at_most_zero(pieces, self._plant.states, strict)
        except InputError as error:
            raise self._parsed.error(left, error.cause) from None
        return _half_space(pieces, spell([*tokens_of(left), sign, *tokens_of(right)]), strict)

    def _check(self, token: Node) -> None:
        name, advice = str(token), "a formula is about states; bound inputs in system.input_limits"
        if name in self._plant.inputs:
            raise self._parsed.error(token, f"`{name}` is an input, and {advice}")
        if source := self._definitions.inputs_behind.get(name):
            raise self._parsed.error(token, f"`{name}` uses the input `{source}`, and {advice}")
        if name in self._only_regions and name.casefold() not in PI:
            raise self._parsed.error(token, f"`{name}` {NOT_A_NUMBER}")


def _at_most_zero(pieces: Pieces, states: Sequence[str], strict: bool) -> Formula:
    if isinstance(pieces, Extreme):
        parts = tuple(_at_most_zero(part, states, strict) for part in pieces.parts)
        return And(parts) if pieces.is_greatest else Or(parts)
    if not np.isfinite(pieces).all():
        raise InputError("this has no finite value")
    # The text reads back as the very same face, which a change of spec relies on.
    side = -1.0 if (pieces[:-1] <= 0).all() else 1.0
    relation = (">" if side < 0 else "<") + ("" if strict else "=")
    text = face_text(side * pieces[:-1], relation, -side * pieces[-1], states, number_text)
    return _half_space(pieces, text, strict)


def _half_space(row: Array, text: str, strict: bool) -> Atom:
    return Atom(text, Polytope(row[None, :-1] + 0.0, np.array([0.0 - row[-1]]), (text,), strict))
