"""The nodes at dt = 20 ms: `python bench/node_latency.py`.

First, how many re-plans arrive before the step at which they are to take over. Second, the time
from a state to its command while synthesis re-plans, beside a bare rclpy node that only echoes.
The two are asked in turn, so they meet the same load. Third, the same on an errand at its own dt:
`--errand FILE` names one, in place of the `office` of errands.py.
"""

from __future__ import annotations

import argparse
import gc
import signal
import sys
import time
from collections import deque
from typing import Any

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from errands import draw
from node_tools import probe, robot_file
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from resilient_control import load_problem
from resilient_control.cli.output import print_table
from resilient_control.ros import topics
from resilient_control.ros.starting.children import start_module
from resilient_control.ros.starting.description import hardware, simulation

DT = 0.02
FAST = {"system": {"dt": DT}}
TIME_VARYING = {**FAST, "synthesis": {"controller": "time-varying"}}
CASES = {
    "robot, linear": FAST,
    "robot, time-varying": TIME_VARYING,
    "robot, time-varying, 30 steps": {**TIME_VARYING, "spec": "X[2] R1 & G[4,30] R2 & G R3"},
}


def gains_in_time(changes: dict[str, Any], steps: int) -> list[object]:
    with probe() as watcher:
        problem = robot_file(watcher.folder, changes)
        episodes = steps // load_problem(problem).horizon
        verdicts: list[dict[str, Any]] = []
        replans: list[dict[str, Any]] = []
        reports: list[DiagnosticArray] = []
        watcher.listen("verdict", verdicts.append)
        watcher.listen("gains", lambda gains: gains["mission"]["basis"] and replans.append(gains))
        watcher.node.create_subscription(DiagnosticArray, "/diagnostics", reports.append, 10)
        for node in simulation({"problem": problem, "episodes": episodes}):
            watcher.start(node)
        watcher.until(lambda: len(verdicts) == episodes, 120 + 2 * DT * steps)
        watcher.wait(lambda: False, 1.5)  # For stragglers, and the diagnostics that count them.
    late = int(next(v.value for v in reports[-1].status[0].values if v.key == "late_gains"))
    leads = [gains["mission"]["takeover"] - gains["mission"]["step"] for gains in replans]
    return [
        f"{sum(verdict['satisfied'] for verdict in verdicts)} of {episodes}",
        len(replans),
        f"{1 - late / len(replans):.2%}",
        sum(verdict["gain_updates"] for verdict in verdicts),
        f"{np.median(leads):g}",
        f"{np.median([gains['seconds'] for gains in replans]) * 1e3:.1f}",
    ]


def echo() -> None:
    rclpy.init()
    node = rclpy.create_node("echo")
    publisher = node.create_publisher(JointState, "echo_out", topics.reliable())
    node.create_subscription(JointState, "echo_in", publisher.publish, topics.newest())
    rclpy.spin(node)


class Asker:
    """Times a state's round trip through one node."""

    def __init__(self, watcher: Any, out: str, back: str) -> None:
        self.seconds: list[float] = []
        self.answer: JointState | None = None
        self._watcher = watcher
        self._publisher = watcher.node.create_publisher(JointState, out, topics.newest())
        watcher.node.create_subscription(JointState, back, self._hear, topics.reliable())

    def ask(self, state: np.ndarray, patience: float) -> bool:
        message = JointState(name=["x", "y"], position=state.tolist())
        self.answer, began = None, time.perf_counter()
        self._publisher.publish(message)
        if answered := self._watcher.wait(lambda: self.answer, patience):
            self.seconds.append(self._heard_at - began)
        return answered

    def _hear(self, message: JointState) -> None:
        self.answer, self._heard_at = message, time.perf_counter()


def side_by_side(watcher: Any, arguments: dict[str, Any]) -> tuple[Asker, Asker]:
    for node in hardware(arguments, synthesis=True):
        watcher.start(node)
    twin = start_module("node_latency", ["--echo"], signal.SIGKILL, cwd=sys.path[0])
    watcher.stack.callback(twin.wait)
    watcher.stack.callback(twin.kill)
    return Asker(watcher, "state", "command"), Asker(watcher, "echo_in", "echo_out")


