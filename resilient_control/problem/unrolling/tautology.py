"""What follows from the literals alone, whatever the plant does. All comparisons are exact."""

from __future__ import annotations

from ..literals import Clear, Face, Inside, Literal, Outside
from ..obligations import Obligations
from .clauses import Requirement, is_timeless
from .tree import AllOf, AnyOf, Expander, Node, TooLargeError

_MOST_VISITS = 2000
_MOST_TERMS = 1000


def contradict(first: Literal, second: Literal) -> bool:
    """Whether two literals exclude each other as opposite sides of one plane or one sphere."""
    if first.step != second.step:
        return False
    if isinstance(first, Face) and isinstance(second, Face):
        if any(a != -b for a, b in zip(first.normal, second.normal, strict=True)):
            return False
        touching = first.bound == -second.bound
        return first.bound < -second.bound or (touching and (first.strict or second.strict))
    if isinstance(first, (Face, Clear)) or isinstance(second, (Face, Clear)):
        return False
    return first.ball is second.ball and type(first) is not type(second)


def is_tautology(obligations: Obligations, requirement: Requirement) -> bool:
    """True only if no run breaks it, as with `R | !R`. False also where that is not shown."""
    expander, clause = Expander(obligations.index, _MOST_TERMS), requirement.clause
    steps = requirement.steps[:1] if is_timeless(clause) else requirement.steps
    try:
        return all(_always_holds(expander.node(clause, step), obligations) for step in steps)
    except TooLargeError:
        return False


def _always_holds(root: Node, obligations: Obligations) -> bool:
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
        elif (opposite := _opposite(obligations.literal(node))) is None:
            attempts.append((rest, assumed))
        elif not any(contradict(opposite, other) for other in assumed):
            attempts.append((rest, (*assumed, opposite)))
    return False


def _opposite(literal: Literal) -> Literal | None:
    if isinstance(literal, Face):
        return literal.negated()
    if isinstance(literal, Inside):
        return Outside(literal.step, literal.step, literal.ball)
    if isinstance(literal, Outside) and literal.since == literal.step:
        return Inside(literal.step, literal.ball)
    return None
