"""The nodes' parameters, and which message fields stand for which signals. Imports no ROS."""
