"""Hold any robot's bag against a problem: did it meet the formula, and how was it disturbed?"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...mission.monitor import disturbance_size, margin_so_far
from ...mission.safety.doubt import SURELY, read_through
from ...mission.safety.signals import is_lost
from ...problem.formula import Formula
from ...problem.model import Problem
from ...problem.monitor import holds
from ...wiring.settings import Wiring
from ..files.cdr import COMMAND_TYPES, STATE_TYPES
from ..files.reader import Bag
from .commands import drive_of
from .identification import MOST_STEPS, Figures, identify
from .steps import Step, read_steps


@dataclass(frozen=True, eq=False)
class Survey:
    """The formula is checked on the first N + 1 steps, and the disturbance measured on all.

    Attributes:
        states: x(0) … x(k), `(k + 1, n)`; k is below N where the spec was lost, or is undecided.
        inputs, disturbances: `(k, m)` and k sizes, NaN where no command is known.
        seconds: from the first step to the bag's last.
        measured: at how many steps of the bag the disturbance could be measured.
        per_state: the largest |x(k+1) − f(x(k), u(k))| in each state's own unit, `(n,)`.
        observed_disturbance: the least ε that covers them all. Both take the problem's delay
            into account, and neither its noise.
        figures: those of the longest stretch without a gap, if that is long enough.
        undecided: why the bag cannot decide the formula, if it cannot.
    """

    problem: Problem
    states: Array
    inputs: Array
    disturbances: tuple[float, ...]
    seconds: float
    measured: int
    per_state: Array | None
    observed_disturbance: float | None
    figures: Figures | None = None
    undecided: str | None = None

    @property
    def margin(self) -> float:
        return margin_so_far(self.problem, self.states)

    @property
    def satisfied(self) -> bool:
        return self._meets(self.problem.judged)

    @property
    def surely_satisfied(self) -> bool:
        return self._meets(read_through(self.problem.judged, self.problem.plant.noise, SURELY))

    @property
    def surely_broken(self) -> bool:
        if self.problem.plant.is_noisy:
            return is_lost(self.problem, self.states)
        return not self.satisfied if len(self.states) > self.problem.horizon else self.margin < 0

    def _meets(self, formula: Formula) -> bool:
        return len(self.states) > self.problem.horizon and bool(holds(formula, self.states))


def survey(
    bag: Bag,
    problem: Problem,
    wiring: Wiring,
    state_topic: str | None = None,
    command_topic: str | None = None,
    start: float = 0.0,
) -> Survey:
    """Raises `InputError` where the bag holds too little to say."""
    plant, states = problem.plant, bag.find(state_topic, STATE_TYPES)
    commands = bag.find(command_topic, COMMAND_TYPES) if command_topic else None
    if commands == states:
        raise bag.error(f"{states} cannot be both the states and the commands")
    mission: list[Step] = []
    sizes: list[float] = []
    per_state, largest, measured = np.zeros(plant.n), 0.0, 0
    before, ending = None, None
    drive = drive_of(
        bag, commands, replace(wiring, state_type=STATE_TYPES[bag.topics[states]]), plant
    )
    in_flight: deque[tuple[Array, float]] = deque(maxlen=plant.delay + 1)
    longest, stretch = list[Step](), list[Step]()
    for step in read_steps(bag, plant, wiring, states, commands, start):
        fault = step.gap or _not_finite(step)
        size = np.nan
        if before and step.sent is not None and not (fault or _not_finite(before)):
            in_flight.append((step.sent, step.heading))
            stretch += [step] * (len(stretch) <= MOST_STEPS)
            longest = max(longest, stretch, key=len)
        else:
            in_flight.clear()
            stretch = [step]
        if before and len(in_flight) > plant.delay:
            sent, heading = in_flight[0]
            acting = drive.turned(sent, np.array(step.heading - heading)) if drive else sent
            size = float(disturbance_size(plant, before.state, acting, step.state))
            with np.errstate(all="ignore"):
                error = np.abs(step.state - plant.dynamics.step(before.state, acting))
            per_state = np.maximum(per_state, np.fmin(error, np.inf))
            largest, measured = max(largest, size), measured + 1
        ending = ending or fault
        if len(mission) <= problem.horizon and not ending:
            mission.append(step)
            sizes.append(size)
        before = step
    if before is None or not mission:
        raise bag.error(ending or f"{states} ends before the start at {start:g} s")
    unknown = np.full(plant.m, np.nan)
    result = Survey(
        problem,
        np.array([step.state for step in mission]),
        np.reshape([unknown if s.sent is None else s.sent for s in mission[1:]], (-1, plant.m)),
        tuple(sizes[1:]),
        before.time - mission[0].time,
        measured,
        per_state if measured else None,
        largest if measured else None,
        identify(plant, longest, drive),
    )
    if len(mission) <= problem.horizon and not result.surely_broken:
        needed = f"{problem.horizon} steps of {plant.dt:g} s"
        cause = ending or f"the states end after {len(mission) - 1}"
        undecided = f"{states} cannot decide the formula, which needs {needed}: {cause}"
        if result.figures is None:
            raise bag.error(undecided)
        return replace(result, undecided=undecided)
    if commands and not measured:
        raise bag.error(f"no command on {commands} covers a whole step of {states}")
    return result


def _not_finite(step: Step) -> str | None:
    return (
        None if np.isfinite(step.state).all() else f"the state at {step.time:.6g} s is not finite"
    )
