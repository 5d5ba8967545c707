"""The command line's frame, and `init`, `synth` and `verify`."""

import json
import os
import subprocess
import sys
from dataclasses import fields

import numpy as np
import pytest

import resilient_control
from resilient_control import load_gains, load_problem
from resilient_control.cli import synth
from resilient_control.cli.arguments import problem_from
from resilient_control.cli.main import build_parser, main
from resilient_control.digits import epsilon_text
from resilient_control.problem.options import Options

# Feedback can cancel each disturbance but the last, so ε is half the goal's width.
LINE = """\
name: '[bold]line[/oops] :smile:'
system: {states: [x], inputs: [u], dt: 1, A: 1, B: 1}
initial_state: [0]
regions: {goal: {box: {x: [1, 2]}}}
spec: X[2] goal
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "line.yaml").write_text(LINE)
    return tmp_path


@pytest.fixture
def ask(capfd):
    def ask(*words):
        status = main([*words, "--json"])
        return status, json.loads(capfd.readouterr().out, parse_constant=pytest.fail)

    return ask


def test_synth_saves_gains_that_verify_confirms(ask):
    status, found = ask("synth", "line.yaml", "--controller", "time-varying", "--out", "g.json")
    assert (status, found["status"], found["guarantee"]) == (0, "ok", "exact")
    assert found["epsilon"] == pytest.approx(0.5, rel=1e-4)
    assert found["upper_bound"] >= found["epsilon"] == load_gains("g.json").epsilon
    status, checked = ask("verify", "line.yaml", "g.json")
    assert (status, checked["epsilon"]) == (0, pytest.approx(found["epsilon"]))


def test_synth_reports_the_risk_of_scenarios(ask):
    status, found = ask("synth", "line.yaml", "--method", "scenario", "--scenarios", "50")
    assert (status, found["guarantee"], found["scenarios"]) == (0, "probabilistic", 50)
    assert 0 < found["risk_bound"] < 1 <= found["complexity"]


def test_no_controller_is_exit_1_and_no_file(ask, folder):
    (folder / "line.yaml").write_text(LINE.replace("X[2] goal", "X[2] goal & G x <= 0.5"))
    status, report = ask("synth", "line.yaml", "--out", "g.json")
    assert (status, report["status"], report["epsilon"]) == (1, "infeasible", 0)
    assert {"guarantee", "upper_bound", "seconds", "reason"} <= set(report)
    assert not (folder / "g.json").exists()


def test_unbounded_is_null(ask, folder):
    (folder / "line.yaml").write_text(LINE.replace("X[2] goal", "X[2] true"))
    status, report = ask("synth", "line.yaml")
    assert (status, report["status"], report["epsilon"]) == (0, "unbounded", None)


def test_verify_gives_the_disturbance_that_breaks_hand_written_gains(ask, folder):
    (folder / "g.yaml").write_text("epsilon: 9\nlaw: {kind: linear, gain: [[0]], offset: [0.7]}")
    status, report = ask("verify", "line.yaml", "g.yaml")
    assert (status, report["epsilon"]) == (0, pytest.approx(0.2))
    assert 1.4 + np.sum(report["disturbance"]) < 1
    assert np.abs(report["disturbance"]).max() == pytest.approx(0.2, rel=1e-3)


def test_verify_fails_gains_that_withstand_nothing(ask, folder):
    (folder / "g.yaml").write_text("law: {kind: linear, gain: [[0]]}")
    status, report = ask("verify", "line.yaml", "g.yaml")
    assert (status, report["status"], report["epsilon"]) == (1, "broken", 0)
    status, report = ask("verify", "robot", "g.yaml")
    assert (status, report["file"], report["key"]) == (2, "g.yaml", "law")


def test_names_stay_plain_text_in_tables(capfd, folder):
    (folder / "g.yaml").write_text("law: {kind: linear, gain: [[-1]], offset: [1.5]}")
    assert main(["verify", "line.yaml", "g.yaml"]) == 0
    assert "[bold]line[/oops] :smile:" in capfd.readouterr().out


def test_a_printed_epsilon_errs_on_the_safe_side():
    assert (epsilon_text(0.27499999), epsilon_text(0.275)) == ("0.274999", "0.275")
    assert epsilon_text(0.27500001, round_up=True) == "0.275001"


def test_init_writes_a_problem_that_has_a_controller(ask, folder):
    assert ask("init")[0] == 0
    assert ask("synth", "problem.yaml")[1]["epsilon"] > 0.01
    (folder / "problem.yaml").write_text("mine")
    assert (ask("init")[0], (folder / "problem.yaml").read_text()) == (2, "mine")


def test_the_commented_keys_of_init_are_valid(ask, folder):
    ask("init")
    path = folder / "problem.yaml"
    text, options = path.read_text(encoding="utf-8"), load_problem(path).options
    for key in ("near", "slow", *(option.name for option in fields(Options)[1:])):
        assert f"# {key}:" in text
        text = text.replace(f"# {key}:", f"{key}:")
    path.write_text(text, encoding="utf-8")
    assert load_problem(path).options == options


def test_flags_override_the_file_and_idle_ones_are_noted(capfd):
    words = ["synth", "long-horizon", "--time-limit", "2", "--clear-segments", "--degree", "3.0"]
    options = problem_from(build_parser().parse_args(words)).options
    assert options == Options("time-varying", degree=3, time_limit=2, clear_segments=True)
    assert "`degree` has no effect" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ([], "COMMAND"),
        (["synth"], "PROBLEM"),
        (["synth", "robot", "--fast"], "--fast"),
        (["synth", "nowhere.yaml"], "nowhere.yaml: no such file"),
        (["synth", "robot", "--time-limit", "-1"], "--time-limit: expected a number above 0"),
        (["synth", "robot", "--controller", "liner"], "did you mean 'linear'"),
        (["synth", "robot", "--out", "no/where.json"], "folder does not exist"),
        (["synth", "line.yaml", "--out", "./line.yaml"], "this command's input"),
        (["verify", "robot", "line.yaml"], "line.yaml:1: name: unknown key"),
        (["init", "no/where.yaml"], "cannot be written"),
    ],
)
def test_bad_input_is_exit_2(ask, words, reason):
    status, report = ask(*words)
    assert (status, report["status"]) == (2, "bad_input")
    assert reason in report["reason"]


@pytest.mark.parametrize(("error", "expected"), [(KeyboardInterrupt, 130), (ZeroDivisionError, 70)])
def test_no_traceback(monkeypatch, capfd, error, expected):
    def run(args):
        raise error

    monkeypatch.delenv("RESILIENT_CONTROL_TRACEBACK", raising=False)
    monkeypatch.setattr(synth, "run", run)
    assert main(["synth", "robot"]) == expected
    assert len(capfd.readouterr().err.splitlines()) == 1


def test_a_bad_option_is_refused_before_a_solver_is_imported():
    root = os.path.dirname(os.path.dirname(resilient_control.__file__))
    done = subprocess.run(
        [sys.executable, "-m", "resilient_control", "synth", "robot", "--degree", "0"],
        capture_output=True,
        text=True,
        cwd=root,
        env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"},
    )
    imported = {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert (done.returncode, "resilient_control" in imported) == (2, True)
    assert imported.isdisjoint({"scipy", "casadi", "highspy", "pyomo", "rclpy"})


def test_the_package_exports_what_it_lists():
    for name in resilient_control.__all__:
        assert getattr(resilient_control, name).__name__ == name
    assert not hasattr(resilient_control, "nothing")
