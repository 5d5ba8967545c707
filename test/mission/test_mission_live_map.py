"""Grids on `map`: what leaves a mission alone, what re-routes it, and what holds the robot."""

from dataclasses import replace

import numpy as np
import pytest
from floors import FREE, WALL, save, trip
from mission_pair import Pair

from resilient_control import synthesize
from resilient_control.laws.loop import History
from resilient_control.mission.planning.jobs import Failure, solve
from resilient_control.mission.planning.planner import Planner
from resilient_control.mission.safety.live_map import LiveMap, Occupancy
from resilient_control.mission.safety.promise import Promise
from resilient_control.mission.settings import Trial
from resilient_control.mission.simulation.script import Script
from resilient_control.mission.simulation.simulate import simulate

NEAR_DOOR, FAR_DOOR = slice(16, 26), slice(0, 9)
SINGLE = float(np.float32(0.1))
QUICK = {"controller": "time-varying", "epsilon": 0.03, "objective": "time"}


def two_doors(*closed, box=None):
    shades = np.full((40, 60), FREE)
    shades[:, 30] = WALL
    for door in (NEAR_DOOR, FAR_DOOR):
        shades[door, 30] = WALL if door in closed else FREE
    if box:
        shades[box] = WALL
    return shades


def grid(shades, origin=(0.0, 0.0, 0.0)):
    """As a costmap: its inflation is no obstacle, and its resolution has single precision."""
    return Occupancy(np.where(shades == WALL, 100, 60).astype(np.int8), SINGLE, origin)


@pytest.fixture(scope="module")
def floor(tmp_path_factory):
    return save(tmp_path_factory.mktemp("floor"), two_doors())


@pytest.fixture(scope="module")
def problem(floor):
    limits = {"input_limits": {"vx": [-0.7, 0.7], "vy": [-0.7, 0.7]}}
    return trip(floor, system=limits, horizon=60, synthesis=QUICK)


@pytest.fixture(scope="module")
def gains(problem):
    return synthesize(problem)


def under_way(problem, gains, **options):
    pair = Pair(problem, saved=gains, **options)
    pair.begin()
    pair.step()
    return pair


def gap(tmp_path, shades, pair):
    return save(tmp_path, shades).gap(pair.verdicts[-1].missions[-1].states)


def test_a_grid_that_is_clear_of_the_tube_changes_nothing(problem, gains):
    pair = under_way(problem, gains)
    for column in range(5, 25):
        pair.controller.see(grid(two_doors(FAR_DOOR, box=np.s_[36:, column : column + 3])))
        pair.talk()
    (record,) = pair.finish().missions
    assert record.satisfied and len(record.adoptions) == 1 and record.epsilons.min() >= 0.03


def test_an_obstacle_on_the_way_behind_changes_nothing(problem, gains):
    pair = under_way(problem, gains)
    while pair.state[0] < 3.8:
        pair.step()
    pair.controller.see(grid(two_doors(NEAR_DOOR)))
    assert len(pair.finish().missions[0].adoptions) == 1


@pytest.mark.parametrize("on_void", ["hold", "continue"])
def test_a_blocked_door_voids_at_once_holds_and_gets_a_new_route(problem, gains, tmp_path, on_void):
    pair, closed = under_way(problem, gains, on_void=on_void), two_doors(NEAR_DOOR)
    pair.planner_works = False
    pair.controller.see(grid(closed))
    assert pair.controller.mission.epsilon == 0
    for _ in range(12):
        pair.step()
    assert pair.controller.mission.is_holding and pair.state[0] < 2.8
    pair.planner_works = True
    (record,) = pair.finish().missions
    assert record.number == 1 and pair.verdicts[-1].satisfied and record.epsilons[-1] >= 0.03
    assert gap(tmp_path, closed, pair) > 0.2 and record.states[:, 1].min() < 0.8


