"""Small and/or terms that compare by value, so that a search can tell where it has been before."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

_MOST_TIMINGS = 3


class Due(NamedTuple):
    """A temporal operator with its window in steps of the mission. `first` is 0 once it is open.

    `goal` is to hold at every step of the window, or else at some step. `hold` is an `until`'s left
    side, or −1. Both are numbers of clauses.
    """

    every: bool
    hold: int
    goal: int
    first: int
    last: int


class Group(NamedTuple):
    """Every member holds, or else some member does."""

    every: bool
    members: frozenset[Term]


Term = int | Due | Group
"""An integer is the number of a condition."""

MET, LOST = Group(True, frozenset()), Group(False, frozenset())


def constant(value: bool) -> Group:
    return MET if value else LOST


def group(every: bool, terms: Iterable[Term]) -> Term:
    """Flat, and without members that the others make idle."""
    members: set[Term] = set()
    for term in terms:
        if isinstance(term, Group) and term.every == every:
            members |= term.members
        elif term is constant(not every):
            return term
        else:
            members.add(term)
    if len(members) > 1:
        members = _with_windows_merged(every, members)
        members = members if every else _with_few_timings(members)
        plain: set[Term] = {member for member in members if not isinstance(member, Group)}
        if plain and any(plain.intersection(leaves(member)) for member in members - plain):
            # Without this, `until` over temporal operands nests one level deeper at each step.
            rest = [_assuming(member, plain, constant(every)) for member in members - plain]
            return group(every, [*plain, *rest])
    if len(members) > 1:
        return Group(every, frozenset(members))
    return members.pop() if members else constant(every)


def leaves(term: Term) -> Iterator[Term]:
    if isinstance(term, Group):
        for member in term.members:
            yield from leaves(member)
    else:
        yield term


def dues(term: Term) -> list[Due]:
    return sorted({leaf for leaf in leaves(term) if isinstance(leaf, Due)})


def conjuncts(term: Term) -> frozenset[Term]:
    return term.members if isinstance(term, Group) and term.every else frozenset([term])


def alternatives(term: Term, most: int) -> list[Term]:
    """Terms whose disjunction is this one, split as far as `most` of them allow."""
    if not isinstance(term, Group):
        return [term]
    parts = [alternatives(member, most) for member in term.members]
    if not term.every:
        return [option for part in parts for option in part]
    options: list[Term] = [MET]
    for member, part in zip(term.members, parts, strict=True):
        own = part if len(options) * len(part) <= most else [member]
        options = [group(True, [option, choice]) for option in options for choice in own]
    return options


def _assuming(term: Term, known: set[Term], value: Group) -> Term:
    if isinstance(term, Group):
        return group(term.every, (_assuming(member, known, value) for member in term.members))
    return value if term in known else term


def _with_windows_merged(every: bool, members: set[Term]) -> set[Term]:
    alike: dict[tuple[bool, int, int], list[Due]] = {}
    for member in members:
        if isinstance(member, Due):
            alike.setdefault(member[:3], []).append(member)
    for windows in alike.values():
        if len(windows) > 1:
            kept = _united(windows) if windows[0].every == every else _innermost(windows)
            members = members.difference(windows).union(kept)
    return members


def _with_few_timings(members: set[Term]) -> set[Term]:
    """Of alternatives that differ only in their windows, the earliest and the latest.

    Dropping an alternative can lose a route, and never makes a wrong one.
    """
    alike: dict[frozenset[tuple[bool, int, int]], list[tuple[int, int, Term]]] = {}
    for place, member in enumerate(members if len(members) > _MOST_TIMINGS else ()):
        if own := dues(member):
            timing = sum(due.last for due in own), place, member
            alike.setdefault(frozenset(due[:3] for due in own), []).append(timing)
    dropped = (sorted(timings)[_MOST_TIMINGS - 1 : -1] for timings in alike.values())
    return members.difference(timing[2] for timings in dropped for timing in timings)


def _united(windows: list[Due]) -> list[Due]:
    kept: list[Due] = []
    for due in sorted(windows):
        if kept and due.first <= kept[-1].last + 1:
            kept[-1] = kept[-1]._replace(last=max(due.last, kept[-1].last))
        else:
            kept.append(due)
    return kept


def _innermost(windows: list[Due]) -> list[Due]:
    kept: list[Due] = []
    for due in sorted(windows, key=lambda due: (due.last, -due.first)):
        if not kept or due.first > kept[-1].first:
            kept.append(due)
    return kept
