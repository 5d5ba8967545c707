"""Proofs hold on a Runge-Kutta model. This estimates how far that is from the `ode` itself."""
