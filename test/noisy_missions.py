"""An owner's path on the MuJoCo base: record a drive, paste its figures, and run missions.

Controller and base are joined by hand, at the odometry's rate.
"""

import contextlib
import io
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from bag_cases import odometry, twist, write

from resilient_control import build_problem
from resilient_control.cli.main import main
from resilient_control.mission.control.controller import Controller
from resilient_control.mission.planning.jobs import Plan, solve
from resilient_control.mission.record import Verdict
from resilient_control.mission.settings import Trial
from resilient_control.mission.simulation.physics.body import PhysicalBase
from resilient_control.mission.simulation.script import Script
from resilient_control.problem.files.reader import merge_problem
from resilient_control.problem.monitor import holds
from resilient_control.wiring.drive import Drive, Steering

LOOKAHEAD, TICK = 0.1, 0.02
CRAWL = 0.01
"""A reversal takes the commanded forward speed from above this to below its negative, or back."""


def floor_of(dt, rock_y=0.0):
    return build_problem(
        system={
            "states": ["x", "y"],
            "inputs": ["vx", "vy"],
            "dt": dt,
            "ode": {"x": "vx", "y": "vy"},
            "input_limits": {"vx": [-0.15, 0.15], "vy": [-0.15, 0.15]},
            "body": {"radius": 0.105, "lookahead": LOOKAHEAD},
        },
        initial_state=[0, 0],
        regions={
            "floor": {"box": {"x": [-0.5, 3], "y": [-1.2, 1.2]}},
            "rock": {"box": {"x": [0.9, 1.2], "y": [rock_y - 0.15, rock_y + 0.15]}, "solid": True},
            "dock": {"box": {"x": [1.9, 2.5], "y": [-0.3, 0.3]}},
        },
        spec="always (floor and not rock) and eventually dock",
        horizon="30s",
        synthesis={"controller": "time-varying"},
    )


def base_of(problem, base, seed, heading=0.0):
    script = Script(problem, Trial(seed=seed), heading=heading, base=base)
    return PhysicalBase(script, ["x", "y"], LOOKAHEAD)


def record_drive(path, base, seed, seconds=40):
    """As with a joystick on an open floor: a new speed and turn every second or two."""
    random, messages, until = np.random.default_rng(seed), [], 0.0
    body = base_of(merge_problem(floor_of(0.1), {"spec": "always floor"}), base, seed)
    for tick in range(round(seconds / TICK)):
        time, pose = tick * TICK, body.sensed
        if time >= until and tick % 5 == 0:
            until += random.uniform(1, 2)
            forward, turn = random.choice([0.0, 0.1, 0.15]), random.choice([-0.6, 0.0, 0.6])
        place = pose.position.real, pose.position.imag, pose.heading
        messages.append((time, "/odom", odometry(time + 1, *place)))
        messages += [(time, "/cmd_vel", twist(forward, turn))] * (tick % 5 == 0)
        body.move(np.array([forward, 0, 0, 0, 0, turn]), 0)
    return write(path, messages)


def estimate(bag, problem):
    path = Path(f"{bag}.json")
    path.write_text(json.dumps(problem.document))
    words = "--command-topic /cmd_vel --drive differential --json"
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        main(["replay", str(bag), "--problem", str(path), *words.split()])
    return json.loads(printed.getvalue())["estimate"]


def plan(problem, base):
    """As the synthesis node does, from a measurement of the standing robot."""
    return solve(Plan(problem, base_of(problem, base, 10**6).measured, is_exact=False))


@dataclass
class Result:
    met: bool
    touched: bool
    voided: bool
    reversals: int
    verdict: Verdict


def drive(problem, gains, base, seed):
    """With these gains alone. None if they do not begin at the first sample.

    A law that was made without the noise drives on when its certificate is void. Others may hold.
    """
    body = base_of(problem, base, seed, heading=np.random.default_rng(seed).uniform(-0.7, 0.7))
    wheels = Drive(("vx", "vy"), differential=True, lookahead=LOOKAHEAD)
    steering = Steering(wheels, problem.plant.delay * problem.plant.dt)
    twists = problem.plant.is_noisy
    controller = Controller(problem, "c", online=False, autostart=True, saved=gains, twists=twists)
    truth, speeds, tick = [], [], 0
    while not tick or controller.mission:
        if tick % body.substeps == 0:
            truth.append(body.state)
        controller.observe(body.measured, tick * TICK)
        command = np.array(steering.twist(controller.input, body.sensed.heading, tick * TICK))
        speeds.append(command[0])
        body.move(command, 0)
        tick += 1
    for _ in range(50):  # It has to come to rest without harm, too.
        body.move(np.zeros(6), 0)
    verdict = next((news for news in controller.news() if isinstance(news, Verdict)), None)
    if verdict is None:
        return None
    record, ways = verdict.missions[0], np.sign([v for v in speeds if abs(v) > CRAWL])
    met = len(truth) == record.problem.horizon + 1 and holds(record.problem.judged, np.array(truth))
    reversals = int(np.count_nonzero(np.diff(ways)))
    return Result(bool(met), bool(body.contacts), not record.epsilons.all(), reversals, verdict)
