"""The nodes' executables. They catch signals before the slow imports, which Ctrl-C would break."""

from __future__ import annotations

import signal
import sys
from importlib import import_module


def synthesis() -> None:
    _run("synthesis")


def controller() -> None:
    _run("controller")


def simulator() -> None:
    _run("simulator")


def recorder() -> None:
    _run("recorder")


def player() -> None:
    _run("player")


def _run(name: str) -> None:
    signals: list[str] = []
    # rclpy's own handlers would shut ROS down before the robot had been told to stop.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: signals.append(signal.Signals(number).name))
    node = getattr(import_module(f"..{name}_node", __package__), f"{name.capitalize()}Node")
    sys.exit(0 if signals else import_module("..base_node", __package__).spin(node, signals))


if __name__ == "__main__":
    _run(sys.argv.pop(1))
