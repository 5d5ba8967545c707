"""Re-run a recorded mission, or hold any robot's bag against a problem."""

from .command import add_arguments, run

__all__ = ["add_arguments", "run"]
