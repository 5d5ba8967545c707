"""The simulator's side: a plant to move, disturbances, and verdicts."""
