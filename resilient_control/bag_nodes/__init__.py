"""The recorder and the player: the two nodes that join `bags/`, which has no ROS, to `ros/`."""
