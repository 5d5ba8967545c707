"""The simulator: moves a plant under the controller's commands, and judges each episode."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...problem.model import Problem
from ..angles import whole_turns
from ..control.clock import SAME_TIME
from ..messages import IDLE, STARTING, Answer, Episode, Snapshot
from ..record import COMPLETED, RUNNING, STOPPED, Record, Verdict
from ..safety.live_map import Occupancy
from ..updates import read_update
from .bodies import BaseBody, PlantBody
from .disturbances import Disturbances
from .outcome import Outcome
from .script import Script
from .surroundings import Block, occupancy_with, with_blocks

News = Episode | str | Occupancy | Verdict
"""A `str` is a message for `spec`."""


class Simulator:
    """Publish `body.measured` at `time`; feed it what comes back; `advance()` when `ready`.

    Its time stands still until the controller has acted on a step, so a slow machine makes a run
    longer, and not different. In `lockstep` it waits for the planner's answers too.
    """

    def __init__(
        self, script: Script, body: PlantBody | BaseBody | None = None, lockstep: bool = True
    ) -> None:
        self.body = body or PlantBody(script)
        self.outcome = Outcome()
        self.time = 0.0
        self.tick = script.problem.plant.dt / self.body.substeps
        self._script, self._lockstep = script, lockstep
        self._disturbances = Disturbances(script.trial)
        self._adds_noise = script.problem.plant.is_noisy and not self.body.has_own_noise
        self._news: list[News] = []
        self._begin_episode()

    def _begin_episode(self) -> None:
        self.body.reset()
        self.time += self._script.problem.plant.dt
        self._episode = self.outcome.episodes
        self._snapshot: Snapshot | None = None
        self._command, self._commanded = np.zeros(0), -np.inf
        self._world, self._judged = self._script.problem, ("", 0)
        self._blocks: list[Block] = []
        self._begin_drive(self._script)
        if self._script.blocks:
            self._add_blocks([])
        steps = tuple(self._script.specs)
        self._news.append(Episode(self.outcome.episodes, self.time, bool(steps), steps))

    def _begin_drive(self, events: Script) -> None:
        self._events, self._stepped = events, self.time
        self._records: dict[int, Record] = {}
        self._first_steps: dict[int, int] = {}
        self._states = [self.body.state]
        self._inputs: list[Array] = []
        self._substep = 0
        self._drawn_for: tuple[int, ...] | None = None
        self._unsent = list(events.specs.get(0, []))
        self._unanswered = False
        self._awaited: str | None = None
        self._heard: set[str | None] = {None}

    @property
    def done(self) -> bool:
        return (
            self.outcome.failure is not None or self.outcome.episodes == self._script.trial.episodes
        )

    @property
    def running(self) -> bool:
        return bool(self._snapshot and self._snapshot.running and self._records)

    @property
    def ready(self) -> bool:
        if not self._controller_has_acted() or self._commanded < self.time - SAME_TIME:
            return False
        return not self._lockstep or (self._planner_is_quiet() and not self._unsent)

    def command(self, values: Array, time: float | None) -> None:
        """Take the answer to the state at `time`; with None, one that holds until the next."""
        if time is None or abs(time - self.time) <= SAME_TIME:
            self._command, self._commanded = values, np.inf if time is None else time

    def hear(self, snapshot: Snapshot) -> None:
        if snapshot.episode != self._episode:
            return
        if self.done and not self._records:
            if not snapshot.running:
                return
            # Someone has started the robot again. That is driven too, and is no episode.
            self._begin_drive(Script(self._script.problem))
        if self._records and self._snapshot and snapshot.session != self._snapshot.session:
            self._end_episode("the controller was restarted")
            return
        if not self._events.specs and snapshot.problem.fingerprint != self._world.fingerprint:
            self._furnish(snapshot.problem)
        self._snapshot = snapshot
        self._heard.add(snapshot.heard)
        self.outcome.law = self.outcome.law or snapshot.law
        record = snapshot.mission
        if record and (snapshot.session, record.number) != self._judged:
            self._first_steps.setdefault(record.number, len(self._inputs))
            self._records[record.number] = record
            if snapshot.repeats and snapshot.phase == STARTING and record.outcome == COMPLETED:
                # The next lap goes on from here, with none of the script's events.
                self._judged = snapshot.session, record.number
                self._judge(snapshot.reason)
                self._begin_drive(Script(self._script.problem))
        self._react()

    def hear_answer(self, answer: Answer) -> None:
        if self.done:
            return
        if not self.outcome.episodes:
            self.outcome.answers += (answer,)
        self._unanswered, self._awaited = False, answer.sent
        self._react()

    def advance(self) -> None:
        """Move on by one `tick`."""
        step, record = len(self._inputs), self._records[max(self._records)]
        if not (step or self._substep or self.body.error.any()) and self._adds_noise:
            # The start was the first measurement. Only now is there a law to choose its error by.
            self.body.error = self._error(record, 0)
            self.body.push(-self.body.error, step)
            self._states = [self.body.state]
        if not self._substep and step in self._events.blocks:
            self._add_blocks(self._events.blocks[step])
        self.body.move(self._command, step)
        self._substep = (self._substep + 1) % self.body.substeps
        if not self._substep:
            self.body.push(self._disturbance(record) + self._events.gusts.get(step, 0.0), step)
            if self._adds_noise:
                self.body.error = self._error(record, 1)
            self._states.append(self.body.state)
            # A base is sent twists, whose meaning as inputs only the controller knows.
            is_base = isinstance(self.body, BaseBody)
            self._inputs.append(record.inputs[-1] if is_base else self._command)
            self._unsent += self._events.specs.get(step + 1, [])
            self._stepped = self.time + self.tick
        self.time += self.tick

    def news(self) -> list[News]:
        """All that is to be published since the last call, in order."""
        news, self._news = self._news, []
        return news

    def _controller_has_acted(self) -> bool:
        seen = self._snapshot.time if self._snapshot else None
        return self.running and seen is not None and seen >= self._stepped - SAME_TIME

    def _specs_are_settled(self) -> bool:
        return not self._unanswered and self._awaited in self._heard

    def _planner_is_quiet(self) -> bool:
        return self._specs_are_settled() and not (self._snapshot and self._snapshot.waiting)

    def _react(self) -> None:
        snapshot = self._snapshot
        if snapshot is None or not self._specs_are_settled():
            return
        if snapshot.phase == IDLE and self._records:
            self._end_episode(snapshot.reason)
        elif snapshot.phase == IDLE:
            self.outcome.failure = snapshot.failure
        elif self._unsent and self._controller_has_acted():
            # A planner that has yet to hear of this episode would apply the spec to the last.
            self._unanswered = self._planner_is_quiet() if self._lockstep else bool(snapshot.heard)
            if self._unanswered:
                self._news.append(spec := self._unsent.pop(0))
                with suppress(InputError):
                    self._furnish(read_update(spec, self._world).problem)

    def _furnish(self, problem: Problem) -> None:
        self._world = problem
        self.body.furnish(with_blocks(problem, self._blocks))

    def _add_blocks(self, blocks: list[Block]) -> None:
        self._blocks += blocks
        self._furnish(self._world)
        if grid := occupancy_with(self._world, self._blocks):
            self._news.append(grid)

    def _draw(self, record: Record) -> None:
        law = self._snapshot.law if self._snapshot else None
        changes = len(record.adoptions) if self._disturbances.follow_the_law else 0
        situation = record.number, record.problem.horizon, changes
        if law and self._drawn_for != situation:
            self._drawn_for = situation
            self._directions = self._disturbances.directions(record, law)
            if self._adds_noise:
                self._errors = self._disturbances.errors(record, law)

    def _error(self, record: Record, ahead: int) -> Array:
        self._draw(record)
        direction = self._errors[record.step + ahead - record.problem.horizon - 1]
        return direction * self._script.problem.plant.noise

    def _disturbance(self, record: Record) -> Array:
        self._draw(record)
        first = self._records[min(self._records)].adoptions[0].epsilon
        direction = self._directions[record.step - record.problem.horizon]
        return direction * (record.problem.plant.weights * self._disturbances.size(first))

    def _end_episode(self, reason: str) -> None:
        self._judge(reason)
        if not self.done:
            self._begin_episode()

    def _judge(self, reason: str) -> None:
        number = self._episode if self.done else self.outcome.episodes
        missions = tuple(map(self._as_it_was, self._records.values()))
        verdict = Verdict(missions, reason, number, tuple(self.body.contacts))
        self._records, self.body.contacts = {}, []
        self._news.append(verdict)
        if not self.done:
            self.outcome.add(verdict)

    def _as_it_was(self, record: Record) -> Record:
        """The verdict rests on the plant's own states and commands, not the controller's word."""
        first = self._first_steps[record.number]
        inputs = np.array(self._inputs[first : first + record.step])
        states = np.array(self._states[first : first + record.step + 1])
        return replace(
            record,
            states=states - whole_turns(states[0] - record.states[0], self.body.angles),
            measured=record.states if record.problem.plant.is_noisy else None,
            inputs=inputs.reshape(-1, record.problem.plant.m),
            outcome=STOPPED if record.outcome == RUNNING else record.outcome,
        )
