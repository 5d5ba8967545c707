"""Drive the closed loop in one process, without ROS."""

from __future__ import annotations

import argparse
import time

from .trials import add_trial_arguments, gains_from, report, script_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_trial_arguments(parser)


def run(args: argparse.Namespace) -> int:
    script = script_from(args)
    gains = gains_from(args, script)

    from ..mission.simulation.simulate import simulate

    began = time.perf_counter()
    outcome = simulate(script, gains)
    return report(script, outcome, time.perf_counter() - began, args)
