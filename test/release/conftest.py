"""What the first release, 0.1.0, wrote and answered. Never make these samples with later code.

In `data/release/`, `problems/` has its examples and its notation, and `gains/` and `bags/` what it
saved. The JSON files have its answers, flags, parameters and signatures.
"""

import json
import shutil
from pathlib import Path

import pytest

SAMPLES = Path(__file__).parents[1] / "data" / "release"


def _read(name):
    return json.loads((SAMPLES / f"{name}.json").read_text("utf-8"))


def pytest_generate_tests(metafunc):
    """A test with one of these arguments runs for each entry of its file."""
    for argument, name in (("old_problem", "problems"), ("old_gains", "gains")):
        if argument in metafunc.fixturenames:
            metafunc.parametrize(argument, _read(name).items(), ids=_read(name))
    if "old_command" in metafunc.fixturenames:
        commands = _read("commands")
        metafunc.parametrize("old_command", commands, ids=[c["line"][:50] for c in commands])


@pytest.fixture
def interface():
    return _read("interface")


@pytest.fixture(autouse=True)
def _among_the_samples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES, tmp_path / "release"))
