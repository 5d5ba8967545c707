"""The `synthesis` keys. The file reader, the flags and the node parameters all come from here."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any


def _option(default: Any, kind: type, description: str, **allowed: Any) -> Any:
    """`allowed` is `choices`, a closed range `within`, or an open range `between`."""
    return field(default=default, metadata={"type": kind, "help": description, **allowed})


@dataclass(frozen=True)
class Options:
    """How to synthesize."""

    controller: str = _option(
        "linear", str, "the kind of feedback law", choices=("linear", "polynomial", "time-varying")
    )
    degree: int = _option(2, int, "the degree of a polynomial law", within=(1, 10))
    method: str = _option(
        "robust", str, "prove ε, or estimate it from samples", choices=("robust", "scenario")
    )
    solver: str = _option(
        "fast", str, "pyomo solves the paper's programs as written", choices=("fast", "pyomo")
    )
    scenarios: int = _option(100, int, "how many disturbances to sample", within=(1, 1_000_000))
    risk: float | None = _option(
        None, float, "a target for the risk bound; sets the number of scenarios", between=(0, 1)
    )
    beta: float = _option(1e-2, float, "the risk bound's confidence is 1 - beta", between=(0, 1))
    seed: int = _option(0, int, "the seed of the scenarios", within=(0, 2**63 - 1))
    time_limit: float | None = _option(
        None, float, "seconds until the best gains so far are returned", between=(0, float("inf"))
    )
    epsilon: float | None = _option(
        None, float, "the ε that is needed; with less there are no gains", between=(0, float("inf"))
    )
    objective: str = _option(
        "resilience",
        str,
        "the largest ε; or the least time or effort that keeps `epsilon`",
        choices=("resilience", "time", "effort"),
    )
    clear_segments: bool = _option(
        False, bool, "also keep the straight line between two steps clear of obstacles"
    )
