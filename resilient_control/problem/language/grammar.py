"""One grammar for formulas and the expressions inside them, so that `(` needs no guessing."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from lark import Lark, Token, Tree
from lark.exceptions import UnexpectedToken
from lark.lexer import Lexer

from ...errors import InputError
from ..limits import MOST_CHARACTERS, MOST_NESTING
from .text import as_typed
from .tokens import Vocabulary, error_at, spell, tokenize

_GRAMMAR = """
?implication: disjunction (IMPLIES implication)?
?disjunction: conjunction (OR conjunction)*
?conjunction: until (AND until)*
?until: unary (UNTIL window? until)?
?unary: NOT unary -> negation
      | TEMPORAL window? unary -> temporal
      | comparison
window: FROM span (COMMA span)? TO
?span: sum | product UNIT -> time
?comparison: sum (COMPARE sum)*

?sum: product (ADD product)*
?product: signed (MULTIPLY signed)*
?signed: SIGN signed | power
?power: operand (POWER signed)?
?operand: NUMBER -> number
        | NAME -> name
        | TRUTH -> truth
        | NAME OPEN sum (COMMA sum)* CLOSE -> call
        | OPEN implication CLOSE -> group

%declare IMPLIES OR AND UNTIL NOT TEMPORAL FROM TO COMMA COMPARE TRUTH
%declare ADD MULTIPLY SIGN POWER NUMBER NAME OPEN CLOSE UNIT
"""

# Papers set a window below or above its operator, and the count of `next` above it.
_RAISED_WINDOW = re.compile(r"[_^](?:\{(\[[^\[\]]*\])\}|(?=\[))")
_RAISED_COUNT = re.compile(r"(?<=[○◯]) ?\^\{?([0-9]+)\}?")

Node = Any
"""A lark tree, whose generic type differs between lark's versions. It keeps all its tokens."""


@dataclass(frozen=True)
class Parsed:
    """A text and its tree. `canonical` is the same for every spacing and spelling."""

    text: str
    tree: Node
    canonical: str

    def error(self, at: Node, cause: str) -> InputError:
        """An error with a caret under a token, or under the start of a tree."""
        return error_at(self.text, tokens_of(at)[0].start_pos or 0, cause)


def parse(text: str, vocabulary: Vocabulary | None = None, start: str = "implication") -> Parsed:
    """Parse an expression; or, given the declared names, a formula. A `span` may be a time."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"the text passes the limit of {MOST_CHARACTERS:,} characters")
    text = _RAISED_COUNT.sub(r"[\1]", _RAISED_WINDOW.sub(r"\1", as_typed(text)))
    tokens = tokenize(text, vocabulary)
    if not tokens:
        raise InputError("is empty")
    try:
        tree = _parser().parse(tokens, start)
    except UnexpectedToken as error:
        raise _unexpected(text, tokens, error.token) from None
    parsed = Parsed(text, tree, spell(tokens))
    level = [tree]
    for _ in range(MOST_NESTING):
        level = [branch for node in level for branch in branches(node)]
        if not level:
            return parsed
    raise InputError(f"nesting passes the limit of {MOST_NESTING} levels")


def branches(node: Node) -> list[Node]:
    """A tree's children that are trees."""
    return [child for child in node.children if isinstance(child, Tree)]


def tokens_of(node: Node) -> list[Token]:
    if isinstance(node, Token):
        return [node]
    return [token for child in node.children for token in tokens_of(child)]


class _ReadyTokens(Lexer):
    def __init__(self, configuration: Any) -> None:
        """The tokens come from `tokenize`, so there is nothing to configure."""

    def lex(self, tokens: Any, *_: Any) -> Iterator[Token]:
        return iter(tokens)


@cache
def _parser() -> Any:
    starts = ["implication", "span"]
    return Lark(_GRAMMAR, start=starts, parser="lalr", lexer=_ReadyTokens, maybe_placeholders=False)


def _unexpected(text: str, tokens: list[Token], token: Token) -> InputError:
    kinds = [each.type for each in tokens]
    if token.type == "$END":
        unclosed = kinds.count("OPEN") > kinds.count("CLOSE")
        return error_at(text, len(text), "a `)` is missing" if unclosed else "ends too early")
    position = token.start_pos or 0
    if re.fullmatch("[0-9],[0-9]", text[position - 1 : position + 2]):
        return error_at(text, position, "a decimal comma? Write a point, and no separators")
    if token.type == "UNIT":
        cause = f"an operator is missing before `{token}`, or a time stands where none can"
        return error_at(text, position, cause)
    if token.type in ("NAME", "NUMBER", "OPEN") and position:
        before = [each for each in tokens if (each.start_pos or 0) < position][-1]
        if before.type in ("NAME", "NUMBER", "CLOSE", "TRUTH"):
            return error_at(text, position, f"an operator is missing after `{before}`")
    return error_at(text, position, "this is unexpected here")
