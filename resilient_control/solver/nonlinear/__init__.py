"""The search for a time-varying law on a nonlinear plant."""
