"""The release's command lines, on its own files and bags, give the answers that it gave."""

import argparse
from pathlib import Path

import numpy as np
import pytest
from bag_cases import ask

from resilient_control.cli.main import build_parser

SAME = ("status", "episodes", "satisfied", "commands", "max_command_error")


def test_a_command_line_gives_its_answer(capfd, old_command):
    then, words = old_command, old_command["line"].split()
    if words[0] == "run":
        pytest.importorskip("rclpy")
    if words[0] == "init" and (then["exit"] or "--force" in words):
        Path("problem.yaml").write_text("mine")
    status, now = ask(capfd, *words)
    assert status == then["exit"]
    assert set(then["keys"]) <= set(now)
    assert all(set(then["verdict_keys"]) <= set(each) for each in now.get("verdicts", []))
    assert [now[key] for key in SAME if key in then] == [then[key] for key in SAME if key in then]
    for key in {"margin", "observed_disturbance"} & set(then):
        assert now[key] == pytest.approx(then[key], rel=1e-6)
    if "epsilon" in then:
        # Where ε is not exact, the searches are local, and may end at another law.
        share = 0.99 if then["guarantee"] == "certified" else 0.999
        assert (np.array(now["epsilon"]) >= share * np.array(then["epsilon"])).all()
        assert now["guarantee"] in (then["guarantee"], "exact")


def test_every_command_has_the_flags_that_it_had(interface):
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for key, flags in interface.items():
        if key.startswith("flags of "):
            parser = commands.choices[key.split()[-1]]
            assert set(flags) <= {flag for each in parser._actions for flag in each.option_strings}
