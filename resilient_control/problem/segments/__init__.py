"""`clear_segments`: what a formula asks of the straight lines between its steps."""
