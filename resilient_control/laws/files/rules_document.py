"""A time-varying law as plain JSON data: a rule for each step, or runs that share their gains."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...arrays import Array
from ...problem.files.fields import Field
from ...problem.limits import MOST_STATES, MOST_STEPS
from ..affine import AffineRule, TimeVaryingLaw

_GAINS = ("state_gains", "input_gains")


def rules_to_document(law: TimeVaryingLaw, compact: bool) -> dict[str, Any]:
    entries: list[dict[str, Any]] = []
    for run in law.runs:
        gains = {key: array.tolist() for key in _GAINS if len(array := getattr(run[0], key))}
        offsets = [rule.offset.tolist() for rule in run]
        if compact:
            entries.append({"offsets": offsets, **gains})
        else:
            entries += ({"offset": offset, **gains} for offset in offsets)
    return {
        "first_step": int(law.first_step),
        # Rules without state gains would not show it.
        "state_count": law.rules[0].state_gains.shape[2],
        "runs" if compact else "rules": entries,
    }


def rules_from_document(field: Field) -> TimeVaryingLaw:
    """Rules with equal gains share their arrays, however they were stored."""
    law = field.record(["kind"], ("rules", "runs", "first_step", "state_count"))
    if "rules" in law and "runs" in law:
        raise law["runs"].error("stands in place of `rules`; give only one of them")
    if "rules" not in law and "runs" not in law:
        raise field.error("missing key `rules`")
    first_step = law["first_step"].integer(0, MOST_STEPS) if "first_step" in law else 0
    listed, key = (law["runs"], "offsets") if "runs" in law else (law["rules"], "offset")
    too_many = f"expected from 1 rule to the limit of {MOST_STEPS:,}"
    entries = listed.items(meaning="of runs" if "runs" in law else "with a rule per step")
    if not 0 < len(entries) <= MOST_STEPS:
        raise listed.error(too_many)
    records = [entry.record([key], _GAINS) for entry in entries]
    m = _input_count(records[0])
    n = _state_count(field, law, records, m)
    rules: list[AffineRule] = []
    for record in records:
        step = first_step + len(rules)
        gains = [_lags(record.get(key), m, size) for key, size in zip(_GAINS, (n, m), strict=True)]
        for key, array, known in zip(_GAINS, gains, (step + 1, step), strict=True):
            if len(array) > known:
                raise record[key].error(f"at step {step}, {len(array)} lags reach before step 0")
        offsets = _offsets(record, m)
        if len(rules) + len(offsets) > MOST_STEPS:
            raise listed.error(too_many)
        if rules and rules[-1].shares_gains(AffineRule(offsets[0], *gains)):
            gains = [rules[-1].state_gains, rules[-1].input_gains]
        rules += (AffineRule(offset, *gains) for offset in offsets)
    return TimeVaryingLaw(tuple(rules), first_step)


def read_vector(field: Field | None, count: int, meaning: str) -> Array:
    if field is None:
        return np.zeros(count)
    if count == 1 and not field.is_list:
        return np.array([field.number()])
    field.items(count, meaning)
    return field.array((count,))


def _input_count(record: Mapping[str, Field]) -> int:
    if "offsets" in record:
        return _offsets(record, None).shape[1]
    return len(record["offset"].items(meaning="one per input"))


def _state_count(
    field: Field, law: Mapping[str, Field], records: list[dict[str, Field]], m: int
) -> int:
    if "state_count" in law:
        return law["state_count"].integer(1, MOST_STATES)
    shapes = (_lags(record.get("state_gains"), m, None).shape for record in records)
    if n := next((shape[2] for shape in shapes if shape[0]), 0):
        return n
    raise field.error("missing key `state_count`, which no `state_gains` show")


def _offsets(record: Mapping[str, Field], m: int | None) -> Array:
    """`(steps, m)`."""
    if "offsets" not in record:
        return read_vector(record["offset"], m or 0, "one per input")[None]
    offsets = record["offsets"].array((None, m))
    if not len(offsets):
        raise record["offsets"].error("expected an offset for each step of the run, got none")
    return offsets


def _lags(field: Field | None, m: int, width: int | None) -> Array:
    return np.zeros((0, m, width or 0)) if field is None else field.array((None, m, width))
