"""The closed loop in one process: the nodes' own objects, joined by calls in place of topics."""

from __future__ import annotations

from collections.abc import Callable

from ...laws.gains import Gains
from ..control.controller import Controller
from ..messages import Answer, Episode, Notice, Snapshot, Tag
from ..planning.jobs import Failure, Job, solve
from ..planning.planner import Planner
from ..safety.live_map import Occupancy
from ..settings import CONTINUE
from .batch import run_batch
from .outcome import Outcome
from .script import Script
from .simulator import Simulator


def simulate(
    script: Script,
    gains: Gains | None = None,
    *,
    delay: Callable[[], int] | None = None,
    lose: Callable[[], bool] | None = None,
    batch: bool = True,
) -> Outcome:
    """Drive the script's episodes, beginning each with `gains` if they are given.

    Args:
        delay: gives the steps that pass during a solve. Without it, the world waits.
        lose: says whether a re-plan is lost on its way.
        batch: whether episodes with fixed gains may be driven all at once.
    """
    loop = _Loop(script, gains, delay, lose)
    loop.settle()
    mission = loop.controller.mission
    trial = script.trial
    is_plain = not (trial.online or trial.repeat or script.specs or script.blocks)
    if batch and mission and is_plain and trial.on_void in (None, CONTINUE):
        return run_batch(script, mission.record(), mission.law)
    while not loop.simulator.done:
        loop.step()
    return loop.simulator.outcome


class _Loop:
    def __init__(
        self,
        script: Script,
        gains: Gains | None,
        delay: Callable[[], int] | None,
        lose: Callable[[], bool] | None,
    ) -> None:
        problem, online = script.problem, script.trial.online
        self.controller = Controller(
            problem,
            "controller",
            online=online,
            autostart=True,
            repeat=script.trial.repeat,
            paced=delay is not None,
            saved=gains,
            on_void=script.trial.on_void,
        )
        self.planner = Planner(problem, "planner", online=online, paced=delay is not None)
        self.simulator = Simulator(script, lockstep=delay is None and lose is None)
        self._delay, self._lose, self._dt = delay, lose, problem.plant.dt
        self._solving: tuple[Gains | Failure, int] | None = None
        self._steps_waited = 0

    def step(self) -> None:
        self.simulator.command(self.controller.input, self.simulator.time)
        self.simulator.advance()
        self._steps_waited += 1
        self.settle()

    def settle(self) -> None:
        """Pass messages until nothing more can happen before the plant moves."""
        while not self.simulator.done:
            self.controller.observe(self.simulator.body.measured, self.simulator.time)
            if not (self._from_simulator() or self._from_controller() or self._from_planner()):
                return

    def _from_simulator(self) -> bool:
        news = self.simulator.news()
        for message in news:
            if isinstance(message, Episode):
                self.controller.reset(message)
            elif isinstance(message, str):
                self.controller.announce(message)
                self.planner.update(message)
            elif isinstance(message, Occupancy):
                self.controller.see(message)
        return bool(news)

    def _from_controller(self) -> bool:
        news = self.controller.news()
        for message in news:
            if isinstance(message, Snapshot):
                self.planner.hear(message)
                self.simulator.hear(message)
        return bool(news)

    def _from_planner(self) -> bool:
        if job := self.planner.next_job():
            self._begin(job)
        finished = False
        if self._solving and (self._steps_waited >= self._solving[1] or not self.simulator.running):
            result, steps = self._solving
            self._solving, finished = None, True
            self.planner.finish(result, steps * self._dt / 2)
        news = self.planner.news()
        for message in news:
            if isinstance(message, Answer):
                self.simulator.hear_answer(message)
            elif isinstance(message, Notice):
                self.controller.hear(message)
            elif not (self._lose and self._is_replan(message) and self._lose()):
                self.controller.receive(message)
        return finished or bool(news)

    def _begin(self, job: Job) -> None:
        self._solving = solve(job), self._delay() if self._delay else 0
        self._steps_waited = 0

    @staticmethod
    def _is_replan(gains: Gains) -> bool:
        tag = Tag.of(gains)
        return tag is not None and tag.problem is None
