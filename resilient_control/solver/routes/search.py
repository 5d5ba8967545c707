"""Routes for a mission, from its formula and a rough speed: which places, which sides, and when."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

import numpy as np

from ...arrays import Array
from ...problem.unrolling.clauses import is_timeless
from ..numerics.budget import SECOND, Budget
from ..task import Task
from .itinerary import ItinerarySearch, Stop
from .lattice import Lattice
from .progression import Progression
from .roadmap import Roadmap, points_at
from .schedule import Scheduler, TimedRoute
from .space import Space
from .terms import LOST, Term, dues, group


@dataclass(frozen=True)
class _Tuning:
    widest: float = 1 / 8
    """The first clearance tried, as a share of the floor's extent. It is then halved."""
    narrowest: float = 1e-3
    too_fast: float = 1.15
    """Times the top speed. On a map, a route that needs more gives way to a narrower one."""
    narrower: tuple[float, ...] = (1 / 2, 1 / 5, 1 / 25)
    """Shares of the widest clearance that has a route. They may open shorter ones."""
    wider: tuple[float, ...] = (1.1, 1.35, 1.65)
    tighter: tuple[float, ...] = (0.9, 0.6)
    """On a map, shares of the tube of the best law so far."""
    shorter: float = 0.975
    """A narrower route on a map is worth a program only below this share of the length."""
    overlaps: tuple[float, ...] = (1e-6, 1 / 100, 1 / 30, 1 / 10)
    """Negative clearances: steps can cross a thin wall, or the seam of two allowed regions."""
    narrow_beam: int = 3
    wide_beam: int = 16
    rivals: int = 8
    rivals_on_maps: int = 3
    halvings: int = 4
    """Of the range of speeds; the programs do the fine timing."""
    work: float = 0.8 * SECOND
    overdraft: float = 4 * SECOND
    """The work that is allowed until there is a first route."""


_TUNING = _Tuning()


@dataclass(frozen=True, eq=False)
class _Route:
    """`speed` is the least at which the itinerary was found."""

    search: ItinerarySearch
    stops: list[Stop]
    speed: float


Tube = Callable[[], tuple[Array, bool] | None]
"""The half-widths `(n + m,)` of the best law's tube so far, and whether the walls limit its ε."""


def timed_routes(task: Task, tube: Tube = lambda: None) -> Iterator[TimedRoute]:
    """Different routes, the likeliest first; none if the mission leaves no choice of route."""
    space = Space(task)
    if space.axes and task.first < task.problem.horizon:
        yield from _RouteSearch(task, space).timed_routes(tube)


def quickest_route(
    task: Task, ways: Iterable[tuple[Array, float]]
) -> tuple[list[int], Array] | None:
    """Some states, and their values `(steps, d)` from step 0 to the soonest end of the mission.

    Each way to drive has a tube's half-widths `(n,)` and a share of the top speed; the widest is
    first. The steps before the task's first hold its start. None if that end is not plain to see.
    """
    space = Space(task)
    if not (space.axes and task.first < task.problem.horizon):
        return None
    points = _RouteSearch(task, space).quickest(ways)
    return None if points is None else (space.axes, space.states(points))


