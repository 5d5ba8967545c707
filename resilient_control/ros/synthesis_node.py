"""The synthesis node: `state`, `spec` and `mission` in, `gains`, `plan` and `markers` out."""

from __future__ import annotations

import secrets
import time
from typing import Any

from std_msgs.msg import String

from ..errors import InputError
from ..laws.files.document import gains_to_text
from ..mission.codec import to_text
from ..mission.messages import Answer, Notice, Snapshot
from ..mission.planning.planner import Planner
from ..wiring.settings import Viewing
from . import conversion, topics
from .base_node import MissionNode
from .endpoints.markers import Markers
from .endpoints.mission import MissionListener
from .endpoints.plan import PlanPublisher
from .endpoints.spec import SpecListener
from .endpoints.state import States
from .solver_process import SolverProcess
from .starting.entry import synthesis as main

_PERIOD = 0.2
_STATE_PERIOD = 1.0
"""Between missions, seconds from one look at the state to the next."""

_PATIENCE = 5.0
"""Seconds after which a solve that can no longer help is ended, to make way for the next."""


class SynthesisNode(MissionNode):
    def __init__(self) -> None:
        super().__init__("synthesis")
        problem, lockstep = self.problem_with_options(), self.wiring.lockstep
        self._sensor = States(self)
        self._planner = Planner(
            problem,
            secrets.token_hex(4),
            online=self.trial.online,
            paced=not lockstep,
            angles=self._sensor.reader.angles,
        )
        self._looked_at = self._handed_out = -_STATE_PERIOD

        self._gains = self.create_publisher(String, "gains", topics.latched())
        self._no_gains = self.create_publisher(String, "no_gains", topics.latched(10))
        self._answers = self.create_publisher(String, "spec_answer", topics.latched(10))
        marker_frame = self.read(Viewing()).marker_frame
        self._markers = Markers(self, lambda: marker_frame or self._sensor.frame)
        self._plan = PlanPublisher(self, lambda: marker_frame or self._sensor.frame)
        MissionListener(self, self._on_snapshot, depth=5)
        SpecListener(self, self._on_spec, lockstep)
        if not lockstep:
            state_type = conversion.MESSAGE_TYPES[self.wiring.state_type]
            self.create_subscription(state_type, "state", self._on_state, topics.newest())
        self.every(_PERIOD, self._on_timer)
        self._solver = SolverProcess(self.create_guard_condition(self._on_result).trigger)
        self.get_logger().info(f"{problem.name}: ready to plan {problem.options.controller} laws")

    def close(self, reason: str) -> None:
        self._solver.close()

    def _on_state(self, message: Any) -> None:
        try:
            state = self._sensor.read(message, self.get_clock().now().nanoseconds * 1e-9)
        except InputError as error:
            self.warn(f"ignored a state: {error}")
            return
        if not self._sensor.lost and time.monotonic() - self._looked_at >= _STATE_PERIOD:
            self._looked_at = time.monotonic()
            self._planner.observe(state)
            self._work()

    def _on_snapshot(self, snapshot: Snapshot) -> None:
        self._planner.hear(snapshot)
        self._markers.snapshot = snapshot
        self._plan.hear(snapshot)
        self._work()

    def _on_spec(self, text: str) -> None:
        self._planner.update(text)
        self._work()

    def _on_result(self) -> None:
        if result := self._solver.result():
            self._planner.finish(result, time.monotonic() - self._handed_out)
            self._publish_news()
        self._work()

    def _on_timer(self) -> None:
        if self._planner.job_is_useless and time.monotonic() - self._handed_out > _PATIENCE:
            self._solver.abandon()
        self._on_result()  # In case a guard condition's trigger was missed.

    def _work(self) -> None:
        if self._solver.idle and (job := self._planner.next_job()):
            self._handed_out = time.monotonic()
            self._solver.submit(job)
        self._publish_news()

    def _publish_news(self) -> None:
        for news in self._planner.news():
            if isinstance(news, Notice):
                self._no_gains.publish(String(data=to_text(news)))
                self.warn(f"no gains ({news.status}): {news.reason}")
            elif isinstance(news, Answer):
                self._answers.publish(String(data=to_text(news)))
                verdict = f"accepted with ε = {news.epsilon:.6g}" if news.accepted else "refused"
                self.get_logger().info(f"spec {verdict}: {news.reason}")
            else:
                self._gains.publish(String(data=gains_to_text(news)))


if __name__ == "__main__":
    main()
