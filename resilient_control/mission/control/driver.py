"""The controller's work while a mission runs: each step, each re-plan and each change of spec."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...arrays import Array
from ...errors import InputError
from ...laws.fit import as_planned, check_fit
from ...laws.gains import Gains
from ...laws.law import Law
from ...laws.loop import History
from ...problem.model import Problem
from ..admission import admit
from ..messages import Notice, Tag
from ..monitor import is_within
from ..record import Adoption
from ..safety.audit import Audit
from ..safety.remainder import Past, still_to_prove
from .agenda import Agenda
from .journal import Journal
from .mission import Mission
from .requests import Requests
from .watch import Watch


@dataclass(frozen=True, eq=False)
class Policy:
    """What a controller was told at its launch, which goes for all of its missions."""

    online: bool
    repeat: bool
    paced: bool
    fallback: Array
    on_void: str
    twists: bool
    angles: Sequence[int]


class Driver:
    """Where a method returns text, that is a reason to stop the mission.

    Attributes:
        input: the step's input; None while the robot is to stand.
        lap_lead: how many steps before the end to ask for the next lap's gains; 0 for never.
    """

    def __init__(
        self,
        mission: Mission,
        turns: Array,
        agenda: Agenda,
        requests: Requests,
        journal: Journal,
        policy: Policy,
        lap_lead: int,
    ) -> None:
        """`turns` is what was taken off the first state, and comes off each later one."""
        self.mission, self.watch = mission, Watch(mission, policy.on_void, policy.twists)
        self.input: Array | None = None
        self._agenda, self._requests, self._journal = agenda, requests, journal
        self._online, self._turns = policy.online, turns
        self._past, self._audit = Past(mission.stated), Audit()
        self._sample, self.lap_lead = mission.record().states[0], lap_lead
        self._blindness: str | None = None
        self._blind_steps = 0
        self._lap_asked_for: tuple[Adoption, ...] = ()
        self._early: tuple[Gains, Tag] | None = None
        self._braked_at: int | None = None

    @property
    def ending(self) -> str:
        """The reason in the verdict of a mission that has run to its end."""
        doubt = f"; the robot was blind for {self._blind_steps} of its steps"
        return "the mission has ended" + doubt * bool(self._blind_steps)

    def measure(self, state: Array) -> str | None:
        mission, promised, voided = self.mission, self.mission.epsilon, None
        self._sample = state - self._turns
        mission.measure(self._sample)
        self._requests.steps += 1
        self._blind_steps += bool(self._blindness)
        self._journal.changed = True
        if promised and not mission.epsilon:
            size = mission.disturbances[-1]
            cause = f"a disturbance of {size:.4g} passed ε = {promised:.4g}"
            if mission.problem.plant.is_noisy and size < math.inf:
                cause = f"the stated noise and ε = {promised:.4g} cannot explain the measurements"
            elif is_within(size, promised):
                cause = f"the law has failed within its probabilistic ε = {promised:.4g}"
            elif size == math.inf:
                cause = "a state of weight 0 has left the model, which no ε covers"
            voided = f"{cause}: the certificate is void"
            self._journal.remark(voided, "warning")
        return None if mission.finished else self.watch.reason_to_stop(voided, not self._upcoming)

    def act(self) -> str | None:
        self._hold(self.watch.reason_to_hold(self._guarded))
        self.input = self.mission.act()
        if self.input is None:
            return "the law's input is not finite"
        if (early := self._early) and early[1].step <= self.mission.step:
            self._early = None
            try:
                self.offer(*early, math.inf)
            except InputError as error:
                self._requests.refused(str(error))
        self._ask()
        return None

    def look(self, state: Array, share: float) -> None:
        """Take a state from `share` of the way through a step.

        A re-plan is left to the next step, since only that tells the planner of the push.
        """
        self._sample = state - self._turns
        self._hold(self.watch.reason_to_brake(self._sample, share, self._guarded, False))

    def heed_spec(self, share: float) -> str | None:
        """Take up the pending changes that keep the clock, and brake if any spec demands it."""
        mission, revision = self.mission, self.mission.revision
        while self._agenda.revision == mission.revision and (new := self._agenda.take_change()):
            try:
                left = self._past.remainder(new, mission.record().states)
                mission.change(left, self._past.is_doubtful)
            except InputError as error:
                return f"what is left of the changed formula cannot be stated: {error}"
        if is_changed := mission.revision != revision:
            self._journal.remark(f"the spec or the map changed at step {mission.step}", "recurring")
        if is_changed or self._upcoming:
            reason = self.watch.reason_to_brake(self._sample, share, self._guarded, True)
            if self._hold(reason) or is_changed:
                self._ask()
        return None

    def heed_map(self, share: float) -> str | None:
        """Hold the live map against the tube. While it is clear of that, nothing changes."""
        mission, agenda = self.mission, self._agenda
        is_blocked = mission.epsilon > 0 and agenda.live_map.blocks(mission.promise, mission.step)
        if not is_blocked and (mission.epsilon or not agenda.live_map.as_obstacle(mission.problem)):
            return None
        self.watch.may_hold = True
        if is_blocked:
            self._journal.remark("an obstacle on `map` lies in the tube", "warning")
        # Grids may come faster than re-plans, and each change outdates the one that is under way.
        is_answered = self._requests.heard_revision >= agenda.revision and not self._early
        is_due = is_blocked or is_answered
        if is_due and not self._upcoming and agenda.queue_map():
            return self.heed_spec(share)
        if is_blocked:
            reason: str | None = "the way is blocked, and another spec is about to take over"
        else:
            reason = self.watch.reason_to_brake(self._sample, share, self._guarded, True)
        if self._hold(reason):
            self._ask()
        return None

    def heed_blindness(self, reason: str | None) -> None:
        """Stand, and take no gains, while it is unknown where the robot or the walls are."""
        before, self._blindness = self._blindness, reason
        if reason and not self.mission.is_holding:
            self._hold(reason, "")
        elif reason and not before:
            self._journal.say(f"holding still: {reason}", "warning")
        elif before and not reason:
            self._journal.say("holding still until new gains come")
            self._ask()

    def offer(self, gains: Gains, tag: Tag, spare: float) -> None:
        """Raises `InputError` for gains that were not made for this controller and problem."""
        mission, requests, was_holding = self.mission, self._requests, self.mission.is_holding
        if not self._takes_replans:
            raise InputError("they are a re-plan, and `online` is off")
        if self._blindness:
            raise InputError(self._blindness)
        if gains.guarantee not in ("exact", "certified"):
            raise InputError("they are a re-plan, and claim no proof")
        if tag.revision < mission.revision:
            check_fit(gains, as_planned(mission.stated, gains), tag.takeover)
        else:
            admit(gains, tag, self._agenda.original, mission.stated)
        if tag.foreseen and tag.step > mission.step:
            self._early = min(self._early or (gains, tag), (gains, tag), key=lambda e: e[1].step)
            return
        # Nobody has proved foreseen gains for the states that were measured.
        spare = math.inf if tag.foreseen else spare
        requests.lag = max(mission.step - tag.step, 0)
        requests.late_gains += tag.takeover <= mission.step
        if self._braked_at == mission.step:
            requests.refused("they count on an input that the hold has cut short")
            return
        if mission.epsilon and self._lap_asked_for is mission.adoptions:
            requests.refused("the next lap is being planned from where the law in force ends")
            return

        def check(problem: Problem, history: History, law: Law, claim: float) -> float:
            left = still_to_prove(problem, mission.record(), history.step)
            epsilon = self._audit.believed(left, history, law, claim, spare)
            requests.trusted_gains += bool(epsilon) and not self._audit.was_proved
            return epsilon

        if refusal := mission.offer(gains, tag, check):
            requests.refused(refusal)
        elif was_holding:
            self._journal.say(f"new gains came: going on from step {tag.takeover}")

    def may_hand_over(self, tag: Tag | None) -> bool:
        """Whether the robot is where the next mission's gains expect it. One that holds is."""
        mission = self.mission
        is_for_later = tag and tag.mission == mission.number and mission.step < tag.takeover
        return mission.is_holding or mission.finished or not is_for_later

    def is_halted_by(self, notice: Notice) -> bool:
        """Whether this leaves the newest spec without gains, and the robot without a guard."""
        mission = self.mission
        if notice.keeps_clock:
            is_newest = notice.revision == mission.revision
            return is_newest and not (mission.epsilon or self.watch.may_hold)
        # A second attempt may fail after the first has already got that very spec going.
        return notice.halt and notice.revision > mission.revision

    @property
    def _upcoming(self) -> list[Problem]:
        return self._agenda.upcoming(self.mission.revision)

    @property
    def _guarded(self) -> list[Problem]:
        """Besides the mission's own. A tube that is in force has been held against the live map."""
        mission, live_map = self.mission, self._agenda.live_map
        return self._upcoming + ([] if mission.epsilon else live_map.as_obstacle(mission.problem))

    @property
    def _takes_replans(self) -> bool:
        return self._online or self.mission.record().is_outdated

    def _hold(self, reason: str | None, until: str = " until new gains come") -> bool:
        mission = self.mission
        if reason:
            if mission.problem.plant.has_rate_limits:
                reason += "; the stop does not wait for the rate limits"
            if len(mission.sent) > mission.step and not mission.was_held:
                self._braked_at = mission.step
            mission.hold()
            self.input, self._journal.changed = None, True
            self._journal.say(f"holding still{until}: {reason}", "warning")
        return bool(reason)

    def _ask(self) -> None:
        mission, requests = self.mission, self._requests
        self._journal.changed = True
        if self._agenda.revision != mission.revision:
            return
        # The next lap begins where this law ends, so the law stays once that is being planned.
        if mission.epsilon and mission.problem.horizon - mission.step <= self.lap_lead:
            if self._lap_asked_for is not mission.adoptions or requests.is_scripted:
                self._lap_asked_for = mission.adoptions
                requests.ask(for_next_lap=True)
            return
        wants_more = mission.problem.options.objective == "resilience"
        is_due = (wants_more and mission.step >= requests.replan_at) or not mission.epsilon
        replans = is_due and mission.step + 1 < mission.stated.horizon and self._takes_replans
        # After braking, only the next step tells the planner where the robot has come to stand.
        is_in_vain = self._blindness or self._early or self._braked_at == mission.step
        if (replans and not is_in_vain) or requests.is_scripted:
            requests.ask_to_replan(mission.step, mission.problem.horizon)
