"""The `system.body` key."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...language.names import unknown
from ...limits import MOST_BODY
from ...solids.body import Body
from ..fields import Field
from .constants import Constants

BODY_KEYS = ("radius", "position", "lookahead")

_POSITION = ("x", "y")


def read_body(
    field: Field | None, states: Sequence[str], constants: Constants
) -> tuple[Body | None, dict[str, Any]]:
    """The body, if one is stated, and the key as plain data."""
    if field is None:
        return None, {}
    entries = field.record(optional=BODY_KEYS)
    sizes, stated = {"radius": 0.0, "lookahead": 0.0}, dict[str, Any](radius=0.0, lookahead=0.0)
    for key in sorted(sizes.keys() & entries.keys()):
        sizes[key], stated[key] = constants.number(entries[key])
        if sizes[key] < 0:
            raise entries[key].expected(f"a {key} of 0 or more")
        if sizes[key] > MOST_BODY:
            raise entries[key].error(f"{sizes[key]:g} passes the limit of {MOST_BODY:,}")
    if "position" in entries:
        position = _position(entries["position"], states)
    else:
        position = point_body(field, states).position
    return Body(position, **sizes), {**stated, "position": [states[i] for i in position]}


def point_body(asker: Field, states: Sequence[str]) -> Body:
    """The default: a point at the states x and y."""
    if not set(_POSITION) <= set(states):
        raise asker.error(
            "there are no states `x` and `y`; name the two that say where the robot is in "
            "`system.body.position`"
        )
    return Body(tuple(map(states.index, _POSITION)))


def _position(field: Field, states: Sequence[str]) -> tuple[int, ...]:
    entries = field.items(2, "the states that say where the robot is, as in [x, y]")
    for entry in entries:
        if entry.name() not in states:
            raise entry.error(unknown("state", entry.name(), states))
    if entries[0].name() == entries[1].name():
        raise field.error("expected two different states")
    return tuple(states.index(entry.name()) for entry in entries)
