"""The paper's two programs, written in Pyomo."""
