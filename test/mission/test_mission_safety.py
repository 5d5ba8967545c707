"""The robot never moves unasked, and never drives on blindly."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from mission_cases import START, along, crawl, homing
from mission_pair import Pair

from resilient_control import Gains
from resilient_control.mission.control.controller import Controller
from resilient_control.mission.control.health import ERROR, WARNING, health
from resilient_control.mission.control.phases import MOVES, Event, Phase, after
from resilient_control.mission.planning.jobs import solve
from resilient_control.mission.planning.planner import Planner
from resilient_control.mission.updates import Inbox
from resilient_control.problem.monitor import holds

STEPS, DT = 16, 0.5
ROCK = {"box": {"x": [1.7, 2.3], "y": [0.5, 1.5]}}
IN_THE_WAY = {"box": {"x": [2.2, 2.6], "y": [-0.4, 0.4]}}


def trip(rock=ROCK, **changes):
    """Four metres to the east, past a rock. `STRAIGHT` gets there at step 14."""
    regions = {
        "floor": {"box": {"x": [-2, 6], "y": [-3, 3]}},
        "rock": rock,
        "goal": {"box": {"x": [3.5, 4.5], "y": [-0.5, 0.5]}},
    }
    options = {"controller": "time-varying", "clear_segments": True}
    keys = {"spec": "G (floor & !rock) & F goal", "horizon": STEPS, "synthesis": options}
    return crawl(dt=DT, regions=regions, **keys | changes)


STRAIGHT = Gains(along(np.minimum(np.outer(range(STEPS + 1), [4 / 14, 0]), 4), DT))


def under_way(problem=None, steps=2, planner=False, **options):
    pair = Pair(problem or trip(), False, saved=STRAIGHT, **{"twists": True} | options)
    pair.begin()
    for _ in range(steps):
        pair.step()
    pair.planner_works = planner
    return pair


def touches(verdict, region, since=0):
    (low_x, high_x), (low_y, high_y) = region["box"].values()
    states = np.vstack([mission.states for mission in verdict.missions])[since:]
    x, y = (states[:-1] + np.linspace(0, 1, 50)[:, None, None] * np.diff(states, axis=0)).T
    return ((low_x <= x) & (x <= high_x) & (low_y <= y) & (y <= high_y)).any()


BEHIND_THE_ROCK = [1.2, 1.8]


def test_after_a_hard_push_the_robot_holds_where_the_law_would_hit_the_rock():
    blind = under_way(on_void="continue", twists=False)
    blind.step(BEHIND_THE_ROCK)
    assert touches(blind.finish(), ROCK, since=3)
    pair = under_way()
    pair.step(BEHIND_THE_ROCK)
    report, pushed_to = health(pair.controller), pair.state
    assert (report.level, report.values["holding"], report.values["phase"]) == (1, True, "running")
    assert "not rock" in report.message
    assert not pair.finish().satisfied
    assert pair.state.tolist() == pushed_to.tolist()


def test_it_goes_on_when_new_gains_come():
    pair = under_way()
    pair.step(BEHIND_THE_ROCK)
    pair.step()
    pair.planner_works = True
    pair.talk()
    assert pair.controller.phase is Phase.DRIVING
    assert pair.controller.mission.epsilon > 0
    verdict = pair.finish()
    (mission,) = verdict.missions
    assert holds(mission.problem.spec, mission.states)
    assert not touches(verdict, ROCK, since=3)
    # The push itself took the robot over the rock's corner, and the verdict judges that line too.
    assert touches(verdict, ROCK) and not verdict.satisfied and mission.margin < 0


@pytest.mark.parametrize("push", [[-1.1, 0], [0, -1.1], [-2, -2], [1.5, 0]])
def test_an_overshoot_in_open_space_is_no_reason_to_hold(push):
    pair = under_way()
    pair.step(np.multiply(push, pair.controller.mission.epsilon))
    assert pair.controller.mission.epsilon == 0
    (mission,) = pair.finish().missions
    assert (mission.satisfied, len(mission.adoptions)) == (True, 1)


def test_a_push_between_two_steps_stops_the_robot_before_the_next():
    pair = under_way(steps=4)
    pair.controller.observe(np.add(pair.state, [0.05, -0.8]), pair.time + 0.1)
    assert pair.controller.input.any()
    pair.controller.observe(np.add(pair.state, [0.4, 1.0]), pair.time + 0.2)
    assert not pair.controller.input.any()


def test_new_gains_are_kept_while_the_robot_stands_right_by_the_rock():
    pair = under_way(steps=4)
    pair.step(np.subtract([1.699, 0.8], pair.state + DT * pair.controller.input))
    pair.planner = Planner(pair.problem, "slow")
    pair.planner.hear(replace(pair.snapshot, lag=2))
    pair.planner_works = True
    pair.talk()
    pair.planner_works = False
    pair.controller.observe(np.add(pair.state, [0.002, 0]), pair.time + 0.1)
    pair.step([0.0005, 0])
    assert (pair.controller.mission.epsilon, pair.controller.phase) == (0, Phase.DRIVING)


def test_on_void_stop_ends_the_mission():
    pair = under_way(on_void="stop")
    pair.step([0, -1.05 * pair.controller.mission.epsilon])
    assert "passed ε" in pair.verdicts[0].reason
    assert not pair.controller.input.any()


@pytest.mark.parametrize(
    ("options", "stops"), [({}, True), ({"on_void": "continue"}, True), ({"twists": False}, False)]
)
def test_a_twist_driven_robot_stops_once_the_spec_is_lost(options, stops):
    pair = under_way(**options)
    pair.step([0, -3.5])
    assert (pair.controller.mission is None) == stops
    if stops:
        assert "lost for good" in pair.verdicts[0].reason
        assert (pair.verdicts[0].satisfied, pair.controller.input.any()) == (False, False)


@pytest.mark.parametrize("planner", [True, False])
def test_a_robot_that_does_not_move_is_reported_as_blocked(planner):
    pair = under_way(planner=planner)
    for _ in range(8):
        pair.step(-DT * pair.controller.input)
    assert "blocked" in pair.verdicts[0].reason
    assert (health(pair.controller).level, pair.controller.input.any()) == (ERROR, False)


@pytest.mark.parametrize("keep_clock", [True, False])
@pytest.mark.parametrize("delay", [0, 2, None])
def test_a_rock_that_is_announced_is_never_hit_however_slow_synthesis_is(keep_clock, delay):
    pair = under_way(planner=delay == 0)
    pair.send(json.dumps({"regions": {"rock": IN_THE_WAY}, "keep_clock": keep_clock}))
    for _ in range(delay or 0):
        pair.step()
    pair.planner_works = delay is not None
    pair.talk()
    verdict = pair.finish()
    assert not touches(verdict, IN_THE_WAY)
    assert verdict.satisfied == (delay is not None)
    assert [answer.accepted for answer in pair.answers] == [True] * (delay is not None)
    if keep_clock:
        assert [mission.step for mission in verdict.missions] == [STEPS]


def test_a_rock_that_is_announced_beside_the_path_is_no_reason_to_hold():
    pair = under_way()
    pair.send("regions: {rock: {box: {y: [-2, -1]}}, goal: {box: {y: [1, 2]}}}")
    assert len(pair.finish().missions[0].adoptions) == 1


def test_a_rock_that_is_announced_within_the_running_step_stops_it_at_once():
    pair = under_way(steps=7)
    pair.controller.announce(json.dumps({"regions": {"rock": IN_THE_WAY}}))
    assert not pair.controller.input.any()


@pytest.mark.parametrize("online", [True, False])
def test_keep_clock_keeps_what_was_achieved_and_forgives_a_rock_on_the_old_path(online):
    pair = under_way(trip(spec="G (floor & !rock) & F x >= 1 & F goal"), 5, True, online=online)
    rock, goal = {"box": {"x": [-1, 0.5], "y": [-1, 1]}}, {"box": {"x": [0, 0.9], "y": [1.5, 2.5]}}
    pair.send(json.dumps({"keep_clock": True, "regions": {"rock": rock, "goal": goal}}))
    assert health(pair.controller).values["step"] == 5
    (mission,) = pair.finish().missions
    assert (mission.satisfied, mission.step, pair.answers[0].accepted) == (True, STEPS, True)


def test_a_moving_rock_is_waited_for_while_it_leaves_no_way():
    pair, wall = under_way(trip(horizon=STEPS), planner=True), {"x": [2, 2.2], "y": [-4, 4]}
    pair.send(json.dumps({"keep_clock": True, "regions": {"rock": {"box": wall}}}))
    pair.step()
    assert (pair.controller.phase, pair.answers[0].accepted) == (Phase.HOLDING, False)
    pair.step()
    pair.send("{keep_clock: true, horizon: 20, regions: {rock: {box: {y: [1, 4]}}}}")
    (mission,) = pair.finish().missions
    assert (mission.satisfied, mission.step) == (True, 20)


def test_changes_that_come_faster_than_solves_do_not_starve_the_robot_of_gains():
    pair = under_way()
    pair.planner = planner = Planner(pair.problem, "paced")
    planner.hear(pair.snapshot)
    job = None
    for step in range(8):
        pair.send(
            json.dumps({"keep_clock": True, "regions": {"rock": {"box": {"y": [1, 2 + step]}}}})
        )
        if job and step % 2 == 0:
            planner.finish(solve(job), 2 * DT)
            job = planner.next_job()  # As the node does, before the gains have arrived.
            pair.talk()
        job = job or planner.next_job()
        pair.step()
    assert pair.controller.requests.refused_gains == pair.controller.requests.late_gains == 1
    assert pair.controller.mission.record().gain_updates == 2


def test_an_update_that_changes_nothing_costs_no_certificate():
    pair = under_way(planner=True)
    pair.controller.announce(json.dumps({"keep_clock": True, "regions": {"rock": ROCK}}))
    assert pair.controller.mission.epsilon > 0


@pytest.mark.parametrize(("keep_clock", "phase"), [(True, Phase.STANDBY), (False, Phase.STARTING)])
def test_news_of_an_obstacle_does_not_set_a_finished_robot_going(keep_clock, phase):
    pair = under_way(autostart=True)
    pair.finish()
    pair.planner_works = True
    pair.send(json.dumps({"keep_clock": keep_clock, "regions": {"rock": IN_THE_WAY}}))
    assert (pair.answers[0].accepted, pair.controller.phase) == (True, phase)


def test_a_law_comes_back_to_its_path_after_clipped_inputs():
    pair = under_way(twists=False)
    pair.step([0, -1.7])
    assert health(pair.controller).level == WARNING
    (mission,) = pair.finish().missions
    assert mission.clipped == 3
    assert mission.states[7:, 1] == pytest.approx(0, abs=1e-12)


def test_start_lapses_without_a_state():
    controller = Controller(crawl(), "c", saved=homing())
    controller.start(100.0)
    controller.tick(104.9)
    assert controller.phase is Phase.STARTING
    controller.observe(np.array([np.nan, 0]), 0.0)
    controller.tick(105.0)
    controller.observe(START, 0.0)
    assert controller.mission is None
    assert "lapsed" in health(controller).message
    assert "not finite" in health(controller).message


def test_start_waits_for_gains_only_while_states_keep_coming_and_autostart_for_good():
    controller, by_itself = Controller(crawl(), "c"), Controller(crawl(), "c", autostart=True)
    controller.start(0.0)
    for now in range(20):
        controller.observe(START, now)
        controller.tick(now)
    assert controller.phase is Phase.STARTING
    for each in (controller, by_itself):
        each.tick(25.0)
    assert (controller.phase, by_itself.phase) == (Phase.HALTED, Phase.STARTING)


def test_only_start_leads_from_a_stop_to_driving():
    for phase in (Phase.IDLE, Phase.HALTED):
        ways = {event for event in MOVES if after(phase, event).published != "idle"}
        assert ways == {Event.START}


def test_whole_turns_before_a_mission_are_not_unwound():
    pair = Pair(crawl(), False, saved=homing(), angles=[1])
    pair.state = np.array([0.0, 2 * math.tau + 0.3])
    pair.begin()
    assert pair.controller.input[1] == pytest.approx(-0.1)
    assert pair.finish().satisfied
    assert pair.state[1] == pytest.approx(2 * math.tau + 0.12, abs=0.01)


def test_a_spec_that_comes_by_several_ways_counts_once_each_time_that_it_is_sent():
    inbox = Inbox()
    heard = [("a", "spec"), ("b", "spec"), ("a", "relay"), ("b", "relay"), ("a", "relay")]
    assert [inbox.is_new(*each, 0.0) for each in heard] == [True, True, False, False, True]
    assert inbox.is_new("a", "spec", 10.0)
