"""Controller and planner together, with every message passed by hand."""

from dataclasses import replace

import numpy as np
import pytest
from mission_cases import START, crawl, errand, homing
from mission_pair import Pair

from resilient_control import InputError, load_problem, synthesize
from resilient_control.laws.affine import LinearLaw
from resilient_control.laws.gains import Gains
from resilient_control.laws.loop import History, roll_out, satisfied
from resilient_control.mission.control.controller import Controller
from resilient_control.mission.control.health import ERROR, OK, WARNING, health
from resilient_control.mission.control.mission import Mission
from resilient_control.mission.control.phases import Phase
from resilient_control.mission.messages import Notice, Tag
from resilient_control.mission.planning.jobs import solve
from resilient_control.mission.planning.planner import Planner


def driving(problem=None, **options):
    pair = Pair(problem or errand(), **options)
    pair.begin()
    pair.step()
    return pair


def test_nothing_moves_before_start():
    pair = Pair(errand())
    pair.planner.observe(START)
    pair.talk()
    pair.controller.observe(START, 0.0)
    assert pair.gains
    assert pair.controller.mission is None
    assert not pair.controller.input.any()


@pytest.mark.parametrize("offset", [1e-3, 0.4])
def test_epsilon_holds_from_the_measured_start_and_not_the_planned_one(offset):
    problem = errand(dt=1.0, steps=3)
    pair = Pair(problem, online=False)
    pair.planner.observe(START)
    pair.talk()
    pair.state = START + offset
    pair.begin()
    mission = pair.controller.mission
    assert len(pair.gains) == (1 if offset < 0.01 else 2)
    corners = np.random.default_rng(0).choice([-1.0, 1.0], (2000, 3, 2))
    history = History(pair.state[None], pair.controller.input[None])
    assert mission.epsilon > 0.2
    assert satisfied(
        problem, roll_out(problem, mission.law, corners * mission.epsilon, history)
    ).all()


def test_a_noisy_sensor_still_gets_going():
    pair, noise = Pair(load_problem("robot"), autostart=True), np.random.default_rng(1)
    for sample in range(3):
        pair.controller.observe(pair.state + noise.normal(0, 0.005, 2), 0.02 * sample)
        pair.talk()
    assert pair.controller.mission.epsilon > 0.05


def test_a_false_claim_in_saved_gains_is_not_repeated():
    robot = load_problem("robot")
    gains = synthesize(robot)
    controller = Controller(robot, "c", autostart=True, saved=replace(gains, epsilon=5.0))
    controller.observe(robot.initial_state, 0.0)
    assert controller.mission.epsilon == pytest.approx(gains.epsilon, rel=1e-6)


def test_saved_gains_must_fit_the_problem_and_the_start():
    with pytest.raises(InputError, match="another plant"):
        Controller(crawl(), "c", saved=replace(homing(), fingerprint="0123"))
    controller = Controller(crawl(), "c", autostart=True, saved=homing())
    controller.observe(np.array([3.0, 0.0]), 0.0)
    assert controller.phase is Phase.HALTED
    assert "withstand no disturbance" in controller.journal.reason


@pytest.mark.parametrize(("fallback", "cause"), [([0.0], "each of"), ([0.0, 2.0], "outside")])
def test_a_fallback_must_be_a_permitted_input(fallback, cause):
    with pytest.raises(InputError, match=cause):
        Controller(crawl(), "c", fallback=np.array(fallback))


def test_after_a_fault_only_start_moves_the_robot_again():
    pair = driving(autostart=True, fallback=np.array([0.0, -0.1]))
    pair.controller.observe(np.array([np.nan, 0.0]), pair.time)
    pair.planner.update("regions: {goal: {box: {x: [0.4, 1.1]}}}")
    pair.talk()
    pair.step()
    assert pair.controller.input.tolist() == [0, -0.1]
    assert "not finite" in pair.verdicts[0].reason
    assert not pair.verdicts[0].satisfied
    assert health(pair.controller).level == ERROR
    pair.begin()
    assert pair.finish().satisfied


def test_the_monitor_reports_the_share_of_epsilon_used():
    pair = driving(online=False)
    epsilon = pair.controller.mission.epsilon
    pair.step([epsilon / 2, 0])
    report = health(pair.controller)
    assert (report.level, report.values["certificate_holds"]) == (OK, True)
    assert report.values["epsilon_used"] == pytest.approx(0.5)
    pair.step([0, -1.5 * epsilon])
    report = health(pair.controller)
    assert (report.level, report.values["epsilon"]) == (WARNING, 0)
    assert report.values["epsilon_used"] == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("spec: F[0,3] nowhere", "nowhere"),
        ("regions: [", "spec message"),
        ("system: {dt: 0.1}", "cannot change"),
    ],
)
def test_a_malformed_spec_is_refused_and_the_mission_goes_on(spec, cause):
    pair = driving()
    pair.planner.update(spec)
    pair.talk()
    (answer,) = pair.answers
    assert (answer.accepted, answer.status) == (False, "malformed")
    assert cause in answer.reason
    assert [mission.revision for mission in pair.finish().missions] == [0]


