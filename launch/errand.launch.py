"""The errand on a simulated differential drive with a localizer. `physics:=true` adds MuJoCo."""

from resilient_control.ros.starting.launching import simulation_launch


def generate_launch_description():
    return simulation_launch("errand", drive="differential", frame="map", scale="0.5")
