"""Write and read rosbag2 bags, replay our missions, and check other people's. None needs ROS."""
