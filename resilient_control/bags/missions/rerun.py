"""One recorded mission, driven again through today's `Mission`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...laws.files.law_document import law_from_document, law_to_document
from ...laws.fit import check_fit
from ...laws.gains import Gains
from ...laws.law import Law, SwitchedLaw, pieces
from ...mission.control.candidate import SAVED
from ...mission.control.mission import Mission
from ...mission.messages import Tag
from ...mission.record import CHANGE, HOLD, STOPPED, Adoption, Record
from .recording import Moment, Recording, Values


@dataclass(frozen=True)
class Difference:
    """Where today's mission logic and the recording part. `size` is that of a command's error."""

    step: int
    cause: str
    size: float | None = None
    episode: int = 0

    def __str__(self) -> str:
        return f"episode {self.episode}, step {self.step}: {self.cause}"


class Rerun:
    """Have it `follow` each moment of one mission.

    Attributes:
        moment: the newest.
        first_law: the one that the mission began with, if the bag holds it.
        commands: at how many steps the commands were compared.
        max_error: the largest difference in any input.
        first_command, first_other: the first difference in a command, and in anything else.
        gap: why the replay had to end early, if it had to.
    """

    def __init__(self, recording: Recording, first: Moment, tolerance: float) -> None:
        self._recording, self._tolerance, self.moment = recording, tolerance, first
        self.commands, self.max_error = 0, 0.0
        self.first_command: Difference | None = None
        self.first_other: Difference | None = None
        self.gap: str | None = None
        self.first_law: Law | None = None
        self._mission: Mission | None = None
        self._sent: Array | None = None
        self._adopted = 1

    def follow(self, moment: Moment) -> None:
        self.moment = moment
        if self._mission is None and self.gap is None:
            self._begin(moment.record)
        mission, record = self._mission, moment.record
        while mission and self.gap is None and mission.step <= record.step:
            self._do_step(mission, record)
            if mission.step == record.step:
                self._compare_promises(mission, record)
                return
            if self.gap is None and mission.finished:
                self._differs(mission.step, "the mission ends here today, and went on")
                self.gap = f"it ends at step {mission.step} today"
            if self.gap is None:
                mission.measure(self._state(record, mission.step + 1))
                self._sent = None

    def result(self) -> Record:
        """The recorded mission, with today's measure of the states where the replay got through."""
        record = self.moment.record
        if self._mission is None or self._mission.step != record.step:
            return record
        today = self._mission.record(STOPPED)
        states = today.states if record.measured is None else record.states
        return replace(record, states=states, disturbances=today.disturbances)

    def _begin(self, record: Record) -> None:
        first = record.adoptions[0]
        if gains := self._gains(record, 0):
            self.first_law, start = gains.law, self._state(record, 0)
            numbers = record.number, record.revision - record.changes
            habits = record.rest, record.catches_up
            self._mission = Mission(record.stated, gains.law, first, start, *numbers, *habits)

    def _do_step(self, mission: Mission, record: Record) -> None:
        k = mission.step
        if self._sent is None and (event := self._next_adoption(record, k)) and event.takeover == k:
            self._adopt(mission, record, event)  # A hold, in place of this step's input.
        if self._sent is None and k < min(len(record.inputs), mission.problem.horizon):
            self._sent = mission.act()
            if self._sent is None:
                self._differs(k, "today's input is not finite")
                self.gap = f"the law has no finite input at step {k}"
                return
            published = self._published("command", k)
            if record.rest is not None and len(set(published)) > 1:  # It held in mid-step.
                published = [each for each in published if each != tuple(record.rest.tolist())]
            self._compare(k, self._sent, [record.inputs[k], *published])
        while self.gap is None and (event := self._next_adoption(record, k)):
            self._adopt(mission, record, event)

    def _next_adoption(self, record: Record, step: int) -> Adoption | None:
        coming = record.adoptions[self._adopted : self._adopted + 1]
        return coming[0] if coming and coming[0].step <= step else None

    def _adopt(self, mission: Mission, record: Record, adoption: Adoption) -> None:
        k = mission.step
        if adoption.gains == HOLD:
            mission.hold()
        elif adoption.gains == CHANGE:
            mission.change(record.stated)
        elif not ((gains := self._gains(record, self._adopted)) and (tag := Tag.of(gains))):
            self.gap = self.gap or f"the gains adopted at step {k} name no mission"
        elif refusal := mission.offer(gains, tag, lambda *loop: min(loop[-1], adoption.epsilon)):
            self._differs(k, f"gains that were adopted are refused today: {refusal}")
        self._adopted += 1

    def _state(self, record: Record, step: int) -> Array:
        published = self._published("state", step)
        for state in published:
            if state != tuple(record.samples[step].tolist()):
                self._differs(step, "the state that was published is not the one acted on")
                return np.array(state) if np.isfinite(state).all() else record.samples[step]
        return record.samples[step]

    def _published(self, topic: str, step: int) -> list[Values]:
        is_now = step == self.moment.record.step
        return self._recording.published(topic, self.moment) if is_now else []

    def _gains(self, record: Record, index: int) -> Gains | None:
        adoption = record.adoptions[index]
        gains = (
            None if adoption.gains == SAVED else self._recording.gains(adoption.gains, self.moment)
        )
        gains = gains or self._gains_in_force(record, index)
        if gains is None:
            self.gap = f"the bag lacks the gains that were adopted at step {adoption.step}"
            return None
        try:
            planned = record.problem.ending_at(adoption.horizon or record.last_step)
            check_fit(gains, planned, adoption.takeover)
        except InputError as error:
            self._differs(adoption.step, f"gains that were adopted do not fit: {error}")
            self.gap = f"the gains of step {adoption.step} do not fit the problem"
            return None
        return gains

    def _gains_in_force(self, record: Record, index: int) -> Gains | None:
        """Saved gains are never published, and others may be lost. The controller names its law."""
        adoption, *later = record.adoptions[index:]
        if self.moment.law is None or any(each.gains not in (CHANGE, HOLD) for each in later):
            return None
        law = self.moment.law
        law = law if isinstance(law, Law) else law_from_document(law)
        if not index:
            return Gains(law)
        law = law.after if isinstance(law, SwitchedLaw) else law
        tag = Tag(
            adoption.gains,
            record.problem.fingerprint,
            self.moment.episode,
            record.revision,
            mission=record.number,
            step=adoption.step,
            takeover=adoption.takeover,
            basis=replace(record, adoptions=record.adoptions[:index]).basis,
        )
        gains = Gains(law, epsilon=adoption.epsilon, guarantee=adoption.guarantee)
        return tag.attach(replace(gains, horizon=adoption.horizon))

    def _compare(self, step: int, today: Array, recorded: Sequence[Array | Values]) -> None:
        errors = np.fmin(np.abs(np.array(recorded) - today), np.inf)
        self.commands += 1
        self.max_error = max(self.max_error, float(errors.max()))
        excess = errors - self._tolerance * np.maximum(np.abs(today), 1.0)
        if excess.max() > 0 and self.first_command is None:
            row, i = np.unravel_index(excess.argmax(), excess.shape)
            name, error = self.moment.record.problem.plant.inputs[i], float(errors[row, i])
            cause = f"{name} is {today[i]:.9g} today and was {recorded[row][i]:.9g}"
            self.first_command = Difference(step, f"{cause}, off by {error:.3g}", error)

    def _compare_promises(self, mission: Mission, record: Record) -> None:
        if self.gap is not None:
            return
        # In bags of format 1, only a finite disturbance past ε voided it.
        was_lax = not record.catches_up and (
            record.epsilons[-1] == np.inf or record.guarantee == "probabilistic"
        )
        if mission.epsilon != record.epsilons[-1] and (mission.epsilon or not was_lax):
            cause = f"ε is {mission.epsilon:.9g} today and was {record.epsilons[-1]:.9g}"
            self._differs(record.step, cause)
        # An altered gain changes no command if a re-plan takes over before it is used.
        if self.moment.law is not None and not _is_same(mission.law, self.moment.law):
            self._differs(record.step, "the recorded gains are not those that were in force")

    def _differs(self, step: int, cause: str) -> None:
        self.first_other = self.first_other or Difference(step, cause)


def _is_same(law: Law, recorded: Any) -> bool:
    if not isinstance(recorded, Law):
        return law_to_document(law) == recorded
    ours, theirs = pieces(law), pieces(recorded)
    return len(ours) == len(theirs) and all(
        a[0] == b[0] and _is_same_piece(a[1], b[1]) for a, b in zip(ours, theirs, strict=True)
    )


@lru_cache(maxsize=8)
def _is_same_piece(one: Law, other: Law) -> bool:
    return law_to_document(one, compact=True) == law_to_document(other, compact=True)
