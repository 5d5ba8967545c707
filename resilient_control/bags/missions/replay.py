"""Replay a bag of ours: do today's commands match, and did each mission meet its spec?"""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from ...errors import NoControllerError
from ...laws.law import Law, SwitchedLaw
from ...mission.record import COMPLETED, REPLACED, RUNNING, SHUT_DOWN, Record, Verdict
from ...mission.simulation.outcome import Outcome
from ...problem.language.names import quoted
from ..files.reader import Bag, open_bag
from .layout import Layout, read_layout
from .recording import Moment, Recording
from .rerun import Difference, Rerun

TOLERANCE = 1e-9
"""Of an input, and relative above 1. Another processor may round a product's last bit otherwise."""

_SAME_EPSILON = 1e-3
"""The share by which today's ε may fall short: searches and proofs stop about this close."""

_MOST_NOTES = 10


@dataclass(frozen=True)
class Resynthesis:
    """The first ε of a mission as recorded, and today's from the same start: 0 without gains.

    `enough` is the `epsilon` of an objective that asks for no more.
    """

    episode: int
    recorded: float
    today: float
    guarantee: str | None
    enough: float | None = None

    @property
    def is_worse(self) -> bool:
        return self.today < min(self.recorded, self.enough or self.recorded) * (1 - _SAME_EPSILON)


@dataclass(eq=False)
class Replay:
    """What a bag came to.

    Attributes:
        outcome: the verdicts, as after a run. Its ε is the recorded one.
        unfinished: how many episodes the recording's end cut short while nothing was broken.
        doubtful: how many missed the spec as measured, but by less than the noise.
        commands: at how many steps the commands were compared.
        difference: the first command that differs, or else the first other difference.
        observed_disturbance: the largest of any step, comparable with ε.
        notes: what could not be replayed.
    """

    outcome: Outcome = field(default_factory=Outcome)
    unfinished: int = 0
    doubtful: int = 0
    commands: int = 0
    max_command_error: float = 0.0
    difference: Difference | None = None
    observed_disturbance: float = 0.0
    resyntheses: list[Resynthesis] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def failures(self) -> list[str]:
        """Why the bag does not pass; empty if it does."""
        outcome, failures = self.outcome, [str(self.difference)] if self.difference else []
        if broken := outcome.episodes - outcome.satisfied - self.unfinished - self.doubtful:
            failures.append(f"{broken} of {outcome.episodes} episodes did not meet the spec")
        return failures + [
            f"episode {r.episode}: today's ε is {r.today:.6g}, below the recorded {r.recorded:.6g}"
            for r in self.resyntheses
            if r.is_worse
        ]


def assert_replays(
    bag: str | os.PathLike[str],
    *,
    resynthesize: bool = False,
    tolerance: float = TOLERANCE,
    namespace: str | None = None,
) -> Replay:
    """For a test: today's commands are the recorded ones, and no mission broke its spec.

    Raises:
        AssertionError: one of these fails, or with `resynthesize`, today's ε is lower.
        InputError: the bag cannot be read, or holds no mission.
    """
    with open_bag(bag) as opened:
        layout = read_layout(opened, namespace)
        if layout is None:
            raise opened.lacks("`mission` topic")
        result = replay(opened, layout, resynthesize=resynthesize, tolerance=tolerance)
    if result.failures:
        raise AssertionError(f"{opened.name}: {'; '.join(result.failures)}")
    return result


def replay(
    bag: Bag, layout: Layout, *, resynthesize: bool = False, tolerance: float = TOLERANCE
) -> Replay:
    """Raises `InputError` unless the bag holds a command to compare."""
    recording, judge = Recording(bag, layout), _Judge(resynthesize)
    rerun = None
    for moment in _of_one_controller(bag, recording.moments()):
        last = rerun.moment if rerun else None
        if not last or last.mission != moment.mission:
            # A state can overtake a simulator's first `episode`, and begin a mission that is void.
            if rerun and last and not moment.session.startswith(f"{last.session}/"):
                judge.add(rerun, goes_on=last.session == moment.session)
            rerun = Rerun(recording, moment, tolerance)
        elif last.record.outcome != RUNNING:
            continue  # An idle controller repeats its last mission.
        if rerun:
            rerun.follow(moment)
    if rerun:
        judge.add(rerun, goes_on=False)
    result = judge.result
    if not result.commands and not result.difference:
        raise bag.error("nothing to replay: " + next(iter(result.notes), "no mission began in it"))
    return result