def test_grids_that_come_faster_than_re_plans_do_not_starve_the_certificate(problem, gains):
    pair = under_way(problem, gains)
    pair.controller.see(grid(two_doors(NEAR_DOOR)))
    pair.tell_planner()
    result = solve(pair.planner.next_job())
    for column in range(3):
        pair.controller.see(grid(two_doors(NEAR_DOOR, box=np.s_[38:, column])))
    pair.planner.finish(result, 0.001)
    pair.talk()
    assert pair.controller.mission.epsilon >= 0.03 and pair.controller.mission.revision == 1


def test_in_lockstep_a_request_that_came_during_a_solve_is_answered_too(problem, gains):
    pair = under_way(problem, gains, planner=False)
    pair.controller.see(grid(two_doors(NEAR_DOOR)))
    pair.tell_planner()
    job = pair.planner.next_job()
    pair.step()
    pair.planner.finish(solve(job), 0.001)
    pair.planner_works = True
    pair.talk()
    assert not pair.snapshot.waiting and pair.controller.mission.epsilon >= 0.03


def test_with_no_way_the_robot_waits_and_goes_on_when_a_door_opens(problem, gains):
    pair = under_way(problem, gains)
    pair.controller.see(grid(two_doors(NEAR_DOOR, FAR_DOOR)))
    for _ in range(3):
        pair.step()
    assert pair.controller.mission.is_holding
    pair.controller.see(grid(two_doors()))
    assert pair.finish().satisfied


@pytest.mark.parametrize("push", [0.0, -0.18])
def test_slow_solves_free_a_robot_that_holds_near_a_wall_unless_it_has_moved(floor, push):
    """Over the lead of 13 steps, ε would take it into the wall that is 0.2 away."""
    problem = trip(floor, start=(0.4, 2), goal=(2, 2), synthesis=QUICK | {"epsilon": 0.05})
    pair = Pair(problem, planner=False, saved=synthesize(problem))
    pair.planner = Planner(problem, "p")
    pair.begin()
    pair.controller.observe(pair.state, 0.01, "lost")
    pair.step()
    pair.planner.next_job()
    pair.planner.finish(Failure("not_found", "it took long"), 3.0)
    pair.step()
    pair.planner.finish(solve(pair.planner.next_job()), 3.0)
    pair.talk()
    pair.step(np.array([push, 0.0]))
    for _ in range(11):
        assert pair.controller.mission.is_holding and pair.controller.mission.epsilon == 0
        pair.step()
    assert pair.controller.mission.is_holding == bool(push)
    assert push or (pair.controller.mission.epsilon >= 0.05 and pair.finish().satisfied)


def test_without_a_planner_the_guard_minds_each_later_grid(problem, gains):
    pair = under_way(problem, gains, planner=False)
    pair.step(disturbance=np.array([0.0, 0.05]))
    assert pair.controller.mission.epsilon == 0
    pair.controller.see(grid(two_doors(NEAR_DOOR)))
    assert pair.finish().missions[0].states[:, 0].max() < 2.8


def test_a_mission_never_begins_on_an_outdated_map(problem, gains, tmp_path):
    closed = two_doors(NEAR_DOOR)
    alone = Pair(problem, planner=False, saved=gains)
    alone.controller.see(grid(closed))
    alone.begin()
    assert alone.controller.mission is None and "no disturbance" in alone.snapshot.reason
    pair = Pair(problem)
    pair.controller.see(grid(closed))
    pair.begin()
    pair.begin()
    assert pair.finish().satisfied and gap(tmp_path, closed, pair) > 0.2
    assert pair.verdicts[-1].missions[0].epsilons.min() >= 0.03


def test_between_missions_gains_are_kept_ready_for_a_grid_every_few_seconds(problem, gains):
    pair = Pair(problem)
    pair.planner.observe(pair.state)
    pair.talk()
    for column in range(8):
        pair.controller.see(grid(two_doors(NEAR_DOOR, box=np.s_[38:, column])))
        pair.step()
        pair.planner.observe(pair.state)
    ready = pair.controller.agenda.candidate
    assert len(pair.gains) == 2 and not pair.controller.requests.refused_gains
    assert ready.tag.revision == 1 and ready.problem.fingerprint != problem.fingerprint


