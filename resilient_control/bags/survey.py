"""Hold any robot's bag against a problem: did it meet the formula, and how was it disturbed?"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..mission.monitor import disturbance_size, margin_so_far
from ..problem.model import Problem
from ..problem.monitor import holds
from ..wiring.settings import Wiring
from .cdr import COMMAND_TYPES, STATE_TYPES
from .reader import Bag
from .steps import Step, read_steps


@dataclass(frozen=True, eq=False)
class Survey:
    """The formula is checked on the first N + 1 steps, and the disturbance measured on all.

    Attributes:
        states: x(0) … x(k), `(k + 1, n)`; k is below N only where the spec was lost by then.
        inputs, disturbances: `(k, m)` and k sizes, NaN where no command is known.
        seconds: from the first step to the bag's last.
        measured: at how many steps of the bag the disturbance could be measured.
        per_state: the largest |x(k+1) − f(x(k), u(k))| in each state's own unit, `(n,)`.
        observed_disturbance: the least ε that covers them all.
    """

    problem: Problem
    states: Array
    inputs: Array
    disturbances: tuple[float, ...]
    seconds: float
    measured: int
    per_state: Array | None
    observed_disturbance: float | None

    @property
    def margin(self) -> float:
        return margin_so_far(self.problem, self.states)

    @property
    def satisfied(self) -> bool:
        is_whole = len(self.states) > self.problem.horizon
        return is_whole and bool(holds(self.problem.judged, self.states))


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
    for step in read_steps(bag, plant, wiring, states, commands, start):
        fault = step.gap or _not_finite(step)
        size = np.nan
        if before and step.sent is not None and not (fault or _not_finite(before)):
            size = float(disturbance_size(plant, before.state, step.sent, step.state))
            with np.errstate(all="ignore"):
                error = np.abs(step.state - plant.dynamics.step(before.state, step.sent))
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
    )
    if len(mission) <= problem.horizon and result.margin >= 0:
        needed = f"{problem.horizon} steps of {plant.dt:g} s"
        cause = ending or f"the states end after {len(mission) - 1}"
        raise bag.error(f"{states} cannot decide the formula, which needs {needed}: {cause}")
    if commands and not measured:
        raise bag.error(f"no command on {commands} covers a whole step of {states}")
    return result


def _not_finite(step: Step) -> str | None:
    return (
        None if np.isfinite(step.state).all() else f"the state at {step.time:.6g} s is not finite"
    )
