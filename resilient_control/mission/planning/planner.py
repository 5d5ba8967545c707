"""The planner: what to solve next, and whom to tell. The solving is left to its driver."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...laws.gains import Gains
from ...problem.model import Problem
from ..angles import whole_turns
from ..messages import STARTING, Answer, Notice, Snapshot, Tag
from ..record import Record
from ..updates import Update
from .jobs import Failure, Job, Plan, Replan
from .lead import Lead
from .situation import handover_job, replan_job
from .specs import Specs

News = Gains | Notice | Answer


@dataclass(frozen=True, eq=False)
class _Task:
    """A job in hand: what its gains will be tagged with, and the updates that it will answer."""

    job: Job
    tag: Tag
    base: Problem
    updates: list[Update]


class Planner:
    """Feed it snapshots, specs and states; solve each `next_job()`; `finish` it; pass on `news()`.

    With `paced` off, the world waits for each answer, so gains take over at the very next step.
    """

    def __init__(
        self,
        problem: Problem,
        name: str,
        *,
        online: bool = True,
        paced: bool = True,
        angles: Sequence[int] = (),
    ):
        """`name` must differ from that of every earlier planner that the controller has met."""
        self._original, self._name, self._online, self._angles = problem, name, online, angles
        self.problem, self._revision = problem, 0
        self._snapshot: Snapshot | None = None
        self._served: tuple[str, int] | None = None
        self._measured: Array | None = None
        self._moved, self._slack = False, 0.0
        self._specs = Specs(problem)
        self._task: _Task | None = None
        self._plan: tuple[Plan, Gains | Failure] | None = None
        self._news: list[News] = []
        self._count = 0
        self._paced, self._lead = paced, Lead(problem.plant.dt, paced)

    def observe(self, state: Array) -> None:
        """Take a measured state. Between missions, gains are kept ready for where the robot is."""
        if not np.isfinite(state).all():
            return
        state = state - whole_turns(state, self._angles)
        self._measured, self._moved = state, True
        if self._plan and self._plan[0].problem is self.problem:
            moved = np.abs(state - self._plan[0].start) - 2 * self.problem.plant.noise
            self._moved = bool(moved.max() > self._slack)

    def hear(self, snapshot: Snapshot) -> None:
        if snapshot.origin != self._original.fingerprint:
            raise InputError("the controller was launched with another problem than this node")
        if snapshot.episode != (self._snapshot.episode if self._snapshot else None):
            self.problem, self._revision = self._original, 0
        if snapshot.revision > self._revision:
            self.problem, self._revision = snapshot.problem, snapshot.revision
        self._snapshot = snapshot

    def update(self, spec: str) -> None:
        """Take a message from `spec`. Each gets one `Answer`."""
        self._specs.add(spec)

    def next_job(self) -> Job | None:
        """What to solve now; None if there is nothing, or while a job is out."""
        while self._task is None and (task := self._choose()):
            self._task = task
            known = self._known_result(task.job)
            if known is None:
                return task.job
            self.finish(known, 0.0)
        return None

    @property
    def job_is_useless(self) -> bool:
        """Whether the job that is out could no longer be adopted."""
        if self._task is None or not isinstance(self._task.job, Replan):
            return False
        tag, running = self._task.tag, self._running
        return not (running and self._is_for_running_law(tag)) or running.step >= tag.takeover

    def finish(self, result: Gains | Failure, seconds: float) -> None:
        """Take the result of the job that is out, and the time since it was handed out."""
        task, self._task = self._task, None
        if task is None:
            return
        job, tag = task.job, task.tag
        if isinstance(job, Replan):
            self._lead.replanned(tag.step, seconds)
        elif seconds:
            self._lead.planned(seconds)
        # A request that came meanwhile is old by now, and knows nothing of these gains. To serve
        # it would plan a handover again, and put off its takeover. But a robot that has begun to
        # hold will refuse them, and its request stands. So does any that the world waits for.
        settles = self._paced and (isinstance(job, Replan) or isinstance(result, Gains))
        snapshot = self._snapshot
        # A request for the next lap is made only once, and no other gains answer it.
        is_for_lap = snapshot and snapshot.wants_next_lap and tag.revision == snapshot.revision
        if settles and snapshot and self._is_for_running_law(tag) and not is_for_lap:
            self._served = snapshot.session, snapshot.request
        if isinstance(job, Plan):
            self._plan = job, result
            if isinstance(result, Gains):
                self._slack = result.epsilon / 4  # So that a sensor's noise is no reason to plan.
            if self._moved and self._measured is not None:
                self.observe(self._measured)
        is_new_spec = bool(task.updates) and not isinstance(job, Replan)
        if is_new_spec and task.base is not self.problem:
            # This node has restarted, and only now learnt what the spec was before these updates.
            self._specs.put_back(task.updates)
            self._served = None
            return
        if isinstance(result, Failure):
            halt = is_new_spec or (tag.request is not None and not isinstance(job, Replan))
            outcome = result.status, result.reason, halt, seconds
            about = tag.keeps_clock, job.problem.fingerprint
            self._news.append(
                Notice(tag.id, tag.session, tag.request, tag.revision, *outcome, *about)
            )
        else:
            self._news.append(tag.attach(result))
        # An obstacle is where it is, whether or not there is a way round it.
        if is_new_spec and (isinstance(result, Gains) or tag.keeps_clock):
            self.problem, self._revision = job.problem, tag.revision
        self._answer(task, result)

    def news(self) -> list[News]:
        """All that is to be published since the last call, in order."""
        news, self._news = self._news, []
        refusals, self._specs.refusals = self._specs.refusals, []
        return [
            *(Answer(False, "malformed", 0.0, why, self._revision, None, t) for t, why in refusals),
            *news,
        ]

    @property
    def _running(self) -> Record | None:
        return self._snapshot.running if self._snapshot else None

    def _is_for_running_law(self, tag: Tag) -> bool:
        running = self._running
        return bool(
            running and running.number == tag.mission and tag.basis in (None, running.basis)
        )

    def _choose(self) -> _Task | None:
        snapshot, running = self._snapshot, self._running
        is_current = snapshot and running and running.revision == self._revision
        fingerprint = snapshot.problem.fingerprint if snapshot and is_current else None
        asked = bool(
            snapshot and snapshot.waiting and (snapshot.session, snapshot.request) != self._served
        )
        # A re-plan is wasted unless its snapshot knows of the gains before it.
        is_informed = asked or bool(snapshot and snapshot.heard == f"{self._name}-{self._count}")
        fresh, taken_up = self._specs.take(
            self.problem, fingerprint, is_informed or not self._count
        )
        # A simulator's states prove nothing new, and would make runs depend on their timing.
        unattended = not snapshot or (snapshot.episode is None and not running)
        if not (fresh or taken_up or asked or (self._moved and unattended)):
            return None
        if taken_up:
            self.problem = taken_up[-1].problem
        updates = fresh or taken_up
        # The controller may yet count a revision for each of those that keep the clock.
        counted = sum(update.keeps_clock for update in fresh) if running else 0
        self._moved = False
        self._count += 1
        tag = Tag(
            id=f"{self._name}-{self._count}",
            origin=self._original.fingerprint,
            episode=snapshot.episode if snapshot else None,
            revision=self._revision + bool(fresh) + counted,
            session=snapshot.session if snapshot else None,
            request=snapshot.request if snapshot and asked else None,
            problem=fresh[-1].problem if fresh else self.problem,
            keeps_clock=bool(updates) and all(update.keeps_clock for update in updates),
        )
        if snapshot and asked:
            self._served = snapshot.session, snapshot.request
        job, tag = self._job(tag.problem or self.problem, tag)
        return _Task(job, tag, self.problem, updates)

    def _job(self, problem: Problem, tag: Tag) -> tuple[Job, Tag]:
        snapshot, running = self._snapshot, self._running
        if not (snapshot and running and snapshot.law):
            told = snapshot.sample if snapshot else None
            trusted = snapshot and (snapshot.phase == STARTING or snapshot.episode is not None)
            starts = (told if trusted else None, self._measured, told, problem.initial_state)
            start = next(start for start in starts if start is not None)
            # A simulator's time stands still meanwhile.
            is_exact = bool(snapshot and snapshot.episode is not None)
            return Plan(problem, start, snapshot.sent_before if snapshot else None, is_exact), tag
        horizon, k = running.problem.horizon, running.step
        tag = replace(tag, mission=running.number, step=k)
        is_lap = tag.revision == running.revision and snapshot.wants_next_lap and tag.request
        if tag.revision == running.revision and not is_lap:
            lead = self._lead.for_replan(k, snapshot.lag, running.is_outdated)
            takeover = min(k + lead, running.last_step)
            tag = replace(tag, problem=None, takeover=takeover, basis=running.basis)
            hold = snapshot.session, running.number, running.basis
            calm = self._lead.calm_steps(hold, takeover - k) if running.is_holding else 0
            if calm:
                tag = replace(tag, step=takeover - 1, foreseen=True)
            return replan_job(problem, running, snapshot.law, takeover, calm), tag
        takeover = horizon if is_lap else min(k + self._lead.for_handover(), horizon)
        job = handover_job(problem, running, snapshot.law, takeover, self._angles)
        return job, replace(tag, takeover=takeover)

    def _known_result(self, job: Job) -> Gains | Failure | None:
        running = self._running
        if isinstance(job, Replan) and not (self._online or (running and running.is_outdated)):
            return Failure("not_found", "`online` is off in the synthesis node")
        is_content = (
            running and running.epsilons[-1] and job.problem.options.objective != "resilience"
        )
        if isinstance(job, Replan) and is_content:
            return Failure("not_found", "the certificate holds, and the objective asks no more")
        if isinstance(job, Plan) and self._plan:
            plan, result = self._plan
            same = plan.problem is job.problem and np.array_equal(plan.start, job.start)
            same &= plan.sent_before is None and job.sent_before is None
            return result if same and isinstance(result, Gains) else None
        return None

    def _answer(self, task: _Task, result: Gains | Failure) -> None:
        tag = task.tag
        if isinstance(result, Failure):
            kept = "; the change is kept" if tag.keeps_clock else ""
            answer = Answer(False, result.status, 0.0, result.reason + kept, self._revision, tag.id)
        else:
            begins = "goes on with its clock" if tag.problem is None else "begins"
            reason = f"the new mission {begins} from the measured state"
            answer = Answer(True, result.status, result.epsilon, reason, tag.revision, tag.id)
        self._news.extend(replace(answer, spec=update.text) for update in task.updates)
