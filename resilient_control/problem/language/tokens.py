"""Split an expression or formula into tokens, each in its one canonical spelling.

Whether `G` is `always` or a region depends on the declared names and on what follows, so this is
done here and not by the grammar.
"""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from lark import Token

from ...errors import InputError
from .durations import UNITS
from .names import NAME
from .spellings import FIXED, INFIX, LETTERS, PREFIX, Meaning

_SYMBOLS = sorted((x for x in FIXED if not x[-1].isalpha()), key=len, reverse=True)
_TOKEN = re.compile(
    r"(?P<NUMBER>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<NAME>\\?{NAME.pattern})|\[ \]|/(?=\\(?:pi|sqrt)\b)"
    rf"|[!:]=|==(?!>)|{'|'.join(map(re.escape, _SYMBOLS))}|\S"
)
ENDS_OPERAND = ("NAME", "NUMBER", "TRUTH", "CLOSE")
STARTS_OPERAND = ("NAME", "NUMBER", "TRUTH", "OPEN", "NOT", "TEMPORAL")
_NOW = {("[", "t", "]"), ("[", "k", "]"), ("(", "t", ")"), ("(", "k", ")")}
_CONTEXT = 60


@dataclass(frozen=True)
class Vocabulary:
    """The declared names, by what they stand for in a formula."""

    numbers: Collection[str]
    regions: Collection[str]

    def __contains__(self, name: str) -> bool:
        return name in self.numbers or name in self.regions


def error_at(text: str, position: int, cause: str) -> InputError:
    """The cause, then the text with a caret under the position."""
    start = max(0, position - _CONTEXT)
    shown = "".join(c if c.isprintable() else "?" for c in text[start : position + _CONTEXT])
    return InputError(f"{cause}\n    {shown}\n    {' ' * (position - start)}^")


def tokenize(text: str, vocabulary: Vocabulary | None = None) -> list[Token]:
    """The tokens. Only with a vocabulary can a letter or a free word be an operator.

    What is no token at all has the type `STRAY`.
    """
    raw = [_token(match) for match in _TOKEN.finditer(text)]
    if vocabulary is not None:
        raw = _without_title(_without_time_indices(raw, vocabulary), vocabulary)
    tokens: list[Token] = []
    after_operand, brackets = False, list[str]()
    for index, token in enumerate(raw):
        following, meanings = raw[index + 1 : index + 3], [(token.type, token.value)]
        if token.type == "ADD" and not after_operand:
            meanings = [("SIGN", token.value)]
        elif after_operand and _is_unit(token, following[:1]):
            meanings = [("UNIT", UNITS[token.casefold()])]
        elif token.type == "CLOSE" and brackets[-1:] == ["FROM"]:
            meanings = [("TO", ")")]
        elif token.type == "NAME" and vocabulary is not None:
            if not after_operand:
                meanings = _as_prefix(token, following, vocabulary) or meanings
            elif _is_infix(token, following[:1], vocabulary):
                meanings = [INFIX[token.casefold()]]
        tokens += [Token(*meaning, token.start_pos) for meaning in meanings]
        after_operand = tokens[-1].type in ENDS_OPERAND
        if token.type in ("OPEN", "FROM"):
            brackets.append(token.type)
        elif token.type in ("CLOSE", "TO"):
            del brackets[-1:]
    return tokens


def spell(tokens: Iterable[Token]) -> str:
    """The tokens as text with uniform spacing. It reads back as the same tokens."""
    text, previous = "", "OPEN"
    for token in tokens:
        joined = (
            previous in ("OPEN", "FROM", "SIGN", "POWER")
            or token.type in ("CLOSE", "FROM", "TO", "COMMA", "RANGE", "POWER")
            or (previous, token.type) == ("NAME", "OPEN")
        )
        text += token.value if joined else f" {token.value}"
        previous = token.type
    return text


def number_text(number: float) -> str:
    """The shortest text that reads back as the number."""
    return repr(float(number) + 0.0).removesuffix(".0")


