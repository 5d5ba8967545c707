"""Three thin nodes around `mission`, and the description from which they are started."""
