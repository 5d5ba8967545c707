"""Play `bag:=` with /clock into fresh synthesis and controller nodes. `--show-args` lists more."""

from resilient_control.ros.starting.replay_launching import replay_launch


def generate_launch_description():
    return replay_launch()
