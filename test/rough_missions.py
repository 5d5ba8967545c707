"""Seeded missions on the MuJoCo base, with pushes, new obstacles, and slow or absent synthesis.

Controller, planner and base are joined by hand, at the odometry's rate, so that an event can fall
anywhere in a step. A solve takes a set number of simulated seconds, whatever this machine needs.
"""

import cmath
import json
import math
from dataclasses import dataclass, field

import numpy as np

from resilient_control import Gains, NoControllerError, load_problem, synthesize
from resilient_control.mission.control.controller import Controller
from resilient_control.mission.messages import Notice, Snapshot
from resilient_control.mission.planning.jobs import solve
from resilient_control.mission.planning.planner import Planner
from resilient_control.mission.record import Verdict
from resilient_control.mission.settings import Trial
from resilient_control.mission.simulation.physics.body import PhysicalBase
from resilient_control.mission.simulation.script import Script
from resilient_control.mission.updates import read_update
from resilient_control.problem.files.reader import merge_problem
from resilient_control.wiring.drive import Drive

LOOKAHEAD, TICK, TOP_SPEED = 0.1, 0.02, 0.25 * math.sqrt(2)
BRAKING = 0.4
"""Seconds after a push within which no controller could have stopped the base."""
ENOUGH = 0.02
"""The ε that a rescue needs: about what this base's lag and noise come to in a step."""


@dataclass
class Result:
    """`entered` and `driven` are the faults: into a forbidden region, and into the solid in it."""

    solve_seconds: float | None
    pushed: bool = False
    entered: bool = False
    driven: bool = False
    held: bool = False
    finished: bool = False
    docked: bool = False
    rescuable: bool = False
    reason: str = ""
    events: list = field(default_factory=list)


def box(center, half):
    return {"box": {a: [c - h, c + h] for a, c, h in zip("xy", center, half, strict=True)}}


def floor_of(rng):
    """The yard, with two rocks of random sizes and places."""
    rocks = {
        name: box([x + rng.uniform(-0.2, 0.2), rng.uniform(-0.6, 0.6)], rng.uniform(0.25, 0.4, 2))
        for name, x in (("rock", 1.1), ("stone", 2.2))
    }
    spec = "G (floor & !rock & !stone) & F dock"
    return merge_problem(load_problem("yard"), {"regions": rocks, "spec": spec})


