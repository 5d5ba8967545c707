"""Resilience maps, on a problem whose ε is known from every start."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from bag_cases import ask
from mission_cases import crawl

from resilient_control import resilience_map

XS, YS = np.linspace(-0.2, 1.4, 5), np.array([0.7, 1.9])
AXES = ["--axis", "x=-0.2:1.4:5", "--axis", "y=0.7:1.9:2"]

# One step of at most 0.5 brings each state as near to the goal's middle as it can get.
HOP = crawl(
    regions={"goal": {"box": {"x": [1, 2], "y": [1, 2]}}},
    spec="X[1] goal",
    synthesis={"controller": "time-varying"},
)
EXPECTED = np.minimum.outer(*(np.clip(1 - np.abs(values - 1.5), 0, 0.5) for values in (XS, YS)))


@pytest.fixture
def hop(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "hop.json").write_text(json.dumps(HOP.document))
    return "hop.json"


def test_any_executor_serves():
    done = []
    with ThreadPoolExecutor(1) as executor:
        found = resilience_map(HOP, {"y": YS, "x": XS}, executor, lambda: done.append(1))
    np.testing.assert_allclose(found.epsilon.T, EXPECTED, atol=1e-5)
    assert set(found.status.T[EXPECTED == 0]) == {"infeasible"}
    assert len(done) == EXPECTED.size


def test_the_command_draws_and_saves(capfd, tmp_path, hop, rough_layout):
    status, report = ask(capfd, "map", hop, *AXES, "--out", "map.csv", "--plot", "map.svg")
    assert status == 0
    np.testing.assert_allclose(report["epsilon"], EXPECTED, atol=1e-5)
    rows = list(csv.DictReader((tmp_path / "map.csv").read_text().splitlines()))
    assert [float(row["epsilon"]) for row in rows] == np.ravel(report["epsilon"]).tolist()
    assert (rows[1]["x"], rows[1]["y"], rows[1]["status"]) == ("-0.2", "1.9", "infeasible")
    assert "infeasible (proved)" in (tmp_path / "map.svg").read_text()


def test_a_line_with_no_controller_anywhere_exits_1(capfd, hop, rough_layout):
    words = "--axis x=-9:-8:2 --workers 1 --plot line.png"
    status, report = ask(capfd, "map", hop, *words.split())
    assert (status, report["status"]) == (1, ["infeasible"] * 2)


def test_a_local_dask_cluster_serves(capfd, hop, monkeypatch):
    distributed = pytest.importorskip("distributed", reason="needs the test extra")
    # Dask finds its own address by the route to a public one.
    monkeypatch.setattr("distributed.utils._get_ip", lambda *_, **__: "127.0.0.1")
    # The scheduler serves HTTP even without a dashboard, and by default on a fixed port.
    web = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs=web,
    ) as cluster:
        sockets = pytest.importorskip("psutil").Process().net_connections("tcp")
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
        _, report = ask(capfd, "map", hop, *AXES, "--dask", cluster.scheduler_address)
    np.testing.assert_allclose(report["epsilon"], EXPECTED, atol=1e-5)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--axis z=0:1", "unknown state 'z'"),
        ("--axis x=1:0", "rising"),
        ("--axis x", "STATE=LOW:HIGH"),
        ("--axis x=0:1 --axis x=0:2", "once a state"),
        ("--points 2000", "limit of 1,000,000 starts"),
        ("--workers 0", "--workers"),
        ("--out hop.json", "this command's input"),
    ],
)
def test_bad_arguments_are_named(capfd, hop, words, cause):
    status, report = ask(capfd, "map", hop, *words.split())
    assert (status, cause in report["reason"]) == (2, True)
