"""The robot's body, and the shapes in the plane that it must not touch."""