class Trip:
    def __init__(self, seed, on_void="hold"):
        self.rng = rng = np.random.default_rng(seed)
        self.world = floor_of(rng)
        gains = synthesize(self.world)
        self.result = Result((0.3, 1.0, 2.5, None)[seed % 4])
        script = Script(self.world, Trial(seed=seed), heading=rng.uniform(-1, 1))
        self.base = PhysicalBase(script, ["x", "y"], LOOKAHEAD)
        self.drive = Drive(("vx", "vy"), differential=True, lookahead=LOOKAHEAD)
        self.controller = Controller(
            self.world, "c", autostart=True, saved=gains, on_void=on_void, twists=True
        )
        self.planner, self.solving = Planner(self.world, "p"), None
        self.time, self.last_push, self.was_inside = 0.0, -math.inf, False
        self.verdict, self.epsilon, self.snapshot = None, gains.epsilon, None
        self.plan = [(rng.uniform(1, 14), self.push)]
        if seed // 4 % 2:
            self.plan.append((rng.uniform(2, 14), self.announce))
        self.deadline = self.world.horizon * self.world.plant.dt

    def run(self):
        while self.verdict is None:
            self.tick()
        for _ in range(25):  # It has to come to rest without harm, too.
            self.tick()
        result = self.result
        result.reason = self.verdict.reason
        is_unharmed, last = not (result.pushed or result.driven), self.verdict.missions[-1]
        result.finished = self.verdict.satisfied and is_unharmed
        # A push over an obstacle's corner fails the verdict, whatever the robot does after it.
        has_arrived = self.world.regions["dock"].margin(last.states).max() >= 0
        result.docked = bool(is_unharmed and has_arrived and last.outcome == "completed")
        return result

    def tick(self):
        for due in [event for event in self.plan if event[0] <= self.time and not self.verdict]:
            self.plan.remove(due)
            due[1]()
        pose = self.base.sensed
        point = pose.position + cmath.rect(LOOKAHEAD, pose.heading)
        self.controller.observe(np.array([point.real, point.imag]), self.time)
        self.talk()
        self.base.move(np.array(self.drive.twist(self.controller.input, pose.heading)), 0)
        self.time += TICK
        self.judge()

    def talk(self):
        for news in self.controller.news():
            if isinstance(news, Snapshot):
                self.snapshot = news
                self.result.held |= bool(news.running and news.running.is_holding)
                self.planner.hear(news)
            elif isinstance(news, Verdict):
                self.verdict = news
        seconds = self.result.solve_seconds
        if self.solving and self.time >= self.solving[1]:
            self.planner.finish(self.solving[0], seconds)
            self.solving = None
        if seconds and not self.verdict and (job := self.planner.next_job()):
            self.solving = solve(job), self.time + seconds
        for news in self.planner.news():
            if isinstance(news, Gains):
                self.controller.receive(news)
            elif isinstance(news, Notice):
                self.controller.hear(news)

    def judge(self):
        """A region is entered once the true point is deeper in it than the odometry's error."""
        by_push = self.time - self.last_push <= BRAKING
        inside = self.clearance(self.base.state) < -0.005
        touched, self.base.contacts = bool(self.base.contacts), []
        self.result.pushed |= touched and by_push
        self.result.driven |= touched and not by_push
        self.result.entered |= inside and not (self.was_inside or by_push)
        self.was_inside = inside

    def clearance(self, point):
        solid = (r for name, r in self.world.regions.items() if name not in ("floor", "dock"))
        return min(-float(region.margin(point)) for region in solid)

    def push(self):
        angle, size = self.rng.uniform(0, math.tau), self.rng.uniform(2, 15) * self.epsilon
        way = np.array([math.cos(angle), math.sin(angle)])
        self.base.push(size * way / np.abs(way).max(), 0)
        self.last_push = self.time
        self.note(f"push of {size / self.epsilon:.1f} ε")

    def announce(self):
        """A crate on the way that the robot is going, which it would reach in 1 to 4 s."""
        speed = self.controller.input
        way = speed / norm if (norm := np.linalg.norm(speed)) else np.array([1.0, 0.0])
        gap = max(norm, 0.1) * self.rng.uniform(1, 4)
        center = self.base.state + way * (gap + 0.25 / np.abs(way).max())
        keep_clock = bool(self.rng.integers(2))
        spec = "G (floor & !rock & !stone & !crate) & F dock"
        change = {"regions": {"crate": box(center, [0.25, 0.25])}, "spec": spec}
        text = json.dumps(change | {"keep_clock": keep_clock})
        self.world = read_update(text, self.world).problem
        self.base.furnish(self.world)
        self.controller.announce(text)
        self.planner.update(text)
        if not keep_clock:
            self.deadline = self.time + self.world.horizon * self.world.plant.dt
        self.note(f"crate {gap:.2f} m ahead, keep_clock {keep_clock}")

    def note(self, event):
        """A rescue exists if a fresh plan from here does, with one solve's time less."""
        result, dt = self.result, self.world.plant.dt
        result.events.append(f"{self.time:.1f} s: {event}")
        is_first = len(result.events) == 1
        left = min(int((self.deadline - self.time - (result.solve_seconds or 0)) / dt), 50)
        if result.solve_seconds and (is_first or result.rescuable):
            rest = merge_problem(self.world, {"horizon": max(left, 1)}).starting_at(self.base.state)
            try:
                result.rescuable = synthesize(rest).epsilon >= ENOUGH
            except NoControllerError:
                result.rescuable = False