def test_a_grid_outlasts_a_spec_with_a_map_of_its_own_that_is_refused(problem, gains):
    pair = Pair(problem, saved=gains)
    agenda, live = pair.controller.agenda, pair.controller.agenda.live_map
    pair.controller.see(grid(two_doors(FAR_DOOR)))
    off_the_map = agenda.trip_to(-3 + 0j, 0.25, None)
    pair.controller.see(grid(two_doors(NEAR_DOOR)))
    pair.controller.announce(off_the_map)
    assert not live.regions_for(agenda.newest)
    pair.planner.update(off_the_map)
    pair.talk()
    pair.planner_works = False
    pair.begin()
    assert pair.controller.mission is None and "no disturbance" in pair.snapshot.reason


def test_a_change_that_races_with_a_grid_gets_its_answer(problem, gains):
    pair, change = under_way(problem, gains), "{keep_clock: true, horizon: 50}"
    pair.planner.update(change)
    pair.talk()
    pair.controller.see(grid(two_doors(NEAR_DOOR)))
    pair.controller.announce(change)
    pair.talk()
    assert [answer.accepted for answer in pair.answers] == [True]


def test_an_obstacle_on_the_robot_stops_it_and_no_gains_count_on_the_input_cut_short(
    problem, gains
):
    pair = under_way(problem, gains, twists=True)
    column, row = (pair.state * 10).astype(int)
    pair.controller.see(grid(two_doors(box=np.s_[row, column])))
    pair.send("{keep_clock: true, horizon: 50}")
    assert not pair.controller.input.any() and pair.controller.mission.epsilon == 0
    assert "lost for good" in pair.finish().reason


def test_a_grid_with_no_free_cell_holds_the_robot_until_a_usable_one_comes(problem, gains):
    pair = under_way(problem, gains)
    pair.controller.see(Occupancy(np.full((40, 60), -1), 0.1, (0.0, 0.0, 0.0)))
    pair.step()
    assert not pair.controller.input.any() and "no cell" in pair.snapshot.reason
    pair.controller.see(grid(two_doors()))
    assert pair.finish().satisfied


@pytest.mark.parametrize("pad", [0, 3])
def test_a_grid_is_called_clear_just_where_the_tube_leaves_room(problem, gains, tmp_path, pad):
    """By brute force, on the corners of the tube's boxes. The map may also have grown."""
    planned, random, calls = problem.ending_at(gains.horizon), np.random.default_rng(pad), []
    promise = Promise(planned, gains.law, gains.epsilon, History.at_start(planned))
    low, high = promise.tube
    corners = [np.where([x, y], high, low) for x in (0, 1) for y in (0, 1)]
    for _ in range(25):
        lone = np.full((40, 60), FREE)
        lone[random.integers(14, 27), random.integers(2, 58)] = WALL
        shades = np.pad(np.minimum(two_doors(), lone), pad, constant_values=FREE)
        live = LiveMap()
        live.see(grid(shades, origin=(-0.1 * pad, -0.1 * pad, 0.0)), planned)
        cell = save(tmp_path, lone)
        room = min(cell.gap(run) for run in corners) - 0.2
        calls.append(live.blocks(promise, 0))
        is_new = (np.minimum(two_doors(), lone) != two_doors()).any()
        assert calls[-1] == (room < 0 and is_new) or 0 < room < 0.002
    assert 3 < sum(calls) < 22


def test_a_scripted_block_is_driven_round_in_each_episode(problem, gains):
    blocks = {2: [(2.9 + 1.5j, 3.2 + 2.7j)]}
    script = replace(Script(problem, Trial(episodes=2, scale=0.9)), blocks=blocks)
    outcome = simulate(script, gains)
    assert outcome.satisfied == 2
    for verdict in outcome.verdicts:
        (record,) = verdict.missions
        assert record.changes == 1 and record.states[:, 1].min() < 0.8
