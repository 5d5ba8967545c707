"""Why some notation is not read, and how to write the same thing. It never offers another one."""

from __future__ import annotations

import re
from collections.abc import Iterable

from lark import Token

from ...errors import InputError
from .functions import FUNCTIONS
from .names import quoted, unknown
from .tokens import ENDS_OPERAND, STARTS_OPERAND, Vocabulary, error_at

INDEXED = "A state or input is written by its name alone, with no index or time"
WINDOW = "a window is a first and a last step in square brackets, as in `always[0,5] p`"


def _by_word(table: dict[str, str]) -> dict[str, str]:
    return {word: advice for words, advice in table.items() for word in words.split()}


_PAST = "looks into the past, and formulas look ahead from step 0"
_JUMPS = "jumps, and searches need dynamics that are continuous"
_EQUALITY = (
    "compare with <=, >=, < or >. A disturbed state keeps no exact value, so give a band, as in "
    "`abs(x - 1) <= 0.1`. Between conditions, write `<->` or `xor`"
)
_MEMBERSHIP = "a region's name stands alone, as in `always goal`, and a range is `0 <= x <= 1`"
_DEGREES = "angles are in radians; write `deg2rad(30)`"
_COMMENT = "a comment starts with `#`, outside any quotes"
_NORM = "a distance is `hypot(x, y)` in the dynamics, and a `ball` region in a formula"

_OPERATORS = _by_word(
    {
        "historically hist h": f"{_PAST}. `always (q -> historically p)` is `p W always not q`",
        "once o": f"{_PAST}. `always (q -> once p)` is `not q W p`, and next is `X`",
        "since s": f"{_PAST}. Say with `until` what must follow the earlier event",
        "prev previous previously s_prev yesterday y z": (
            f"{_PAST}. Shift the rest instead: `q -> prev p` a step later is `X q -> p`"
        ),
        "rise": f"{_PAST}. A rise at the next step is `not p and X p`",
        "fall": f"{_PAST}. A fall at the next step is `p and X not p`",
        "m": "is not read. `p M q` is `q U (p and q)`",
        "v": "is `release` in SPIN and `or` elsewhere; write the word that you mean",
        "never": "is not read. `never p` is `always not p`",
        "if then else": "is not read. A formula says `p -> q`; dynamics have `min` and `max`",
        "in": f"is not read: {_MEMBERSHIP}",
        "ag af ax eg ef ex forall exists": "is not read. Formulas are about all runs: `G p`, `F p`",
        "mod": _JUMPS,
        "deg degree degrees": f"is not read: {_DEGREES}",
    }
)
_FUNCTIONS = _by_word(
    {
        "sign sgn signum": (
            f"{_JUMPS}. Where v is never 0 write `v / abs(v)`, and for `sign(v) * v^2` write "
            "`v * abs(v)`. Count friction that reverses as disturbance"
        ),
        "floor ceil round fix mod fmod rem heaviside step wraptopi": _JUMPS,
        "if_else ifelse where piecewise": "is not read. Write a kink with `min`, `max` or `abs`",
        "sat saturate clamp": "is not read. Give the bounds, as in `clip(x, -1, 1)`",
        "norm dist": f"is not read: {_NORM}",
        "relu": "is not read. Write `max(x, 0)`",
        "square": "is not read. Write `x^2`",
        "sigmoid": "is not read. Write `1 / (1 + exp(-x))`",
        "sec csc cot": "is not read. Write `1 / cos(x)`, `1 / sin(x)` or `cos(x) / sin(x)`",
        "sind cosd tand": "is not read. Convert the angle, as in `sin(deg2rad(x))`",
        "der diff dot": "is not read. A rate needs a state of its own",
    }
)
_NAMES = {
    "e": "Euler's number is `exp(1)`",
    **dict.fromkeys(("end", "T", "N"), "in a window, `inf` stands for the horizon"),
    "t": "for the time, add a state whose rate is 1 and whose disturbance is 0",
}
_SYMBOLS = _by_word(
    {
        "= == != ≠": _EQUALITY,
        ":=": "`spec` is one formula; write its parts in place",
        "{ }": f"group with ( ), and {WINDOW}",
        "∈ ∉": _MEMBERSHIP,
        "°": _DEGREES,
        "‖ ∥": _NORM,
        "#": _COMMENT,
        "%": f"{_COMMENT}, and a remainder {_JUMPS}",
        "' ′": "give each derivative a state of its own, and state the rates under `ode`",
        "@": "write the product out, or give `A` and `B`",
        "?": "write a kink with `min`, `max` or `abs`",
        '"': "names stand without quotes",
    }
)
_IN_EXPRESSIONS = _by_word(
    {"= :=": "give only the right side", "{ }": "group with ( ), and divide with /"}
)
_OUR_OPERATORS = "always eventually next until unless release not and or implies iff xor"


def unknown_operator(name: str) -> str:
    if advice := _OPERATORS.get(name.casefold().rstrip("_")):
        return f"`{name}` {advice}"
    return unknown("operator", name, _OUR_OPERATORS.split(), likeness=0.8)


def unknown_function(name: str) -> str:
    """No guess is made: `sinc` is near `sin`, and another model."""
    if advice := _FUNCTIONS.get(name.casefold()) or (name[1:] and _OPERATORS.get(name.casefold())):
        return f"`{name}` {advice}"
    return f"unknown function {quoted(name)} (there are: {', '.join(FUNCTIONS)})"


