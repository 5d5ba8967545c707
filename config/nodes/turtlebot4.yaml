# A TurtleBot 4 on Jazzy, for a problem with the states x, y and the inputs vx, vy. Keep those within
# ±0.21, for 0.3 m/s. Its base stops after 0.15 m in reverse, and clips turns at 1.9 rad/s, which
# this look-ahead stays below. An idle controller falls silent, so that the joystick and docking work.
# A problem with a `body` needs the same look-ahead, or a longer one that is given as an argument too.
/**:
  ros__parameters:
    state_type: odometry
    command_type: twist_stamped
    drive: differential
    lookahead: 0.16
    reverse: false
    release_after: 1.0
    state_timeout: 0.5
