"""The controller node: `state`, `gains` and `spec` in, `command` out."""

from __future__ import annotations

import math
import secrets
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from std_msgs.msg import String
from std_srvs.srv import Trigger

from ..errors import InputError
from ..laws.files.document import gains_from_document, load_gains
from ..mission.codec import parse
from ..mission.control.clock import SAME_TIME, Watchdog
from ..mission.control.controller import Controller
from ..mission.control.phases import Phase
from ..mission.messages import Episode, Notice
from ..mission.safety.live_map import Occupancy
from ..wiring.frames import seconds
from ..wiring.outlet import Outlet
from ..wiring.sensing import BadStateError
from ..wiring.settings import Control
from ..wiring.source import StateSource
from . import conversion, topics
from .base_node import MissionNode
from .endpoints.navigation import Navigation
from .endpoints.plan import PlanPublisher
from .endpoints.reporting import Reporter
from .endpoints.spec import AGAIN, SpecListener
from .endpoints.state import States
from .starting.entry import controller as main

_FAREWELLS, _FAREWELL_PERIOD = 5, 0.02
_HEAD_START = 0.002
"""Seconds for a step's command to get out. Its news wakes synthesis, which may take the core."""
_LONGEST_CHECK = 0.04
"""Seconds for which checking a re-plan may keep a state between two steps waiting."""


