"""`resilient-control run`: the three nodes as processes."""

import json
import os
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("rclpy")

from mission_cases import errand
from ros_graph import children, descendants, is_alive
from std_msgs.msg import String

from resilient_control import assert_replays
from resilient_control.bags.files.reader import open_bag
from resilient_control.bags.missions.layout import read_layout
from resilient_control.cli.main import main
from resilient_control.mission.simulation.script import load_script
from resilient_control.mission.simulation.simulate import simulate
from resilient_control.problem.files.reader import merge_problem
from resilient_control.ros.starting.domain import free_domain, local_environment
from resilient_control.ros.starting.processes import run_simulation

PROGRAM = "import sys; from resilient_control.cli.main import main; sys.exit(main())"


def run(capfd, words):
    status = main(["run", *words.split(), "--json"])
    return status, json.loads(capfd.readouterr().out)


@pytest.mark.parametrize(("scale", "status"), [(0.999, 0), (1.02, 1)])
def test_the_worst_case_breaks_the_robot_just_past_epsilon(capfd, scale, status):
    ended, report = run(capfd, f"robot --disturbance worst-case --no-online --scale {scale}")
    assert (ended, report["satisfied"], report["gain_updates"]) == (status, 1 - status, 0)
    assert report["epsilon"] >= 0.0686


def test_the_cruise_control_completes(capfd):
    status, report = run(capfd, "acc --episodes 2 --verbose")
    assert (status, report["satisfied"]) == (0, 2)


@pytest.mark.parametrize(("name", "online"), [("robot", True), ("moving_goal", False)])
def test_lockstep_drives_the_very_episodes_that_simulate_does(name, online):
    changes = {"episodes": 5, "seed": 7, "online": online}
    script = load_script(name)
    expected = simulate(replace(script, trial=replace(script.trial, **changes)))
    with free_domain() as domain:
        arguments = {"problem": name, "lockstep": True, **changes}
        outcome = run_simulation(arguments, local_environment(domain))
    assert (outcome.satisfied, outcome.gain_updates) == (5, expected.gain_updates)
    for verdict, twin in zip(outcome.verdicts, expected.verdicts, strict=True):
        for mission, other in zip(verdict.missions, twin.missions, strict=True):
            np.testing.assert_array_equal(mission.states, other.states)


@pytest.mark.parametrize("drive", ["holonomic", "differential"])
def test_the_simulator_acts_as_a_base(capfd, tmp_path, drive):
    (tmp_path / "errand.json").write_text(json.dumps(errand().document))
    (tmp_path / "run.yaml").write_text("problem: errand.json\nheading: 2.5\ndisturbance: none\n")
    status, report = run(capfd, f"{tmp_path / 'run.yaml'} --drive {drive} --namespace robot/one")
    assert status == 0
    disturbance = report["verdicts"][0]["observed_disturbance"]
    assert disturbance < 1e-9 if drive == "holonomic" else 0 < disturbance < 0.03


def test_a_late_noisy_base_is_timed_by_the_parameters_and_replays(capfd, tmp_path):
    system = {"noise": 0.02, "delay": 1, "body": {"radius": 0.1, "lookahead": 0.3}}
    spec = {"spec": "G arena & F goal", "horizon": 20}
    path, bag = tmp_path / "errand.json", tmp_path / "bag"
    path.write_text(json.dumps(merge_problem(errand(), {"system": system, **spec}).document))
    words = "--epsilon 0.02 --objective time --drive differential --disturbance corners --scale 0.5"
    status, report = run(capfd, f"{path} {words} --record {bag}")
    assert (status, report["gain_updates"]) == (0, 0) and report["epsilon"] >= 0.02
    [record] = assert_replays(bag).outcome.verdicts[0].missions
    assert record.step < record.stated_horizon == 20 and record.epsilons.all()
    with open_bag(bag) as opened:
        assert read_layout(opened).wiring.lookahead == 0.3


@pytest.mark.parametrize("is_known", [True, False])
def test_a_physical_base_goes_round_what_it_knows_and_is_blocked_by_the_rest(
    capfd, tmp_path, is_known
):
    pytest.importorskip("mujoco")
    wall = {"box": {"x": [0.5, 1.0], "y": [-0.6, 0.4]}}
    changes = {"regions": {"rock": wall, "dock": {"box": {"x": [1.3, 1.9]}}}, "horizon": 24}
    script = {"problem": "yard", "changes": changes, "disturbance": "none", "online": False}
    if not is_known:
        changes["spec"], script["base"] = "G floor & F dock", {"solids": ["rock"]}
    (tmp_path / "run.json").write_text(json.dumps(script))
    status, report = run(capfd, f"{tmp_path / 'run.json'} --physics")
    (verdict,) = report["verdicts"]
    assert (status, "blocked" in verdict["reason"]) == (not is_known, not is_known)
    assert {contact["obstacle"] for contact in verdict.get("contacts", [])} == (
        set() if is_known else {"rock"}
    )


def test_no_controller_is_status_1_and_bad_wiring_is_status_2(capfd, tmp_path):
    path = tmp_path / "far.json"
    far = merge_problem(errand(), "regions: {goal: {box: {x: [5, 6]}}}")
    path.write_text(json.dumps(far.document))
    status, report = run(capfd, str(path))
    assert (status, report["status"]) == (1, "infeasible")
    status, report = run(capfd, "acc --drive holonomic")
    assert (status, report["status"]) == (2, "bad_input")


@pytest.mark.parametrize(
    ("victim", "number", "status"),
    [("run", signal.SIGINT, 130), ("run", signal.SIGKILL, -9), ("node", signal.SIGKILL, 1)],
)
def test_no_process_is_left_behind(graph, monkeypatch, victim, number, status):
    monkeypatch.setenv("TMPDIR", str(graph.folder))
    verdicts = graph.documents("verdict")
    words = ["run", "robot", "--episodes", "1000000", "--no-online"]
    with subprocess.Popen(
        [sys.executable, "-c", PROGRAM, *words], stderr=subprocess.PIPE
    ) as process:
        try:
            graph.until(lambda: verdicts)
            family = descendants(process.pid)
            os.kill(process.pid if victim == "run" else children(process.pid)[0], number)
            errors = process.communicate(timeout=60)[1].decode()
        finally:
            process.kill()
    assert (len(family), process.returncode) == (4, status)
    assert "Traceback" not in errors
    assert ("node ended with status -9" in errors) == (victim == "node")
    graph.until(lambda: not any(map(is_alive, family)))


def test_a_scripted_spec_reaches_a_synthesis_node_that_starts_last(graph):
    path = graph.folder / "run.yaml"
    path.write_text(
        "problem: moving.json\nscale: 0.1\nevents: [{step: 0, spec: {spec: 'G[0,2] arena'}}]\n"
    )
    (graph.folder / "moving.json").write_text(json.dumps(errand().document))
    graph.collect(String, "spec")
    verdicts, snapshots = graph.documents("verdict"), graph.documents("mission")
    graph.start("simulator", problem=path)
    graph.start("controller", problem=path, autostart=True, state_timeout=60)
    graph.until(lambda: snapshots and graph.node.count_publishers("spec"))
    graph.more(graph.diagnostics(), 3)
    assert all(snapshot["sample"] is None for snapshot in snapshots)
    graph.start("synthesis", problem=path)
    graph.until(lambda: verdicts)
    assert verdicts[0]["satisfied"]
    assert [mission["revision"] for mission in verdicts[0]["missions"]] == [0, 1]
