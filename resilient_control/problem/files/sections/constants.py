"""A problem's named constants, and the numbers that may be written in terms of them.

Each reader returns the value and what `Problem.document` keeps for it: the number, or the
expression where a change of parameters must move it.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from ....arrays import Array
from ...language.arithmetic import Arithmetic, names_used
from ...language.expression import Expression
from ...language.grammar import parse
from ..fields import Field

Stated = float | str


class Constants:
    """`dt` and the parameters, which may be defined by one another in any order."""

    def __init__(self, entries: Mapping[str, Field]) -> None:
        self.values: dict[str, float] = {}
        self.stated: dict[str, Stated] = {}
        order = in_order_of_use(entries, {name: names_in(x) for name, x in entries.items()})
        # Every name is listed from the start, so that an error can suggest any of them.
        self.values.update(dict.fromkeys(entries, math.nan))
        for name in order:
            self.values[name], self.stated[name] = self.number(entries[name])

    def expression(
        self,
        field: Field,
        variables: Collection[str],
        definitions: Mapping[str, Expression] | None = None,
    ) -> tuple[Expression, Stated]:
        """An expression of the variables, with the constants and definitions put in."""
        named: Mapping[str, Expression] = self.values
        named = {**named, **definitions} if definitions else named
        names = (*variables, *named)
        # A declared name wins over `inf` and `nan`.
        if (
            not (isinstance(field.value, str) and field.value in names)
            and field.literal() is not None
        ):
            number = field.number() + 0.0
            return number, number
        with field.blamed():
            parsed = parse(field.value)
            expression = Arithmetic(parsed, named, variables).expression(parsed.tree)
        if isinstance(expression, float) and names_used(parsed.tree).isdisjoint(names):
            return expression + 0.0, expression + 0.0
        return expression, parsed.canonical

    def number(self, field: Field) -> tuple[float, Stated]:
        value: Any
        value, stated = self.expression(field, ())
        return value, stated

    def seconds(self, field: Field) -> tuple[float, str] | None:
        """A time such as `0.2s`, in seconds; None for anything that has no unit."""
        if not isinstance(field.value, str) or field.literal() is not None:
            return None
        with field.blamed():
            parsed = parse(field.value, start="span")
            if parsed.tree.data != "time":
                return None
            return Arithmetic(parsed, self.values).seconds(parsed.tree), parsed.canonical

    def vector(self, field: Field, count: int, meaning: str) -> tuple[Array, list[Stated]]:
        """`count` numbers; a single one may go without its brackets."""
        entries = [field] if count == 1 and not field.is_list else field.items(count, meaning)
        pairs = [self.number(entry) for entry in entries]
        return np.array([value for value, _ in pairs]), [stated for _, stated in pairs]

    def matrix(
        self, field: Field, shape: tuple[int, int], meaning: tuple[str, str]
    ) -> tuple[Array, list[list[Stated]]]:
        """A list of rows. A single row or column may be a flat list."""
        flat = not field.is_list or not any(row.is_list for row in field.rows())
        if isinstance(field.value, str) and (shape != (1, 1) or "[" in field.value):
            raise field.expected("a list of rows without quotes, such as [[1, 0.5], [0, 1]]")
        rows = [field] if shape[0] == 1 and flat else field.rows(shape[0], meaning[0])
        pairs = [self.vector(row, shape[1], meaning[1]) for row in rows]
        return np.array([values for values, _ in pairs]), [stated for _, stated in pairs]

    def interval(self, field: Field) -> tuple[float, float, list[Stated | None]]:
        """`[low, high]`, where null or an infinity leaves a side open."""
        ends = field.items(2, "low and high")
        low, stated_low = self._end(ends[0], -math.inf)
        high, stated_high = self._end(ends[1], math.inf)
        if low > high:
            raise field.error(f"the bounds are swapped: low {low:g} is above high {high:g}")
        return low, high, [stated_low, stated_high]

    def _end(self, field: Field, unbounded: float) -> tuple[float, Stated | None]:
        if field.is_null or (isinstance(field.value, str) and field.value == "None"):
            return unbounded, None
        if field.literal() == unbounded and field.value not in self.values:
            return unbounded, None
        return self.number(field)


def in_order_of_use(entries: Mapping[str, Field], uses: Mapping[str, set[str]]) -> list[str]:
    """The entries' names, each after those that it uses."""
    needs = {name: sorted(used & entries.keys()) for name, used in uses.items()}
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        shown = cycle if len(cycle) < 10 else [*cycle[:8], "…", cycle[-1]]
        raise entries[cycle[0]].error(f"defined by itself: {' uses '.join(shown)}") from None


def names_in(field: Field) -> set[str]:
    if isinstance(field.value, str) and field.value.isidentifier() and field.value.isascii():
        return {field.value}
    if field.literal() is not None:
        return set()
    with field.blamed():
        return names_used(parse(field.value).tree)
