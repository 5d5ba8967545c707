"""Figures as people read them."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

DIGITS = 6


def epsilon_text(epsilon: float, round_up: bool = False) -> str:
    """A disturbance size, rounded down so that a printed promise holds; for a cap, up."""
    if math.isinf(epsilon):
        return "unbounded"
    context = Context(DIGITS, ROUND_CEILING if round_up else ROUND_FLOOR)
    return f"{float(context.create_decimal(repr(float(epsilon)))):.{DIGITS}g}"
