"""Typed reading of a document's values, with errors that give the file, the line and the key."""

from __future__ import annotations

import math
import numbers
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..language.arithmetic import constant_value
from ..language.names import NAME, RESERVED, keyword, quoted, unknown
from ..language.text import as_typed
from ..limits import MOST_NAME_CHARACTERS
from .advice import key_advice
from .matlab import matlab_rows
from .yaml_data import KeyPath, dotted

Shape = tuple[int | None, ...]
"""None stands for a length that the data decides."""

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_YAML_FLOAT = re.compile(r"([-+]?)\.(inf|nan)", re.IGNORECASE)


@dataclass(frozen=True)
class Source:
    """A file or message. Its lines are asked for only when there is an error to report."""

    name: str | None = None
    lines: Callable[[], Mapping[KeyPath, int]] = dict


_NOWHERE = Source()


class Field:
    """A value and its place. The value is Python data, which may hold arrays and other fields."""

    def __init__(self, value: Any, path: KeyPath = (), source: Source = _NOWHERE) -> None:
        self.value = value.tolist() if isinstance(value, (np.ndarray, np.generic)) else value
        self.path = path
        self.source = source

    def error(self, cause: str) -> InputError:
        lines = self.source.lines()
        prefixes = (self.path[:length] for length in range(len(self.path), -1, -1))
        line = next((lines[prefix] for prefix in prefixes if prefix in lines), None)
        return InputError(cause, dotted(self.path), self.source.name, line)

    def expected(self, what: str) -> InputError:
        return self.error(f"expected {what}, got {_shown(self.value)}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Give this place to the errors raised inside that have no file yet."""
        try:
            yield
        except InputError as error:
            if error.source is not None:
                raise
            raise self.error(error.cause) from None

    def child(self, key: str | int, value: Any) -> Field:
        return value if isinstance(value, Field) else Field(value, (*self.path, key), self.source)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.value, Mapping)

    @property
    def is_list(self) -> bool:
        return isinstance(self.value, (list, tuple))

    @property
    def is_null(self) -> bool:
        return self.value is None

    def entries(self, most: int | None = None) -> dict[str, Field]:
        """A mapping whose keys the user chooses."""
        if not self.is_mapping:
            raise self.expected("a mapping of `key: value`")
        if most is not None and len(self.value) > most:
            raise self.error(f"{len(self.value):,} entries pass the limit of {most:,}")
        entries: dict[str, Field] = {}
        for key, value in self.value.items():
            if not isinstance(key, str):
                raise self.error(f"a key must be text, got {_shown(key)}")
            name, entry = as_typed(key), self.child(key, value)
            if name in entries:
                raise entry.error("duplicate key")
            entries[name] = entry
        return entries

    def keyed(self, keys: Collection[str]) -> dict[str, Field]:
        """A mapping with some of these keys, in any case. Entries that are null are kept."""
        spellings = {keyword(key): key for key in keys}
        found: dict[str, Field] = {}
        for written, entry in self.entries().items():
            key = spellings.get(keyword(written))
            if key is None:
                if advice := key_advice(written, entry.value, {*self.path, *keys}):
                    raise entry.error(f"unknown key {quoted(written)}; {advice}")
                raise entry.error(unknown("key", written, keys) + _space_advice(written))
            if key in found:
                raise entry.error(f"duplicate key: `{key}` is already given")
            found[key] = entry
        return found

    def record(
        self, required: Sequence[str] = (), optional: Sequence[str] = ()
    ) -> dict[str, Field]:
        """A mapping with these keys, in any case. An optional key that is null is left out."""
        found = self.keyed([*required, *optional])
        for key in required:
            if key not in found:
                raise self.error(f"missing key `{key}`")
        return {key: entry for key, entry in found.items() if key in required or not entry.is_null}

    def named(self, names: Collection[str], what: str) -> dict[str, Field]:
        """A mapping over some of the names, in their order. `what` is one of them: `state`."""
        entries = self.entries()
        for name, entry in entries.items():
            if name not in names:
                raise entry.error(unknown(what, name, names) + _space_advice(name))
        return {name: entries[name] for name in names if name in entries}

    def per_name(self, names: Sequence[str], what: str, every: bool = True) -> dict[str, Field]:
        """A list in the names' order, or a mapping by name that covers `every` one or just some."""
        if self.is_list:
            return dict(zip(names, self.items(len(names), f"one per {what}"), strict=True))
        if not self.is_mapping:
            raise self.expected(f"a list or a mapping with a value per {what}")
        entries = self.named(names, what)
        if every and (missing := [name for name in names if name not in entries]):
            raise self.error(f"no value for {what} {', '.join(missing)}")
        return entries

    def items(self, count: int | None = None, meaning: str = "") -> list[Field]:
        """A list, of `count` entries if that is given. `meaning` says why so many."""
        because = f" ({meaning})" if meaning else ""
        if not self.is_list:
            raise self.expected(f"a list{because}")
        values, rows = self.value, self._matlab_rows(count)
        if rows and (len(rows) == 1 or max(map(len, rows)) == 1):
            values = [value for row in rows for value in row]
        if count is not None and len(values) != count:
            cause = f"expected {count} {'entry' if count == 1 else 'entries'}{because}"
            split = len(values) > count and _may_have_decimal_comma(self.value)
            advice = "; if a comma is a decimal comma, write a point" if split else ""
            raise self.error(f"{cause}, got {len(values)}{advice}")
        return [self.child(index, value) for index, value in enumerate(values)]

    def rows(self, count: int | None = None, meaning: str = "") -> list[Field]:
        """As `items`, for a matrix, whose rows may also be parted by semicolons."""
        rows = self._matlab_rows(None) if self.is_list else None
        if not rows or len(rows) == 1 or max(map(len, rows)) == 1:
            return self.items(count, meaning)
        return Field(rows, self.path, self.source).items(count, meaning)

    def _matlab_rows(self, count: int | None) -> list[list[Any]] | None:
        """Only where the list cannot be meant as YAML reads it: `[1 -1]` may be one number."""
        has_rows = any(isinstance(value, str) and ";" in value for value in self.value)
        return matlab_rows(self.value) if has_rows or count not in (None, len(self.value)) else None

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self.expected("text")
        return self.value

    def name(self) -> str:
        """A name that expressions and formulas can use."""
        if not isinstance(self.value, str):
            raise self.expected("a name")
        name = as_typed(self.value)
        if len(name) > MOST_NAME_CHARACTERS:
            raise self.error(f"the name passes the limit of {MOST_NAME_CHARACTERS} characters")
        if not NAME.fullmatch(name):
            advice = "; commas part the names of a list" if re.search("[ ;]", name) else ""
            what = "a name of letters, digits and `_` that starts with no digit"
            raise self.error(f"expected {what}, got {_shown(name)}{advice}")
        if name.casefold() in RESERVED:
            raise self.error(f"`{name}` is a word of formulas; choose another name")
        return name

    def choice(self, choices: Collection[str]) -> str:
        """One of the choices, in any case, with `-` and `_` alike."""
        if not isinstance(self.value, str):
            raise self.expected(f"one of {', '.join(choices)}")
        for choice in choices:
            if keyword(choice) == keyword(as_typed(self.value)):
                return choice
        raise self.error(unknown("value", self.value, choices))

    def flag(self) -> bool:
        if isinstance(self.value, int) and self.value in (0, 1):
            return bool(self.value)
        if isinstance(self.value, str) and self.value.strip().casefold() in _FLAGS:
            return _FLAGS[self.value.strip().casefold()]
        raise self.expected("true or false")

    def literal(self) -> float | None:
        """The number, perhaps infinite, if it is written as one; None for other text."""
        if isinstance(self.value, bool) or not isinstance(self.value, (str, numbers.Real)):
            raise self.expected("a number")
        value: Any = self.value
        if isinstance(value, str):
            value = as_typed(value)
            value = _YAML_FLOAT.sub(r"\1\2", value) if len(value) <= len("-.inf") else value
        try:
            number = float(value)
        except OverflowError:
            raise self.error("the number is too large") from None
        except ValueError:
            return None
        if math.isnan(number):
            raise self.error("expected a number, got NaN")
        return number

    def number(self, constants: Mapping[str, float] | None = None) -> float:
        """A finite number, which may be quoted or a constant expression."""
        number = self.literal()
        if number is None:
            with self.blamed():
                return constant_value(self.value, constants or {})
        if math.isinf(number):
            raise self.expected("a finite number")
        return number

    def integer(
        self, low: int = 0, high: int = 2**63 - 1, constants: Mapping[str, float] | None = None
    ) -> int:
        """A whole number from `low` to `high`, which may be written `3.0` or `1e3`."""
        # A float would round a long seed.
        digits = isinstance(self.value, str) and re.fullmatch("[0-9]{1,20}", self.value)
        number = int(self.value) if digits or type(self.value) is int else self.number(constants)
        if number != int(number):
            raise self.expected("a whole number")
        if number < low:
            raise self.expected(f"at least {low}")
        if number > high:
            raise self.error(f"{_shown(self.value)} passes the limit of {high:,}")
        return int(number)

    def array(self, shape: Shape, constants: Mapping[str, float] | None = None) -> Array:
        """Nested lists of finite numbers."""
        if (array := _as_floats(self.value, shape)) is not None:
            return array
        if not shape:
            return np.array(self.number(constants))
        rows: list[Array] = []
        inner = shape[1:]
        for row in self.rows(shape[0]) if inner else self.items(shape[0]):
            rows.append(row.array(inner, constants))
            inner = rows[0].shape
        return np.array(rows).reshape(len(rows), *(length or 0 for length in inner))


def _as_floats(value: Any, shape: Shape) -> Array | None:
    """The quick way, for lists that hold only finite floats and have the shape."""
    level, lengths = [value], []
    for length in shape:
        if not level or set(map(type, level)) != {list}:
            return None
        lengths.append(len(level[0]) if length is None else length)
        if set(map(len, level)) != {lengths[-1]}:
            return None
        level = [entry for row in level for entry in row]
    if set(map(type, level)) != {float} or not math.isfinite(sum(level)):
        return None
    return np.array(level).reshape(lengths)


def _may_have_decimal_comma(values: Sequence[Any]) -> bool:
    return any(
        type(value) is int or (isinstance(value, str) and value.isdigit()) for value in values[1:]
    )


def _space_advice(key: str) -> str:
    return "; YAML needs a space after the colon" if ":" in key else ""


def _shown(value: Any) -> str:
    if value is None:
        return "nothing"
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, (bool, float)):
        return str(value).lower()
    if isinstance(value, int):
        return str(value) if value.bit_length() < 100 else "a huge number"
    return "a mapping" if isinstance(value, Mapping) else f"a {type(value).__name__}"
