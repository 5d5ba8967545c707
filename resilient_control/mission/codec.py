"""JSON for the dataclasses that travel between the nodes. Their annotations are the schema."""

from __future__ import annotations

import json
import math
from dataclasses import MISSING, fields, is_dataclass
from functools import cache, lru_cache
from types import NoneType
from typing import Any, NewType, TypeVar, get_args, get_origin, get_type_hints

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..laws.files.law_document import law_from_document, law_to_document
from ..laws.law import Law
from ..problem.files.reader import read_problem
from ..problem.language.text import check_size
from ..problem.limits import MOST_GAINS_BYTES
from ..problem.model import Problem

FORMAT = 1

_IN_FLIGHT = "sent_before"

T = TypeVar("T")

Sizes = NewType("Sizes", np.ndarray)
"""A row of numbers, any of which may be infinite."""


def to_text(message: Any) -> str:
    return json.dumps({"format": FORMAT, **encode(message)}, separators=(",", ":"))


def from_text(kind: type[T], text: str) -> T:
    """Raises `InputError` unless the text is such a message."""
    document = parse(text, kind.__name__.lower())
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"expected an object of format {FORMAT}", source=kind.__name__.lower())
    return decode(kind, document)


def parse(text: str, source: str) -> Any:
    """JSON alone. Trying YAML on a long, damaged message would hold up a node for seconds."""
    check_size(len(text), MOST_GAINS_BYTES, source)
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not JSON: {error}", source=source) from None


def encode(value: Any) -> Any:
    """Plain JSON data. An infinite float becomes null."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.ndarray):
        is_finite = np.isfinite(value).all()
        return value.tolist() if is_finite else [encode(item) for item in value]
    if isinstance(value, tuple):
        return [encode(item) for item in value]
    if isinstance(value, Problem):
        in_flight = {} if value.sent_before is None else {_IN_FLIGHT: value.sent_before.tolist()}
        return {**value.document, **in_flight}
    if isinstance(value, Law):
        return _law_document(value)
    if is_dataclass(value):
        return {field.name: encode(getattr(value, field.name)) for field in fields(value)}
    return value


def decode(kind: type[T], document: Any) -> T:
    """The inverse of `encode`. Raises `InputError` where the data does not fit."""
    return _decode(kind, document, kind.__name__.lower())


def _decode(hint: Any, data: Any, key: str) -> Any:
    if is_dataclass(data):  # The caller had it from an earlier message.
        return data
    if NoneType in get_args(hint):
        if data is None:
            return None
        if hint == Law | None:
            return law_from_document(data)
        return _decode(get_args(hint)[0], data, key)
    if hint is Problem and isinstance(data, dict):
        return problem_from_text(json.dumps(data))
    if hint == Array:
        return _array(data, key)
    if hint is Sizes and isinstance(data, list):
        return np.array([_decode(float, item, key) for item in data])
    if get_origin(hint) is tuple and isinstance(data, list):
        return tuple(_decode(get_args(hint)[0], item, key) for item in data)
    if isinstance(hint, type) and is_dataclass(hint) and isinstance(data, dict):
        # A key with a default may be missing: older versions did not write it.
        given = ((name, of) for name, of, needed in _hints(hint) if needed or name in data)
        return hint(**{name: _decode(of, data.get(name), f"{key}.{name}") for name, of in given})
    if hint is float and (data is None or type(data) is float):
        return math.inf if data is None else data
    if hint is float and type(data) is int and abs(data) < 2**53:
        return float(data)
    if type(data) is not hint:
        raise InputError(f"expected {hint.__name__}, got {type(data).__name__}", key)
    return data


def _array(data: Any, key: str) -> Array:
    try:
        array = np.array(data, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError("expected an array of numbers", key) from None
    if not array.ndim or not np.isfinite(array).all():
        raise InputError("expected an array of finite numbers", key)
    return array


@cache
def _hints(kind: Any) -> list[tuple[str, Any, bool]]:
    """Each field's name and type, and whether it is needed."""
    types = get_type_hints(kind)
    return [(field.name, types[field.name], field.default is MISSING) for field in fields(kind)]


# The same law and problem come round at every step.
_law_document = lru_cache(maxsize=2)(law_to_document)


@lru_cache(maxsize=4)
def problem_from_text(text: str) -> Problem:
    """The same object for the same JSON, so that what is cached on it lasts."""
    document = json.loads(text)
    in_flight = document.pop(_IN_FLIGHT, None)
    problem = read_problem(document)
    if in_flight is None:
        return problem
    sent = _array(in_flight, _IN_FLIGHT)
    if sent.shape[1:] != (problem.plant.m,):
        raise InputError("expected a row of inputs for each step", _IN_FLIGHT)
    return problem.after_sending(sent)
