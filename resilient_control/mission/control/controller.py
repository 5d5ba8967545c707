"""The controller: when a mission begins and ends, and which input goes out meanwhile."""

from __future__ import annotations

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...laws.gains import Gains
from ...problem.model import Problem
from ..admission import admit, checked_fallback
from ..messages import IDLE, STARTING, Episode, Notice, Remark, Snapshot, Tag
from ..record import COMPLETED, REPLACED, RUNNING, STOPPED, Record, Verdict
from .candidate import Candidate
from .clock import StepClock
from .mission import Mission, within_limits

_GOOD_ENOUGH = 0.8
"""A plan made for another start is used if this share of its ε holds. Else it is made anew."""

_MOST_RECORDS = 10
"""A verdict names at most this many missions, however often the spec changed on the way."""

_REPLANS = 30
"""A re-plan is due after one such part of what is left, so that their cost per step is flat."""

News = Snapshot | Verdict | Remark


class Controller:
    """Feed it states, gains and notices; send `input`; pass on `news()`. It never waits.

    Attributes:
        input: what to send now: the mission's u(k), or else the fallback.
        mission: the running one, if any.
        last: the record of the last mission that ended.
        halted: whether something went wrong that only `start` undoes.
        solve_seconds: what the planner's last answer took.
        late_gains, refused_gains: counts, for the diagnostics; `refusal` is the last cause.
    """

    def __init__(
        self,
        problem: Problem,
        name: str,
        *,
        online: bool = True,
        autostart: bool = False,
        fallback: Array | None = None,
        saved: Gains | None = None,
    ) -> None:
        """`name` must differ from that of every earlier controller that the planner has met."""
        self._original, self._name, self._online, self._autostart = problem, name, online, autostart
        self._fallback = checked_fallback(problem.plant, fallback)
        self._saved = saved and Candidate(admit(saved, None, problem, problem), saved, None)
        self._candidate = self._saved
        self._news: list[News] = []
        self._count = self._request = 0
        self.late_gains = self.refused_gains = 0
        self.refusal: str | None = None
        self.solve_seconds: float | None = None
        self.reset(None)

    def reset(self, episode: Episode | None) -> None:
        """Forget the mission and all spec updates, for a new simulated episode."""
        self.episode = episode.number if episode else None
        self.session = f"{self._name}/{episode.number}" if episode else self._name
        self.halted = False
        self._script, self._steps_taken, self._replan_at = episode, 0, 0
        self.problem, self._revision = self._original, 0
        self.mission: Mission | None = None
        self.last: Record | None = None
        self.clock = StepClock(self.problem.plant.dt)
        self.input = within_limits(self.problem.plant, self._fallback)
        self.reason = "waiting for a state" if self._autostart else "waiting for start"
        self._records: list[Record] = []
        self._sample: Array | None = None
        self._failure: Notice | None = None
        self._heard: str | None = None
        self._lag = 0
        self._wanted = self._starts_itself = self._autostart
        self._waiting, self._changed = False, True
        if self._candidate and self._candidate.tag and self._candidate.tag.revision:
            self._candidate = self._saved

    @property
    def phase(self) -> str:
        return RUNNING if self.mission else STARTING if self._wanted else IDLE

    def start(self) -> bool:
        """Begin at the first sample for which there are gains. False if already running."""
        if self.mission:
            return False
        self._wanted, self._starts_itself, self._failure = True, self._autostart, None
        self.halted = False
        self._say("waiting for a state")
        return True

    def stop(self, reason: str, on_request: bool = False) -> None:
        """Fall back, and stay so until the next `start`."""
        self.halted = not on_request
        self._wanted = self._starts_itself = self._waiting = False
        self._say(reason, "warning")
        if self.mission:
            self._end(self.mission, STOPPED)

    def fault(self, reason: str | None) -> None:
        """Stop a running mission, if there is a reason. One yet to begin awaits a good state."""
        if reason and self.mission:
            self.stop(reason)

    def observe(self, state: Array, time: float) -> None:
        """Take a measured state `(n,)`. Most fall between two steps, and change nothing."""
        if not np.isfinite(state).all():
            self.fault(f"the state is not finite: {state.tolist()}")
            return
        self._sample = state
        self.clock.sample(time)
        if self.mission:
            if self.clock.is_step(time):
                self._step(self.mission, state, time)
        elif self._wanted:
            self._try_to_begin(state, time)

    def receive(self, gains: Gains) -> None:
        """Adopt the gains, keep them for the next start, or refuse them with a remark."""
        self._changed = True
        try:
            tag = Tag.of(gains)
            if tag:
                self._answered(tag.id, tag.session, tag.request, gains.seconds)
            if tag and tag.problem is None:
                self._consider_update(gains, tag)
            else:
                self._consider_start(gains, tag)
        except InputError as error:
            self.refuse(error)

    def refuse(self, error: InputError) -> None:
        self.refused_gains, self.refusal = self.refused_gains + 1, str(error)
        self._news.append(Remark(f"refused gains: {error}", "recurring"))

    def hear(self, notice: Notice) -> None:
        if notice.session != self.session:
            return
        self._changed = True
        self._answered(notice.id, notice.session, notice.request, notice.seconds)
        # A second attempt may fail after the first has already got that very spec going.
        overtaken = self.mission is not None and self.mission.revision >= notice.revision
        if notice.halt and self._wanted and not overtaken:
            self._failure = notice
            self.stop(f"no controller ({notice.status}): {notice.reason}")

    def news(self) -> list[News]:
        """All that has happened since the last call, in order."""
        if self._changed:
            self._news.append(self._snapshot())
        news, self._news, self._changed = self._news, [], False
        return news

    def repeat(self) -> None:
        """Let the next `news` hold a snapshot, though nothing has changed."""
        self._changed = True

    def _answered(
        self, name: str, session: str | None, request: int | None, seconds: float | None
    ) -> None:
        self._heard, self.solve_seconds = name, seconds
        if (session, request) == (self.session, self._request):
            self._waiting = False

    def _consider_update(self, gains: Gains, tag: Tag) -> None:
        mission = self.mission
        if tag.session != self.session:
            raise InputError("they were made for another controller's mission")
        if not self._online:
            raise InputError("they are a re-plan, and `online` is off")
        if mission is None or tag.mission != mission.number:
            self.late_gains += 1
            return
        admit(gains, tag, self._original, mission.problem)
        self._lag = max(mission.step - tag.step, 0)
        self.late_gains += tag.takeover <= mission.step
        refusal = mission.offer(gains, tag)
        self.refused_gains += refusal is not None
        self.refusal = refusal or self.refusal

    def _consider_start(self, gains: Gains, tag: Tag | None) -> None:
        problem = admit(gains, tag, self._original, self.problem)
        revision = tag.revision if tag else self._revision
        if tag and tag.episode != self.episode:
            return
        if revision < self._revision:
            raise InputError(f"they are for spec revision {revision}, not {self._revision}")
        if self.mission and revision == self.mission.revision:
            if tag:  # Made before the planner heard of the start, and never a danger.
                return
            raise InputError("they were not made for the running mission")
        if revision > self._revision and self._starts_itself:
            self._wanted = True
        self.problem, self._revision = problem, revision
        self._candidate = Candidate(problem, gains, tag)
        if not self.mission:
            self.input = within_limits(problem.plant, self._fallback)

    def _step(self, mission: Mission, state: Array, time: float) -> None:
        promised = mission.epsilon
        mission.measure(state)
        self._steps_taken += 1
        self._changed = True
        if promised and not mission.epsilon:
            size = mission.disturbances[-1]
            text = f"a disturbance of {size:.4g} passed ε = {promised:.4g}: the certificate is void"
            self._news.append(Remark(text, "warning"))
        superseded = self._revision != mission.revision
        if mission.finished:
            self._wanted, self._waiting = superseded, False
            self._say("the mission has ended")
            self._end(mission, COMPLETED)
        if superseded and self._handover_is_due(mission):
            self._try_to_begin(state, time)
        if self.mission is mission:
            self._act(mission)

    def _handover_is_due(self, mission: Mission) -> bool:
        tag = self._candidate.tag if self._candidate else None
        return not tag or tag.mission != mission.number or mission.step >= tag.takeover

    def _try_to_begin(self, state: Array, time: float) -> None:
        candidate = self._candidate
        if candidate:
            first, tag = candidate.from_start(state, hurry=self.mission is not None), candidate.tag
            tailored = tag is None or (tag.session, tag.request) == (self.session, self._request)
            modest = tailored or self.mission is not None
            if first.epsilon > 0 and (
                modest or first.epsilon >= _GOOD_ENOUGH * candidate.gains.epsilon
            ):
                if self.mission:
                    self._end(self.mission, REPLACED)
                self._count += 1
                law, problem = candidate.gains.law, candidate.problem
                self.mission = Mission(problem, law, first, state, self._count, self._revision)
                self._request, self._waiting = self._request + 1, False
                self.clock.begin(time)
                self._replan_at = 0
                self._say(f"mission {self._count} began with ε = {first.epsilon:.6g}")
                self._act(self.mission)
                return
            if tag is None:
                reason = f"the saved gains withstand no disturbance from {state.tolist()}"
                self._failure = Notice(
                    first.gains, self.session, None, self._revision, "not_found", reason, True, 0.0
                )
                self.stop(reason)
                return
            self._candidate = None
        if self.mission or not self._waiting:
            self._ask()
        if not self.mission:
            self._say("waiting for gains")

    def _act(self, mission: Mission) -> None:
        sent = mission.act()
        if sent is None:
            self.stop("the law's input is not finite")
            return
        self.input = sent
        left = mission.problem.horizon - mission.step
        is_due = mission.step >= self._replan_at or not mission.epsilon
        scripted = self._script and self._script.awaits_request(self._steps_taken)
        if ((self._online and is_due and left > 1) or scripted) and (
            self._revision == mission.revision
        ):
            self._replan_at = mission.step + left // _REPLANS
            self._ask()

    def _ask(self) -> None:
        self._request += 1
        self._waiting = self._changed = True

    def _end(self, mission: Mission, outcome: str) -> None:
        self.mission, self.last = None, mission.record(outcome)
        self.input = within_limits(self.problem.plant, self._fallback)
        self._records.append(self.last)
        self._news.append(self._snapshot())
        if outcome != REPLACED:
            self._news.append(Verdict(tuple(self._records), self.reason))
            self._records = []
        elif len(self._records) == _MOST_RECORDS:
            # A broken mission has to stay, since it decides the verdict.
            self._records.remove(next((r for r in self._records[1:] if r.satisfied), self.last))

    def _say(self, reason: str, level: str = "info") -> None:
        if reason != self.reason:
            self.reason, self._changed = reason, True
            self._news.append(Remark(reason, level))

    def _snapshot(self) -> Snapshot:
        mission = self.mission
        return Snapshot(
            session=self.session,
            origin=self._original.fingerprint,
            episode=self.episode,
            phase=self.phase,
            reason=self.reason,
            problem=self.problem,
            revision=self._revision,
            request=self._request,
            waiting=self._waiting,
            heard=self._heard,
            lag=self._lag,
            sample=self._sample,
            time=self.clock.time,
            mission=mission.record() if mission else self.last,
            law=mission.law if mission else None,
            failure=self._failure,
        )
