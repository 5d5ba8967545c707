"""What the searches need of a map: distances to its walls, waypoints, and convex cells."""
