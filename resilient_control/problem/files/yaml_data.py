"""YAML as plain data, with the line of each value.

Only JSON's spellings of numbers and booleans get a type here. All else stays text until a field
asks for a number or a name, so `no` can name a state and `010` is never octal.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from ...errors import InputError
from ..language.names import quoted
from ..language.text import UNDECODED, check_size, tidy
from ..limits import MOST_ALIASES, MOST_BYTES, MOST_NESTING, MOST_YAML_VALUES
from .advice import foreign_comment

KeyPath = tuple[str | int, ...]
"""The keys and indices that lead to a value."""

_JSON_SCALAR = re.compile(r"true|false|-?(0|[1-9][0-9]{0,19})(\.[0-9]+)?([eE][-+]?[0-9]+)?")
_NULLS = ("", "~", "null", "Null", "NULL")
_CORE_TAGS = {f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "bool", "seq", "map")}
_CODE_PAGE_ADVICE = "is in an unknown code page; save the file as UTF-8"
_TAG_ADVICE = "YAML takes a leading `!` for a tag; put the formula in quotes, or write `not`"


def dotted(path: KeyPath) -> str | None:
    """A path for people, such as `system.A[0][1]`."""
    parts = (
        f"[{part}]" if isinstance(part, int) else f".{part if _plain(part) else quoted(part)}"
        for part in path
    )
    return "".join(parts).removeprefix(".") or None


def parse_yaml(text: str, source: str | None) -> tuple[Any, dict[KeyPath, int]]:
    """The data of the text's one document, and the line of each path in it."""
    check_size(len(text), MOST_BYTES, source)
    # The scanner refuses tabs that YAML allows, and tabs as indentation must stay an error.
    lines = [_without_inner_tabs(line) for line in tidy(text).split("\n")]
    text = "\n".join(lines)
    builder = _Builder(YAML(typ="safe", pure=True).parse(text), source)
    try:
        return builder.document(), builder.lines
    except InputError:
        raise
    # The scanner lets the last three out for bad escapes and directives.
    except (YAMLError, ValueError, OverflowError, AssertionError) as error:
        raise _syntax_error(error, lines, builder.path, source) from None


class _Builder:
    """Builds from the parser's events, so that a limit stops it before the work is done."""

    def __init__(self, stream: Iterator[Any], source: str | None) -> None:
        self.lines: dict[KeyPath, int] = {}
        self.path: KeyPath = ()
        self._stream = stream
        self._source = source
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._aliases = 0
        self._size = 0

    def document(self) -> Any:
        data = None
        for event in self._stream:
            if not isinstance(event, events.NodeEvent):
                continue
            if data is None:
                data = self._value(event, (), False)
            elif getattr(event, "value", None) != "":
                raise self._error("a second document starts here; keep one to a file", event, ())
        return data

    def _value(self, event: Any, path: KeyPath, in_flow: bool) -> Any:
        self.path = path
        self.lines.setdefault(path, event.start_mark.line + 1)
        if len(self.lines) > MOST_YAML_VALUES:
            cause = f"the YAML passes the limit of {MOST_YAML_VALUES:,} values; JSON may hold more"
            raise self._error(cause, event, path[:1])
        if isinstance(event, events.AliasEvent):
            return self._alias(event, path)
        if len(path) > MOST_NESTING:
            raise self._error(f"nesting passes the limit of {MOST_NESTING} levels", event, path[:1])
        if event.tag is not None and event.tag not in _CORE_TAGS:
            raise self._error(f"found the tag {quoted(event.tag)}: {_TAG_ADVICE}", event, path)
        size_before = self._size
        self._size += 1
        if isinstance(event, events.ScalarEvent):
            value = self._scalar(event, path, in_flow)
        elif isinstance(event, events.SequenceStartEvent):
            children = enumerate(self._children())
            value = [self._value(child, (*path, i), event.flow_style) for i, child in children]
        else:
            value = self._mapping(path, event.flow_style)
        if event.anchor is not None:
            self._anchors[event.anchor] = (value, self._size - size_before)
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._stream), events.CollectionEndEvent):
            yield event

    def _text(self, event: Any, path: KeyPath) -> str:
        if UNDECODED in event.value:
            raise self._error(f"{quoted(event.value)} {_CODE_PAGE_ADVICE}", event, path)
        self._size += len(event.value)
        return str(event.value)

    def _scalar(self, event: Any, path: KeyPath, in_flow: bool) -> Any:
        text = self._text(event, path)
        if event.style:
            return text
        if in_flow and text.count("(") > text.count(")"):
            cause = (
                f"{quoted(text)} lacks a `)`. Inside {{ }} or [ ] a comma ends the value, "
                "so put an expression that has one in quotes"
            )
            raise self._error(cause, event, path)
        if text in _NULLS:
            return None
        return json.loads(text) if _JSON_SCALAR.fullmatch(text) else text

    def _mapping(self, path: KeyPath, in_flow: bool) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for event in self._children():
            if not isinstance(event, events.ScalarEvent) or event.tag is not None:
                raise self._error("a key must be a plain name", event, path)
            key = self._text(event, path)
            # In braces, a comment would be read as the beginning of the next line's key.
            if event.end_mark.line > event.start_mark.line and (cause := foreign_comment(key)):
                raise self._error(cause, event, path)
            here = (*path, key)
            if key in entries:
                raise self._error(f"duplicate key; first on line {self.lines[here]}", event, here)
            self.lines[here] = event.start_mark.line + 1
            entries[key] = self._value(next(self._stream), here, in_flow)
            if in_flow and entries[key] is None and key[:1].isdigit():
                cause = f"stray {quoted(key)}; if that is a decimal comma, write a point"
                raise self._error(cause, event, path)
        inherited = entries.pop("<<", [])
        for base in inherited if isinstance(inherited, list) else [inherited]:
            if not isinstance(base, dict):
                here = (*path, "<<")
                raise InputError("expected a mapping", dotted(here), self._source, self.lines[here])
            entries = {**base, **entries}
        return entries

    def _alias(self, event: Any, path: KeyPath) -> Any:
        if event.anchor not in self._anchors:
            raise self._error(f"no anchor {quoted(event.anchor)} ends before here", event, path)
        value, size = self._anchors[event.anchor]
        self._aliases += 1
        self._size += size
        if self._aliases > MOST_ALIASES:
            raise self._error(f"more aliases than the limit of {MOST_ALIASES:,}", event, path)
        if self._size > MOST_BYTES:
            cause = f"written out, the aliases pass the limit of {MOST_BYTES:,} bytes"
            raise self._error(cause, event, path)
        return value

    def _error(self, cause: str, event: Any, path: KeyPath) -> InputError:
        return InputError(cause, dotted(path), self._source, event.start_mark.line + 1)


