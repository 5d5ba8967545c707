"""Starting the nodes: as processes for `run`, or through `ros2 launch`."""
