"""Whole missions in one process."""

import json
import sys
from dataclasses import replace

import numpy as np
import pytest
from mission_cases import crawl, errand, homing

from resilient_control import InputError, load_problem, synthesize
from resilient_control.cli.main import main
from resilient_control.mission.settings import Trial
from resilient_control.mission.simulation.script import Script, load_script
from resilient_control.mission.simulation.simulate import simulate
from resilient_control.problem.files.reader import merge_problem, with_options

ROBOT = load_problem("robot")
LIMITED = merge_problem(ROBOT, "system: {input_limits: {vx: [-0.6, 0.6], vy: [-0.6, 0.6]}}")
DETOUR = crawl(
    dt=1.0,
    regions={
        "rock": {"box": {"x": [0.6, 1.2], "y": [-0.3, 0.3]}},
        "goal": {"box": {"x": [1.8, 2.4], "y": [-0.3, 0.3]}},
    },
    spec="G[0,5] !rock & F[3,5] goal",
    synthesis={"controller": "time-varying"},
)


def simulated(problem, **trial):
    return simulate(Script(problem, Trial(**trial)))


@pytest.mark.parametrize(
    ("problem", "missions"),
    [
        pytest.param(ROBOT, 350, id="linear"),
        pytest.param(with_options(LIMITED, controller="time-varying"), 550, id="time-varying"),
        pytest.param(DETOUR, 80, id="or"),
        pytest.param(load_problem("acc"), 20, id="nonlinear"),
    ],
)
def test_late_and_lost_gains_never_cost_a_mission_or_lower_epsilon(problem, missions):
    random, updates = np.random.default_rng(4), 0
    for seed, first in enumerate(range(0, missions, 50)):
        kind, episodes = ("corners", "uniform")[seed % 2], min(50, missions - first)
        outcome = simulate(
            Script(problem, Trial(kind, 1.0, episodes, seed)),
            delay=lambda: int(random.choice([0, 0, 0, 1, 1, 2, 4])),
            lose=lambda: random.random() < 0.2,
        )
        assert outcome.satisfied == len(outcome.verdicts) == episodes
        for verdict in outcome.verdicts:
            (mission,) = verdict.missions
            assert list(mission.epsilons) == sorted(mission.epsilons)
            assert mission.clipped == 0
        updates += outcome.gain_updates
    assert updates > missions / 5


def test_beyond_epsilon_online_meets_the_spec_more_often_than_fixed_gains():
    trial = {"disturbance": "corners", "scale": 1.5, "episodes": 60}
    fixed, online = (simulated(ROBOT, online=online, **trial) for online in (False, True))
    assert fixed.gain_updates == 0 < online.gain_updates
    assert online.satisfied > fixed.satisfied + 10


@pytest.mark.parametrize(("scale", "satisfied"), [(0.999, 1), (1.02, 0)])
def test_the_worst_case_breaks_the_spec_just_past_epsilon(scale, satisfied):
    outcome = simulated(ROBOT, disturbance="worst-case", scale=scale, online=False)
    assert outcome.satisfied == satisfied


@pytest.mark.parametrize("kind", ["none", "uniform", "corners", "worst-case"])
@pytest.mark.parametrize("controller", ["linear", "time-varying"])
def test_a_batch_drives_the_same_episodes_as_single_steps(kind, controller):
    trial = Trial(kind, scale=1.7, episodes=130, seed=3, online=False)
    script = Script(
        with_options(LIMITED, controller=controller), trial, gusts={1: np.full(2, 0.01)}
    )
    batch, steps = simulate(script), simulate(script, batch=False)
    assert (batch.satisfied, batch.epsilon) == (steps.satisfied, steps.epsilon)
    for one, other in zip(batch.verdicts, steps.verdicts, strict=True):
        assert (one.episode, one.satisfied) == (other.episode, other.satisfied)
        for key in ("states", "inputs", "epsilons", "disturbances"):
            np.testing.assert_allclose(
                getattr(one.missions[0], key), getattr(other.missions[0], key), atol=1e-12
            )


def test_an_unbounded_epsilon_makes_the_scale_the_size():
    system = {**crawl().document["system"], "input_limits": {}}
    problem = crawl(system=system, spec="arena", horizon=3)
    outcome = simulate(Script(problem, Trial("corners", scale=7.0)), homing())
    assert (outcome.satisfied, outcome.epsilon) == (1, np.inf)
    assert outcome.verdicts[0].observed_disturbance == pytest.approx(7.0)