def _plain(key: str) -> bool:
    return key.isprintable() and 0 < len(key) <= 60


def _without_inner_tabs(line: str) -> str:
    content = line.lstrip(" \t")
    indentation = line[: len(line) - len(content)]
    if content[:1] in ("", "#"):
        indentation = indentation.replace("\t", " ")
    return indentation + content.replace("\t", " ")


def _syntax_error(
    error: Exception, lines: list[str], path: KeyPath, source: str | None
) -> InputError:
    mark = getattr(error, "problem_mark", None)
    if mark is None:
        position = getattr(error, "position", None)
        if position is None:
            return InputError(f"not valid YAML: {error}", dotted(path), source)
        number = "\n".join(lines).count("\n", 0, position) + 1
        return InputError("has a control character; is this a text file?", None, source, number)
    for number, line in enumerate(lines[: mark.line + 1], 1):
        if comment := foreign_comment(line):
            return InputError(comment, None, source, number)
    cause = f"not valid YAML: {getattr(error, 'problem', '')}"
    opened = getattr(error, "context_mark", None)
    if opened is not None and opened.line != mark.line:
        cause += f" ({getattr(error, 'context', '')} that starts on line {opened.line + 1})"
    if opened is not None and lines[opened.line][: opened.column + 1].endswith("]'"):
        cause = "`'` transposes nothing in YAML; write a column as a flat list"
        return InputError(cause, dotted(path), source, opened.line + 1)
    line = lines[min(mark.line, len(lines) - 1)]
    if line.lstrip(" ").startswith("\t"):
        cause = "indented with a tab; YAML needs spaces"
    elif UNDECODED in line.partition("#")[0]:
        cause = f"the line {_CODE_PAGE_ADVICE}"
    elif line.startswith("```"):
        cause = "remove the Markdown fence (```) around the YAML"
    elif re.search(r"(^|:)\s*!", line):
        cause = _TAG_ADVICE
    elif re.search(r"\bspec\s*:\s*[\[|]", line):
        cause = "YAML has its own use for a leading `[` or `|`; put the formula in quotes"
    elif "chomping" in cause:
        cause += "; write `abs(x)` for |x|"
    elif "escape" in cause:
        cause += "; put text with a backslash in single quotes"
    elif re.search(r"\][;']\s*$|\d\.?\s*\];?\s*\[", line):
        cause += "; write a matrix as a list of rows, such as [[1, 0.5], [0, 1]]"
    elif re.search(r"\w\[|\bspec\b|:\s+- ", line):
        cause += "; put the formula or expression in quotes"
    key = re.match(r"\s*(\w+)\s*:", line)
    named = dotted(path) if not key or key[1] in path else key[1]
    return InputError(cause, named, source, mark.line + 1)
