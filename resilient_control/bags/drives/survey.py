"""Hold any robot's bag against a problem: did it meet the formula, and how was it disturbed?"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...mission.monitor import disturbance_size, margin_so_far
from ...mission.safety.doubt import SURELY, read_through
from ...mission.safety.signals import is_lost
from ...problem.formula import Formula
from ...problem.language.names import quoted
from ...problem.model import Problem
from ...problem.monitor import holds
from ...problem.plant import Plant
from ...wiring.drive import Drive
from ...wiring.settings import Wiring
from ..files.reader import Bag
from .identification import MOST_STEPS, Figures, identify
from .steps import Reading, Step, Steps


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
        frame: the one that was judged, where the states name one.
        notes: what is amiss in the bag, and how it was read all the same.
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
    frame: str | None = None
    notes: tuple[str, ...] = ()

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


def survey(bag: Bag, problem: Problem, wiring: Wiring, reading: Reading) -> Survey:
    """Raises `InputError` where the bag holds too little to say, or mixes publishers or frames."""
    plant, steps = problem.plant, Steps(bag, problem.plant, wiring, reading)
    meter = _Meter(plant, steps.commands.drive if steps.commands else None)
    mission: list[Step] = []
    sizes: list[float] = []
    last, ending = None, None
    for last in steps:
        size = meter.measure(last)
        ending = ending or last.gap or _not_finite(last)
        if len(mission) <= problem.horizon and not ending:
            mission.append(last)
            sizes.append(size)
    notes = (*steps.notes, *_frame_notes(problem, steps.frame, reading))

    def error(cause: str) -> InputError:
        return bag.error("; ".join((cause, *steps.notes)))

    if last is None or not mission:
        raise error(ending or f"{steps.topic} ends before the start at {reading.start:g} s")
    unknown = np.full(plant.m, np.nan)
    result = Survey(
        problem,
        np.array([step.state for step in mission]),
        np.reshape([unknown if s.sent is None else s.sent for s in mission[1:]], (-1, plant.m)),
        tuple(sizes[1:]),
        last.time - mission[0].time,
        meter.count,
        meter.per_state if meter.count else None,
        meter.largest if meter.count else None,
        identify(plant, meter.longest, meter.drive),
        frame=steps.frame,
        notes=notes,
    )
    steps_seen = len(mission) - 1
    if problem.options.objective == "time" and problem.least_horizon <= steps_seen:
        # Such a mission may end as soon as it is met.
        sooner = replace(result, problem=problem.ending_at(steps_seen))
        result, problem = (sooner, sooner.problem) if sooner.satisfied else (result, problem)
    if len(mission) <= problem.horizon and not result.surely_broken:
        needed = f"{problem.horizon} steps of {plant.dt:g} s"
        cause = ending or f"the states end after {len(mission) - 1}"
        undecided = f"{steps.topic} cannot decide the formula, which needs {needed}: {cause}"
        if result.figures is None:
            raise error(undecided)
        return replace(result, undecided=undecided)
    if steps.commands and not (meter.count or steps.commands.gaps):
        raise error(f"no command on {steps.command_topic} covers a whole step of {steps.topic}")
    return result


class _Meter:
    """The disturbance at each step whose input is known.

    Attributes:
        count, per_state, largest: of those steps; see `Survey`.
        longest: the longest stretch of them without a gap.
    """

    def __init__(self, plant: Plant, drive: Drive | None) -> None:
        self._plant, self.drive = plant, drive
        self.count, self.per_state, self.largest = 0, np.zeros(plant.n), 0.0
        self.longest, self._stretch = list[Step](), list[Step]()
        self._in_flight: deque[tuple[Array, float]] = deque(maxlen=plant.delay + 1)
        self._before: Step | None = None

    def measure(self, step: Step) -> float:
        """Its size in the step that ends here, or NaN."""
        plant, before, self._before = self._plant, self._before, step
        if not before or step.sent is None or step.gap or _not_finite(step) or _not_finite(before):
            self._in_flight.clear()
            self._stretch = [step]
            return np.nan
        self._in_flight.append((step.sent, step.heading))
        if len(self._stretch) <= MOST_STEPS:
            self._stretch.append(step)
        self.longest = max(self.longest, self._stretch, key=len)
        if len(self._in_flight) <= plant.delay:
            return np.nan
        sent, heading = self._in_flight[0]
        acting = self.drive.turned(sent, np.array(step.heading - heading)) if self.drive else sent
        size = float(disturbance_size(plant, before.state, acting, step.state))
        with np.errstate(all="ignore"):
            error = np.abs(step.state - plant.dynamics.step(before.state, acting))
        self.per_state = np.maximum(self.per_state, np.fmin(error, np.inf))
        self.largest, self.count = max(self.largest, size), self.count + 1
        return size


def _frame_notes(problem: Problem, frame: str | None, reading: Reading) -> list[str]:
    has_map = any("map" in region for region in problem.document.get("regions", {}).values())
    if not has_map or not frame or frame == "map" or reading.frame:
        return []
    return [
        f"the problem has a map, but the states were judged in their own frame {quoted(frame)}; "
        "`--frame map` corrects them by the bag's transforms"
    ]


def _not_finite(step: Step) -> str | None:
    is_finite = np.isfinite(step.state).all()
    return None if is_finite else f"the state at {step.time:.6g} s is not finite"
