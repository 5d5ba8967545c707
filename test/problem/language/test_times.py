"""Windows and horizons that are written as times."""

import pytest

from resilient_control import InputError, build_problem
from resilient_control.problem.files.reader import merge_problem, read_problem
from resilient_control.problem.formula import Window

SYSTEM = {"states": ["s"], "inputs": ["h"], "dt": 0.1, "A": 1, "B": 1, "parameters": {"T": 2}}


def timed(spec, **keys):
    return build_problem(system=SYSTEM, initial_state=[0], spec=spec, **keys)


@pytest.mark.parametrize(
    ("window", "steps"),
    [
        ("[0, 30s]", (0, 300)),
        ("[4s:5s]", (40, 50)),
        ("[3, 4000ms]", (3, 40)),
        ("[0.3 s, 5 min]", (3, 3000)),
        ("[T s, 2 * T Seconds]", (20, 40)),
        ("[1/2 s, 0.1h]", (5, 3600)),
    ],
)
def test_a_time_counts_the_steps_that_it_lasts(window, steps):
    problem = timed(f"always{window} 1 <= s")
    assert problem.spec.window == Window(*steps)
    assert read_problem(problem.document).spec.window == Window(*steps)


def test_a_time_keeps_its_length_when_the_step_changes():
    problem = timed("next[1s] s <= 1", horizon="1 min")
    finer = merge_problem(problem, "system: {dt: 0.05}")
    assert (problem.horizon, finer.horizon, finer.spec.window) == (600, 1200, Window(20, 20))
    assert timed("always s <= 1", horizon="3 * T").horizon == 6


@pytest.mark.parametrize(
    ("spec", "horizon", "key", "cause"),
    [
        ("always[0, 0.25s] s <= 1", None, "spec", r"0\.2s \(2 steps\) and 0\.3s \(3\)"),
        ("always s <= 1", "1234ms", "horizon", r"1\.2s \(12 steps\) and 1\.3s \(13\)"),
        ("always s <= 1", "0s", "horizon", "at least one step"),
        ("always s <= 1", "-2s", "horizon", "0 or more"),
        ("always s <= 1", "1h", "horizon", "limit of 10,000 steps"),
        ("always[0, 1 + 2s] s <= 1", None, "spec", "a time stands where none can"),
        ("always[0, 3] 1 <= 2 s", None, "spec", "an operator is missing"),
    ],
)
def test_a_bad_time_is_refused_with_its_cause(spec, horizon, key, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        timed(spec, horizon=horizon)
    assert refusal.value.key == key
