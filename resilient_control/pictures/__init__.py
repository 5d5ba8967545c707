"""What a picture of a mission shows, as plain geometry. The plots and RViz's markers share it."""
