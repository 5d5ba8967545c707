"""What a formula says of a run that is not over: what it forbids, and what is left of it."""
