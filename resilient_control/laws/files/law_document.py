"""A law as plain JSON data, and back."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import Array
from ...problem.files.fields import Field
from ...problem.limits import MOST_INPUTS, MOST_MONOMIALS, MOST_STATES, MOST_STEPS
from ..affine import LinearLaw, TimeVaryingLaw
from ..law import Law, SwitchedLaw, dimensions
from ..polynomial import PolynomialLaw
from .rules_document import read_vector, rules_from_document, rules_to_document

_MOST_SWITCHES = 100
_HIGHEST_EXPONENT = 10
_KEYS = {
    "linear": ("gain", "offset"),
    "polynomial": ("coefficients", "exponents", "center"),
    "time-varying": ("rules", "runs", "first_step", "state_count"),
    "switched": ("before", "after", "takeover"),
}


def law_to_document(law: Law, compact: bool = False) -> dict[str, Any]:
    content: dict[str, Any]
    if isinstance(law, LinearLaw):
        content = {"gain": law.gain.tolist(), "offset": law.offset.tolist()}
    elif isinstance(law, PolynomialLaw):
        content = {key: getattr(law, key).tolist() for key in _KEYS[law.kind]}
    elif isinstance(law, TimeVaryingLaw):
        content = rules_to_document(law, compact)
    else:
        content = {
            "takeover": int(law.takeover),
            "before": law_to_document(law.before, compact),
            "after": law_to_document(law.after, compact),
        }
    return {"kind": law.kind, **content}


def law_from_document(document: Mapping[str, Any] | Field) -> Law:
    return _law(document if isinstance(document, Field) else Field(document), _MOST_SWITCHES)


def repeated_numbers(law: Law) -> int:
    """How many numbers a compact document saves."""
    if isinstance(law, SwitchedLaw):
        return repeated_numbers(law.before) + repeated_numbers(law.after)
    runs = law.runs if isinstance(law, TimeVaryingLaw) else []
    return sum((len(r) - 1) * (r[0].state_gains.size + r[0].input_gains.size) for r in runs)


def _law(field: Field, switches_left: int) -> Law:
    any_kind = field.record(["kind"], [key for keys in _KEYS.values() for key in keys])
    kind = any_kind["kind"].choice(_KEYS)
    if kind == "switched":
        return _switched(field, switches_left)
    law = {"linear": _linear, "polynomial": _polynomial}.get(kind, rules_from_document)(field)
    n, m = dimensions(law)
    if not n or not m:
        raise field.error("a law needs at least one state and one input")
    if n > MOST_STATES or m > MOST_INPUTS:
        raise field.error(f"passes the limit of {MOST_STATES} states or {MOST_INPUTS} inputs")
    return law


def _rows(field: Field, width: int | None = None) -> Array:
    """A matrix with a row per input. For a single input it may be a flat list."""
    entries = field.rows(meaning="of rows, one per input")
    if entries and not entries[0].is_list:
        return field.array((width,))[None]
    return field.array((None, width))


def _linear(field: Field) -> Law:
    law = field.record(("kind", "gain"), ("offset",))
    gain = _rows(law["gain"])
    return LinearLaw(gain, read_vector(law.get("offset"), len(gain), "one per row of `gain`"))


def _polynomial(field: Field) -> Law:
    law = field.record(("kind", "coefficients", "exponents"), ("center",))
    exponents = law["exponents"].array((None, None))
    if len(exponents) > MOST_MONOMIALS:
        raise law["exponents"].error(f"passes the limit of {MOST_MONOMIALS:,} monomials")
    if (exponents != np.clip(np.round(exponents), 0, _HIGHEST_EXPONENT)).any():
        cause = f"expected whole numbers from 0 to the limit of {_HIGHEST_EXPONENT}"
        raise law["exponents"].error(cause)
    coefficients = _rows(law["coefficients"], len(exponents))
    center = read_vector(law.get("center"), exponents.shape[1], "one per column of `exponents`")
    return PolynomialLaw(coefficients, exponents.astype(int), center)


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