class ControllerNode(MissionNode):
    def __init__(self) -> None:
        super().__init__("controller")
        control, problem, wiring = self.read(Control()), self.problem_with_options(), self.wiring
        self._sensor = States(self, republishes=True)
        self._commands = conversion.Commands(wiring, problem.plant, control.frame_id)
        self._controller = Controller(
            problem,
            secrets.token_hex(4),
            online=self.trial.online,
            autostart=control.autostart,
            repeat=self.trial.repeat,
            paced=not wiring.lockstep,
            fallback=np.array(control.fallback) if control.fallback else None,
            saved=load_gains(control.gains) if control.gains else None,
            on_void=self.trial.on_void,
            twists=wiring.sends_twists,
            angles=self._sensor.reader.angles,
        )
        self._watchdog, self._outlet = (
            Watchdog(control.state_timeout),
            Outlet(control.release_after),
        )
        self._source = StateSource(shared=wiring.state_type == "joint_state")
        self._episode: Episode | None = None
        self._stamp = Time()
        self._planner: str | None = None
        self._clock_is_behind = False
        self._stepped_at = 0.0

        self._command = self.create_publisher(self._commands.type, "command", topics.reliable())
        # With saved gains there may be no synthesis node to publish it.
        plan = PlanPublisher(self, lambda: self._sensor.frame) if control.gains else None
        self._reporter = Reporter(self, self._controller, self._command, plan)
        state_type = conversion.MESSAGE_TYPES[wiring.state_type]
        state_qos = topics.reliable() if wiring.lockstep else topics.newest()
        self._states = self.create_subscription(state_type, "state", self._on_state, state_qos)
        self.create_subscription(String, "gains", self._on_gains, topics.latched(10))
        self.listen(Notice, "no_gains", self._on_notice, topics.latched(10))
        self.listen(Episode, "episode", self._on_episode, topics.latched())
        self._specs = SpecListener(self, self._on_spec, wiring.lockstep)
        self._navigation = Navigation(
            self,
            self._controller,
            self._sensor,
            control.goal_tolerance,
            self._on_map,
            lambda trip: self._specs.take(trip, "goal_pose"),
        )
        self.create_service(Trigger, "start", self._on_start)
        self.create_service(Trigger, "stop", self._on_stop)
        self._after_clock = self.create_guard_condition(self._on_fresh_clock)
        self.every(1 / control.command_rate, self._on_timer)
        self.get_logger().info(f"{problem.name}: {self._controller.journal.reason}")
        self._reporter.publish_news()

    def close(self, reason: str) -> None:
        self._controller.stop(reason)
        self._speak()
        self._reporter.report()
        # DDS would resend a lost message only after this process has gone.
        for _ in range(_FAREWELLS):
            time.sleep(_FAREWELL_PERIOD)
            self._send()

    @property
    def _simulated(self) -> bool:
        """Whether the states' stamps, and not their arrival, are the mission's clock."""
        return self.wiring.lockstep or self._episode is not None

    def _now(self) -> float:
        return time.monotonic() if self._simulated else self.get_clock().now().nanoseconds * 1e-9

    def _on_state(self, message: Any, info: dict[str, Any]) -> None:
        now, stamp = self._now(), seconds(message.header.stamp)
        if self._clock_is_behind or (self._episode and stamp < self._episode.time - SAME_TIME):
            return
        if not now:
            self.warn("`use_sim_time` is on, and /clock is silent")
            return
        controller, before = self._controller, self._controller.mission
        controller.tick(time.monotonic())
        state = self._checked(message, stamp if self._simulated else now, info)
        if state is not None and (self._simulated or not self._watchdog.is_repeat(stamp)):
            self._stamp = message.header.stamp
            self._outlet.note_state(stamp, now, time.monotonic())
            if not self.wiring.lockstep:
                controller.fault(self._watchdog.feed(now, 0.0 if self._simulated else stamp))
            steps = controller.requests.steps
            controller.observe(state, stamp if self._simulated else now, self._sensor.lost)
            if (controller.mission, controller.requests.steps) != (before, steps):
                self._stepped_at = time.monotonic()
            self._watchdog.excuse(self._now())
        if before or controller.mission:
            self._send()
        if controller.mission not in (None, before) and not self._simulated:
            # Proving a new mission's start takes time, and its clock begins with its first command.
            # Simulated time is known again only once the executor has taken the newest /clock.
            self._clock_is_behind = True
            self._after_clock.trigger()
        if state is not None:
            self._sensor.republish(message)
        if not self._clock_is_behind:
            if controller.mission and controller.journal.changed and not self._simulated:
                time.sleep(min(_HEAD_START, self.script.problem.plant.dt / 100))
            self._reporter.publish_news()
            self._reporter.report_if_due()

    def _on_fresh_clock(self) -> None:
        self._clock_is_behind = False
        self._watchdog.excuse(now := self._now())
        self._controller.clock.begin(now)
        self._reporter.publish_news()

    def _checked(self, message: Any, now: float, info: dict[str, Any]) -> np.ndarray | None:
        """The state in a message, unless it is to be ignored or has been reported as a fault."""
        number = info.get("publication_sequence_number")
        try:
            state = self._sensor.read(message, now)
            frame, publishers = message.header.frame_id, self._states.get_publisher_count()
            if fault := self._source.fault(frame, publishers, number, time.monotonic()):
                raise BadStateError(fault)
        except InputError as error:
            self.warn(f"ignored a state: {error}")
            if isinstance(error, BadStateError):
                self._controller.fault(str(error))
            return None
        return state

    def _on_spec(self, text: str) -> None:
        self._between_states(lambda: self._controller.announce(text))

    def _on_map(self, occupancy: Occupancy) -> None:
        self._between_states(lambda: self._controller.see(occupancy))

    def _between_states(self, work: Callable[[], None]) -> None:
        began = self._now()
        work()
        self._watchdog.allow(self._now() - began)
        self._speak()

    def _on_gains(self, message: String) -> None:
        moving = self._controller.input
        try:
            gains = gains_from_document(parse(message.data, "gains message"))
            self._controller.receive(gains, self._spare_seconds())
        except InputError as error:
            self._controller.refuse(error)
        if not np.array_equal(moving, self._controller.input):
            self._send()
        self._reporter.publish_news()
        self._brief_new_planner()

    def _spare_seconds(self) -> float:
        """At most half of the time until the next step, so that its command is not late."""
        if self.wiring.lockstep:
            return math.inf
        due = self._stepped_at + self.script.problem.plant.dt
        return min((due - time.monotonic()) / 2, _LONGEST_CHECK)

    def _on_notice(self, notice: Notice) -> None:
        self._controller.hear(notice)
        if notice.halt or notice.keeps_clock:
            self._send()
        self._reporter.publish_news()
        self._brief_new_planner()

    def _brief_new_planner(self) -> None:
        """A synthesis node that has just joined has missed the specs that still have no answer."""
        planner = (self._controller.requests.heard or "").rpartition("-")[0]
        if planner and planner != self._planner:
            self._planner = planner
            for update in self._controller.agenda.pending:
                self._specs.pass_on(update.text, AGAIN)

    def _on_episode(self, episode: Episode) -> None:
        if episode != self._episode:
            self._episode = episode
            self._controller.reset(episode)
            self._watchdog.forget()
            if self._commands.steering:
                self._commands.steering.forget()
            self._reporter.publish_news()

    def _on_start(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success = self._controller.start(time.monotonic())
        response.message = "starting" if response.success else "a mission is already running"
        self._reporter.publish_news()
        return response

    def _on_stop(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._controller.stop("stopped on request", on_request=True)
        self._outlet.take_charge()
        self._speak()
        response.success, response.message = True, "stopped"
        return response

    def _on_timer(self) -> None:
        self._navigation.keep_up()
        self._controller.tick(time.monotonic())
        if not (self.wiring.lockstep or self._clock_is_behind):
            self._controller.fault(self._watchdog.check(self._now()))
        self._speak()

    def _speak(self) -> None:
        self._send()
        self._reporter.publish_news()

    def _send(self) -> None:
        controller, wanted = self._controller, self._controller.input
        running, is_zero = controller.mission is not None, not wanted.any()
        is_idle = is_zero and controller.phase is not Phase.STARTING
        if not self._outlet.is_open(running, is_idle, is_zero, time.monotonic()):
            return
        if self._simulated:
            # The stamp names the state that a command answers. The fallback answers none.
            now, stamp = seconds(self._stamp), self._stamp if running else Time()
        else:
            stamp = conversion.to_stamp(self._outlet.stamp(now := self._now()))
        self._command.publish(self._commands.write(wanted, self._sensor.reader.heading, now, stamp))


if __name__ == "__main__":
    main()
