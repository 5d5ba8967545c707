"""The planner: what to solve next, and whom to tell. The solving is left to its driver."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...laws.gains import Gains
from ...laws.loop import roll_out
from ...problem.files.reader import merge_problem
from ...problem.model import Problem
from ..admission import check_same_robot
from ..control.mission import within_limits
from ..messages import STARTING, Answer, Notice, Snapshot, Tag
from .jobs import Failure, Handover, Job, Plan, Replan
from .lead import Lead

_MOST_SPECS = 100
"""The limit on updates that wait for the solver."""

News = Gains | Notice | Answer


@dataclass(frozen=True, eq=False)
class _Task:
    """A job in hand: what its gains will be tagged with, and the updates that it will answer."""

    job: Job
    tag: Tag
    base: Problem
    specs: tuple[str, ...]


class Planner:
    """Feed it snapshots, specs and states; solve each `next_job()`; `finish` it; pass on `news()`.

    With `paced` off, the world waits for each answer, so gains take over at the very next step.
    """

    def __init__(self, problem: Problem, name: str, *, online: bool = True, paced: bool = True):
        """`name` must differ from that of every earlier planner that the controller has met."""
        self._original, self._name, self._online = problem, name, online
        self.problem, self._revision = problem, 0
        self._snapshot: Snapshot | None = None
        self._served: tuple[str, int] | None = None
        self._measured: Array | None = None
        self._moved, self._slack = False, 0.0
        self._specs: list[str] = []
        self._task: _Task | None = None
        self._plan: tuple[Plan, Gains | Failure] | None = None
        self._news: list[News] = []
        self._count = 0
        self._lead = Lead(problem.plant.dt, paced)

    def observe(self, state: Array) -> None:
        """Take a measured state. Between missions, gains are kept ready for where the robot is."""
        if not np.isfinite(state).all():
            return
        self._measured, self._moved = state, True
        if self._plan and self._plan[0].problem is self.problem:
            self._moved = bool(np.abs(state - self._plan[0].start).max() > self._slack)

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
        if len(self._specs) < _MOST_SPECS:
            self._specs.append(spec)
        else:
            self._refuse(f"more than the limit of {_MOST_SPECS} updates are waiting")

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
        tag, running = self._task.tag, self._snapshot.running if self._snapshot else None
        return not running or running.number != tag.mission or running.step >= tag.takeover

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
        if isinstance(job, Replan) or (isinstance(job, Handover) and isinstance(result, Gains)):
            # A request that came meanwhile is old by now, and knows nothing of these gains.
            # To serve it would plan a handover again, and put off its takeover.
            snapshot = self._snapshot
            if snapshot and snapshot.running and snapshot.running.number == tag.mission:
                self._served = snapshot.session, snapshot.request
        if isinstance(job, Plan):
            self._plan = job, result
            if isinstance(result, Gains):
                self._slack = result.epsilon / 4  # So that a sensor's noise is no reason to plan.
        if task.specs and task.base is not self.problem:
            # This node has restarted, and only now learnt what the spec was before these updates.
            self._specs[:0], self._served = task.specs, None
            return
        if isinstance(result, Failure):
            halt = bool(task.specs) or (tag.request is not None and not isinstance(job, Replan))
            self._news.append(
                Notice(
                    tag.id,
                    tag.session,
                    tag.request,
                    tag.revision,
                    result.status,
                    result.reason,
                    halt,
                    seconds,
                )
            )
            answer = Answer(False, result.status, 0.0, result.reason, self._revision, tag.id)
        else:
            self._news.append(tag.attach(result))
            if task.specs:
                self.problem, self._revision = job.problem, tag.revision
            reason = "the new mission begins from the measured state"
            answer = Answer(True, result.status, result.epsilon, reason, tag.revision, tag.id)
        self._news.extend(answer for _ in task.specs)

    def news(self) -> list[News]:
        """All that is to be published since the last call, in order."""
        news, self._news = self._news, []
        return news

    def _choose(self) -> _Task | None:
        problem, specs = self._merge_specs()
        snapshot = self._snapshot
        asked = bool(
            snapshot and snapshot.waiting and (snapshot.session, snapshot.request) != self._served
        )
        # A simulator's states prove nothing new, and would make runs depend on their timing.
        unattended = not snapshot or (snapshot.episode is None and not snapshot.running)
        if not (specs or asked or (self._moved and unattended)):
            return None
        self._moved = False
        self._count += 1
        tag = Tag(
            id=f"{self._name}-{self._count}",
            origin=self._original.fingerprint,
            episode=snapshot.episode if snapshot else None,
            revision=self._revision + bool(specs),
            session=snapshot.session if snapshot else None,
            request=snapshot.request if snapshot and asked else None,
            problem=problem,
        )
        if snapshot and asked:
            self._served = snapshot.session, snapshot.request
        job, tag = self._job(problem, tag)
        return _Task(job, tag, self.problem, specs)

    def _job(self, problem: Problem, tag: Tag) -> tuple[Job, Tag]:
        snapshot = self._snapshot
        running = snapshot.running if snapshot else None
        if not (snapshot and running and snapshot.law):
            told = snapshot.sample if snapshot else None
            trusted = snapshot and (snapshot.phase == STARTING or snapshot.episode is not None)
            starts = (told if trusted else None, self._measured, told, problem.initial_state)
            return Plan(problem, next(start for start in starts if start is not None)), tag
        old, k = running.problem, running.step
        tag = replace(tag, mission=running.number, step=k)
        if tag.revision == running.revision:
            takeover = min(k + self._lead.for_replan(k, snapshot.lag), old.horizon)
            tag = replace(tag, problem=None, takeover=takeover, basis=running.adoptions[-1].gains)
            return Replan(problem, running.history, snapshot.law, takeover), tag
        takeover = min(k + self._lead.for_handover(), old.horizon)
        calm = np.zeros((old.horizon - k, old.plant.n))
        state, sent = np.split(
            roll_out(old, snapshot.law, calm, running.history)[takeover - 1], [old.plant.n]
        )
        job = Handover(problem, state, within_limits(old.plant, sent))
        return job, replace(tag, takeover=takeover)

    def _known_result(self, job: Job) -> Gains | Failure | None:
        if isinstance(job, Replan) and not self._online:
            return Failure("not_found", "`online` is off in the synthesis node")
        if isinstance(job, Plan) and self._plan:
            plan, result = self._plan
            same = plan.problem is job.problem and np.array_equal(plan.start, job.start)
            return result if same and isinstance(result, Gains) else None
        return None

    def _merge_specs(self) -> tuple[Problem, tuple[str, ...]]:
        """The problem after all waiting updates, and those of them that are well-formed."""
        problem, merged = self.problem, []
        specs, self._specs = self._specs, []
        for spec in specs:
            try:
                changed = merge_problem(problem, spec)
                check_same_robot(changed, self._original)
                changed.obligations  # noqa: B018  A formula too large to unroll is malformed too.
            except InputError as error:
                self._refuse(str(error))
            else:
                problem = changed
                merged.append(spec)
        return problem, tuple(merged)

    def _refuse(self, reason: str) -> None:
        self._news.append(Answer(False, "malformed", 0.0, reason, self._revision))
