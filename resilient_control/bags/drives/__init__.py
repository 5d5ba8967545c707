"""Any robot's bag: its verdict on a formula, and its delay, noise and disturbance."""
