"""The `system` section."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ....arrays import Array
from ...dynamics import AffineDynamics, Dynamics, dynamics_from_expressions
from ...language.arithmetic import PI
from ...language.text import as_typed
from ...limits import MOST_CHARACTERS, MOST_INPUTS, MOST_PARAMETERS, MOST_STATES, MOST_SUBSTEPS
from ...plant import Plant
from ..fields import Field
from .body import read_body
from .constants import Constants, names_in
from .definitions import Definitions, read_definitions
from .imperfections import IMPERFECTION_KEYS, read_imperfections

DYNAMICS_FORMS = (("A", "B"), ("next",), ("ode", "substeps"))
"""The keys that belong to each way of stating the dynamics."""

_REQUIRED = ("states", "inputs", "dt")
_OPTIONAL = (
    "A",
    "B",
    "next",
    "ode",
    "substeps",
    "parameters",
    "definitions",
    "input_limits",
    "disturbance",
    "body",
    *IMPERFECTION_KEYS,
)
SYSTEM_KEYS = _REQUIRED + _OPTIONAL

_Names = tuple[str, ...]


def read_system(field: Field) -> tuple[Plant, Constants, Definitions, dict[str, Any]]:
    """The plant, the names that the rest of the file may use, and the section as plain data."""
    system = field.record(_REQUIRED, _OPTIONAL)
    taken = {"dt": "the time step"}
    states = _declare_all(system["states"], "a state", MOST_STATES, taken)
    inputs = _declare_all(system["inputs"], "an input", MOST_INPUTS, taken)
    parameters = _declare_keys(system.get("parameters"), "a parameter", taken)
    defined = _declare_keys(system.get("definitions"), "a definition", taken)
    if sum(len(x.value) for x in defined.values() if isinstance(x.value, str)) > MOST_CHARACTERS:
        cause = f"together they pass the limit of {MOST_CHARACTERS:,} characters"
        raise system["definitions"].error(cause)
    for entry in parameters.values():
        used = names_in(entry) & {*states, *inputs, *defined}
        if varying := sorted(name for name in used if name.casefold() not in PI):
            raise entry.error(
                f"a parameter is constant, but `{varying[0]}` is {taken[varying[0]]}; name this "
                "expression under `system.definitions`"
            )
    constants = Constants({"dt": _in_seconds(system["dt"]), **parameters})
    if constants.values["dt"] <= 0:
        raise system["dt"].expected("a time step above 0")

    definitions = read_definitions(defined, states, inputs, constants)
    dynamics, stated_dynamics = _dynamics(field, system, states, inputs, constants, definitions)
    low, high, stated_limits = _input_limits(system.get("input_limits"), inputs, constants)
    weights, stated_weights = _weights(system.get("disturbance"), states, constants)
    body, stated_body = read_body(system.get("body"), states, constants)
    stated = {
        "states": list(states),
        "inputs": list(inputs),
        "dt": constants.stated["dt"],
        "parameters": {name: constants.stated[name] for name in parameters},
        "definitions": definitions.stated,
        **stated_dynamics,
        "input_limits": stated_limits,
        "disturbance": stated_weights,
        "body": stated_body,
    }
    dt, noise, rates = constants.values["dt"], 0 * weights, np.full(len(inputs), np.inf)
    ideal = Plant(states, inputs, dt, dynamics, low, high, weights, noise, rates, body=body)
    plant, imperfections = read_imperfections(system, ideal, constants)
    stated.update(imperfections)
    stated = {key: value for key, value in stated.items() if value != {}}
    return plant, constants, definitions, stated


def _in_seconds(dt: Field) -> Field:
    """Without its unit, if it is a number with one."""
    is_time = isinstance(dt.value, str) and re.fullmatch(r"[\d.]+ ?[^\W\d]+", as_typed(dt.value))
    time = Constants({}).seconds(dt) if is_time else None
    return Field(float(f"{time[0]:.15g}"), dt.path, dt.source) if time else dt


def _declare_keys(field: Field | None, role: str, taken: dict[str, str]) -> dict[str, Field]:
    entries = field.entries(MOST_PARAMETERS) if field else {}
    for name, entry in entries.items():
        _declare(Field(name, entry.path, entry.source), role, taken)
    return entries


def _declare_all(field: Field, role: str, most: int, taken: dict[str, str]) -> _Names:
    entries = field.items(meaning="of names, as in [x, y]")
    if not entries:
        raise field.error("needs at least one name")
    if len(entries) > most:
        raise field.error(f"{len(entries):,} names pass the limit of {most}")
    return tuple(_declare(entry, role, taken) for entry in entries)


def _declare(field: Field, role: str, taken: dict[str, str]) -> str:
    name = field.name()
    if name in taken:
        raise field.error(f"duplicate name: `{name}` is already {taken[name]}")
    taken[name] = role
    return name


def _dynamics(
    section: Field,
    system: Mapping[str, Field],
    states: _Names,
    inputs: _Names,
    constants: Constants,
    definitions: Definitions,
) -> tuple[Dynamics, dict[str, Any]]:
    if "substeps" in system and "ode" not in system:
        raise system["substeps"].error("applies only to `ode`")
    given = [key for key in ("A", "B", "next", "ode") if key in system]
    if given not in (["A", "B"], ["next"], ["ode"]):
        found = " and ".join(f"`{key}`" for key in given) or "none"
        culprit = system[given[-1]] if given else section
        raise culprit.error(f"give either `A` and `B`, or `next`, or `ode`; found {found}")
    if "A" in system:
        n, m, per_state = len(states), len(inputs), "a row per state, as in [[1, 0.5], [0, 1]]"
        A, stated_A = constants.matrix(system["A"], (n, n), (per_state, "one per state"))
        B, stated_B = constants.matrix(system["B"], (n, m), (per_state, "one per input"))
        return AffineDynamics(A, B, np.zeros(n)), {"A": stated_A, "B": stated_B}

    form, variables = given[0], states + inputs
    pairs = {
        state: constants.expression(entry, variables, definitions.expressions)
        for state, entry in system[form].per_name(states, "state").items()
    }
    stated: dict[str, Any] = {form: {state: text for state, (_, text) in pairs.items()}}
    substeps = system["substeps"].integer(1, MOST_SUBSTEPS) if "substeps" in system else None
    if substeps:
        stated["substeps"] = substeps
    expressions = [expression for expression, _ in pairs.values()]
    duration = constants.values["dt"] if form == "ode" else None
    dynamics = dynamics_from_expressions(expressions, variables, duration, substeps)
    if isinstance(dynamics, AffineDynamics) and not all(
        np.isfinite(part).all() for part in (dynamics.A, dynamics.B, dynamics.c)
    ):
        raise system[form].error("the state overflows within one step; check the units and dt")
    return dynamics, stated


def _input_limits(
    field: Field | None, inputs: _Names, constants: Constants
) -> tuple[Array, Array, dict[str, Any]]:
    low, high = np.full(len(inputs), -np.inf), np.full(len(inputs), np.inf)
    stated = {}
    for name, entry in field.named(inputs, "input").items() if field else ():
        index = inputs.index(name)
        low[index], high[index], ends = constants.interval(entry)
        if ends != [None, None]:
            stated[name] = ends
    return low, high, stated


def _weights(
    field: Field | None, states: _Names, constants: Constants
) -> tuple[Array, dict[str, Any]]:
    weights, stated = np.ones(len(states)), {}
    for name, entry in field.per_name(states, "state", every=False).items() if field else ():
        weight, written = constants.number(entry)
        if weight < 0:
            raise entry.expected("a weight of 0 or more")
        weights[states.index(name)] = weight
        if written != 1:
            stated[name] = written
    return weights, stated
