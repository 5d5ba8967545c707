"""What the `Wiring` parameters make of a plant. Like them, this needs no ROS."""

from __future__ import annotations

from importlib.util import find_spec

from ..errors import InputError
from ..mission.simulation.bodies import BaseBody, PlantBody
from ..mission.simulation.script import Script
from ..problem.plant import Plant
from .drive import Drive
from .sensing import JointReader, OdometryReader
from .settings import Wiring


def drive(wiring: Wiring, plant: Plant) -> Drive | None:
    """None where commands are not twists."""
    differential = wiring.drive == "differential"
    if not wiring.sends_twists:
        if wiring.command_type == "float_array" and wiring.command_fields:
            raise InputError(
                "a float_array has the inputs in the problem's order", "command_fields"
            )
        if differential:
            raise InputError("a differential drive takes twist or twist_stamped", "command_type")
        return None
    base = Drive(
        plant.inputs, wiring.command_fields, differential, wiring.lookahead, wiring.reverse
    )
    if base.lookahead and wiring.state_type != "odometry":
        raise InputError("a differential drive's heading comes from odometry", "state_type")
    return base


def reader(wiring: Wiring, plant: Plant) -> JointReader | OdometryReader:
    if wiring.state_type == "joint_state":
        if wiring.frame:
            raise InputError("corrects an odometry; set `state_type: odometry`", "frame")
        return JointReader(plant.states, wiring.state_fields)
    # A synthesis node may have been told the drive, and not the type of command.
    steers_a_point = wiring.drive == "differential"
    base = (
        Drive(plant.inputs, wiring.command_fields, True, wiring.lookahead)
        if steers_a_point
        else None
    )
    if base and base.lookahead and plant.body and base.lookahead != plant.body.lookahead:
        stated = plant.body.lookahead
        advice = (
            f"leave the parameter out, or give it as {stated:g}"
            if stated
            else "a differential drive needs one there, to be steered by vx and vy"
        )
        cause = f"{base.lookahead:g} contradicts `system.body.lookahead: {stated:g}`; {advice}"
        raise InputError(cause, "lookahead")
    return OdometryReader(plant.states, wiring.state_fields, base.lookahead if base else 0.0)


def body(wiring: Wiring, script: Script, physics: bool = False) -> PlantBody | BaseBody:
    sensor, base = reader(wiring, script.problem.plant), drive(wiring, script.problem.plant)
    if isinstance(sensor, OdometryReader) != (base is not None):
        cause = "the simulator pairs odometry with twists, and joint states with joint states"
        raise InputError(cause, "command_type")
    if wiring.lockstep and wiring.command_type in ("twist", "float_array"):
        cause = "lockstep pairs commands by their stamps: use twist_stamped or joint_state"
        raise InputError(cause, "command_type")
    if physics:
        if wiring.drive != "differential" or not isinstance(sensor, OdometryReader):
            raise InputError("simulates a differential drive, and no other", "physics")
        require_physics()
        from ..mission.simulation.physics.body import PhysicalBase

        return PhysicalBase(script, sensor.fields, sensor.lookahead)
    if isinstance(sensor, OdometryReader):
        return BaseBody(script, sensor.fields, sensor.lookahead, wiring.drive == "differential")
    return PlantBody(script)


def require_physics() -> None:
    if find_spec("mujoco") is None:
        advice = "run `pip install '.[physics]'` in this project's folder"
        raise InputError(f"needs MuJoCo, which Python cannot find; {advice}", "physics")