def latency(changes: dict[str, Any], steps: int) -> list[object]:
    with probe() as watcher:
        path = robot_file(watcher.folder, changes)
        problem = load_problem(path)
        arguments = {"problem": path, "autostart": True, "command_rate": 1, "state_timeout": 10}
        ours, bare = side_by_side(watcher, arguments)
        start = watcher.node.create_client(Trigger, "start")
        verdicts: list[dict[str, Any]] = []
        watcher.listen("verdict", verdicts.append)
        state = problem.initial_state
        watcher.until(lambda: bare.ask(state, 0.1))
        watcher.until(lambda: not ours.ask(state, 0.1) and verdicts, 30)  # A mission to warm up.
        ours.seconds.clear()
        bare.seconds.clear()
        gc.freeze()  # A full collection here would count as the nodes' latency.
        noise = np.random.default_rng(0)
        while len(ours.seconds) < steps:
            watcher.until(start.call_async(Trigger.Request()).done)
            state, timed = problem.initial_state, len(ours.seconds)
            # Step 0 is not timed: the robot is at rest, and may have to wait for its first plan.
            watcher.until(lambda x=state: ours.ask(x, DT) and any(ours.answer.position))
            del ours.seconds[timed:]
            due = time.monotonic() + DT
            while any(ours.answer.position):  # Until the fallback ends the mission.
                state = state + np.array(ours.answer.position) + noise.uniform(-0.03, 0.03, 2)
                for asker in (ours, bare):
                    watcher.wait(lambda: False, due - time.monotonic())
                    due += DT / 2
                    if not asker.ask(state, 5.0):
                        raise TimeoutError("a state got no answer")
    return compared(ours, bare)


def errand_latency(path: str | None, states_a_step: int, steps: int) -> list[object]:
    """The plant is an integrator, pushed by up to half of ε and measured with its noise."""
    with probe() as watcher:
        path = path or str(draw(watcher.folder, "office"))
        problem, random = load_problem(path), np.random.default_rng(0)
        plant, state, gains = problem.plant, problem.initial_state, []
        arguments = {"problem": path, "autostart": True, "command_rate": 1, "state_timeout": 10}
        ours, bare = side_by_side(watcher, arguments | {"on_void": "hold"})
        watcher.listen("gains", gains.append)
        watcher.until(lambda: bare.ask(state, 0.1))
        watcher.until(lambda: ours.ask(state, 0.1) and any(ours.answer.position))
        ours.seconds.clear()
        bare.seconds.clear()
        gc.freeze()
        period, push = plant.dt / states_a_step, gains[0]["epsilon"] / 2 / states_a_step
        in_flight, due = (
            deque([np.zeros(2)] * plant.delay * states_a_step),
            time.monotonic() + period,
        )
        for _ in range(min(steps, problem.horizon - 1) * states_a_step):
            in_flight.append(np.array(ours.answer.position))
            state = state + period * in_flight.popleft() + random.uniform(-push, push, 2)
            for asker in (ours, bare):
                watcher.wait(lambda: False, due - time.monotonic())
                due += period / 2
                if not asker.ask(state + plant.noise * random.uniform(-1, 1, 2), 5.0):
                    raise TimeoutError("a state got no answer")
    return [len(gains) - 1, *compared(ours, bare)]


def compared(ours: Asker, bare: Asker) -> list[object]:
    figures = np.percentile([ours.seconds, bare.seconds], [50, 99], axis=1).T * 1e3
    return [*(f"{ms:.2f}" for ms in figures.ravel()), f"{figures[0, 1] / figures[1, 1]:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=1500, help="per row")
    parser.add_argument("--only", choices=("gains", "latency", "errand"))
    parser.add_argument("--errand", metavar="FILE")
    parser.add_argument("--echo", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.echo:
        echo()
    if args.only in (None, "gains"):
        rows = [[name, *gains_in_time(case, args.steps)] for name, case in CASES.items()]
        header = ["", "satisfied", "re-plans", "in time", "adopted", "median lead", "solve, ms"]
        print_table(f"Gains in time at dt = {DT} s", rows, header)
    times = ["median", "p99", "echo median", "echo p99", "p99 ratio"]
    if args.only in (None, "latency"):
        rows = [[name, *latency(case, args.steps)] for name, case in CASES.items()]
        print_table("State in to command out, ms", rows, ["", *times])
    if args.only in (None, "errand"):
        rows = [[n, *errand_latency(args.errand, n, args.steps // (2 + n // 3))] for n in (1, 10)]
        print_table("The same on an errand", rows, ["states a step", "re-plans", *times])


if __name__ == "__main__":
    main()
