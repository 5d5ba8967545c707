# A holonomic base that publishes Odometry and takes Twist, for a problem with two states and two
# inputs of any names. ROS reads a bare y as true, hence the quotes.
/**:
  ros__parameters:
    state_type: odometry
    state_fields: ["x", "y"]
    command_type: twist
    command_fields: ["vx", "vy"]
    drive: holonomic
