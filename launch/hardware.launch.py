"""Synthesis and controller for a real robot. `--show-args` lists the arguments."""

from resilient_control.ros.starting.launching import hardware_launch


def generate_launch_description():
    return hardware_launch()
