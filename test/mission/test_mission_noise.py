"""Noise, delay and rate limits online: the monitor, the verdict, holds and hand-overs."""

import json
from itertools import product

import numpy as np
import pytest
from independent import imperfect_case
from mission_pair import Pair
from scipy.optimize import linprog

from resilient_control import Gains, build_problem, load_problem, synthesize
from resilient_control.certify.tube import tube
from resilient_control.laws.affine import LinearLaw
from resilient_control.mission.codec import from_text
from resilient_control.mission.control.health import ERROR, WARNING, health
from resilient_control.mission.control.mission import Mission
from resilient_control.mission.messages import Tag
from resilient_control.mission.record import COMPLETED, HOLD, Adoption, Verdict
from resilient_control.mission.safety.doubt import POSSIBLY, SURELY, read_through
from resilient_control.mission.safety.remainder import Past
from resilient_control.mission.settings import Trial
from resilient_control.mission.simulation.script import Script
from resilient_control.mission.simulation.simulate import simulate
from resilient_control.problem.files.reader import merge_problem
from resilient_control.problem.monitor import holds

NOISE = 0.02


def lane(horizon=24, synthesis=(), **system):
    """A metre along a lane to a dock, at half of the top speed."""
    return build_problem(
        system={
            "states": ["x", "y"],
            "inputs": ["vx", "vy"],
            "dt": 0.25,
            "ode": {"x": "vx", "y": "vy"},
            "input_limits": {"vx": [-0.4, 0.4], "vy": [-0.4, 0.4]},
            **system,
        },
        initial_state=[0, 0],
        regions={
            "lane": {"box": {"x": [-0.5, 1.6], "y": [-0.5, 0.5]}},
            "dock": {"box": {"x": [0.8, 1.2], "y": [-0.2, 0.2]}},
        },
        spec="always lane and eventually dock",
        horizon=horizon,
        synthesis={"controller": "time-varying", **dict(synthesis)},
    )


def begun(problem, law, epsilon):
    return Mission(problem, law, Adoption("", 0, 0, epsilon, "certified"), problem.initial_state)


def verdicts(problem, gains=None, batch=True, **trial):
    return simulate(Script(problem, Trial(**trial)), gains, batch=batch).verdicts


@pytest.mark.parametrize(("nonlinear", "seeds"), [(False, range(4)), (True, [1])])
@pytest.mark.parametrize("disturbance", ["corners", "worst-case"])
def test_no_alarm_and_no_miss_while_the_bounds_are_kept(nonlinear, seeds, disturbance):
    driven = 0
    for seed in seeds:
        case, law = imperfect_case(seed, nonlinear=nonlinear)
        trial = {"disturbance": disturbance, "episodes": 2, "online": False, "seed": seed}
        at_once, in_turn = (verdicts(case.problem(), Gains(law), b, **trial) for b in (True, False))
        for ours, theirs in zip(at_once, in_turn, strict=True):
            one, other = ours.missions[0], theirs.missions[0]
            assert (
                one.epsilons.all() and other.epsilons.all() and ours.satisfied and theirs.satisfied
            )
            assert one.states == pytest.approx(other.states)
            assert one.disturbances == pytest.approx(other.disturbances)
            assert np.abs(one.samples - one.states).max(axis=0) == pytest.approx(case.noise)
            assert one.samples[0] == pytest.approx(case.problem().initial_state)
            driven += 1
    assert driven == 2 * len(seeds)


def test_the_simulated_plant_is_late_and_the_worst_case_chooses_the_noise():
    problem = merge_problem(load_problem("robot"), {"system": {"noise": 0.05, "delay": 1}})
    gains = synthesize(problem, controller="time-varying")
    [calm] = verdicts(problem, gains, False, disturbance="none", online=False)
    record = calm.missions[0]
    assert np.diff(record.states, axis=0) == pytest.approx(np.vstack([[0, 0], record.inputs[:-1]]))
    for scale in (1.0, 1.01):
        [worst] = verdicts(
            problem, gains, False, disturbance="worst-case", scale=scale, online=False
        )
        assert worst.satisfied == worst.surely_satisfied == (scale == 1.0)


def can_be_explained(measured, epsilon):
    """Whether some x with |x(k + 1) − x(k)| ≤ ε lies within the noise of these numbers."""
    steps = np.diff(np.eye(len(measured)), axis=0)
    bounds = [(y - NOISE, y + NOISE) for y in measured]
    limits = np.full(2 * len(steps), epsilon)
    return linprog(0 * measured, np.vstack([steps, -steps]), limits, bounds=bounds).success


