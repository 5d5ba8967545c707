"""The controller: when a mission begins and ends, and which input goes out meanwhile."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...laws.gains import Gains
from ...problem.model import Problem
from ..admission import checked_fallback
from ..angles import whole_turns
from ..limits import InFlight, within_limits
from ..messages import Episode, Notice, Snapshot, Tag
from ..record import COMPLETED, REPLACED, STOPPED
from ..safety.live_map import Occupancy
from ..settings import CONTINUE, HOLD_STILL
from .agenda import Agenda
from .clock import START_PATIENCE, Patience, StepClock
from .driver import Driver, Policy
from .journal import Journal, News
from .mission import Mission
from .phases import Event, Phase, after
from .requests import Requests
from .starter import Starter


class Controller:
    """Feed it states, specs, gains and notices; send `input`; pass on `news()`. It never waits.

    `phases.py` lists what it can be doing. A `Driver` has the running mission in hand.
    """

    def __init__(
        self,
        problem: Problem,
        name: str,
        *,
        online: bool = True,
        autostart: bool = False,
        repeat: bool = False,
        paced: bool = True,
        fallback: Array | None = None,
        saved: Gains | None = None,
        on_void: str | None = None,
        twists: bool = False,
        angles: Sequence[int] = (),
    ) -> None:
        """`name` must differ from that of every earlier controller that the planner has met.

        `paced`: as in `Planner`. `twists`: whether the commands are. `angles`: the headings.
        """
        self._name, self._autostart = name, autostart
        rest = checked_fallback(problem.plant, fallback)
        on_void = on_void or (HOLD_STILL if twists else CONTINUE)
        self._policy = Policy(online, repeat, paced, rest, on_void, twists, angles)
        self.agenda, self.requests = Agenda(problem, saved), Requests(name)
        self.journal = Journal(self._snapshot)
        self._starter = Starter(self.agenda, self.requests, self.journal, self._policy)
        self._lost: str | None = None
        self.reset(None)

    def reset(self, episode: Episode | None) -> None:
        """Forget the mission and all spec updates, for a new simulated episode."""
        self.phase = Phase.STARTING if self._autostart else Phase.IDLE
        self.driver: Driver | None = None
        self.clock, self._patience = StepClock(self.agenda.original.plant.dt), Patience()
        self.agenda.reset()
        self.journal.reset("waiting for a state" if self._autostart else "waiting for start")
        self.requests.open(f"{self._name}/{episode.number}" if episode else self._name, episode)
        self.sample: Array | None = None
        self._failure: Notice | None = None
        self._starter.in_flight = InFlight()

    @property
    def mission(self) -> Mission | None:
        return self.driver.mission if self.driver else None

    @property
    def blindness(self) -> str | None:
        """Why it is not known where the robot is, or where the walls are."""
        return self._lost or self.agenda.live_map.fault

    @property
    def input(self) -> Array:
        """What to send now: the mission's u(k), or else the fallback."""
        if self.driver and self.driver.input is not None:
            return self.driver.input
        return within_limits(self.agenda.problem.plant, self._policy.fallback)

    def start(self, now: float = 0.0) -> bool:
        """Begin at the first sample for which there are gains. False if already running."""
        if self.driver:
            return False
        if self.phase is not Phase.STARTING or self._patience.is_running:
            self._patience.begin(now)
        self._move(Event.START)
        self._failure = None
        self.journal.say("waiting for a state")
        return True

    def tick(self, now: float) -> None:
        """Let a `start` lapse that finds no state. `now` is on the clock that `start` was given."""
        if self.phase is Phase.STARTING and self._patience.has_run_out(now):
            cause = f": {self._patience.fault}" if self._patience.fault else ""
            self.stop(f"`start` has lapsed: no usable state came for {START_PATIENCE:g} s{cause}")

    def stop(self, reason: str, on_request: bool = False) -> None:
        """Fall back, and stay so until the next `start`."""
        self._move(Event.STOP if on_request else Event.FAULT)
        self.requests.waiting = False
        self.journal.say(reason, "warning")
        self._end(STOPPED)

    def fault(self, reason: str | None) -> None:
        """Stop a running mission, if there is a reason. One yet to begin awaits a good state."""
        if reason and self.driver:
            self.stop(reason)
        elif reason:
            self._patience.fault = reason

    def observe(self, state: Array, time: float, lost: str | None = None) -> None:
        """Take a measured state `(n,)`. Most fall between two steps.

        `lost` says why it is dead reckoning at best. Then the robot stands, and the clock runs on.
        """
        if not np.isfinite(state).all():
            self.fault(f"the state is not finite: {state.tolist()}")
            return
        self._lost = lost
        if self.driver:
            self.driver.heed_blindness(self.blindness)
        elif self.blindness:
            self._patience.fault = self.blindness
            if self.phase is Phase.STARTING:
                self.journal.say(f"waiting: {self.blindness}", "warning")
            return
        self.sample = state - whole_turns(state, self._policy.angles)
        self._patience.renew()
        self.clock.sample(time)
        if self.driver and self.clock.is_step(time):
            self._step(self.driver, state, time)
        elif self.driver:
            self.driver.look(state, self.clock.share_of_step)
            self._follow()
        elif self.phase is Phase.STARTING:
            self._try_to_begin(state, time, is_moving=False)
        else:
            self._heed_map()

    def see(self, occupancy: Occupancy) -> None:
        """Take a grid from `map`. The robot minds it at once, with or without a planner."""
        self.agenda.live_map.see(occupancy, self.agenda.problem)
        self._heed_map()

    def announce(self, spec: str) -> None:
        """Take a message from `spec`. The robot minds it at once, with or without a planner."""
        self.agenda.announce(spec)
        if self.driver:
            self._follow(self.driver.heed_spec(self.clock.share_of_step))

    def receive(self, gains: Gains, spare: float = math.inf) -> None:
        """Adopt the gains, keep them for the next start, or refuse them with a remark.

        Checking a re-plan's claim may take `spare` seconds.
        """
        self.journal.changed = True
        try:
            tag = Tag.of(gains)
            if tag:
                self.requests.answered(tag, gains.seconds)
            if tag and tag.problem is None:
                self._consider_replan(gains, tag, spare)
            elif not tag or tag.episode == self.requests.episode:
                revision, mission = self.agenda.revision, self.mission
                self.agenda.take_gains(gains, tag, mission.record() if mission else None)
                if self.agenda.revision > revision and not (tag and tag.keeps_clock):
                    self._move(Event.NEW_SPEC)
        except InputError as error:
            self.refuse(error)
        self._heed_map()

    def refuse(self, error: InputError) -> None:
        self.requests.refused(str(error))
        self.journal.remark(f"refused gains: {error}", "recurring")

    def hear(self, notice: Notice) -> None:
        if notice.halt:
            self.agenda.take_failure(notice, bool(self.driver))
        if notice.session != self.requests.session:
            return
        self.journal.changed = True
        self.requests.answered(notice, notice.seconds)
        halts = self.driver.is_halted_by(notice) if self.driver else notice.halt
        if halts and (self.driver or self.phase is Phase.STARTING):
            self._failure = notice
            self.stop(f"no controller ({notice.status}): {notice.reason}")
        self._heed_map()

    def news(self) -> list[News]:
        """All that has happened since the last call, in order."""
        return self.journal.news()

    def _move(self, event: Event) -> None:
        self.phase = after(self.phase, event)
        if self.phase is not Phase.STARTING:
            self._patience.end()

    def _follow(self, reason_to_stop: str | None = None) -> None:
        """Keep the phase in step with what the driver has just done."""
        if reason_to_stop:
            self.stop(reason_to_stop)
        elif self.mission:
            self._move(Event.HOLD if self.mission.is_holding else Event.RESUME)

    def _heed_map(self) -> None:
        if self.driver:
            self.driver.heed_blindness(self.blindness)
            self._follow(self.driver.heed_map(self.clock.share_of_step))
        elif self.phase is not Phase.STARTING:
            self._starter.prepare(self.clock.time or 0.0)

    def _consider_replan(self, gains: Gains, tag: Tag, spare: float) -> None:
        if tag.session != self.requests.session:
            raise InputError("they were made for another controller's mission")
        if self.driver and tag.mission == self.driver.mission.number:
            self.driver.offer(gains, tag, spare)
            self._follow()
        else:
            self.requests.late_gains += 1

    def _step(self, driver: Driver, state: Array, time: float) -> None:
        mission, candidate = driver.mission, self.agenda.candidate
        reason_to_stop = driver.measure(state)
        self._starter.in_flight.note(mission.problem, mission.sent, time)
        goes_on = self.agenda.revision != mission.revision
        if mission.finished:
            self.journal.say(driver.ending)
            goes_on |= bool(driver.lap_lead) and not mission.record(COMPLETED).surely_broken
            ending = Event.END_AND_WAIT if self._autostart else Event.END
            self._move(Event.END_AND_GO_ON if goes_on else ending)
            self.requests.waiting = False
            self._end(COMPLETED)
        elif reason_to_stop:
            self.stop(reason_to_stop)
            return
        may_hand_over = driver.may_hand_over(candidate.tag if candidate else None)
        if goes_on and may_hand_over and not self.blindness:
            self._try_to_begin(state, time, is_moving=bool(self.driver or driver.lap_lead))
        if self.driver is driver:
            self._follow(driver.act() or driver.heed_map(0.0))

    def _try_to_begin(self, state: Array, time: float, is_moving: bool) -> None:
        result = self._starter.attempt(state, time, is_moving, bool(self.driver))
        if isinstance(result, Driver):
            self._begin(result, time)
        elif result:
            self._failure = result
            self.stop(result.reason)

    def _begin(self, driver: Driver, time: float) -> None:
        self._end(REPLACED)
        self.driver, mission, epsilon = driver, driver.mission, driver.mission.epsilon
        self._move(Event.BEGIN)
        self.requests.withdraw()
        self.clock.begin(time)
        speed = f", {epsilon / mission.problem.plant.dt:.3g} a second" * (epsilon < math.inf)
        self.journal.say(f"mission {mission.number} began with ε = {epsilon:.6g}{speed}")
        self._follow(driver.act() or driver.heed_spec(0.0) or driver.heed_map(0.0))

    def _end(self, outcome: str) -> None:
        if mission := self.mission:
            self.driver = None
            self.journal.close(mission.record(outcome))

    def _snapshot(self) -> Snapshot:
        mission, requests = self.mission, self.requests
        in_flight = self._starter.sent_before(self.agenda.problem, self.clock.time or 0.0)
        return Snapshot(
            session=requests.session,
            origin=self.agenda.original.fingerprint,
            episode=requests.episode,
            phase=self.phase.published,
            reason=self.journal.reason,
            problem=self.agenda.problem,
            revision=self.agenda.revision,
            request=requests.number,
            waiting=requests.waiting,
            heard=requests.heard,
            lag=requests.lag,
            sample=self.sample,
            time=self.clock.time,
            mission=mission.record() if mission else self.journal.last,
            law=mission.law if mission else None,
            failure=self._failure,
            sent_before=in_flight if self.phase is Phase.STARTING else None,
            repeats=self._policy.repeat,
            wants_next_lap=requests.is_for_next_lap,
        )