def test_a_spec_with_no_controller_stops_the_robot_and_is_not_kept():
    pair = driving()
    pair.planner.update("regions: {goal: {box: {x: [5, 6]}}}")
    pair.talk()
    assert not pair.answers[0].accepted
    assert not pair.controller.input.any()
    assert "no controller" in pair.verdicts[0].reason
    pair.begin()
    assert pair.finish().satisfied


def test_a_valid_spec_replaces_the_mission_at_the_next_step_even_with_a_lower_epsilon():
    pair = driving()
    before = pair.controller.mission.epsilon
    pair.planner.update("regions: {goal: {box: {x: [-0.6, -0.5]}}}")
    pair.planner.update("system: {input_limits: {vx: [-0.9, 0.9]}}")
    pair.talk()
    assert [answer.accepted for answer in pair.answers] == [True, True]
    assert 0 < pair.answers[0].epsilon < before
    pair.step([0.04, -0.04])
    begun_at, mission = pair.state, pair.controller.mission
    assert (mission.number, mission.step) == (2, 0)
    assert mission.adoptions[0].epsilon > 0.04
    verdict = pair.finish()
    old, new = verdict.missions
    assert verdict.satisfied
    assert (old.outcome, new.states[0].tolist()) == ("replaced", begun_at.tolist())
    assert -0.6 <= pair.state[0] <= -0.5
    assert np.abs(new.inputs[:, 0]).max() <= 0.9


def test_a_step_that_passes_while_a_spec_is_solved_does_not_put_off_its_takeover():
    pair = driving()
    pair.planner = Planner(pair.problem, "paced")
    pair.planner.hear(pair.snapshot)
    pair.planner.update("regions: {goal: {box: {x: [-1.1, -0.5]}}}")
    job = pair.planner.next_job()
    pair.step()
    pair.planner.finish(solve(job), 1.5 * pair.problem.plant.dt)
    pair.talk()
    pair.step()
    assert pair.controller.mission.revision == 1
    assert pair.finish().satisfied


def test_a_restarted_planner_takes_up_the_updated_mission():
    pair = driving()
    pair.planner.update("regions: {goal: {box: {x: [-1.1, -0.5]}}}")
    pair.talk()
    pair.step()
    pair.planner = Planner(pair.problem, "reborn", paced=False)
    pair.planner.hear(pair.snapshot)
    mission = pair.finish().missions[-1]
    assert mission.satisfied
    assert mission.revision == 1
    assert mission.adoptions[-1].gains.startswith("reborn")


def test_a_restarted_controller_refuses_the_latched_gains_of_its_predecessor():
    pair = driving()
    controller = Controller(pair.problem, "reborn", autostart=True)
    controller.receive(pair.gains[-1])
    controller.observe(pair.state, 0.0)
    assert controller.mission is None
    assert "another controller" in controller.requests.refusal


def test_gains_for_an_older_spec_or_another_problem_are_refused():
    pair = driving()
    pair.planner.update("regions: {goal: {box: {x: [-1.1, -0.5]}}}")
    pair.talk()
    pair.controller.receive(pair.gains[0])
    assert "revision 0" in pair.controller.requests.refusal
    stranger = Controller(crawl(), "c")
    stranger.receive(pair.gains[0])
    assert "another problem" in stranger.requests.refusal


def test_a_record_and_its_gains_replay_to_the_same_bits():
    pair, noise = driving(), np.random.default_rng(2)
    while pair.controller.mission:
        pair.step(noise.uniform(-0.05, 0.05, 2))
    record = pair.snapshot.mission
    by_id = {Tag.of(gains).id: gains for gains in pair.gains}
    first, *updates = record.adoptions
    mission = Mission(record.problem, by_id[first.gains].law, first, record.states[0])
    for step, state in enumerate(record.states[1:]):
        assert mission.act().tobytes() == record.inputs[step].tobytes()
        for gains in (by_id[update.gains] for update in updates if update.step == step):
            assert mission.offer(gains, Tag.of(gains)) is None
        mission.measure(state)
    assert updates
    assert mission.record("completed").epsilons.tolist() == record.epsilons.tolist()


def test_a_failure_that_the_running_mission_has_overtaken_does_not_stop_it():
    pair = driving()
    pair.controller.hear(Notice("n", "c", 1, 0, "not_found", "too slow", True, 1.0))
    assert pair.finish().satisfied


def test_a_law_that_overflows_stops_the_robot():
    steep = Gains(LinearLaw(-1e3 * np.eye(2), np.zeros(2)))
    controller = Controller(crawl(steps=2, spec="G[0,1] arena", horizon=2), "c", saved=steep)
    controller.start()
    controller.observe(START, 0.0)
    controller.observe(np.array([1e307, 0.0]), 0.5)
    assert (controller.journal.reason, controller.input.any()) == (
        "the law's input is not finite",
        False,
    )
