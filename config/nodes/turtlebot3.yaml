# A TurtleBot 3 on Jazzy, for a problem with the states x, y and the inputs vx, vy. Keep those within
# ±0.15: a Burger does 0.22 m/s and 2.84 rad/s. Its base has no command time-out: see docs/hardware.md.
/**:
  ros__parameters:
    state_type: odometry
    command_type: twist_stamped
    drive: differential
    state_timeout: 0.5
