"""The functions that can be called: those that proofs know, and those that are made of them."""

from __future__ import annotations

import math
from collections.abc import Callable

from .expression import NUMPY_FUNCTIONS, Expression

SYNONYMS = {
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "arctan2": "atan2",
    "ln": "log",
    "fabs": "abs",
    "fmin": "min",
    "fmax": "max",
    "minimum": "min",
    "maximum": "max",
    "power": "pow",
    "radians": "deg2rad",
    "degrees": "rad2deg",
}

DERIVED: dict[str, Callable[..., Expression]] = {
    "pow": lambda f, x, p: f("^", x, p),
    "hypot": lambda f, x, y: f("sqrt", f("+", f("^", x, 2.0), f("^", y, 2.0))),
    "clip": lambda f, x, low, high: f("min", f("max", x, low), high),
    "sinh": lambda f, x: f("/", f("-", f("exp", x), f("exp", f("neg", x))), 2.0),
    "cosh": lambda f, x: f("/", f("+", f("exp", x), f("exp", f("neg", x))), 2.0),
    "log10": lambda f, x: f("/", f("log", x), math.log(10)),
    "log2": lambda f, x: f("/", f("log", x), math.log(2)),
    "deg2rad": lambda f, x: f("*", x, math.pi / 180),
    "rad2deg": lambda f, x: f("*", x, 180 / math.pi),
}
"""Each takes `f(operation, *operands)`, and then its own arguments."""

FUNCTIONS = {
    **{name: 1 for name in NUMPY_FUNCTIONS if name != "^"},
    **dict.fromkeys(("atan2", "min", "max"), 2),
    **{name: make.__code__.co_argcount - 1 for name, make in DERIVED.items()},
}
"""The number of arguments of each. `min` and `max` take more, too."""
