"""The keys of `system` that say how a real robot differs from an ideal one."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ....arrays import Array
from ...limits import MOST_INPUTS_IN_FLIGHT, MOST_STEPS
from ...plant import Plant
from ..fields import Field
from .constants import Constants

IMPERFECTION_KEYS = ("noise", "delay", "rate_limits")


def read_imperfections(
    system: Mapping[str, Field], plant: Plant, constants: Constants
) -> tuple[Plant, dict[str, Any]]:
    """The plant with its noise, delay and rate limits, and those of them that are not idle."""
    stated: dict[str, Any] = {}
    if "noise" in system:
        noise, stated["noise"] = _noise(system["noise"], plant, constants)
        plant = replace(plant, noise=noise)
    if "delay" in system:
        delay, stated["delay"] = _delay(system["delay"], plant, constants)
        plant = replace(plant, delay=delay)
    if "rate_limits" in system:
        rates, stated["rate_limits"] = _rates(system["rate_limits"], plant, constants)
        plant = replace(plant, rate_limits=rates)
    return plant, {key: value for key, value in stated.items() if value}


def _noise(field: Field, plant: Plant, constants: Constants) -> tuple[Array, dict[str, Any]]:
    noise, stated = np.zeros(plant.n), {}
    if field.is_mapping or field.is_list:
        entries = field.per_name(plant.states, "state", every=False)
    else:
        entries = dict.fromkeys(plant.states, field)
    for name, entry in entries.items():
        bound, written = constants.number(entry)
        if bound < 0:
            raise entry.expected("a bound of 0 or more")
        noise[plant.states.index(name)] = bound
        if written != 0:
            stated[name] = written
    return noise, stated


def _delay(field: Field, plant: Plant, constants: Constants) -> tuple[int, int | str]:
    if (time := constants.seconds(field)) is not None:
        # The excess makes `0.3s` round up at dt = 0.2, as it would on paper.
        steps, stated = min(time[0] / plant.dt, MOST_STEPS) + 1e-9, time[1]
    else:
        steps, written = constants.number(field)
        if steps >= 0 and steps != round(steps):
            raise field.expected(f"whole steps, or a time with its unit, such as `{steps:g}s`")
        stated = written if isinstance(written, str) else ""
    if steps < 0:
        raise field.expected("a delay of 0 or more")
    delay = math.floor(steps + 0.5)
    if delay * plant.m > MOST_INPUTS_IN_FLIGHT:
        raise field.error(
            f"passes the limit of {MOST_INPUTS_IN_FLIGHT} inputs in flight, which here is "
            f"{MOST_INPUTS_IN_FLIGHT // plant.m} steps. A bare number counts steps; a time needs "
            "its unit, as in `200ms`"
        )
    return delay, stated or delay


def _rates(field: Field, plant: Plant, constants: Constants) -> tuple[Array, dict[str, Any]]:
    rates, stated = np.full(plant.m, np.inf), {}
    for name, entry in field.per_name(plant.inputs, "input", every=False).items():
        if entry.literal() != math.inf:
            rate, stated[name] = constants.number(entry)
            if rate <= 0:
                raise entry.expected("a rate above 0, per second")
            rates[plant.inputs.index(name)] = rate
    return rates, stated
