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
from .names import NAME, quoted

_TOKEN = re.compile(
    rf"(?P<NUMBER>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<NAME>{NAME.pattern})"
    r"|\*\*|<=|>=|->|=>|&&|\|\||[=!]=|\S"
)
_SPELLINGS = {
    ("ADD", "+"): "+",
    ("ADD", "-"): "-",
    ("MULTIPLY", "*"): "*",
    ("MULTIPLY", "/"): "/",
    ("POWER", "^"): "^ **",
    **{("COMPARE", sign): sign for sign in ("<=", ">=", "<", ">")},
    ("OPEN", "("): "(",
    ("CLOSE", ")"): ")",
    ("FROM", "["): "[",
    ("TO", "]"): "]",
    ("COMMA", ","): ", :",
    ("NAME", "sqrt"): "√",
    ("TRUTH", "true"): "true ⊤",
    ("TRUTH", "false"): "false ⊥",
    ("NOT", "not"): "not ! ¬ ~",
    ("AND", "and"): "and & && ∧ ⋀",
    ("OR", "or"): "or | || ∨ ⋁",
    ("IMPLIES", "implies"): "implies -> => → ⇒ ⟶ ⟹",
    ("UNTIL", "until"): "until",
    ("TEMPORAL", "next"): "next ○ ◯ ⃝ ◦",
    ("TEMPORAL", "eventually"): "eventually ◇ ◊ ♢ ⋄ ♦",
    ("TEMPORAL", "always"): "always □ ◻ ☐ ⬜",
}
_MEANINGS = {word: meaning for meaning, words in _SPELLINGS.items() for word in words.split()}
_LETTERS = {"X": "next", "F": "eventually", "G": "always"}
_ENDS_OPERAND = ("NAME", "NUMBER", "TRUTH", "CLOSE")
_STARTS_OPERAND = ("NAME", "NUMBER", "TRUTH", "OPEN", "NOT", "TEMPORAL")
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
    """The tokens. Only with a vocabulary can the letters X, F, G and U be operators."""
    tokens = [_token(match) for match in _TOKEN.finditer(text)]
    for index, token in enumerate(tokens):
        after_operand = index > 0 and tokens[index - 1].type in _ENDS_OPERAND
        if token.type == "ADD" and not after_operand:
            tokens[index] = Token("SIGN", token.value, token.start_pos)
        elif after_operand and _is_unit(token, tokens[index + 1 : index + 2]):
            tokens[index] = Token("UNIT", UNITS[token.casefold()], token.start_pos)
        elif token.type != "NAME" or vocabulary is None:
            continue
        elif after_operand:
            if token.upper() == "U":
                tokens[index] = Token("UNTIL", "until", token.start_pos)
        elif _is_operator(token, tokens[index + 1 : index + 3], vocabulary):
            tokens[index] = Token("TEMPORAL", _LETTERS[token.upper()], token.start_pos)
    return tokens


def spell(tokens: Iterable[Token]) -> str:
    """The tokens as text with uniform spacing. It reads back as the same tokens."""
    text, previous = "", "OPEN"
    for token in tokens:
        joined = (
            previous in ("OPEN", "FROM", "SIGN", "POWER")
            or token.type in ("CLOSE", "FROM", "TO", "COMMA", "POWER")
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
    if word.casefold() in _MEANINGS:
        return Token(*_MEANINGS[word.casefold()], position)
    if match.lastgroup == "NAME":
        return Token("NAME", word, position)
    advice = "; compare with <=, >=, < or >" if word in ("=", "==", "!=", "≠") else ""
    raise error_at(match.string, position, f"unexpected {quoted(word)}{advice}")


def _is_unit(word: Token, following: list[Token]) -> bool:
    """Whether a word after an operand ends a time, in a window or at the end of the text."""
    return word.casefold() in UNITS and all(token.type in ("COMMA", "TO") for token in following)


def _is_operator(letter: Token, following: list[Token], vocabulary: Vocabulary) -> bool:
    """Whether a name, where an operand must start, is one of the unary temporal operators."""
    if letter.upper() not in _LETTERS or not following:
        return False
    after = following[0]
    if after.type == "FROM":
        return True
    if after.type == "ADD":
        # `X - y <= 1` is about a state X if there is one.
        return letter.isupper() and letter.value not in vocabulary.numbers
    if letter.value in vocabulary:
        if letter.islower():
            return False
        if after.upper() == "U":
            # `G U goal` has a region G; `G U` and `G U & goal` have a region U.
            continues = [token.type in (*_STARTS_OPERAND, "FROM") for token in following[1:]]
            return after.value in vocabulary and not any(continues)
    return after.type in _STARTS_OPERAND