def unknown_name(name: str, valid: Iterable[str]) -> str:
    return unknown("name", name, valid, 0.7) + (f"; {_NAMES[name]}" if name in _NAMES else "")


def syntax_error(
    text: str, tokens: list[Token], failed: Token, vocabulary: Vocabulary | None
) -> InputError:
    """For the token at which the parser gave up."""
    if comment := re.search(r"//|/\*", text):
        return error_at(text, comment.start(), _COMMENT)
    if stray := next((token for token in tokens if token.type == "STRAY"), None):
        advice = f"; {_SYMBOLS[stray]}" if stray in _SYMBOLS else ""
        if vocabulary is None:
            advice = f"; {_IN_EXPRESSIONS[stray]}" if stray in _IN_EXPRESSIONS else advice
        elif stray == "=" and any(x.type == "RANGE" for x in tokens):
            advice = f"; {_SYMBOLS[':=']}"
        return error_at(text, stray.start_pos or 0, f"unexpected {quoted(stray.value)}{advice}")
    if failed.type == "$END":
        kinds = [token.type for token in tokens]
        unclosed = kinds.count("OPEN") > kinds.count("CLOSE")
        cause = "a `)` is missing" if unclosed else "ends too early"
        return error_at(text, len(text), cause + _bars(text, tokens[-1:]))
    index = next(i for i, token in enumerate(tokens) if token is failed)
    nothing = [Token("NOTHING", "", 0)]
    before, after = nothing * 3 + tokens[:index], [*tokens[index + 1 :], *nothing]
    culprit, cause = _foreign_word(before[-1], failed, after[0], vocabulary) or (
        failed,
        _misplaced(text, before, failed, after[0]),
    )
    return error_at(text, culprit.start_pos or 0, cause)


def _foreign_word(
    last: Token, failed: Token, following: Token, vocabulary: Vocabulary | None
) -> tuple[Token, str] | None:
    """A name that stands where an operator would, and what to say of it."""
    opens = (*STARTS_OPERAND, "FROM")
    is_free = vocabulary is not None and failed.value not in vocabulary
    # After a number, a lone `m` or `s` is more likely a unit.
    stands_between = is_free and following.type in opens
    is_listed = failed.casefold() in _OPERATORS and (stands_between or len(failed) > 1)
    if failed.type == "NAME" and is_listed and (vocabulary is None or last.value in vocabulary):
        return failed, unknown_operator(failed.value)
    if last.type == "NAME" and failed.type in opens:
        if vocabulary is None or last.value in vocabulary:
            if failed.type == "FROM":
                return failed, f"this is unexpected here. {INDEXED}"
        elif last.casefold() not in (*FUNCTIONS, "pi", "π"):
            return last, unknown_operator(last.value)
        if last.casefold() in FUNCTIONS:
            return last, f"`{last}` needs its argument in parentheses"
    if failed.type == "NAME" and (is_listed or stands_between):
        return failed, unknown_operator(failed.value)
    return None


def _misplaced(text: str, before: list[Token], failed: Token, following: Token) -> str:
    position, (third, second, last) = failed.start_pos or 0, before[-3:]
    kinds, temporal = [token.type for token in before], ("TEMPORAL", "UNTIL")
    if (
        (failed.type == "COMPARE" and last.type in temporal)
        or (failed.type in ("COMMA", "RANGE") and second.type == "OPEN" and third.type in temporal)
        or (second.type == "COMPARE" and third.rstrip("_") in ("F", "G"))
    ):
        return WINDOW
    if re.fullmatch("[0-9],[0-9]", text[position - 1 : position + 2]):
        return "a decimal comma? Write a point, and no separators"
    if failed.type == "UNIT":
        return f"an operator is missing before `{failed}`, or a time stands where none can"
    if kinds.count("FROM") > kinds.count("TO"):
        return WINDOW
    if last.type == "TO" and failed.type in ("COMPARE", "MULTIPLY", "POWER", "CLOSE"):
        return f"this is unexpected here. {INDEXED}"
    if last.type in ENDS_OPERAND:
        if text.startswith("<>", position) and following.type in ("NUMBER", "ADD", "SIGN"):
            return _EQUALITY
        if failed.type == "OPEN" and any(x.casefold() in FUNCTIONS for x in before[-4:-2]):
            return "a power follows the call, as in `sin(x)^2`; the inverse of `sin` is `asin`"
        if failed.type in STARTS_OPERAND:
            product = (
                "; a product needs its `*`, and a number takes no unit"
                if last.type == "NUMBER"
                else ""
            )
            return f"an operator is missing after `{last}`{product}"
    elif failed.type in ("AND", "OR", "IMPLIES", "UNTIL") and following.type == "OPEN":
        return f"`{failed}` stands between its operands, as in `p {failed} q`"
    if failed.type == "RANGE" and text[position] == ";":
        return f"this is unexpected here; {_SYMBOLS[':=']}"
    return f"this is unexpected here{_bars(text, [last, failed])}"


def _bars(text: str, near: list[Token]) -> str:
    is_likely = text.count("|") > 1 and any(token.type == "OR" for token in near)
    return f"; `|` means `or`. Write `abs(x)` for |x|; {_NORM}" if is_likely else ""
