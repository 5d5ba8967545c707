"""Online, ε is 0 whenever nothing is promised, and no claim is believed unchecked."""

import math
from dataclasses import replace

import numpy as np
import pytest
from mission_cases import START, crawl, errand, homing
from mission_pair import Pair

from resilient_control import build_problem, load_problem, synthesize
from resilient_control.certify.attacks.adversary import Adversary
from resilient_control.certify.attacks.attack import worst_disturbance
from resilient_control.laws.affine import LinearLaw
from resilient_control.laws.gains import Gains
from resilient_control.laws.loop import History
from resilient_control.mission.control.controller import Controller
from resilient_control.mission.control.health import health
from resilient_control.mission.control.phases import Phase
from resilient_control.mission.messages import Tag
from resilient_control.mission.safety import audit
from resilient_control.mission.safety.prospect import Prospect
from resilient_control.mission.safety.signals import is_lost
from resilient_control.mission.settings import Trial
from resilient_control.mission.simulation.script import Script
from resilient_control.mission.simulation.simulate import simulate

RUNAWAY = LinearLaw(np.zeros((2, 2)), np.ones(2))
MODES = pytest.mark.parametrize(("online", "batch"), [(True, False), (False, False), (False, True)])


def sampled(problem, epsilon, law=None, risk_bound=0.99):
    claims = {"initial_state": START, "fingerprint": problem.fingerprint, "risk_bound": risk_bound}
    return Gains(law or homing().law, epsilon=epsilon, guarantee="probabilistic", **claims)


def epsilons(problem, gusts, online, batch, gains=None):
    script = Script(problem, Trial(disturbance="none", online=online), gusts=gusts)
    return simulate(script, gains, batch=batch).verdicts[0].missions[0].epsilons.tolist()


@MODES
def test_an_infinite_epsilon_does_not_cover_a_state_of_weight_zero(online, batch):
    system = {"states": ["x", "y"], "inputs": ["u"], "dt": 1, "next": {"x": "x + u", "y": "y"}}
    problem = build_problem(
        system={**system, "input_limits": {"u": [-1, 1]}, "disturbance": [0, 1]},
        initial_state=START,
        spec="G[3,6] 1 <= x <= 2",
        synthesis={"controller": "time-varying"},
    )
    gusts = {1: np.array([0, 1e6]), 3: np.array([-5.0, 0])}
    assert epsilons(problem, gusts, online, batch) == [math.inf] * 4 + [0] * 3


@MODES
def test_a_probabilistic_epsilon_ends_with_the_spec(online, batch):
    problem = crawl(spec="G[0,8] arena & X[3] x <= 0.3")
    gusts = {2: np.array([0.4, 0])}
    assert epsilons(problem, gusts, online, batch, sampled(problem, 0.9)) == [0.9] * 3 + [0] * 6


@pytest.mark.parametrize("batch", [False, True])
def test_a_probabilistic_epsilon_ends_where_the_law_passes_the_limits(batch):
    problem = crawl()
    gains = sampled(problem, 0.6, LinearLaw(-2 * np.eye(2), np.zeros(2)))
    gusts = {1: np.array([0.45, 0]), 4: np.array([0.55, 0])}
    assert epsilons(problem, gusts, False, batch, gains) == [0.6] * 5 + [0] * 4


@pytest.mark.parametrize(
    "spec", ["G !rock & F[2,6] x >= 0.5", "!rock U[1,7] y >= 0.6", "G (rock -> F[0,2] x <= 0)"]
)
@pytest.mark.parametrize("shape", ["box", "ball"])
def test_one_open_way_tells_the_step_at_which_the_whole_formula_is_lost(spec, shape):
    box, ball = {"x": [0.2, 0.6], "y": [-0.3, 0.3]}, {"center": {"x": 0.4, "y": 0}, "radius": 0.3}
    rock = {shape: box if shape == "box" else ball}
    problem, lost = crawl(regions={"rock": rock}, spec=spec, horizon=8), 0
    for run in np.random.default_rng(0).normal(0, 0.25, (60, 9, 2)).cumsum(axis=1):
        run -= run[0]
        prospect = Prospect(problem, homing().law, START)
        step = next((k for k in range(1, 9) if not prospect.is_open(run[: k + 1])), None)
        assert step == next((k for k in range(1, 9) if is_lost(problem, run[: k + 1])), None)
        lost += step is not None
    assert 5 < lost < 58


def test_a_step_on_the_expected_way_does_not_look_at_the_whole_mission(monkeypatch):
    regions = {"rock": {"box": {"x": [0.05, 0.1], "y": [0.08, 1]}}}
    problem = crawl(regions=regions, spec="G !rock & F[0,300] x >= 0.19")
    controller = Controller(problem, "c", autostart=True, saved=sampled(problem, 1e-4))
    controller.observe(state := START, 0.0)
    monkeypatch.delattr(Prospect, "find_a_way")
    for step in range(1, 301):
        controller.observe(state := state + 0.5 * controller.input, 0.5 * step)
    assert controller.journal.last.epsilons[-1] == 1e-4


