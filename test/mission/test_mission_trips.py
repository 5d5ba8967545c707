"""Goals, patrols, and a robot that does not know where it is."""

import gc
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from floors import save, trip, two_rooms
from mission_cases import crawl, errand, homing
from mission_pair import Pair

from resilient_control import InputError, load_problem
from resilient_control.mission.control.health import WARNING, health
from resilient_control.mission.planning.jobs import solve
from resilient_control.mission.settings import Trial
from resilient_control.mission.simulation.script import Script
from resilient_control.mission.simulation.simulate import simulate
from resilient_control.mission.trips import trip_to
from resilient_control.problem.files.reader import merge_problem
from resilient_control.problem.formula import describe

QUICK = {"controller": "time-varying", "epsilon": 0.02, "objective": "time"}
REGIONS = {
    "arena": {"box": {"x": [-9, 9], "y": [-9, 9]}},
    "rock": {"box": {"x": [0.8, 1.2], "y": [-0.5, 0.5]}, "solid": True},
    "lawn": {"box": {"x": [3, 4]}},
    "a": {"box": {"x": [0.6, 1.0], "y": [0.8, 1.2]}},
    "b": {"box": {"x": [-0.2, 0.2], "y": [-0.2, 0.2]}},
}


def spec_for(goal, problem):
    return trip_to(goal, 0.25, problem, problem.horizon, {})


def patrol(**changes):
    spec = "G arena & F (a & F b)"
    return crawl(regions=REGIONS, spec=spec, horizon=12, **{"synthesis": QUICK} | changes)


@pytest.mark.parametrize(
    ("spec", "kept"),
    [
        ("G[0,8] arena & G[6,8] a & F b", "always arena"),
        ("G (arena & !lawn) & F a", "always (arena and not lawn)"),
        ("!F lawn & X[2] a", "always not lawn"),
        ("!lawn U a", "always not lawn"),
        ("G[3,5] !lawn & G[0,2] b", "always[3,5] not lawn and always[0,2] b"),
        ("X G !lawn & F a", "next[1] always not lawn"),
        ("(G arena & F a) | (G !lawn & F b)", "(always arena or always not lawn)"),
        ("F (a & G !rock)", "always not rock"),
        ("G[0,3] !rock & F a", "always[0,3] not rock and always not rock"),
        ("G x <= 2 & F a", "always x <= 2"),
    ],
)
def test_a_trip_keeps_the_standing_requirements_and_drops_the_goals(spec, kept):
    problem = crawl(regions=REGIONS, spec=spec, horizon=8)
    changed = merge_problem(problem, spec_for(1j, problem))
    assert describe(changed.spec) == f"{kept} and eventually always goal_pose"
    assert describe(merge_problem(changed, spec_for(2j, changed)).spec) == describe(changed.spec)


def test_a_goal_needs_a_position():
    with pytest.raises(InputError, match="no states `x` and `y`"):
        spec_for(0j, load_problem("acc"))


def test_a_goal_moves_nothing_until_start_and_is_then_reached_quickly():
    pair = Pair(patrol())
    pair.controller.observe(pair.state, 0.0)
    pair.send(spec_for(8 + 0j, pair.problem))
    pair.step()
    assert pair.answers[-1].accepted and not pair.controller.input.any()
    pair.begin()
    (record,) = pair.finish().missions
    assert record.satisfied and abs(complex(*record.states[-1]) - 8) <= 0.25
    # 0.5 m a step, less what ε takes.
    assert 16 <= record.step <= 19 and record.epsilons.min() >= 0.02


@pytest.mark.parametrize("synthesis", [QUICK, {"controller": "linear"}], ids=["time", "resilience"])
def test_a_goal_where_the_robot_stands_leaves_it_there(synthesis):
    pair = Pair(crawl(steps=3, initial_state=[1.5, 1.5], synthesis=synthesis), online=False)
    pair.send(spec_for(1.5 + 1.5j, pair.problem))
    pair.begin()
    assert pair.finish().satisfied and abs(complex(*pair.state) - (1.5 + 1.5j)) <= 0.25


def test_a_start_just_after_a_goal_does_not_drive_the_mission_from_before():
    pair = Pair(errand(steps=6))
    pair.planner.observe(pair.state)
    pair.talk()
    pair.planner_works = False
    pair.send(pair.controller.agenda.trip_to(-1 + 0j, 0.25, pair.state))
    pair.begin()
    assert pair.controller.mission is None and pair.snapshot.reason == "waiting for gains"
    pair.planner_works = True
    pair.begin()
    assert pair.controller.mission.revision == 1


def test_a_trip_has_the_horizon_of_the_last_spec_that_was_no_trip():
    agenda, horizons = Pair(crawl()).controller.agenda, []
    agenda.announce("{horizon: 30, spec: 'G[3,20] x <= 50'}")
    for goal in (20 + 0j, 1 + 0j):
        agenda.announce(agenda.trip_to(goal, 0.25, None))
        horizons.append(agenda.newest.horizon)
    assert horizons == [80, 30]


