"""The controller's phases, and the moves between them."""

from __future__ import annotations

from enum import Enum

from ..messages import IDLE, STARTING
from ..record import RUNNING


class Phase(Enum):
    IDLE = "idle"
    """Only `start` begins a mission."""
    STANDBY = "standby"
    """With `autostart`, after a mission has ended: a new spec begins one too."""
    HALTED = "halted"
    """As `IDLE`, after a fault."""
    STARTING = "starting"
    """Asked to drive, and waiting for a state or for gains."""
    DRIVING = "driving"
    """The law's inputs go out."""
    HOLDING = "holding"
    """The mission's clock runs, and the robot stands until new gains come."""

    @property
    def published(self) -> str:
        """The coarser name that `mission` and `/diagnostics` give."""
        if self in (Phase.DRIVING, Phase.HOLDING):
            return RUNNING
        return STARTING if self is Phase.STARTING else IDLE


class Event(Enum):
    START = "`start` is called"
    NEW_SPEC = "gains for a new spec arrive"
    BEGIN = "gains hold from the measured state"
    HOLD = "the guard objects, or the robot is blind"
    RESUME = "a re-plan is adopted"
    END = "the last step is measured"
    END_AND_WAIT = "the same, with `autostart`"
    END_AND_GO_ON = "the same, with `repeat` or the next spec's gains at hand"
    STOP = "`stop` is called"
    FAULT = "something is wrong"


_AT_REST = (Phase.IDLE, Phase.STANDBY, Phase.HALTED)
_UNDER_WAY = (Phase.DRIVING, Phase.HOLDING)

MOVES: dict[Event, tuple[tuple[Phase, ...], Phase]] = {
    Event.START: (_AT_REST, Phase.STARTING),
    Event.NEW_SPEC: ((Phase.STANDBY,), Phase.STARTING),
    Event.BEGIN: ((Phase.STARTING, *_UNDER_WAY), Phase.DRIVING),
    Event.HOLD: ((Phase.DRIVING,), Phase.HOLDING),
    Event.RESUME: ((Phase.HOLDING,), Phase.DRIVING),
    Event.END: (_UNDER_WAY, Phase.IDLE),
    Event.END_AND_WAIT: (_UNDER_WAY, Phase.STANDBY),
    Event.END_AND_GO_ON: (_UNDER_WAY, Phase.STARTING),
    Event.STOP: (tuple(Phase), Phase.IDLE),
    Event.FAULT: (tuple(Phase), Phase.HALTED),
}
"""Each event, the phases in which it counts, and where it leads. In others it changes nothing."""


def after(phase: Phase, event: Event) -> Phase:
    sources, target = MOVES[event]
    return target if phase in sources else phase