def test_the_worst_case_late_in_a_long_mission_needs_no_run_for_each_axis(monkeypatch):
    monkeypatch.delattr(Adversary, "_by_coordinates")
    problem, past = crawl(steps=100), History(np.zeros((91, 2)), np.zeros((90, 2)))
    attack = worst_disturbance(problem, LinearLaw(np.zeros((2, 2)), np.zeros(2)), past)
    assert attack.epsilon == pytest.approx(2 / 10, rel=1e-3)


def test_sampled_gains_are_believed_unless_a_run_refutes_them():
    robot = load_problem("robot")
    gains = synthesize(robot, method="scenario", scenarios=200)

    def begun_with(**changes):
        controller = Controller(robot, "c", autostart=True, saved=replace(gains, **changes))
        controller.observe(robot.initial_state, 0.0)
        return controller.mission and controller.mission.adoptions[0]

    assert (begun_with().epsilon, begun_with().guarantee) == (gains.epsilon, "probabilistic")
    assert begun_with(law=replace(gains.law, offset=gains.law.offset + 1)) is None
    inflated = begun_with(epsilon=3 * gains.epsilon)
    assert inflated.guarantee != "probabilistic" and inflated.epsilon < gains.epsilon


@pytest.mark.parametrize("changes", [{"epsilon": 9.0}, {"law": RUNAWAY}])
def test_first_gains_from_the_topic_are_proved_again(changes):
    pair = Pair(errand())
    pair.planner.observe(START)
    pair.talk()
    pair.controller.receive(replace(pair.gains[0], **changes))
    pair.begin()
    assert pair.controller.mission.adoptions[0].epsilon == pytest.approx(pair.gains[0].epsilon)
    assert pair.finish().satisfied


def test_a_planner_whose_answer_fails_the_proof_is_not_asked_for_ever():
    pair = Pair(errand())
    receive = pair.controller.receive
    pair.controller.receive = lambda gains: receive(replace(gains, law=RUNAWAY))
    pair.begin()
    assert pair.controller.phase is Phase.HALTED
    assert "the planned gains withstand no disturbance" in pair.controller.journal.reason


def offered(spare=math.inf, **changes):
    """A controller on `homing`, after a re-plan that claims ε = 9 with that very law."""
    problem = crawl()
    controller = Controller(problem, "c", autostart=True, saved=homing())
    controller.observe(START, 0.0)
    tag = Tag("t", problem.fingerprint, None, 0, "c", mission=1, takeover=1, basis="saved")
    claim = replace(homing(), epsilon=9.0, guarantee="exact", fingerprint=problem.fingerprint)
    controller.receive(tag.attach(replace(claim, **changes)), spare)
    return controller, health(controller).values


def test_a_re_plan_gets_the_epsilon_that_is_proved_for_it():
    controller, values = offered(law=LinearLaw(-0.6 * np.eye(2), np.zeros(2)))
    # x(k + 1) = 0.7 x(k) + d(k), and |u| = 0.6 |x| ≤ 1 at step 7, from x(1) = 0.05 + d(0).
    assert values["epsilon"] == pytest.approx((1 / 0.6 - 0.05 * 0.7**6) * 0.3 / (1 - 0.7**7))
    assert (controller.mission.adoptions[-1].gains, values["trusted_gains"]) == ("t", 0)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"law": RUNAWAY}, "withstand no disturbance"),
        ({"law": LinearLaw(np.zeros((2, 2)), np.zeros(2))}, "less than"),
        ({"guarantee": "probabilistic"}, "no proof"),
    ],
)
def test_a_re_plan_with_a_false_claim_is_refused(changes, cause):
    _, values = offered(**changes)
    assert cause in values["last_refusal"]
    assert (values["gain_updates"], values["epsilon"] < 1) == (0, True)


def test_without_time_for_a_proof_a_re_plan_is_run_once_or_counted_as_trusted(monkeypatch):
    assert offered(spare=0.0)[1]["trusted_gains"] == 1

    def too_slow(*_):
        raise audit.OutOfTimeError

    monkeypatch.setattr(audit, "_proved", too_slow)
    assert "withstand no disturbance" in offered(law=RUNAWAY)[1]["last_refusal"]
    assert offered()[1]["trusted_gains"] == 1


@pytest.mark.parametrize("name", ["robot", "acc", "reach_avoid"])
def test_honest_re_plans_keep_their_claims(name):
    pair = Pair(load_problem(name))
    pair.begin()
    adoptions = pair.finish().missions[0].adoptions
    claims = {Tag.of(gains).id: gains.epsilon for gains in pair.gains}
    assert len(adoptions) == len(claims) > 2
    assert [a.epsilon for a in adoptions] == pytest.approx(list(claims.values()), rel=5e-3)
