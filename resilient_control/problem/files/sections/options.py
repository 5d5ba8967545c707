"""The `synthesis` section, read by the declarations in `Options`."""

from __future__ import annotations

import math
from dataclasses import fields, replace
from typing import Any

from ...limits import MOST_MONOMIALS
from ...options import Options
from ..fields import Field

_DECLARED = {option.name: option for option in fields(Options)}
OPTION_KEYS = tuple(_DECLARED)


def read_options(field: Field, base: Options, n: int) -> Options:
    """`base` with the field's keys changed, for a plant of n states. Null restores a default."""
    entries = field.keyed(OPTION_KEYS)
    changes = {key: _value(key, entry) for key, entry in entries.items()}
    # Both keys set the number of scenarios, so a new one takes over from an old one.
    if changes.get("risk") is not None:
        if changes.setdefault("scenarios", Options.scenarios) != Options.scenarios:
            raise entries["risk"].error("sets the number of scenarios; give it or `scenarios`")
    elif "scenarios" in entries and not entries["scenarios"].is_null:
        changes["risk"] = None
    options = replace(base, **changes)
    if options.objective != "resilience" and options.epsilon is None:
        raise entries.get("objective", entries.get("epsilon", field)).error(
            f"`objective: {options.objective}` needs `epsilon`, the disturbance to withstand"
        )
    if options.controller == "polynomial" and math.comb(n + options.degree, n) > MOST_MONOMIALS:
        raise entries.get("degree", field).error(
            f"a law of degree {options.degree} in {n} states passes the limit of "
            f"{MOST_MONOMIALS:,} monomials"
        )
    return options


def stated_options(options: Options) -> dict[str, Any]:
    """The options that differ from their defaults."""
    values = vars(options)
    return {key: values[key] for key, option in _DECLARED.items() if values[key] != option.default}


def _value(key: str, field: Field) -> Any:
    option = _DECLARED[key]
    declared = option.metadata
    if field.is_null or (option.default is None and str(field.value).casefold() == "none"):
        return option.default
    if declared["type"] is bool:
        return field.flag()
    if declared["type"] is str:
        return field.choice(declared["choices"])
    if declared["type"] is int:
        return field.integer(*declared["within"])
    low, high = declared.get("between") or declared["within"]
    if option.default is None and field.literal() == high == math.inf:
        return None
    number = field.number()
    if not low <= number <= high or ("between" in declared and number in (low, high)):
        above, below = ("above", "below") if "between" in declared else ("from", "up to")
        ceiling = f" and {below} {high:g}" if math.isfinite(high) else ""
        raise field.expected(f"a number {above} {low:g}{ceiling}")
    return number
