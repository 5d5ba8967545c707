"""What is left of a formula after each step of a run, found on demand (Bacchus and Kabanza)."""

from __future__ import annotations

import time
from collections.abc import Collection, Sequence
from functools import cache

from ...problem.unrolling.clauses import (
    Arrival,
    Clause,
    Holds,
    Junction,
    Requirement,
    Within,
    is_timeless,
    junction,
)
from ..numerics.budget import SECOND, Budget
from .terms import LOST, MET, Due, Group, Term, alternatives, constant, dues, group

Label = Sequence[bool]
"""Whether each atom holds at a step."""

_MOST_ALTERNATIVES = 8
_WORK_OF_AN_OPERATOR = 80
_MOST_WORK_A_STEP = 0.01 * SECOND
"""A remainder that has grown past this is given up."""


class Progression:
    """Steps a *remainder*, a term of `Due`s, through the labels of a run.

    A *place* is a term of conditions. Only the `known` conditions appear in places; the others are
    taken to hold. `solids` are those that keep clear of a solid.

    Attributes:
        atoms: the largest clauses with no temporal operator.
        whole: the remainder before step 0.
    """

    def __init__(
        self,
        requirements: Sequence[Requirement],
        horizon: int,
        known: Collection[int],
        budget: Budget,
        deadline: float,
        solids: Collection[int] = (),
    ) -> None:
        self.horizon, self._known, self._budget = horizon, known, budget
        self._deadline, self._reserve, self._solids = deadline, 0.0, solids
        self.atoms: list[Clause] = []
        self._numbers: dict[Clause, int] = {}
        self._clauses: list[int | Due | tuple[bool, list[int]]] = []
        self.need, self._aims = cache(self._need), cache(self._aims_of)
        self.tasks = cache(self._tasks)
        self.whole = group(
            True,
            (Due(True, -1, self._number(r.clause), r.steps[0], r.steps[-1]) for r in requirements),
        )

    def place(self, clause: Clause) -> Term:
        """Where a clause with no temporal operator holds."""
        if isinstance(clause, Junction):
            return group(clause.every, map(self.place, clause.operands))
        return (
            clause.condition
            if isinstance(clause, Holds) and clause.condition in self._known
            else MET
        )

    def through(self, left: Term, label: Label, first: int, last: int) -> Term:
        """The remainder after steps `first` to `last`, with this label.

        It is lost if time or work runs out.
        """
        step = first
        while step <= last and left is not MET and left is not LOST:
            if self._budget.is_spent or time.monotonic() > self._deadline:
                return LOST
            self._reserve = self._budget.left - _MOST_WORK_A_STEP
            after = self._step(left, label, step)
            step = self.next_event(left, step + 1) if after == left else step + 1
            left = after
        return left

    def next_event(self, left: Term, step: int) -> int:
        """The first step from this one on after which a window opens or closes."""
        edges = (edge for due in dues(left) for edge in (due.first - 1, due.last) if edge >= step)
        return min(edges, default=max(step, self.horizon))

    def opened(self, left: Term, step: int) -> Term:
        """The remainder with the windows that begin by this step taken to be open."""
        if isinstance(left, Group):
            return group(left.every, (self.opened(member, step) for member in left.members))
        return left._replace(first=0) if isinstance(left, Due) and left.first <= step else left

    def allowed(self, left: Term) -> Term:
        """The place outside which the remainder is lost at the next step."""
        if isinstance(left, Group):
            return group(left.every, map(self.allowed, left.members))
        return self._allowed_by(left) if isinstance(left, Due) else left

    def aims(self, due: Due) -> list[Term]:
        """The places worth going to for its sake."""
        return [] if due.every and not due.first else self._aims(due.goal)

    def _tasks(self, left: Term) -> float:
        """A rough count of the visits still to be made."""
        if isinstance(left, Group):
            counts = [self.tasks(member) for member in left.members]
            return sum(counts) if left.every else min(counts, default=0.0)
        if not isinstance(left, Due):
            return 0.0
        own = (0.25 if left.last < self.horizon else 0.0) if left.every and not left.first else 1.0
        return own + self._tasks_in(left.goal)

    def _tasks_in(self, number: int) -> float:
        clause = self._clauses[number]
        if isinstance(clause, (int, Due)):
            return self.tasks(clause)
        return (sum if clause[0] else min)(map(self._tasks_in, clause[1]))

    def _number(self, clause: Clause) -> int:
        """Clauses are kept as an atom's number, a `Due` from step 0, or a junction of numbers."""
        if clause not in self._numbers:
            entry: int | Due | tuple[bool, list[int]]
            if isinstance(clause, Holds) or is_timeless(clause):
                entry = len(self.atoms)
                self.atoms.append(clause)
            elif isinstance(clause, Junction):
                plain = [operand for operand in clause.operands if is_timeless(operand)]
                others = [operand for operand in clause.operands if operand not in plain]
                atom = [junction(clause.every, plain)] if plain else []
                entry = clause.every, [self._number(operand) for operand in (*atom, *others)]
            else:
                hold = self._number(clause.hold) if isinstance(clause, Arrival) else -1
                aim = clause.goal if isinstance(clause, Arrival) else clause.operand
                is_sought = not clause.every and clause.window.first != clause.window.last
                goal = self._number(self._without_delay(aim) if is_sought else aim)
                last = self.horizon if clause.window.last is None else clause.window.last
                entry = Due(clause.every, hold, goal, clause.window.first, last)
            self._numbers[clause] = len(self._clauses)
            self._clauses.append(entry)
        return self._numbers[clause]

    def _without_delay(self, goal: Clause) -> Clause:
        """For `not wall and eventually[0,5] dock`, a route must be in the dock already.

        That asks for more. But the window would open anew at each step, and lead nowhere.
        """
        parts = goal.operands if isinstance(goal, Junction) and goal.every else (goal,)
        plain = [x for x in parts if isinstance(x, Holds) and x.condition in self._solids]
        others = [x for x in parts if x not in plain]
        if not (self._solids and len(others) == 1 and isinstance(soon := others[0], Within)):
            return goal
        if soon.every or soon.window.last is None or not is_timeless(soon.operand):
            return goal
        return junction(True, [*plain, soon.operand, *[soon] * bool(soon.window.first)])

    def _step(self, left: Term, label: Label, step: int) -> Term:
        if self._budget.left < self._reserve:
            return LOST
        if isinstance(left, Group):
            self._budget.left -= _WORK_OF_AN_OPERATOR * len(left.members)
            return group(left.every, [self._step(member, label, step) for member in left.members])
        if not isinstance(left, Due):
            return left
        self._budget.left -= _WORK_OF_AN_OPERATOR
        every, hold, goal, first, last = left
        now = self._enter(goal, label, step) if first <= step else constant(every)
        later: Term = constant(every)
        if step < last:
            later = left if first > step + 1 or not first else Due(every, hold, goal, 0, last)
        if hold >= 0:
            later = group(not every, [self._enter(hold, label, step), later])
        return later if now is constant(every) else group(every, [now, later])

    def _enter(self, number: int, label: Label, step: int) -> Term:
        """What a clause that is asked for at this step leaves for the later ones."""
        clause = self._clauses[number]
        if isinstance(clause, int):
            return constant(label[clause])
        if not isinstance(clause, Due):
            return group(clause[0], [self._enter(operand, label, step) for operand in clause[1]])
        first, last = step + clause.first, min(step + clause.last, self.horizon)
        if first > last:
            return constant(clause.every)
        return self._step(Due(*clause[:3], first, last), label, step)

    def _allowed_by(self, due: Due) -> Term:
        if due.every:
            return MET if due.first else self.need(due.goal)
        if due.hold < 0:
            return MET
        return group(False, [self.need(due.hold), LOST if due.first else self.need(due.goal)])

    def _need(self, number: int) -> Term:
        """The place in which a clause must be entered."""
        clause = self._clauses[number]
        if isinstance(clause, int):
            return self.place(self.atoms[clause])
        if isinstance(clause, Due):
            return self._allowed_by(clause)
        return group(clause[0], map(self.need, clause[1]))

    def _aims_of(self, number: int) -> list[Term]:
        clause, need = self._clauses[number], self.need(number)
        if need is not MET:
            return alternatives(need, _MOST_ALTERNATIVES)
        if isinstance(clause, int):
            return []
        inner = [clause.goal] if isinstance(clause, Due) else clause[1]
        return [aim for part in inner for aim in self._aims(part)]
