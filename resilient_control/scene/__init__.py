"""What a picture of a mission shows, as plain geometry. The plots and the RViz markers share it."""
