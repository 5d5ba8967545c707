"""The online loop as plain objects, with no ROS, clock or thread of their own.

`Controller`, `Planner` and `Simulator` take numbers, times and each other's messages. The nodes
and `simulate` only carry those messages between them.
"""