def _of_one_controller(bag: Bag, moments: Iterator[Moment]) -> Iterator[Moment]:
    """One controller may follow another, but two that drive at once both command the robot."""
    driving: deque[str] = deque(maxlen=8)
    for moment in moments:
        name = moment.session.partition("/")[0]
        if moment.record.outcome == RUNNING and (not driving or name != driving[-1]):
            if name in driving:
                names = f"{quoted(name)} and {quoted(driving[-1])}"
                raise bag.error(f"`mission` has two publishers: the controllers {names} both drive")
            driving.append(name)
        yield moment


def is_unfinished(verdict: Verdict) -> bool:
    """Whether only the end of the recording, or of the nodes, kept it from being satisfied."""
    last = verdict.missions[-1].outcome
    was_cut = last in (RUNNING, REPLACED) or verdict.reason.startswith(SHUT_DOWN)
    is_intact = not verdict.surely_broken if verdict.has_noise else verdict.margin >= 0
    return was_cut and last != COMPLETED and is_intact


class _Judge:
    """Joins missions into episodes, and keeps the score."""

    def __init__(self, resynthesize: bool) -> None:
        self.result = Replay()
        self._resynthesize = resynthesize
        self._missions: list[Record] = []
        self._resynthesized: set[tuple[str, bytes]] = set()

    def add(self, rerun: Rerun, goes_on: bool) -> None:
        result, record, outcome = self.result, rerun.result(), self.result.outcome
        # A patrol's laps are all of one simulated episode, and each counts as one.
        episode = max(outcome.episodes, rerun.moment.episode or 0)
        result.commands += rerun.commands
        result.max_command_error = max(result.max_command_error, rerun.max_error)
        result.observed_disturbance = max((result.observed_disturbance, *record.disturbances))
        self._note_difference(rerun, episode)
        if rerun.gap and len(result.notes) < _MOST_NOTES:
            result.notes.append(f"episode {episode} is not replayed to its end: {rerun.gap}")
        if not (outcome.episodes or self._missions):
            outcome.law = rerun.first_law
        if self._resynthesize and not record.changes:  # Else its first problem is gone.
            self._synthesize_again(record, rerun.first_law, episode)
        self._missions.append(record)
        if not (goes_on and record.outcome == REPLACED):
            verdict = Verdict(tuple(self._missions), rerun.moment.reason, episode)
            outcome.add(verdict)
            result.unfinished += is_unfinished(verdict)
            result.doubtful += verdict.is_in_doubt and not verdict.satisfied
            self._missions = []

    def _note_difference(self, rerun: Rerun, episode: int) -> None:
        known, found = self.result.difference, rerun.first_command or rerun.first_other
        if found and (known is None or (known.size is None and found.size is not None)):
            earlier_steps = sum(mission.step for mission in self._missions)
            step = earlier_steps + found.step
            self.result.difference = replace(found, episode=episode, step=step)

    def _synthesize_again(self, record: Record, law: Law | None, episode: int) -> None:
        from ...solver.synthesis import synthesize  # A plain replay needs no solver.

        problem, start = record.stated, record.samples[0]
        if (problem.fingerprint, start.tobytes()) in self._resynthesized:
            return
        self._resynthesized.add((problem.fingerprint, start.tobytes()))
        # The file's options say nothing of saved gains, and like has to be compared with like.
        kind = {"controller": law.kind} if law and not isinstance(law, SwitchedLaw) else {}
        try:
            gains = synthesize(problem.starting_at(start, problem.sent_before), **kind)
            today, guarantee = gains.epsilon, gains.guarantee
        except NoControllerError:
            today, guarantee = 0.0, None
        recorded = record.adoptions[0].epsilon
        enough = None if problem.options.objective == "resilience" else problem.options.epsilon
        self.result.resyntheses.append(Resynthesis(episode, recorded, today, guarantee, enough))
