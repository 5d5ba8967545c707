"""What follows from the literals alone, whatever the plant does. All comparisons are exact."""

from __future__ import annotations

from collections.abc import Sequence

from .literals import Face, Inside, Literal, Outside
from .obligations import AllOf, AnyOf, Node

_MOST_VISITS = 2000


def contradict(first: Literal, second: Literal) -> bool:
    """Whether two literals exclude each other as opposite sides of one plane or one sphere."""
    if first.step != second.step:
        return False
    if isinstance(first, Face) and isinstance(second, Face):
        if any(a != -b for a, b in zip(first.normal, second.normal, strict=True)):
            return False
        touching = first.bound == -second.bound
        return first.bound < -second.bound or (touching and (first.strict or second.strict))
    if isinstance(first, Face) or isinstance(second, Face):
        return False
    return first.ball is second.ball and type(first) is not type(second)


def always_holds(root: Node, literals: Sequence[Literal]) -> bool:
    """True only if no run breaks the node, as with `R | !R`. False also where that is not shown."""
    # Depth-first search for a way to make it fail: (nodes left to break, literals then true).
    attempts: list[tuple[tuple[Node, ...], tuple[Literal, ...]]] = [((root,), ())]
    for _ in range(_MOST_VISITS):
        if not attempts:
            return True
        pending, assumed = attempts.pop()
        if not pending:
            return False
        node, rest = pending[0], pending[1:]
        if isinstance(node, AnyOf):
            attempts.append((node.children + rest, assumed))
        elif isinstance(node, AllOf):
            attempts.extend(((child, *rest), assumed) for child in node.children)
        elif (opposite := _opposite(literals[node])) is None:
            attempts.append((rest, assumed))
        elif not any(contradict(opposite, other) for other in assumed):
            attempts.append((rest, (*assumed, opposite)))
    return False


def _opposite(literal: Literal) -> Literal | None:
    if isinstance(literal, Face):
        return literal.negated()
    if isinstance(literal, Inside):
        return Outside(literal.step, literal.step, literal.ball)
    return Inside(literal.step, literal.ball) if literal.since == literal.step else None
