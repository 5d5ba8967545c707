"""How many steps ahead gains should take over, so that they arrive before then."""

from __future__ import annotations

import math

_TRANSPORT = 0.01
"""Seconds allowed for a snapshot's way to the planner, and the gains' way back."""

_ROOM = 2.0
"""A solve may take this many times as long as expected."""

_REROUTE = 0.5
"""The share of a first plan's time that a new route is expected to take."""

_FADING = 0.8
"""What is left of a slow solve's weight after the next."""

_LAG_FADING = 0.97
"""The same for gains that were slow to arrive. That comes and goes with the machine's load."""

_OPEN_STEPS = (3, 2, 1)
"""Of a hold, how many steps a re-plan allows a disturbance in, by turns. More leave room for the
next measurement to differ, and fewer suit a robot that stands close to a wall."""


class Lead:
    """Learns from the solves so far. Too short a lead wastes a solve; too long a lead costs ε."""

    def __init__(self, dt: float, paced: bool) -> None:
        self._dt, self._paced = dt, paced
        self._plan = self._replan = self._lag = 0.0
        # Early steps have the most left to plan, so the last mission's end says little about them.
        self._by_step: dict[int, float] = {}
        self._hold: object = None
        self._attempts = 0

    def planned(self, seconds: float) -> None:
        self._plan = seconds

    def replanned(self, step: int, seconds: float) -> None:
        self._replan = max(seconds, _FADING * self._replan)
        self._by_step[step] = max(seconds, _FADING * self._by_step.get(step, 0.0))

    def for_replan(self, step: int, lag: int, is_outdated: bool) -> int:
        """`lag`: the steps by which the last re-plan trailed, the network's delay included.

        A mission that `is_outdated` may need a new route, which the last re-plans did not.
        """
        self._lag = max(lag, _LAG_FADING * self._lag)
        expected = max(
            self._replan, self._by_step.get(step, 0.0), _REROUTE * self._plan * is_outdated
        )
        return max(self._steps(expected), 1 + round(self._lag))

    def calm_steps(self, hold: object, lead: int) -> int:
        """How much of the lead a re-plan for this hold is to take as undisturbed.

        A robot that holds has no feedback, so its tube grows all through the lead. Near a wall that
        leaves no law, and slow failures make the next lead longer still.
        """
        self._hold, self._attempts = hold, self._attempts + 1 if hold == self._hold else 0
        open_steps = _OPEN_STEPS[(self._attempts - 1) % len(_OPEN_STEPS)]
        return max(lead - open_steps, 0) if self._attempts else 0

    def for_handover(self) -> int:
        return self._steps(self._plan)

    def _steps(self, seconds: float) -> int:
        return 1 + math.floor((_ROOM * seconds + _TRANSPORT) / self._dt) if self._paced else 1