def test_a_goal_on_a_map_takes_over_from_a_running_mission_and_is_not_repeated(tmp_path):
    floor = save(tmp_path, two_rooms())
    pair = Pair(trip(floor, synthesis=QUICK), repeat=True)
    pair.begin()
    pair.step()
    pair.send(spec_for(5 + 0.6j, pair.problem))
    verdict = pair.finish()
    assert verdict.satisfied and [m.outcome for m in verdict.missions] == ["replaced", "completed"]
    assert abs(complex(*pair.state) - (5 + 0.6j)) <= 0.25
    assert floor.gap(verdict.missions[1].states) > 0.2


@pytest.mark.parametrize(
    "changes",
    [{}, {"synthesis": {"controller": "time-varying"}}],
    ids=["time", "resilience"],
)
def test_repeat_chains_missions_with_no_step_between_them(changes):
    pair, random, steps = Pair(patrol(**changes), repeat=True), np.random.default_rng(0), 0
    pair.begin()
    while len(pair.verdicts) < 3:
        assert pair.controller.mission.epsilon >= 0.02
        pair.step(0.0199 * random.choice([-1, 1], 2))
        steps += 1
    assert all(verdict.satisfied for verdict in pair.verdicts)
    assert steps == sum(verdict.missions[0].step for verdict in pair.verdicts)
    pair.controller.stop("enough", on_request=True)
    pair.step()
    assert pair.controller.mission is None


def test_a_re_plan_that_is_under_way_does_not_cost_the_next_lap_its_gains():
    pair = Pair(errand(steps=6), repeat=True)
    pair.begin()
    pair.planner_works = False
    pair.step()
    job = pair.planner.next_job()
    while not pair.snapshot.wants_next_lap:
        pair.step()
    pair.planner.finish(solve(job), 0.001)
    pair.planner_works = True
    pair.talk()
    assert pair.controller.agenda.candidate.tag.takeover == 6


def test_repeat_works_under_noise_and_delay_and_each_lap_is_an_episode():
    problem = merge_problem(patrol(), "{system: {noise: 0.01, delay: 1}, horizon: 10}")
    outcome = simulate(Script(problem, Trial("corners", 0.9, episodes=3, repeat=True)))
    assert (outcome.satisfied, [v.episode for v in outcome.verdicts]) == (3, [0, 1, 2])
    laps = [verdict.missions[0] for verdict in outcome.verdicts]
    for lap, following in pairwise(laps):
        np.testing.assert_array_equal(lap.states[-1], following.states[0])


def test_a_broken_mission_is_not_repeated():
    pair = Pair(errand(), repeat=True, on_void="continue")
    pair.begin()
    while pair.controller.mission:
        pair.step(np.array([0.0, -1.0]) * (pair.controller.mission.step == 11))
    pair.step()
    assert [v.satisfied for v in pair.verdicts] == [False] and pair.snapshot.phase == "idle"


def test_laps_leave_nothing_behind():
    pair, sizes = Pair(crawl(steps=2), planner=False, repeat=True, saved=homing()), []
    pair.begin()
    tracemalloc.start()
    for laps in (30, 100):
        for _ in range(2 * laps):
            pair.step()
        pair.verdicts.clear()
        gc.collect()
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert pair.controller.mission.number == 131 and sizes[1] - sizes[0] < 100 * 200


def test_a_change_between_missions_that_keeps_the_clock_stays_though_it_leaves_no_way():
    pair = Pair(errand())
    pair.planner.observe(pair.state)
    pair.talk()
    pair.send("{keep_clock: true, regions: {arena: {box: {x: [-2, 0.3]}}}}")
    assert not pair.answers[-1].accepted
    pair.begin()
    assert pair.controller.mission is None and "no controller" in pair.snapshot.reason


def test_a_refusal_that_overtakes_its_spec_leaves_nothing_pending():
    pair, spec = Pair(errand()), "regions: {arena: {box: {x: [-2, 0.3]}}}"
    pair.planner.update(spec)
    pair.talk()
    pair.controller.announce(spec)
    assert not pair.answers[-1].accepted and not pair.controller.agenda.pending
    pair.controller.announce(spec)
    assert pair.controller.agenda.pending


def test_a_robot_that_is_lost_stands_says_why_and_goes_on_when_it_is_found():
    pair = Pair(errand(), on_void="continue")
    pair.lost = "the transform is missing"
    pair.begin()
    assert pair.controller.mission is None and "missing" in pair.snapshot.reason
    pair.lost = None
    pair.begin()
    pair.lost = "the transform is stale"
    for _ in range(3):
        pair.step()
        report = health(pair.controller)
        assert not pair.controller.input.any() and pair.controller.mission.epsilon == 0
        assert report.level == WARNING and "stale" in report.message
    pair.lost = None
    assert pair.finish().satisfied and pair.verdicts[0].missions[0].epsilons[-1] > 0
    assert "blind for 3 of its steps" in pair.verdicts[0].reason