def _token(match: re.Match[str]) -> Token:
    word, position = match[0], match.start()
    if match.lastgroup == "NUMBER":
        if math.isinf(float(word)):
            raise error_at(match.string, position, "the number is too large")
        return Token("NUMBER", number_text(float(word)), position)
    name = word.removeprefix("\\")
    if meaning := FIXED.get(word.casefold().replace(" ", "")) or FIXED.get(name.casefold()):
        return Token(*meaning, position)
    return Token("NAME", name, position) if match.lastgroup else Token("STRAY", word, position)


def _without_time_indices(tokens: list[Token], vocabulary: Vocabulary) -> list[Token]:
    """Breach and papers write `x[t]` or `x(k)` for the state now."""
    dropped = set[int]()
    for index, token in enumerate(tokens):
        suffix = tuple(x.value for x in tokens[index + 1 : index + 4])
        if suffix in _NOW and token.value in vocabulary and suffix[1] not in vocabulary:
            dropped.update(range(index + 1, index + 4))
    return [token for index, token in enumerate(tokens) if index not in dropped]


def _without_title(tokens: list[Token], vocabulary: Vocabulary) -> list[Token]:
    """rtamt and Breach name a formula: `out = …` and `phi := …`."""
    match tokens:
        case [title, "=" | ":=", *rest] if title.type == "NAME" and title.value not in vocabulary:
            is_formula = any(x.type == "COMPARE" or x.value in vocabulary.regions for x in rest)
            return rest if is_formula else tokens
    return tokens


def _is_unit(word: Token, following: list[Token]) -> bool:
    """Whether a word after an operand ends a time, in a window or at the end of the text."""
    ends = ("COMMA", "RANGE", "TO", "CLOSE")
    return word.casefold() in UNITS and all(token.type in ends for token in following)


def _is_infix(word: Token, following: list[Token], vocabulary: Vocabulary) -> bool:
    """Whether a name after an operand is a binary operator. In `2 R + 1` a `*` is missing."""
    if word.casefold() not in INFIX or word.upper() == "U":
        return word.upper() == "U"
    may_be_factor = len(word) == 1 and word.value in vocabulary.numbers
    if may_be_factor and word.islower():
        return False
    starts = (*STARTS_OPERAND, "FROM") if may_be_factor else (*STARTS_OPERAND, "FROM", "ADD")
    return any(token.type in starts for token in following)


def _as_prefix(word: Token, following: list[Token], vocabulary: Vocabulary) -> list[Meaning]:
    """The unary temporal operators that a name stands for, where an operand must start."""
    if not following:
        return []
    if word.upper() in LETTERS:
        is_operator = _is_operator(word, following, vocabulary)
        return [("TEMPORAL", LETTERS[word.upper()])] if is_operator else []
    after, bare = following[0].type, word.rstrip("_")
    if after != "FROM" and (word.value in vocabulary or after not in (*STARTS_OPERAND, "ADD")):
        return []
    if bare and set(bare) <= set(LETTERS):
        return [("TEMPORAL", LETTERS[letter]) for letter in bare]
    return [PREFIX[bare.casefold()]] if bare.casefold() in PREFIX else []


def _is_operator(letter: Token, following: list[Token], vocabulary: Vocabulary) -> bool:
    """Whether X, F or G is an operator here, and not a name."""
    after, *later = following
    if after.type == "FROM":
        return True
    if after.type == "ADD":
        # `X - y <= 1` is about a state X if there is one.
        return letter.isupper() and letter.value not in vocabulary.numbers
    if letter.value in vocabulary:
        if letter.islower():
            return False
        if after.type == "NAME" and after.casefold() in INFIX:
            # `G U goal` has a region G. `G U`, `G U & goal` and `G W U goal` begin with `always`.
            continues = any(
                x.type in (*STARTS_OPERAND, "FROM")
                and (after.upper() == "U" or x.casefold() not in INFIX)
                for x in later
            )
            return after.value in vocabulary and not continues
    return after.type in STARTS_OPERAND
