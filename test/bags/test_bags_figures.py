"""`replay --command-topic` on drives whose delay, noise and disturbance are known."""

import json

import numpy as np
import pytest
from bag_cases import ask, joints, write
from mission_cases import crawl

from resilient_control.cli.main import main
from resilient_control.problem.files.reader import merge_problem


def drive(folder, dt, noise, memory, epsilon, delay, steps=300, speed=0.2):
    """Correlated noise is Gaussian, and scaled so that its largest error is `noise`."""
    random = np.random.default_rng(0)
    sent = np.repeat(random.uniform(-speed, speed, (steps, 2)), round(1.5 / dt), axis=0)[:steps]
    moves = dt * np.roll(sent, delay, axis=0) + epsilon * random.uniform(-1, 1, (steps, 2))
    errors = random.normal(size=(steps, 2)) if memory else random.uniform(-1, 1, (steps, 2))
    for k in range(1, steps if memory else 0):
        errors[k] += np.exp(-dt / memory) * errors[k - 1]
    measured = np.cumsum(moves, axis=0) - moves + noise * errors / np.abs(errors).max(axis=0)
    messages = []
    for k, ((x, y), (vx, vy)) in enumerate(zip(measured, sent, strict=True)):
        time = 1 + k * dt
        messages.append((time, "/x", joints(time, x=x, y=y)))
        messages.append((time + 0.001, "/u", joints(time, vx=vx, vy=vy)))
    return write(folder / "bag", messages)


def words(bag, problem):
    path = bag.parent / "problem.json"
    path.write_text(json.dumps(problem.document))
    return [
        "replay",
        str(bag),
        "--problem",
        str(path),
        "--state-topic",
        "x",
        "--command-topic",
        "u",
    ]


@pytest.mark.parametrize(
    ("dt", "noise", "memory", "epsilon", "delay"),
    [
        (0.1, 0.03, 0, 0.002, 3),
        (0.2, 0.01, 0, 0.005, 1),
        (0.2, 0, 0, 0.01, 2),
        (0.2, 0, 0, 0, 0),
        (0.1, 0.02, 0.3, 0.002, 2),
        (0.2, 0.02, 0.8, 0.002, 1),
    ],
)
def test_the_figures_are_those_that_were_put_in(capfd, tmp_path, dt, noise, memory, epsilon, delay):
    problem = crawl(dt=dt)
    found = ask(capfd, *words(drive(tmp_path, dt, noise, memory, epsilon, delay), problem))[1][
        "estimate"
    ]
    assert found["delay"] == pytest.approx(delay * dt, abs=dt / 3)
    assert list(found["noise"].values()) == pytest.approx([noise] * 2, rel=0.4)
    assert 0.7 * epsilon <= found["epsilon"] <= 2 * epsilon
    assert bool(found["memory"]) == bool(memory)
    pasted = merge_problem(problem, found["lines"])
    assert pasted.plant.delay == delay and (pasted.options.epsilon or 0) >= epsilon
    assert (pasted.plant.noise >= (0.8 if memory else 1) * noise).all()


def test_a_stated_delay_is_no_disturbance(capfd, tmp_path):
    bag, late = drive(tmp_path, 0.2, 0, 0, 0, 2), {"system": {"delay": 2}}
    assert ask(capfd, *words(bag, crawl(dt=0.2)))[1]["observed_disturbance"] > 0.01
    assert (
        ask(capfd, *words(bag, merge_problem(crawl(dt=0.2), late)))[1]["observed_disturbance"]
        < 1e-9
    )


def test_it_says_what_it_cannot_know(capfd, tmp_path):
    bag = drive(tmp_path, 0.2, 0.02, 0, 0, 2, steps=100, speed=0)
    assert main(words(bag, crawl(steps=500, dt=0.2))) == 2
    printed = capfd.readouterr().out
    for text in (
        "undecided",
        "does not show the delay",
        "Drift is invisible",
        "cannot be told apart",
    ):
        assert text in printed
    pasted = merge_problem(crawl(dt=0.2), printed[printed.index("#") :])
    assert not pasted.plant.delay and pasted.plant.noise == pytest.approx([0.025] * 2, rel=0.2)


@pytest.mark.parametrize(
    ("edge", "sure"), [(0.2, (True, False)), (0.03, (False, False)), (-0.1, (False, True))]
)
def test_a_surveyed_verdict_says_what_it_knows_of_the_true_robot(capfd, tmp_path, edge, sure):
    bag = drive(tmp_path, 0.2, 0.02, 0, 0, 0, steps=12, speed=0)
    problem = merge_problem(
        crawl(dt=0.2), {"system": {"noise": 0.02}, "spec": f"G[0,8] (x <= {edge})"}
    )
    report = ask(capfd, *words(bag, problem))[1]
    assert (report["surely_satisfied"], report["surely_broken"], report["estimate"]) == (
        *sure,
        None,
    )
