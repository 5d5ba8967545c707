"""Beyond ε, and while the spec changes: whether a mission drives on, holds or stops."""

from __future__ import annotations

from collections.abc import Sequence

from ...arrays import Array
from ...problem.model import Problem
from ..safety.guard import Traction, objection, rest_of_step, steps_ahead
from ..safety.signals import is_lost
from ..settings import CONTINUE, STOP
from .mission import Mission


class Watch:
    """Over one mission. Each check gives a reason, or None if all is well.

    Attributes:
        may_hold: whether the guard is on. An obstacle on `map` turns it on, whatever `on_void` is.
    """

    def __init__(self, mission: Mission, on_void: str, twists: bool) -> None:
        self._mission, self._on_void = mission, on_void
        self.may_hold = on_void != CONTINUE
        self._may_stop = self.may_hold or twists
        self.traction = Traction(mission.problem.plant)

    def reason_to_stop(self, voided: str | None, is_last: bool) -> str | None:
        """After a step is measured. `is_last`: no other spec is about to replace this one."""
        mission = self._mission
        if not self._may_stop:
            return None
        record = mission.record()
        if not mission.was_held:
            self.traction.measure(record, mission.usual_disturbance)
        if is_last and not mission.epsilon and is_lost(mission.stated, record.states):
            return f"the spec is lost for good at step {mission.step}"
        if self.traction.is_blocked:
            return "the robot is blocked: it is commanded and does not move"
        return voided if self._on_void == STOP else None

    def reason_to_hold(self, upcoming: Sequence[Problem]) -> str | None:
        """Before a step's input goes out."""
        mission = self._mission
        if not self.may_hold or mission.is_holding or (mission.epsilon and not upcoming):
            return None
        record, is_void = mission.record(), not mission.epsilon
        path, clipped = mission.forecast(steps_ahead(record))
        if reason := objection(record, path, mission.usual_disturbance, upcoming, is_void):
            return reason
        if is_void and len(clipped) > 1 and clipped.all():
            return "the law cannot come back to its path within the input limits"
        return None

    def reason_to_brake(
        self, sample: Array, share: float, upcoming: Sequence[Problem], is_news: bool
    ) -> str | None:
        """`share` of the way through a step: after a push, or if the spec `is_news`."""
        mission = self._mission
        if not self.may_hold or mission.was_held:
            return None
        record, size = mission.record(), mission.usual_disturbance
        path, drift = rest_of_step(record, sample, share)
        is_pushed = drift > (mission.epsilon or size)
        if not (is_pushed or is_news) or (path == path[0]).all():
            return None
        own = is_pushed or not mission.epsilon
        return objection(record, path, size, upcoming, own, share)
