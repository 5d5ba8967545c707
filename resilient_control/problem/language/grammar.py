"""One grammar for formulas and the expressions inside them, so that `(` needs no guessing."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

from lark import Lark, Token, Tree
from lark.exceptions import UnexpectedToken
from lark.lexer import Lexer

from ...errors import InputError
from ..limits import MOST_CHARACTERS, MOST_NESTING
from .advice import syntax_error
from .spellings import undressed
from .text import as_typed
from .tokens import Vocabulary, error_at, spell, tokenize

_GRAMMAR = """
?formula: implication (IFF implication)*
?implication: disjunction (IMPLIES implication)?
?disjunction: conjunction (OR conjunction)*
?conjunction: until (AND until)*
?until: unary (UNTIL window? until)?
?unary: NOT unary -> negation
      | TEMPORAL window? unary -> temporal
      | comparison
window: FROM span ((COMMA | RANGE) span?)? TO
?span: sum | product UNIT -> time
?comparison: sum (COMPARE sum)*

?sum: product (ADD product)*
?product: signed (MULTIPLY signed)*
?signed: SIGN signed | power
?power: operand (POWER signed)?
?operand: NUMBER -> number
        | NAME -> name
        | TRUTH -> truth
        | NAME OPEN formula (COMMA formula)* CLOSE -> call
        | OPEN formula CLOSE -> group

%declare IFF IMPLIES OR AND UNTIL NOT TEMPORAL FROM TO COMMA COMPARE TRUTH
%declare ADD MULTIPLY SIGN POWER NUMBER NAME OPEN CLOSE UNIT RANGE
"""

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


def parse(text: str, vocabulary: Vocabulary | None = None, start: str = "formula") -> Parsed:
    """Parse an expression; or, given the declared names, a formula. A `span` may be a time."""
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"the text passes the limit of {MOST_CHARACTERS:,} characters")
    text = undressed(as_typed(text))
    tokens = tokenize(text, vocabulary)
    if not tokens:
        raise InputError("is empty")
    try:
        tree = _parser().parse(tokens, start)
    except UnexpectedToken as error:
        raise syntax_error(text, tokens, error.token, vocabulary) from None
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
    starts = ["formula", "span"]
    return Lark(_GRAMMAR, start=starts, parser="lalr", lexer=_ReadyTokens, maybe_placeholders=False)
