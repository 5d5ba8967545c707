"""Each fault, against the real controller node over real DDS."""

import json
import math
import os
import signal
from dataclasses import replace

import pytest

pytest.importorskip("rclpy")

from mission_cases import START, crawl, homing
from ros_graph import Sensor, children, is_alive
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from resilient_control.laws.files.document import gains_to_text
from resilient_control.mission.planning.jobs import Plan
from resilient_control.ros import topics
from resilient_control.ros.solver_process import SolverProcess

FALLBACK = [0.0, -0.25]
HOMING = [0.1, 0.05]
PATIENT = 60
"""A state time-out that a loaded machine cannot reach, and an integer where a float is meant."""


class Rig:
    """A robot that stays at its start, on a mission that lasts longer than any test."""

    def __init__(self, graph, problem=None):
        self.graph = graph
        self.problem, self.saved = graph.folder / "problem.json", graph.folder / "gains.json"
        self.problem.write_text(json.dumps((problem or crawl(steps=200)).document))
        homing().save(self.saved)
        self.commands = graph.collect(JointState, "command", lambda m: list(m.position))
        self.epsilons = graph.collect(Float64, "resilience", lambda m: m.data, topics.latched(100))
        self.verdicts, self.snapshots = graph.documents("verdict"), graph.documents("mission")
        self.diagnostics = graph.diagnostics()
        self.sensor = Sensor(graph, START.tolist())

    def start_controller(self, **parameters):
        usual = {"state_timeout": PATIENT, "fallback": FALLBACK, "autostart": True}
        self.controller = self.graph.start("controller", problem=self.problem, **usual | parameters)

    def drive(self, **parameters):
        self.start_controller(gains=self.saved, **parameters)
        self.graph.until(lambda: HOMING in self.commands and self.diagnostics and self.snapshots)
        return self

    def expect_stop(self, cause):
        self.graph.until(lambda: self.verdicts and self.commands[-1] == FALLBACK)
        assert cause in self.verdicts[0]["reason"]
        self.graph.until(lambda: cause in self.diagnostics[-1]["message"])
        assert cause in self.controller.log.read_text()
        if self.controller.process.poll() is None and "SIG" not in cause:
            assert all(command == FALLBACK for command in self.graph.more(self.commands, 3))

    def expect_abort(self, cause):
        self.expect_stop(cause)
        assert self.verdicts[0]["satisfied"] is False
        self.graph.until(lambda: self.epsilons[-1:] == [0.0])

    def step(self):
        mission = self.snapshots[-1]["mission"] if self.snapshots else None
        return len(mission["states"]) - 1 if mission else -1


def test_a_stale_state(graph):
    rig = Rig(graph).drive(state_timeout=1.5)
    rig.sensor.timer.cancel()
    rig.expect_abort("stale")


def test_a_sensor_that_repeats_one_stamp_is_stale_too(graph):
    rig = Rig(graph).drive(state_timeout=1.5)
    rig.sensor.frozen = graph.node.get_clock().now().to_msg()
    rig.expect_abort("stale")


def test_a_state_that_is_not_finite(graph):
    rig = Rig(graph).drive()
    rig.sensor.state[0] = math.nan
    rig.expect_abort("not finite")
    assert rig.diagnostics[-1]["level"] == 2


def test_stop_and_start_again(graph):
    rig = Rig(graph).drive()
    assert not graph.call("start").success
    assert graph.call("stop").success
    rig.expect_abort("on request")
    assert graph.call("start").success
    graph.until(lambda: rig.commands[-1] == HOMING and rig.epsilons[-1] > 0)


def test_the_end_of_the_mission(graph):
    rig = Rig(graph, crawl(steps=3))
    rig.start_controller(gains=rig.saved)
    graph.until(lambda: rig.commands and rig.diagnostics)
    rig.expect_stop("ended")
    assert rig.verdicts[0]["satisfied"] is True
    # The robot never moved, so all of its first step of 0.05 was disturbance.
    report = rig.diagnostics[-1]
    assert float(report["epsilon_used"]) == pytest.approx(0.05 / rig.epsilons[0])
    assert (report["certificate_holds"], float(report["spec_margin"])) == ("true", 2.0)


def test_a_stamp_that_jumps_backwards(graph):
    rig = Rig(graph).drive()
    rig.sensor.offset = -100
    rig.expect_abort("backwards")


def test_sim_time_paces_the_mission_and_may_not_jump_backwards(graph):
    clock, now = graph.node.create_publisher(Clock, "/clock", topics.reliable()), Clock()
    now.clock.sec = 100
    graph.node.create_timer(0.02, lambda: clock.publish(now))
    rig = Rig(graph).drive(use_sim_time=True)
    graph.more(rig.diagnostics, 3)
    assert rig.step() == 0
    now.clock.nanosec = 500_000_000
    graph.until(lambda: rig.step() == 1)
    now.clock.sec = 1
    rig.expect_abort("backwards")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal(graph, number):
    rig = Rig(graph).drive()
    graph.until(lambda: rig.epsilons and graph.node.count_publishers("verdict"))
    rig.controller.process.send_signal(number)
    rig.expect_abort(number.name)
    assert rig.controller.process.wait(60) == 0


def test_commands_stay_within_the_limits_far_beyond_epsilon(graph):
    rig = Rig(graph).drive()
    rig.sensor.state = [1e6, -1e6]
    graph.until(lambda: [-1.0, 1.0] in rig.commands and rig.epsilons[-1:] == [0.0])
    graph.until(lambda: rig.diagnostics[-1]["certificate_holds"] == "false")
    assert max(abs(value) for command in rig.commands for value in command) == 1.0


