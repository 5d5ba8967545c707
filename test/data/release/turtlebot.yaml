# A differential drive that publishes Odometry and takes TwistStamped, as a TurtleBot does on Jazzy.
# The problem's states are x and y, and its inputs vx and vy.
/**:
  ros__parameters:
    state_type: odometry
    command_type: twist_stamped
    drive: differential
    lookahead: 0.1
    state_timeout: 0.5
