"""From bytes, however an editor saved them, to text; and from pasted symbols to typed ones."""

from __future__ import annotations

import json
import os
import re
import unicodedata

from ...errors import InputError

UNDECODED = "\ufffd"
"""Stands for bytes of an unknown code page. Harmless in a comment, and refused anywhere else."""

_INVISIBLE = re.compile("[\ufeff\u00ad\u200b-\u200f\u202a-\u202e\u2060-\u2064\x1a]")
_ODD_SPACE = re.compile("[\x0c\x80-\xa0\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_FRACTION = re.compile("[¼-¾⅐-⅞]")
_QUOTED = re.compile("[“”„‘’‚«]([^“”‘’»]*)[“”‘’»]")
_TYPED = str.maketrans(
    {
        **dict.fromkeys("−‐‑‒–—", "-"),
        **dict.fromkeys("×·⋅∙∗", "*"),
        **dict.fromkeys("÷∕⁄", "/"),
        **dict.fromkeys("≤⩽≦", "<="),
        **dict.fromkeys("≥⩾≧", ">="),
        "∞": "inf",
    }
)


def read_text(path: str | os.PathLike[str], most_bytes: int) -> str:
    """A file's text. Never reads further than the limit."""
    source = os.fspath(path)
    try:
        with open(os.path.expanduser(source), "rb") as file:
            data = file.read(most_bytes + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot be read: {cause}", source=source) from None
    check_size(len(data), most_bytes, source)
    return decode(data)


def check_size(size: int, most_bytes: int, source: str | None) -> None:
    if size > most_bytes:
        raise InputError(f"is larger than the limit of {most_bytes:,} bytes", source=source)


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    return data.decode(json.detect_encoding(data), errors="replace")


def tidy(text: str) -> str:
    """The text with plain line ends and spaces, and without characters that nobody can see."""
    text = re.sub("\r*\n|\r", "\n", text)
    return _ODD_SPACE.sub(" ", _INVISIBLE.sub("", text))


def as_typed(text: str) -> str:
    """A name, number or formula on one line, as a keyboard would give it: `−x²` is `-x^2`."""
    if not text.isascii():
        text = _SUPERSCRIPT.sub(r"^\g<0>", tidy(text).strip())
        text = _FRACTION.sub(r"(\g<0>)", text)  # Or `1½` would become `11/2`.
        text = unicodedata.normalize("NFKC", text).translate(_TYPED)
        if quoted := _QUOTED.fullmatch(text):
            text = quoted[1]
    return " ".join(text.split())