@pytest.mark.parametrize("drift", [0.004, 0.0065, 0.012])
def test_a_slow_drift_voids_at_the_first_step_that_no_noise_explains(drift):
    problem, random = lane(40, noise=NOISE), np.random.default_rng(1)
    mission = begun(problem, LinearLaw(np.zeros((2, 2)), np.zeros(2)), 0.005)
    measured = np.append(0.0, drift * np.arange(1, 41) + random.uniform(-NOISE, NOISE, 40))
    for k in range(1, 41):
        mission.act()
        mission.measure(np.array([measured[k], 0.0]))
        assert bool(mission.epsilon) == can_be_explained(measured[: k + 1], 0.005)
    assert bool(mission.epsilon) == (drift < 0.005)


def test_a_measurement_outside_the_tube_voids_where_boxes_would_miss_it():
    turn = 0.7 * np.array([[1, -1], [1, 1]])
    problem = build_problem(
        system={
            "states": ["x", "y"],
            "inputs": ["u"],
            "dt": 1,
            "A": turn,
            "B": [[0], [0]],
            "noise": 0.1,
        },
        initial_state=[0, 0],
        spec="G[0,30] (x <= 9)",
    )
    law = LinearLaw(np.zeros((1, 2)), np.zeros(1))
    mission, (_, high) = begun(problem, law, 0.001), tube(problem, law, 0.001)
    state, is_outside = np.zeros(2), False
    while not (mission.finished or is_outside):
        assert mission.epsilon
        state = turn @ state + 0.02 * np.linalg.matrix_power(turn / 0.99, mission.step)[0] * [1, -1]
        mission.act()
        mission.measure(state)
        is_outside = (np.abs(state) > high[mission.step, :2] + 0.1).any()
    assert is_outside and not mission.epsilon


def test_surely_and_possibly_bracket_every_true_run():
    regions = {
        "rock": {"box": {"x": [0.3, 0.6], "y": [-0.2, 0.2]}, "solid": True},
        "dock": {"ball": {"center": {"x": 1, "y": 0}, "radius": 0.5}},
    }
    change = {"regions": {"dock": None}, "spec": "always lane", "system": {"body": {"radius": 0.1}}}
    spec = "always (not rock) and (x + y <= 1.2 until dock)"
    problem = merge_problem(merge_problem(lane(2), change), {"regions": regions, "spec": spec})
    noise, runs = np.array([0.1, 0.05]), np.random.default_rng(0).uniform(-0.6, 1.3, (300, 3, 2))
    errors = np.reshape(list(product((-1, 1), repeat=6)), (-1, 1, 3, 2)) * noise
    sure = holds(read_through(problem.judged, noise, SURELY), runs)
    assert sure.sum() > 10 and holds(problem.judged, runs[sure] + errors).all()
    lost = ~holds(read_through(problem.spec, noise, POSSIBLY), runs)
    assert lost.sum() > 10 and not holds(problem.spec, runs[lost] + errors).any()


@pytest.mark.parametrize(
    ("end", "satisfied", "surely_satisfied", "surely_broken"),
    [
        (0.83, True, True, False),
        (0.81, True, False, False),
        (0.79, False, False, False),
        (0.77, False, False, True),
    ],
)
def test_a_verdict_says_what_it_knows_of_the_true_robot(
    end, satisfied, surely_satisfied, surely_broken
):
    problem = lane(noise=NOISE)
    pair = Pair(problem, planner=False, saved=synthesize(problem), online=False)
    pair.begin()
    for k in range(1, 25):
        pair.controller.observe(np.array([end * k / 24, 0]), 0.25 * k)
    pair.talk()
    [verdict] = pair.verdicts
    told = json.loads(verdict.to_text())
    assert (told["satisfied"], told["surely_satisfied"]) == (satisfied, surely_satisfied)
    assert (
        told["surely_broken"]
        == from_text(Verdict, verdict.to_text()).surely_broken
        == surely_broken
    )
    is_in_doubt = not (surely_satisfied or surely_broken)
    assert ("may have met the spec or missed it" in verdict.reason) == is_in_doubt
    assert health(pair.controller).level == (ERROR if surely_broken else WARNING * is_in_doubt)