def test_malformed_foreign_and_out_of_date_gains(graph):
    rig, send = Rig(graph).drive(), graph.sender("gains")
    snapshot = rig.snapshots[-1]
    graph.until(lambda: rig.step() >= 1)
    tag = {"id": "t", "origin": snapshot["origin"], "revision": 0, "session": snapshot["session"]}
    tag |= {"mission": 1, "step": 0, "takeover": 199, "basis": "saved"}
    other = replace(homing(), epsilon=9.0, guarantee="exact", fingerprint=snapshot["origin"])
    for text, cause in [
        ("{", "gains message"),
        (gains_to_text(replace(other, states=("h", "v"))), "[h, v]"),
        (gains_to_text(replace(other, mission={"id": 7})), "expected str"),
        (gains_to_text(replace(other, mission=tag | {"session": "x"})), "another controller"),
        (gains_to_text(replace(other, mission=tag | {"origin": "x"})), "another problem"),
        (gains_to_text(replace(other, mission=tag | {"takeover": 1})), "too late"),
        (gains_to_text(other), "not made for the running mission"),
    ]:
        send(text)
        graph.until(lambda cause=cause: cause in rig.diagnostics[-1].get("last_refusal", ""))
    assert (len(rig.epsilons), rig.commands[-1], rig.verdicts) == (1, HOMING, [])


def planned_rig(graph):
    rig = Rig(graph, crawl(steps=16, dt=4.0, synthesis={"controller": "time-varying"}))
    rig.synthesis = graph.start("synthesis", problem=rig.problem)
    rig.start_controller()
    graph.until(lambda: rig.step() >= 0 and rig.commands and rig.diagnostics)
    return rig


def test_a_malformed_spec_is_refused_and_one_with_no_controller_stops_the_robot(graph):
    rig, answers, send = planned_rig(graph), graph.documents("spec_answer"), graph.sender("spec")
    send("spec: G[0,4] nowhere")
    graph.until(lambda: answers)
    assert (answers[0]["accepted"], rig.verdicts) == (False, [])
    assert "nowhere" in answers[0]["reason"]
    send("spec: X (x >= 100)")
    rig.expect_abort("no controller")
    graph.until(lambda: len(answers) == 2)
    assert answers[1]["status"] == "infeasible"


def test_a_crashed_solver_is_replaced(graph):
    rig, answers = planned_rig(graph), graph.documents("spec_answer")
    (solver,) = children(rig.synthesis.process.pid)
    os.kill(solver, signal.SIGKILL)
    graph.until(lambda: set(children(rig.synthesis.process.pid)) - {solver})
    graph.sender("spec")("spec: G[0,3] arena")
    graph.until(lambda: answers)
    assert answers[0]["accepted"]
    assert answers[0]["epsilon"] > 0
    assert rig.verdicts == []


def test_a_restarted_controller_waits_for_start_and_begins_anew(graph):
    rig = planned_rig(graph)
    first = rig.snapshots[-1]["session"]
    rig.controller.process.kill()
    rig.sensor.state = [1.0, -1.0]
    rig.start_controller(autostart=False, fallback=[0, 0])
    graph.until(
        lambda: rig.snapshots[-1]["session"] != first and rig.diagnostics[-1]["phase"] == "idle"
    )
    assert rig.snapshots[-1]["mission"] is None
    graph.call("start")
    graph.until(lambda: rig.step() >= 0)
    assert rig.snapshots[-1]["mission"]["states"][0] == [1.0, -1.0]


def test_the_mission_outlives_the_synthesis_node_and_a_new_one_joins_it(graph):
    path = graph.folder / "problem.json"
    path.write_text(json.dumps(crawl(steps=4, synthesis={"controller": "time-varying"}).document))
    snapshots, verdicts = graph.documents("mission"), graph.documents("verdict")
    synthesis = graph.start("synthesis", problem=path)
    graph.start("controller", problem=path, autostart=True, state_timeout=PATIENT)
    graph.start("simulator", problem=path, episodes=1000, disturbance="corners")
    graph.until(lambda: snapshots and snapshots[-1]["phase"] == "running")
    (solver,) = children(synthesis.process.pid)
    synthesis.process.kill()
    graph.until(lambda: not is_alive(solver))
    assert graph.more(verdicts, 2)[1]["gain_updates"] == 0
    graph.start("synthesis", problem=path)
    graph.until(lambda: verdicts[-1]["gain_updates"] > 0)
    assert all(verdict["satisfied"] for verdict in verdicts)


def test_a_listener_that_lacks_the_start_of_a_long_mission_asks_for_it_and_gets_it(graph):
    rig = Rig(graph, crawl(steps=900, dt=0.5)).drive()
    graph.until(lambda: rig.snapshots[-1].get("follows"))
    # This synthesis node hears only what the test passes on.
    graph.start("synthesis", "-r", "mission:=passed_on", problem=rig.problem, online=False)
    send, seen = graph.sender("passed_on"), len(rig.snapshots)
    send(json.dumps(rig.snapshots[-1]))
    whole = graph.until(lambda: [s for s in rig.snapshots[seen:] if s["follows"] is None])[0]
    assert len(whole["mission"]["states"]) < 90  # When the next would have come unasked.
    send(json.dumps(whole))
    graph.until(lambda: rig.snapshots[-1]["heard"])


def test_an_abandoned_solve_is_not_called_a_dead_solver(graph):
    solver = SolverProcess(lambda: None)
    try:
        graph.until(lambda: solver.result() or solver.idle)
        os.kill(solver._process.pid, signal.SIGSTOP)  # So that it cannot answer first.
        solver.submit(Plan(crawl(), START))
        solver.abandon()
        assert "abandoned" in graph.until(solver.result).reason
    finally:
        solver.close()
