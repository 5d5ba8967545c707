"""The order of visits: a beam search over places times what is left of the formula."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

from .progression import Label, Progression
from .roadmap import Leg, Roadmap
from .terms import LOST, MET, Due, Group, Term, dues, group

_MOST_DETOURS = 3
_LATTICE_EXCESS = 0.7
"""A taut leg is seldom shorter than this share of its way over a flat lattice."""


@dataclass(frozen=True, eq=False)
class Stop:
    """The end of a leg or of a wait.

    Attributes:
        left: what is left of the formula after `step`.
        cost: the steps so far, not rounded, and those that inertia would add.
        leg, aim: how it was reached from the stop `before`, and why; no leg for a wait.
    """

    node: int
    step: int
    left: Term
    cost: float = 0.0
    before: Stop | None = None
    leg: Leg | None = None
    aim: Term = MET

    @property
    def itinerary(self) -> list[Stop]:
        """All stops up to this one."""
        stops = [self]
        while stops[-1].before is not None:
            stops.append(stops[-1].before)
        return stops[::-1]


class ItinerarySearch:
    """`is_spent` ends a search early."""

    def __init__(
        self, roadmap: Roadmap, progression: Progression, is_spent: Callable[[], bool]
    ) -> None:
        self.roadmap, self._progression, self._is_spent = roadmap, progression, is_spent
        self._horizon, self._speed = progression.horizon, 1.0
        self._allowed, self._aims = cache(progression.allowed), cache(self._aims_for)
        self._turning = cache(Leg.turning)
        self._kinds = cache(lambda left: {due[:3] for due in dues(left)})
        self._shortcut = (
            _LATTICE_EXCESS if roadmap.nodes.shape[1] < 4 else 1 / roadmap.nodes.shape[1]
        )
        self._is_solid = [atom in roadmap.space.solid_kinds for atom in roadmap.atoms]
        self.ran_late = False
        """Whether the latest search might have gone further at a higher speed."""

    def finished(self, start: Stop, speed: float, width: int) -> list[Stop]:
        """Last stops at which waiting meets the rest of the formula, the soonest first."""
        self._speed, self.ran_late = speed, False
        beam, found = [start], list[Stop]()
        seen: set[tuple[int, int, Term]] = set()
        while beam and len(found) < width and not self._is_spent():
            ranked = []
            for stop in beam:
                if self._waited(stop, self._horizon).left is MET:
                    found.append(stop)
                    continue
                for later in self._successors(stop):
                    if (ahead := self._steps_ahead(later, later.left)) < math.inf:
                        rank = self._progression.tasks(later.left), later.cost + ahead
                        ranked.append((rank, later))
            beam, taken = [], set()
            for _, stop in sorted(ranked, key=lambda pair: pair[0]):
                key = stop.node, stop.step, stop.left
                if len(beam) < width and key not in seen and (stop.node, stop.left) not in taken:
                    seen.add(key)
                    taken.add((stop.node, stop.left))
                    beam.append(stop)
        return sorted(found, key=lambda stop: stop.cost)

    def _successors(self, stop: Stop) -> Iterator[Stop]:
        """A leg to each aim, with and without a wait there, unless it changes nothing."""
        arrivals = (later for aim in self._aims(stop.left) for later in self._driven(stop, aim))
        for arrival in (stop, *arrivals):
            if arrival.left != stop.left:
                yield arrival
            event = self._progression.next_event(arrival.left, arrival.step + 1)
            if event < self._horizon and arrival.left is not MET:
                is_opening = any(due.first == event + 1 for due in dues(arrival.left))
                waited = self._waited(arrival, event + is_opening)
                self.ran_late |= waited.left is LOST
                if waited.left is not LOST:
                    yield waited

    def _aims_for(self, left: Term) -> list[Term]:
        """Each operator's places; and all of them at once, as two robots can do."""
        own = [aims for due in dues(left) if (aims := self._progression.aims(due))]
        together = group(True, (group(False, aims) for aims in own))
        return list(
            dict.fromkeys([*(aim for aims in own for aim in aims), *[together][: len(own) - 1]])
        )

    def _driven(self, stop: Stop, aim: Term) -> Iterator[Stop]:
        """The shortest leg, and detours round what it runs into or is burdened by."""
        allowed = self._allowed(stop.left)
        for _ in range(_MOST_DETOURS):
            leg = self.roadmap.leg(stop.node, aim, allowed)
            if leg is None:
                return
            steps = max(math.ceil(leg.length / self._speed), 1)
            if stop.step + steps > self._horizon:
                self.ran_late = True
                return
            left, better = self._along(stop, leg, steps)
            self.ran_late |= left is LOST
            if left is not LOST:
                turns = self.roadmap.space.inertia * self._speed * self._turning(leg, stop.leg)
                cost = stop.cost + leg.length / self._speed + turns
                yield Stop(leg.end, stop.step + steps, left, cost, stop, leg, aim)
            if (narrower := group(True, [allowed, better])) == allowed:
                return
            allowed = narrower

    def _along(self, stop: Stop, leg: Leg, steps: int) -> tuple[Term, Term]:
        """What is left after the leg, and a place that it had better have kept to."""
        progression, left, step = self._progression, stop.left, stop.step
        at_first, better = self.roadmap.label(stop.node), list[Term]()
        before = at_first
        for last, label in self._stretches(stop, leg, steps):
            after = progression.through(left, label, step + 1, last)
            if after is LOST:
                return LOST, group(True, better or self._kept_to(left, before, label, step, last))
            if after != left and not self._kinds(after) <= self._kinds(left):
                pairs = zip(self.roadmap.atoms, at_first, label, leg.labels[0][1], strict=True)
                better += [atom for atom, was, is_now, soon in pairs if was and soon and not is_now]
            left, step, before = after, last, label
        return left, group(True, better)

    def _stretches(self, stop: Stop, leg: Leg, steps: int) -> Iterator[tuple[int, Label]]:
        """Each label with its last step. A solid between two steps is hit all the same."""
        step, is_hit = stop.step, [False] * len(self._is_solid)
        for share, label in leg.labels:
            last = stop.step + int(share * steps)
            label = [holds and not hit for holds, hit in zip(label, is_hit, strict=True)]
            pairs = zip(self._is_solid, label, strict=True)
            is_hit = [last == step and is_solid and not holds for is_solid, holds in pairs]
            step = last
            yield last, label

    def _kept_to(self, left: Term, before: Label, label: Label, step: int, last: int) -> list[Term]:
        """The places that a leg left, and so lost the remainder between these steps."""
        # The window that it ran into may have opened on the way.
        allowed = self._allowed(self._progression.opened(left, last))
        if allowed is not MET:
            return [allowed]
        # An alternative that is about to lapse allows any place, but only for a few steps.
        atoms = zip(self.roadmap.atoms, before, label, strict=True)
        gone = [atom for atom, was, is_now in atoms if was and not is_now]
        is_cause = gone and self._progression.through(left, before, step + 1, last) is not LOST
        return gone if is_cause else []

    def _waited(self, stop: Stop, until: int) -> Stop:
        label = self.roadmap.label(stop.node)
        left = self._progression.through(stop.left, label, stop.step + 1, until)
        return Stop(stop.node, until, left, stop.cost + until - stop.step, stop)

    def _steps_ahead(self, stop: Stop, left: Term) -> float:
        """To the furthest place that is due; infinite if one cannot be reached in time."""
        if isinstance(left, Group):
            each = [self._steps_ahead(stop, member) for member in left.members]
            return max(each, default=0.0) if left.every else min(each, default=math.inf)
        if not isinstance(left, Due) or (left.every and (left.hold >= 0 or not left.first)):
            return 0.0
        need = self._progression.need(left.goal)
        steps = 0.0 if need is MET else self.roadmap.distance(stop.node, need) / self._speed
        if self._shortcut * steps > (left.first if left.every else left.last) - stop.step:
            self.ran_late |= steps < math.inf
            return math.inf
        return steps