@pytest.mark.parametrize(
    ("x", "y", "left", "is_doubtful"),
    [
        (0.83, 0, "lane", False),
        (0.81, 0, "eventually", False),
        (0, 0.51, "lane", True),
        (0, 0.53, "false", True),
    ],
)
def test_a_change_keeps_only_what_was_surely_reached(x, y, left, is_doubtful):
    problem = lane(noise=NOISE)
    past = Past(problem)
    text = past.remainder(problem, np.array([[0, 0], [x, y]])).document["spec"]
    assert left in text and ("dock" in text) == (x < 0.82 and left != "false")
    assert past.is_doubtful == is_doubtful


class Robot(Pair):
    """With its own account of the delay and the noise."""

    def __init__(self, problem, seed=0, **options):
        super().__init__(problem, **options)
        self.random, self.truth = np.random.default_rng(seed), [self.state]
        self.sent = [np.zeros(2)] * problem.plant.delay

    def sense(self):
        self.state = self.truth[-1] + self.problem.plant.noise * self.random.choice([-1, 1], 2)
        self.controller.observe(self.state, self.time)
        self.talk()

    def step(self, disturbance=0.0):
        self.sent.append(self.controller.input)
        self.truth.append(
            self.truth[-1] + 0.25 * self.sent[-1 - self.problem.plant.delay] + disturbance
        )
        self.time += 0.25
        self.sense()

    def go(self):
        """Gains are made while it stands, and then it has one sample to begin with."""
        self.sense()
        self.controller.start()
        self.planner.observe(self.state)
        self.planner_works, works = True, self.planner_works
        self.talk()
        self.planner_works = works
        self.state = 2 * self.truth[-1] - self.state
        self.controller.observe(self.state, self.time)
        self.talk()
        return self.controller.mission


@pytest.mark.parametrize("objective", ["time", "effort"])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_standing_noisy_robot_starts_at_once_and_is_not_planned_for_again(objective, seed):
    robot = Robot(
        lane(synthesis={"epsilon": 0.004, "objective": objective}, noise=NOISE, delay=1), seed
    )
    assert robot.go().epsilon >= 0.004
    while robot.controller.mission:
        robot.step(0.004 * robot.random.choice([-1, 1], 2))
    [record] = robot.verdicts[0].missions
    assert len(robot.gains) == 1 and record.epsilons.all() and record.outcome == COMPLETED
    assert holds(robot.problem.spec, np.array(robot.truth))
    assert (record.step < 24) == (objective == "time")


@pytest.mark.parametrize("when", [3, -1])
def test_a_rescue_moves_the_end_of_a_timed_mission(when):
    robot = Robot(
        lane(synthesis={"epsilon": 0.004, "objective": "time"}, noise=NOISE, delay=1), twists=True
    )
    planned = robot.go().problem.horizon
    for k in range(planned):
        robot.step(np.array([-0.35, 0]) * (k == when % planned))
    verdict = robot.finish()
    [record] = verdict.missions
    assert planned < record.step <= 24 and verdict.satisfied and record.epsilons[-1] >= 0.004
    assert holds(robot.problem.spec, np.array(robot.truth))


def test_gains_below_the_needed_epsilon_are_never_used():
    problem = lane(synthesis={"epsilon": 0.03})
    robot = Robot(problem, twists=True)
    robot.go()
    robot.step(np.array([-0.45, 0]))
    robot.step()
    mission = robot.controller.mission
    assert mission.epsilon >= 0.03
    tag = Tag("t", "", None, 0, mission=1, step=2, takeover=3, basis=mission.record().basis)
    assert "less than `epsilon: 0.03`" in mission.offer(Gains(mission.law, epsilon=0.029), tag)
    weak = Pair(problem, planner=False, saved=synthesize(lane(), epsilon=0.01, objective="effort"))
    weak.begin()
    assert not weak.controller.mission and "less than `epsilon: 0.03`" in weak.snapshot.reason


@pytest.mark.parametrize(
    "system", [{"delay": 2}, {"delay": 1, "noise": 0.01}, {"rate_limits": {"vx": 0.4}}]
)
@pytest.mark.parametrize("synthesis", [{}, {"epsilon": 0.003, "objective": "time"}])
def test_inputs_in_flight_go_into_the_next_mission(system, synthesis):
    robot = Robot(lane(synthesis=synthesis, **system), online=False)
    robot.go()
    for _ in range(6):
        robot.step()
    robot.send("regions: {dock: {box: {x: [-0.3, 0.1], y: [0.1, 0.5]}}}")
    first, second = robot.finish().missions
    assert first.step == 7 and first.epsilons.all() and second.epsilons.all()
    assert robot.verdicts[0].satisfied
    length = robot.problem.plant.lookback
    assert second.problem.inputs_before == pytest.approx(first.inputs[-length:])
    told = from_text(Verdict, robot.verdicts[0].to_text()).missions[1]
    assert told.problem.inputs_before == pytest.approx(first.inputs[-length:])
    assert (
        np.abs(np.diff(robot.sent, axis=0)[:, 0]).max() <= 0.25 * robot.problem.plant.rate_limits[0]
    )


