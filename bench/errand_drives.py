"""The shipped errand on the MuJoCo base, with drifting odometry and a noisy localizer.

`python bench/errand_drives.py`. Controller, planner and base run in one process, at the odometry's
rate, and a solve takes as long in the simulation as it took the processor.
"""

import argparse
import time
from dataclasses import replace

import numpy as np

from resilient_control import Gains
from resilient_control.cli.output import print_table
from resilient_control.mission.control.controller import Controller
from resilient_control.mission.messages import Notice, Snapshot
from resilient_control.mission.planning.jobs import solve
from resilient_control.mission.planning.planner import Planner
from resilient_control.mission.record import Verdict
from resilient_control.mission.settings import Trial
from resilient_control.mission.simulation.physics.body import PhysicalBase
from resilient_control.mission.simulation.script import load_script
from resilient_control.mission.simulation.surroundings import occupancy_with, with_blocks
from resilient_control.problem.monitor import holds
from resilient_control.ros import conversion
from resilient_control.wiring.drive import Drive, Steering
from resilient_control.wiring.frames import Localization
from resilient_control.wiring.sensing import OdometryReader

SCRIPT = load_script("blocked_errand")
PROBLEM = SCRIPT.problem
LOOKAHEAD = PROBLEM.plant.body.lookahead
TICK, TICKS_A_POSE, TICKS_TO_REST = 0.02, 10, 50


class Trip:
    def __init__(self, seed: int, is_blocked: bool) -> None:
        random = np.random.default_rng(seed)
        script = replace(SCRIPT, trial=Trial(seed=seed), heading=random.uniform(-np.pi, np.pi))
        self.base = PhysicalBase(script, ["x", "y"], LOOKAHEAD)
        self.reader = OdometryReader(("x", "y"), lookahead=LOOKAHEAD)
        self.localization = Localization("map", 1.0)
        wheels = Drive(("vx", "vy"), differential=True, lookahead=LOOKAHEAD)
        self.steering = Steering(wheels, PROBLEM.plant.delay * PROBLEM.plant.dt)
        self.controller = Controller(PROBLEM, "c", autostart=True, twists=True)
        self.planner, self.solving = Planner(PROBLEM, "p"), None
        self.blocked_at = int(random.integers(500, 2000)) if is_blocked else -1
        self.truth, self.corrections, self.verdict, self.world = [], [], None, PROBLEM

    def run(self) -> dict[str, float]:
        tick = 0
        while not self.verdict:
            self.tick(tick := tick + 1)
        for _ in range(TICKS_TO_REST):
            self.base.move(np.zeros(6), 0)
        (record,) = self.verdict.missions
        judged = self.world.ending_at(len(self.truth) - 1).judged
        first, last = self.corrections[0], self.corrections[-1]
        believed = first.moved(last.inverse.moved(self.base.position))
        return {
            "met": record.outcome == "completed" and bool(holds(judged, np.array(self.truth))),
            "touched": bool(self.base.contacts),
            "voided": not record.epsilons.all(),
            "seconds": record.step * PROBLEM.plant.dt,
            "drift": abs(believed - self.base.position),
        }

    def tick(self, tick: int) -> None:
        now, base, controller = tick * TICK, self.base, self.controller
        stamp, steps = conversion.to_stamp(now), controller.requests.steps
        if tick == self.blocked_at:
            (blocks,) = SCRIPT.blocks.values()
            self.world = with_blocks(PROBLEM, blocks)
            base.furnish(self.world)
            controller.see(occupancy_with(PROBLEM, blocks))
        if tick % TICKS_A_POSE == 1:
            self.localization.take_pose(conversion.localized(base.sensed, stamp, "map"))
        odometry = conversion.odometry(base.odometry, stamp)
        self.localization.take_odometry(odometry, None, now)
        self.reader.correction = self.localization.correction
        self.corrections.append(self.reader.correction)
        controller.observe(self.reader.read(odometry), now, self.localization.fault)
        if controller.requests.steps > steps or (controller.mission and not self.truth):
            self.truth.append(base.state)
        self.talk(now)
        base.move(np.array(self.steering.twist(controller.input, self.reader.heading, now)), 0)

    def talk(self, now: float) -> None:
        for news in self.controller.news():
            if isinstance(news, Snapshot):
                self.planner.hear(news)
            elif isinstance(news, Verdict):
                self.verdict = news
        if self.solving and now >= self.solving[2]:
            self.planner.finish(*self.solving[:2])
            self.solving = None
        if not self.verdict and (job := self.planner.next_job()):
            began = time.process_time()
            result, seconds = solve(job), time.process_time() - began
            self.solving = result, seconds, now + seconds
        for news in self.planner.news():
            if isinstance(news, Gains):
                self.controller.receive(news)
            elif isinstance(news, Notice):
                self.controller.hear(news)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drives", type=int, default=20, help="a quarter as many are blocked")
    count = parser.parse_args().drives
    rows = []
    for name, seeds in (("as mapped", range(count)), ("with a trolley", range(count // 4))):
        results = [Trip(seed, name != "as mapped").run() for seed in seeds]
        counts = (sum(x[key] for x in results) for key in ("met", "touched", "voided"))
        seconds, drift = (np.median([x[key] for x in results]) for key in ("seconds", "drift"))
        rows.append([name, len(results), *counts, f"{seconds:.0f} s", f"{drift:.2f} m"])
    header = ["floor", "drives", "truly met", "contacts", "voided", "took", "odometry off by"]
    print_table("The errand in MuJoCo", rows, header)


if __name__ == "__main__":
    main()
