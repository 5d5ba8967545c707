"""Every test keeps DDS on this machine, in a domain of its own."""

import compileall
import signal
from pathlib import Path

import pytest

import resilient_control
from resilient_control.ros.starting.domain import free_domain


def pytest_sessionstart():
    """Where Python writes no bytecode, as in many containers, each node would compile it anew."""
    compileall.compile_dir(Path(resilient_control.__file__).parent, quiet=2)


@pytest.fixture(autouse=True, scope="session")
def _heed_ctrl_c():
    """A shell's background job ignores it, and so would the programs that tests interrupt."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def _local_dds(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path_factory.getbasetemp() / "ros_log"))
    for name in ("ROS_DOMAIN_ID", "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def rough_layout(monkeypatch):
    """Spacing a plot's panels takes most of its time, and changes nothing of what they show."""
    settle = "resilient_control.pictures.plots.canvas._settle_layout"
    monkeypatch.setattr(settle, lambda figure: figure.set_layout_engine("none"))


@pytest.fixture
def graph(_local_dds, monkeypatch, tmp_path):
    """A real rclpy node in a fresh domain, which can start our nodes beside it."""
    pytest.importorskip("rclpy")
    from ros_graph import Graph

    with free_domain() as domain:
        monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
        graph = Graph(tmp_path)
        try:
            yield graph
        finally:
            graph.close()