def test_inputs_are_clipped_to_the_rate_limits_and_a_hold_is_not():
    problem = lane(
        synthesis={"epsilon": 0.002, "objective": "effort"}, rate_limits={"vx": 0.2, "vy": 0.2}
    )
    mission = begun(problem, LinearLaw(np.zeros((2, 2)), np.array([0.12, -1])), 0.0)
    for wanted in ([0.05, -0.05], [0.1, -0.1], [0.12, -0.15]):
        assert mission.act() == pytest.approx(wanted)
        mission.measure(np.zeros(2))
    robot = Robot(problem, planner=False, twists=True)
    robot.go()
    for _ in range(6):
        robot.step()
    x, y = robot.truth[-1] + robot.controller.input
    crate = {"box": {"x": [x, x + 0.05], "y": [y - 0.03, y + 0.03]}}
    spec = "always (lane and not crate) and eventually dock"
    robot.send(json.dumps({"regions": {"crate": crate}, "spec": spec, "keep_clock": True}))
    robot.step()
    assert not robot.controller.input.any() and "rate limits" in robot.snapshot.reason
    robot.planner_works = True
    robot.talk()
    verdict = robot.finish()
    jumps = np.abs(np.diff(robot.sent, axis=0)).max(axis=1) > 0.05
    assert verdict.satisfied and jumps.sum() == 1 and not robot.sent[jumps.argmax() + 1].any()


@pytest.mark.parametrize("delay", [0, 3])
def test_the_guard_reckons_with_noise_and_with_what_is_in_flight(delay):
    """The law's own run misses the crate. It holds only where it could be led into it."""
    problem = lane(noise=NOISE, delay=delay)
    held = []
    for gap in (0.01, 0.03, 0.06):
        saved = Gains(LinearLaw(np.zeros((2, 2)), np.array([0.2, 0.0])))
        robot = Pair(problem, planner=False, saved=saved, twists=True)
        robot.begin()
        size = robot.controller.mission.epsilon
        crate = {"box": {"x": [-1, 2], "y": [NOISE + gap / 0.02 * size, 1]}}
        robot.send(json.dumps({"regions": {"crate": crate}, "spec": "always not crate"}))
        held.append(robot.controller.mission.adoptions[-1].gains == HOLD)
    assert held == [True, bool(delay), bool(delay)]


@pytest.mark.parametrize("objective", ["time", "effort"])
def test_a_rescue_that_takes_some_steps_is_believed_under_noise(objective):
    problem = lane(36, {"epsilon": 0.004, "objective": objective}, noise=NOISE, delay=1)
    trial = Trial("corners", scale=0.5, on_void="hold")
    script = Script(problem, trial, gusts={3: np.array([-0.2, 0.2])})
    [verdict] = simulate(script, delay=lambda: 2).verdicts
    record = verdict.missions[0]
    assert verdict.satisfied and 1 <= record.gain_updates <= 2 and not record.epsilons[4]
    assert (record.epsilons[12:] >= 0.004).all()


def test_saved_gains_wait_for_a_measurement_that_suits_them_but_not_for_ever():
    problem = lane(synthesis={"epsilon": 0.004, "objective": "effort"}, noise=NOISE)
    gains = synthesize(problem)
    for misses, begins in ((49, True), (50, False)):
        controller = Pair(problem, planner=False, saved=gains).controller
        controller.start()
        for x in [-0.04] * misses + [0.0]:
            assert not controller.mission
            controller.observe(np.array([x, 0.0]), 0.0)
        assert bool(controller.mission) == begins


def test_a_change_that_keeps_the_clock_is_still_timed():
    problem = lane(36, {"epsilon": 0.004, "objective": "time"}, noise=NOISE, delay=1)
    change = "{keep_clock: true, regions: {dock: {box: {x: [1.2, 1.6]}}}}"
    [verdict] = simulate(Script(problem, Trial("corners", 0.5), {4: [change]})).verdicts
    [record] = verdict.missions
    assert verdict.satisfied and record.states[:, 0].max() >= 1.2 and record.epsilons[4:].all()
    assert record.adoptions[0].horizon < record.step < 20
