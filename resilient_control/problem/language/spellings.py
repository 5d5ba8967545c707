"""Every spelling of an operator: ours, and those of rtamt, Breach, S-TaLiRo, Spot, SPIN and LaTeX.

Each table maps a spelling to a token's type and its canonical text.
"""

from __future__ import annotations

import re

Meaning = tuple[str, str]


def _by_spelling(table: dict[Meaning, str]) -> dict[str, Meaning]:
    return {word: meaning for meaning, words in table.items() for word in words.split()}


FIXED = _by_spelling(
    {
        ("ADD", "+"): "+",
        ("ADD", "-"): "-",
        ("MULTIPLY", "*"): r"* .* \cdot \times",
        ("MULTIPLY", "/"): "/ ./",
        ("POWER", "^"): "^ ** .^",
        ("COMPARE", "<="): r"<= \le \leq \leqslant",
        ("COMPARE", ">="): r">= \ge \geq \geqslant",
        ("COMPARE", "<"): r"< \lt",
        ("COMPARE", ">"): r"> \gt",
        ("OPEN", "("): "(",
        ("CLOSE", ")"): ")",
        ("FROM", "["): "[",
        ("TO", "]"): "]",
        ("COMMA", ","): ", :",
        ("RANGE", ","): ".. ... ;",
        ("NAME", "sqrt"): "√",
        ("NAME", "inf"): r"\infty",
        ("TRUTH", "true"): r"true ⊤ \top",
        ("TRUTH", "false"): r"false ⊥ \bot",
        ("NOT", "not"): r"not ! ¬ ~ \neg \lnot",
        ("AND", "and"): r"and & && ∧ ⋀ /\ \land \wedge",
        ("OR", "or"): r"or | || ∨ ⋁ \/ \lor \vee",
        ("IMPLIES", "implies"): r"implies -> --> => ==> → ⇒ ⟶ ⟹ \to \rightarrow \longrightarrow",
        ("IFF", "iff"): r"<-> <--> <=> <==> ↔ ⇔ ⟷ ⟺ \leftrightarrow \longleftrightarrow",
        ("IFF", "xor"): r"⊕ ⊻ \oplus \veebar",
        ("UNTIL", "until"): "until",
        ("TEMPORAL", "next"): r"next ○ ◯ ⃝ ◦ \bigcirc \circ",
        ("TEMPORAL", "eventually"): r"eventually <> ◇ ◊ ♢ ⋄ ♦ \diamond \lozenge \diamondsuit",
        ("TEMPORAL", "always"): r"always [] □ ◻ ☐ ⬜ \box \square",
    }
)
"""These mean the same wherever they stand. Those below are also free to be names."""

INFIX = _by_spelling(
    {
        ("UNTIL", "until"): "u",
        ("UNTIL", "unless"): "w unless weak_until",
        ("UNTIL", "release"): "r release releases",
        ("IFF", "iff"): "iff",
        ("IFF", "xor"): "xor",
    }
)

LETTERS = {"X": "next", "F": "eventually", "G": "always"}

PREFIX = _by_spelling(
    {
        ("TEMPORAL", "next"): "s_next",
        ("TEMPORAL", "eventually"): "ev finally",
        ("TEMPORAL", "always"): "alw globally",
    }
)

_DRESSINGS = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"\\(?:math[a-z]+|text[a-z]*|operatorname) ?\{([^{}]*)\}", r" \1"),
        (r"\$|\\(?:left|right|q?quad)\b|(?<!/)\\[,;! ]", " "),
        (r"\b(?:np|numpy|math|ca|casadi|sp|sympy)\.(?=[a-z])", ""),
        # Papers set a window below or above its operator, and the count of `next` above it.
        (r"[_^](?:\{ ?(\[[^\[\]{}]*[\])]) ?\}|(?=\[))", r"\1"),
        (r"(?<=[○◯]) ?\^\{?([0-9]+)\}?", r"[\1]"),
        (r"(?<=\\bigcirc)\^\{?([0-9]+)\}?", r"[\1]"),
        (r"\^\{([^{}]*)\}", r"^(\1)"),
    )
]


def undressed(text: str) -> str:
    """Without LaTeX's fonts and spacing, Python's module names, and a closing semicolon."""
    for pattern, plain in _DRESSINGS:
        text = pattern.sub(plain, text)
    return text.strip().removesuffix(";")
