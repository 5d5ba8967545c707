"""The topics that the controller shares with Nav2 and RViz: `map` and `goal_pose`."""

from __future__ import annotations

import cmath
from collections.abc import Callable

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid

from ...errors import InputError
from ...mission.angles import Placement
from ...mission.control.controller import Controller
from ...mission.safety.live_map import Occupancy, first_map
from .. import conversion, topics
from ..base_node import MissionNode
from .state import States


class Navigation:
    """A grid goes to `see`, and a goal to `announce`, as the text of a spec."""

    def __init__(
        self,
        node: MissionNode,
        controller: Controller,
        states: States,
        tolerance: float,
        see: Callable[[Occupancy], None],
        announce: Callable[[str], None],
    ) -> None:
        self._node, self._controller, self._states = node, controller, states
        self._tolerance, self._see, self._announce = tolerance, see, announce
        self._listens_to_map = False
        self._early: OccupancyGrid | None = None
        # Not latched, so that a goal from before this node began cannot move the robot.
        node.create_subscription(PoseStamped, "goal_pose", self._on_goal, topics.reliable(1))
        self.keep_up()

    def keep_up(self) -> None:
        """Call it now and then. A spec may bring the first map, and a state the first frame."""
        if not self._listens_to_map and first_map(self._controller.agenda.problem):
            self._listens_to_map = True
            self._node.subscribe_to_any(OccupancyGrid, "map", self._on_map, topics.reliable(1))
        if self._early and self._states.own_frame:
            message, self._early = self._early, None
            self._on_map(message)

    def _on_map(self, message: OccupancyGrid) -> None:
        try:
            if self._states.placement_of(message.header.frame_id, True) != Placement():
                raise InputError("it is in the odometry's frame, as a local costmap is")
            self._early = None
            self._see(conversion.occupancy(message))
        except InputError as error:
            if self._states.own_frame:
                self._node.warn(f"ignored a grid on `map`: {error}")
            else:
                self._early = message

    def _on_goal(self, message: PoseStamped) -> None:
        agenda, sample = self._controller.agenda, self._controller.sample
        problem, position = agenda.newest, message.pose.position
        try:
            frame = self._states.placement_of(message.header.frame_id, bool(first_map(problem)))
            if not cmath.isfinite(goal := frame.moved(complex(position.x, position.y))):
                raise InputError("its position is not finite")
            spec = agenda.trip_to(goal, self._tolerance, sample)
        except InputError as error:
            self._node.get_logger().warning(f"ignored a goal: {error}")
            return
        haste = (
            "" if problem.options.epsilon else "; with a `synthesis.epsilon` it would be quicker"
        )
        self._node.get_logger().info(f"a trip to ({goal.real:.3f}, {goal.imag:.3f}){haste}")
        self._announce(spec)
