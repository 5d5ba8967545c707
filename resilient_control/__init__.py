"""Feedback laws that withstand the largest disturbance under a temporal-logic mission."""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import InputError, NoControllerError, ResilientControlError

if TYPE_CHECKING:
    from .bags.missions.replay import assert_replays
    from .certify.verification import verify
    from .laws.files.document import load_gains
    from .laws.gains import Gains
    from .problem.files.reader import build_problem, load_problem
    from .problem.model import Problem
    from .solver.synthesis import synthesize
    from .start_grid import resilience_map

__all__ = [
    "Gains",
    "InputError",
    "NoControllerError",
    "Problem",
    "ResilientControlError",
    "assert_replays",
    "build_problem",
    "load_gains",
    "load_problem",
    "resilience_map",
    "synthesize",
    "verify",
]

# Imported on first use: the solvers take a second to load, and `--help` needs none of them.
_HOMES = {
    "Gains": ".laws.gains",
    "Problem": ".problem.model",
    "assert_replays": ".bags.missions.replay",
    "build_problem": ".problem.files.reader",
    "load_gains": ".laws.files.document",
    "load_problem": ".problem.files.reader",
    "resilience_map": ".start_grid",
    "synthesize": ".solver.synthesis",
    "verify": ".certify.verification",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
