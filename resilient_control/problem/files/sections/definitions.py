"""The `system.definitions` key: names for expressions of the states and inputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ...language.expression import Expression
from ..fields import Field
from .constants import Constants, Stated, in_order_of_use, names_in


@dataclass(frozen=True)
class Definitions:
    """By name: the expression, what the document keeps, and an input that it uses, if any."""

    expressions: dict[str, Expression] = field(default_factory=dict)
    stated: dict[str, Stated] = field(default_factory=dict)
    inputs_behind: dict[str, str] = field(default_factory=dict)


def read_definitions(
    entries: Mapping[str, Field], states: Sequence[str], inputs: Sequence[str], constants: Constants
) -> Definitions:
    """They may use one another in any order."""
    # Every name is listed from the start, so that an error can suggest any of them.
    found = Definitions({name: name for name in entries}, dict.fromkeys(entries, ""))
    uses = {name: names_in(entry) for name, entry in entries.items()}
    for name in in_order_of_use(entries, uses):
        found.expressions[name], found.stated[name] = constants.expression(
            entries[name], (*states, *inputs), found.expressions
        )
        behind = (found.inputs_behind.get(used, used) for used in sorted(uses[name]))
        if source := next((used for used in behind if used in inputs), None):
            found.inputs_behind[name] = source
    return found