class _RouteSearch:
    def __init__(self, task: Task, space: Space) -> None:
        self._task, self._space, obligations = task, space, task.problem.obligations
        ahead = range(task.first + 1, task.problem.horizon + 1)
        lasting = [
            r
            for r in obligations.requirements
            if ahead[0] in r.steps and ahead[-1] in r.steps and is_timeless(r.clause)
        ]
        others = [r for r in obligations.requirements if r not in lasting]
        self._budget = Budget(_TUNING.overdraft)
        self._progression = progression = Progression(
            others,
            task.problem.horizon,
            space.known,
            self._budget,
            task.deadline,
            space.solid_kinds,
        )
        self._floor = group(True, (progression.place(r.clause) for r in lasting))
        self._atoms = [progression.place(atom) for atom in progression.atoms]
        self._lattice = Lattice(space, self._floor, self._atoms)
        self._left = self._left_at_first_step()
        self._scheduler = Scheduler(task, space, self._lattice.extent)
        self._known: list[_Route] = []
        self._roadmap = lru_cache(maxsize=1)(self._roadmap_for)

    def timed_routes(self, tube: Tube) -> Iterator[TimedRoute]:
        if self._left is LOST or not self._lattice.is_usable:
            return
        routes = self._widest()
        yield from self._new_among(routes)
        most = _TUNING.rivals_on_maps if self._space.maps else _TUNING.rivals
        yield from islice(self._new_among(self._rivals_of(routes)), most)
        if routes and self._space.maps and (known := tube()) is not None:
            yield from self._about_the_tube(routes[0], *known)
            return
        for share in _TUNING.narrower if routes else ():
            narrower = self._slowest(share * routes[0].search.roadmap.clearance, routes[-1].speed)
            yield from self._new_among(narrower)
            if len(routes) == 1:
                yield from islice(self._new_among(self._rivals_of(narrower)), _TUNING.rivals)
            routes += narrower
        # With clear segments no wall may be crossed, so these are only a last resort.
        if not (routes and (self._task.problem.options.clear_segments or self._space.maps)):
            for overlap in _TUNING.overlaps[1:] if routes else _TUNING.overlaps:
                yield from self._new_among(
                    self._slowest(
                        -overlap * self._lattice.extent, routes[0].speed if routes else 0.0
                    )
                )

    def quickest(self, ways: Iterable[tuple[Array, float]]) -> Array | None:
        if self._left is LOST or not self._lattice.is_usable:
            return None
        best, aims, soonest = list[Stop](), list[Term](), np.inf
        for tube, speed in ways:
            roadmap = self._roadmap(float((tube[self._space.axes] / self._space.units).max()))
            if best and not roadmap.tour(aims) / speed < _TUNING.shorter * soonest:
                continue
            search = ItinerarySearch(roadmap, self._progression, self._is_spent)
            start = Stop(roadmap.start, self._task.first, self._left)
            found = search.finished(start, speed, _TUNING.narrow_beam)
            if found and (not best or found[0].step < best[-1].step):
                best = found[0].itinerary
                aims = [stop.aim for stop in best if stop.leg]
                soonest = roadmap.tour(aims) / speed
        # A route that waits for a fixed time might have driven on meanwhile, and ended sooner.
        last = self._task.problem.horizon - 1
        has_times = any(due.first > 1 or due.last < last for due in dues(self._left))
        if not best or (has_times and not all(stop.leg for stop in best[1:])):
            return None
        steps = np.array([stop.step for stop in best], dtype=float)
        return self._scheduler.points(best, steps)[: best[-1].step + 1]

    def _about_the_tube(
        self, widest: _Route, tube: Array, is_wall_limited: bool
    ) -> Iterator[TimedRoute]:
        """A map has gaps of every width. Those that matter are about as wide as the tube."""
        clearance = widest.search.roadmap.clearance
        width = float((tube[self._space.axes] / self._space.units).min())
        for share in _TUNING.wider if is_wall_limited else ():
            if not (wider := self._slowest(share * max(width, clearance), widest.speed)):
                break
            yield from self._new_among(wider)
        aims = [stop.aim for stop in widest.stops if stop.leg]
        length = widest.search.roadmap.tour(aims)
        between = [(width * clearance) ** 0.5] if clearance > 4 * width else []
        for tried in [*between, *(share * width for share in _TUNING.tighter)]:
            if not self._roadmap(tried).tour(aims) < _TUNING.shorter * length:
                continue
            found = list(self._new_among(self._slowest(tried, widest.speed)))
            yield from found
            if found and tried < width:
                return

    def _left_at_first_step(self) -> Term:
        task, progression = self._task, self._progression
        signals = task.problem.obligations.signals(task.decided)
        past = [signals[atom][: task.first + 1] >= 0 for atom in progression.atoms]
        labels = np.array(past).reshape(-1, task.first + 1).T
        ends = [*np.flatnonzero((labels[1:] != labels[:-1]).any(axis=1)).tolist(), task.first]
        left, first = progression.whole, 0
        for last in ends:
            left, first = progression.through(left, labels[last].tolist(), first, last), last + 1
        return left

    def _is_spent(self) -> bool:
        reserve = _TUNING.overdraft - _TUNING.work if self._known else 0.0
        return self._budget.left < reserve or self._task.is_overdue

    def _widest(self) -> list[_Route]:
        """The route, if any, that keeps furthest from everything."""
        share, too_fast = _TUNING.widest, list[_Route]()
        # With inertia, a plant's first steps say little of its top speed.
        is_limited = self._space.maps and self._task.is_affine and self._space.inertia < 1e-6
        while share > _TUNING.narrowest:
            routes = self._slowest(share * self._lattice.extent, 0.0)
            if routes and not (is_limited and routes[0].speed > _TUNING.too_fast):
                return routes
            share, too_fast = share / 2, too_fast or routes
        return too_fast or self._slowest(1e-6 * self._lattice.extent, 0.0)

    def _roadmap_for(self, clearance: float) -> Roadmap:
        return Roadmap(
            self._space, self._lattice, clearance, self._floor, self._atoms, self._budget
        )

    def _slowest(self, clearance: float, guess: float) -> list[_Route]:
        """The route, if any, that needs the least speed, which leaves most input for feedback."""
        if self._is_spent():
            return []
        roadmap = self._roadmap(clearance)
        search = ItinerarySearch(roadmap, self._progression, self._is_spent)
        start = Stop(roadmap.start, self._task.first, self._left)
        extent, steps = self._lattice.extent, self._task.problem.horizon - self._task.first
        slow, fast = 0.0, guess or extent / steps
        while not (found := search.finished(start, fast, _TUNING.narrow_beam)):
            if not search.ran_late or fast > 4 * extent or self._is_spent():
                return []
            slow, fast = fast, 2 * fast
        # A guess is the speed of a wider route, which a narrower one seldom halves.
        slow, halvings = (0.6 * fast, _TUNING.halvings - 2) if fast == guess else (slow, 0)
        while halvings < _TUNING.halvings and fast > 1e-3 * extent / steps and not self._is_spent():
            middle = (slow + fast) / 2
            if slower := search.finished(start, middle, _TUNING.narrow_beam):
                found, fast = slower, middle
            else:
                slow = middle
            halvings += slow > 0
            if not any(stop.leg and stop.leg.length for stop in found[0].itinerary):
                break
        return [_Route(search, found[0].itinerary, fast)]

    def _rivals_of(self, routes: list[_Route]) -> list[_Route]:
        """Other orders and choices of places that are nearly as quick."""
        return [
            _Route(route.search, stop.itinerary, 1.3 * route.speed)
            for route in routes
            for stop in route.search.finished(route.stops[0], 1.3 * route.speed, _TUNING.wide_beam)
        ]

    def _new_among(self, routes: list[_Route]) -> Iterator[TimedRoute]:
        for route in routes:
            if not any(self._are_alike(route, other) for other in self._known):
                self._known.append(route)
                yield self._scheduler.timed(route.stops, route.search.roadmap.clearance)

    def _are_alike(self, route: _Route, other: _Route) -> bool:
        """Whether they have the same aims, and pass each obstacle on the same side."""
        ours, theirs = ([stop for stop in r.stops if stop.leg] for r in (route, other))
        if [stop.aim for stop in ours] != [stop.aim for stop in theirs]:
            return False
        shares = np.linspace(0, 1, 12)
        points = [
            np.vstack(
                [np.zeros((1, len(self._space.axes)))]
                + [
                    points_at(shares * leg.length, leg.distances, leg.corners)
                    for stop in stops
                    if (leg := stop.leg)
                ]
            )
            for stops in (ours, theirs)
        ]
        narrowest = min((route.search.roadmap, other.search.roadmap), key=lambda r: r.clearance)
        return bool(
            narrowest.is_in_sight(points[0], points[1], min(narrowest.clearance, 0.0)).all()
        )