@pytest.mark.parametrize("online", [True, False])
@pytest.mark.parametrize("name", ["moving_goal", "braking_lead"])
def test_the_shipped_spec_changes_are_accepted_and_met(name, online):
    script = load_script(name)
    outcome = simulate(replace(script, trial=replace(script.trial, episodes=2, online=online)))
    assert outcome.satisfied == 2
    assert [answer.accepted for answer in outcome.answers] == [True]
    for verdict in outcome.verdicts:
        assert [(m.revision, m.outcome) for m in verdict.missions] == [
            (0, "replaced"),
            (1, "completed"),
        ]


def test_a_spec_that_is_planned_slowly_still_takes_over():
    random, script = np.random.default_rng(5), load_script("moving_goal")
    script = replace(script, trial=replace(script.trial, episodes=20))
    outcome = simulate(script, delay=lambda: int(random.integers(0, 6)))
    assert outcome.satisfied == 20
    assert all(verdict.missions[-1].revision == 1 for verdict in outcome.verdicts)


def test_re_planning_recovers_from_a_gust_that_breaks_fixed_gains():
    script = load_script("gusty_robot")
    fixed = simulate(replace(script, trial=replace(script.trial, online=False)))
    assert (fixed.satisfied, simulate(script).satisfied) == (0, 1)
    assert fixed.verdicts[0].missions[0].epsilons[-1] == 0


@pytest.mark.parametrize(
    ("line", "key", "cause"),
    [
        ("episods: 3", "episods", "did you mean 'episodes'"),
        ("scale: -1", "scale", "from 0"),
        ("changes: {spec: X R9}", "changes.spec", "R9"),
        ("plant: {dt: 2}", "plant", "cannot change"),
        ("events: [{step: 1}]", "events[0]", "`gust`"),
        ("events: [{step: 6, gust: {x: 1}}]", "events[0].step", "last input"),
        ("events: [{step: 1, gust: {z: 1}}]", "events[0].gust.z", "unknown state"),
    ],
)
def test_a_fault_in_a_script_is_placed(tmp_path, line, key, cause):
    path = tmp_path / "run.yaml"
    path.write_text(f"problem: robot\n{line}\n")
    with pytest.raises(InputError) as raised:
        load_script(path)
    assert (raised.value.source, raised.value.line, raised.value.key) == (str(path), 2, key)
    assert cause in raised.value.cause


def test_a_script_that_names_no_problem_is_told_so(tmp_path):
    path = tmp_path / "run.yaml"
    path.write_text("events: [{step: 1, gust: {x: 0.1}}]")
    with pytest.raises(InputError, match="missing key `problem`"):
        load_script(path)


@pytest.mark.parametrize(
    ("words", "status", "expected"),
    [
        ("robot --episodes 3 --seed 1", 0, {"episodes": 3, "satisfied": 3}),
        ("robot --disturbance worst-case --scale 1.02 --no-online", 1, {"satisfied": 0}),
        ("robot --episodes 0", 2, {"key": "--episodes"}),
        ("robot --gains missing.json", 2, {"file": "missing.json"}),
    ],
)
def test_the_command_reports_in_json_and_its_status(capsys, words, status, expected):
    assert main(["simulate", *words.split(), "--json"]) == status
    assert expected.items() <= json.loads(capsys.readouterr().out).items()


def test_the_command_exits_1_without_a_controller(tmp_path, capsys):
    path = tmp_path / "far.json"
    far = merge_problem(errand(), "regions: {goal: {box: {x: [5, 6]}}}")
    path.write_text(json.dumps(far.document))
    assert main(["simulate", str(path), "--json"]) == 1
    assert json.loads(capsys.readouterr().out)["status"] == "infeasible"


def test_without_ros_simulate_works_and_run_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    assert main(["simulate", "robot"]) == 0
    assert main(["run", "robot"]) == 2
    assert "pip install '.[ros]'" in capsys.readouterr().err


def test_saved_gains_begin_each_episode_and_are_improved_online(tmp_path, capsys):
    path = tmp_path / "gains.json"
    saved = synthesize(ROBOT)
    saved.save(path)
    words = ["robot", "--gains", str(path), "--controller", "time-varying", "--episodes", "2"]
    assert main(["simulate", *words, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert [v["epsilon"] for v in report["verdicts"]] == pytest.approx([saved.epsilon] * 2)
    assert report["gain_updates"] > 0
