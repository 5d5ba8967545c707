"""The way in for every file and message: YAML or JSON to a `Field` that knows its place."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from functools import cache
from typing import Any

from ...errors import InputError
from ..language.names import quoted
from ..language.text import UNDECODED, check_size, decode, read_text
from ..limits import MOST_BYTES, MOST_NESTING
from .fields import Field, Source
from .yaml_data import KeyPath, parse_yaml


def load_file(path: str | os.PathLike[str], most_bytes: int = MOST_BYTES) -> Field:
    """A file's content. Only JSON can use a limit above `MOST_BYTES`."""
    return load_text(read_text(path, most_bytes), os.fspath(path), most_bytes)


def load_text(text: str | bytes, source: str | None = None, most_bytes: int = MOST_BYTES) -> Field:
    """A text's content. Errors name `source` in place of a file."""
    check_size(len(text), most_bytes, source)
    if isinstance(text, bytes):
        text = decode(text)
    try:
        data = _parse_json(text)
    except RecursionError:
        cause = f"nesting passes the limit of {MOST_NESTING} levels"
        raise InputError(cause, source=source) from None
    except ValueError as error:
        if len(text) > MOST_BYTES:
            cause = f"not valid JSON ({error}), and past YAML's limit of {MOST_BYTES:,} bytes"
            raise InputError(cause, source=source) from None
        data, lines = parse_yaml(_untabbed(text), source)
        return Field(data, source=Source(source, lambda: lines))
    return Field(data, source=Source(source, cache(lambda: _json_lines(text))))


def _parse_json(text: str) -> Any:
    """Hundreds of times faster than the YAML parser, which is left to find an error's line."""
    if UNDECODED in text:
        raise ValueError("not UTF-8")
    return json.loads(text, object_pairs_hook=_without_duplicates)


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise ValueError(f"duplicate key {quoted(key)}")
        entries[key] = value
    return entries


def _untabbed(text: str) -> str:
    """Indentation means nothing inside braces, so there it may be tabs."""
    return text.replace("\t", " ") if text.lstrip().startswith("{") else text


def _json_lines(text: str) -> Mapping[KeyPath, int]:
    if "\n" not in text.strip():
        return {(): 1}
    try:
        return parse_yaml(_untabbed(text), None)[1]
    except InputError:
        return {}
