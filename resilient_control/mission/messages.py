"""What the controller, the planner and the simulator tell each other.

The controller numbers its requests. The planner answers one with gains, which carry a `Tag`, or
else with a `Notice`. Every message is complete in itself, so only the newest of a kind matters.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..arrays import Array
from ..errors import InputError
from ..laws.gains import Gains
from ..laws.law import Law
from ..problem.model import Problem
from .codec import decode, encode
from .record import RUNNING, Record

IDLE, STARTING = "idle", "starting"


@dataclass(frozen=True, eq=False)
class Snapshot:
    """The controller's whole situation, on `mission`.

    Attributes:
        session: names this life of the controller, and the simulated episode within it.
        origin: the fingerprint of the problem that the controller was launched with.
        episode: None unless a simulator drives the controller.
        phase: `idle`, `starting` (told to start, but not moving yet) or `running`.
        reason: why, for people.
        problem, revision: the newest spec that the controller knows, begun or not.
        request, waiting: the newest request's number, and whether it is still unanswered.
        heard: the id of the last gains or notice that arrived.
        lag: by how many steps the last re-plan trailed the sample that it was made from.
        sample, time: the newest state, and when it was measured.
        mission: the running mission, or else the last one.
        law: the running mission's, with any switch that is still to come.
        failure: why the mission that was to start has no controller.
        sent_before: while `starting`, the last mission's inputs that still matter, oldest first.
        repeats: whether a mission that ends well is followed by the same again.
        wants_next_lap: whether the newest request is for gains that begin that one.
    """

    session: str
    origin: str
    episode: int | None
    phase: str
    reason: str
    problem: Problem
    revision: int
    request: int
    waiting: bool
    heard: str | None
    lag: int
    sample: Array | None
    time: float | None
    mission: Record | None
    law: Law | None
    failure: Notice | None
    sent_before: Array | None = None
    repeats: bool = False
    wants_next_lap: bool = False

    def __post_init__(self) -> None:
        if self.sample is not None and self.sample.shape != (self.problem.plant.n,):
            raise InputError("does not fit the problem", "snapshot.sample")
        if self.sent_before is not None and self.sent_before.shape[1:] != (self.problem.plant.m,):
            raise InputError("does not fit the problem", "snapshot.sent_before")

    @property
    def running(self) -> Record | None:
        return self.mission if self.mission and self.mission.outcome == RUNNING else None


@dataclass(frozen=True, eq=False)
class Tag:
    """`Gains.mission`: what the gains were made for.

    Gains with a `problem` begin a mission; in place of mission number `mission`, no earlier than
    its step `takeover`. The others are a re-plan of that mission from `step`. Their ε holds only
    if the law that goes with the gains named `basis` governs until `takeover`. Gains for an
    update that `keeps_clock` never set a robot going by themselves. A re-plan that is `foreseen`
    was made before its `step`, from where the robot was expected: its ε is yet to be proved.
    """

    id: str
    origin: str
    episode: int | None
    revision: int
    session: str | None = None
    request: int | None = None
    problem: Problem | None = None
    mission: int | None = None
    step: int = 0
    takeover: int = 0
    basis: str | None = None
    keeps_clock: bool = False
    foreseen: bool = False

    @staticmethod
    def of(gains: Gains) -> Tag | None:
        """None for saved or hand-written gains."""
        return None if gains.mission is None else decode(Tag, dict(gains.mission))

    def attach(self, gains: Gains) -> Gains:
        return replace(gains, mission=encode(self))


@dataclass(frozen=True)
class Notice:
    """The planner has no gains to offer, on `no_gains`.

    With `halt`, spec number `revision` has no controller, and the robot must stop. If the spec
    `keeps_clock`, it stays in force without one. `fingerprint` is that of its problem.
    """

    id: str
    session: str | None
    request: int | None
    revision: int
    status: str
    reason: str
    halt: bool
    seconds: float
    keeps_clock: bool = False
    fingerprint: str | None = None


@dataclass(frozen=True)
class Answer:
    """To one message on `spec`, on `spec_answer`.

    Attributes:
        status: `ok` or `unbounded` if accepted; else `malformed`, `infeasible` or `not_found`.
        epsilon: that of the new mission, from the state at which it is expected to begin.
        sent: the id of the gains or notice that went to the controller, if any did.
        spec: the message that is answered.
    """

    accepted: bool
    status: str
    epsilon: float
    reason: str
    revision: int
    sent: str | None = None
    spec: str | None = None


@dataclass(frozen=True)
class Episode:
    """The simulator begins afresh, on `episode`. States stamped before `time` no longer count.

    If `scripted`, the controller makes a request at each of `spec_steps`, or without them at every
    step. The answer tells the simulator that the planner has seen the step, so a spec that it
    sends then is planned from there.
    """

    number: int
    time: float
    scripted: bool
    spec_steps: tuple[int, ...] = ()

    def awaits_request(self, step: int) -> bool:
        return step in self.spec_steps if self.spec_steps else self.scripted


@dataclass(frozen=True)
class Remark:
    """A line for the log: `info`, a `warning`, or a `recurring` one that is to be throttled."""

    text: str
    level: str = "info"
