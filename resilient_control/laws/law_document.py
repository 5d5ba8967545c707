"""A law as plain JSON data, and back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arrays import Array
from ..problem.files.fields import Field
from ..problem.limits import MOST_INPUTS, MOST_MONOMIALS, MOST_STATES, MOST_STEPS
from .affine import AffineRule, LinearLaw, TimeVaryingLaw
from .law import Law, SwitchedLaw, dimensions
from .polynomial import PolynomialLaw

_MOST_SWITCHES = 100
_HIGHEST_EXPONENT = 10
_KEYS = {
    "linear": ("gain", "offset"),
    "polynomial": ("coefficients", "exponents", "center"),
    "time-varying": ("rules", "first_step", "state_count"),
    "switched": ("before", "after", "takeover"),
}


def law_to_document(law: Law) -> dict[str, Any]:
    content: dict[str, Any]
    if isinstance(law, LinearLaw):
        content = {"gain": law.gain.tolist(), "offset": law.offset.tolist()}
    elif isinstance(law, PolynomialLaw):
        content = {key: getattr(law, key).tolist() for key in _KEYS[law.kind]}
    elif isinstance(law, TimeVaryingLaw):
        content = {
            "first_step": int(law.first_step),
            # Rules without state gains would not show it.
            "state_count": dimensions(law)[0],
            "rules": [_rule_to_document(rule) for rule in law.rules],
        }
    else:
        content = {
            "takeover": int(law.takeover),
            "before": law_to_document(law.before),
            "after": law_to_document(law.after),
        }
    return {"kind": law.kind, **content}


def law_from_document(document: Mapping[str, Any] | Field) -> Law:
    return _law(document if isinstance(document, Field) else Field(document), _MOST_SWITCHES)


def _rule_to_document(rule: AffineRule) -> dict[str, Any]:
    parts = {key: getattr(rule, key) for key in ("offset", "state_gains", "input_gains")}
    return {key: array.tolist() for key, array in parts.items() if len(array)}


def _law(field: Field, switches_left: int) -> Law:
    any_kind = field.record(["kind"], [key for keys in _KEYS.values() for key in keys])
    kind = any_kind["kind"].choice(_KEYS)
    if kind == "switched":
        return _switched(field, switches_left)
    law = {"linear": _linear, "polynomial": _polynomial, "time-varying": _time_varying}[kind](field)
    n, m = dimensions(law)
    if not n or not m:
        raise field.error("a law needs at least one state and one input")
    if n > MOST_STATES or m > MOST_INPUTS:
        raise field.error(f"passes the limit of {MOST_STATES} states or {MOST_INPUTS} inputs")
    return law


def _rows(field: Field, width: int | None = None) -> Array:
    """A matrix with a row per input. For a single input it may be a flat list."""
    entries = field.items(meaning="of rows, one per input")
    if entries and not entries[0].is_list:
        return field.array((width,))[None]
    return field.array((None, width))


def _vector(field: Field | None, count: int, meaning: str) -> Array:
    if field is None:
        return np.zeros(count)
    if count == 1 and not field.is_list:
        return np.array([field.number()])
    field.items(count, meaning)
    return field.array((count,))


def _linear(field: Field) -> Law:
    law = field.record(("kind", "gain"), ("offset",))
    gain = _rows(law["gain"])
    return LinearLaw(gain, _vector(law.get("offset"), len(gain), "one per row of `gain`"))


def _polynomial(field: Field) -> Law:
    law = field.record(("kind", "coefficients", "exponents"), ("center",))
    exponents = law["exponents"].array((None, None))
    if len(exponents) > MOST_MONOMIALS:
        raise law["exponents"].error(f"passes the limit of {MOST_MONOMIALS:,} monomials")
    if (exponents != np.clip(np.round(exponents), 0, _HIGHEST_EXPONENT)).any():
        cause = f"expected whole numbers from 0 to the limit of {_HIGHEST_EXPONENT}"
        raise law["exponents"].error(cause)
    coefficients = _rows(law["coefficients"], len(exponents))
    center = _vector(law.get("center"), exponents.shape[1], "one per column of `exponents`")
    return PolynomialLaw(coefficients, exponents.astype(int), center)


def _time_varying(field: Field) -> Law:
    law = field.record(("kind", "rules"), ("first_step", "state_count"))
    first_step = law["first_step"].integer(0, MOST_STEPS) if "first_step" in law else 0
    entries = law["rules"].items(meaning="with a rule per step")
    if not 0 < len(entries) <= MOST_STEPS:
        raise law["rules"].error(f"expected from 1 rule to the limit of {MOST_STEPS:,}")
    records = [entry.record(("offset",), ("state_gains", "input_gains")) for entry in entries]
    m = len(records[0]["offset"].items(meaning="one per input"))
    if "state_count" in law:
        n = law["state_count"].integer(1, MOST_STATES)
    else:
        shapes = (_lags(record.get("state_gains"), m, None).shape for record in records)
        n = next((shape[2] for shape in shapes if shape[0]), 0)
    if not n:
        raise field.error("missing key `state_count`, which no `state_gains` show")
    rules = []
    for step, record in enumerate(records, first_step):
        rule = AffineRule(
            _vector(record["offset"], m, "one per input"),
            _lags(record.get("state_gains"), m, n),
            _lags(record.get("input_gains"), m, m),
        )
        for key, known in (("state_gains", step + 1), ("input_gains", step)):
            if (lags := len(getattr(rule, key))) > known:
                raise record[key].error(f"at step {step}, {lags} lags reach before step 0")
        rules.append(rule)
    return TimeVaryingLaw(tuple(rules), first_step)


def _lags(field: Field | None, m: int, width: int | None) -> Array:
    return np.zeros((0, m, width or 0)) if field is None else field.array((None, m, width))


def _switched(field: Field, switches_left: int) -> Law:
    law = field.record(("kind", *_KEYS["switched"]))
    if not switches_left:
        raise Field(None, field.path[:1], field.source).error(
            f"passes the limit of {_MOST_SWITCHES} nested switches"
        )
    before, after = (_law(law[key], switches_left - 1) for key in ("before", "after"))
    if dimensions(before) != dimensions(after):
        raise field.error("`before` and `after` differ in their numbers of states or inputs")
    return SwitchedLaw(before, after, law["takeover"].integer(0, MOST_STEPS))
