"""The cruise control in simulation. `--show-args` lists the arguments; `problem:=` takes any."""

from resilient_control.ros.starting.launching import simulation_launch


def generate_launch_description():
    return simulation_launch("acc")
