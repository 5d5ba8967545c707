"""Settings that are declared once, and serve as file keys, flags and node parameters alike."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from ..problem.files.fields import Field

S = TypeVar("S", bound=Any)

HOLD_STILL, CONTINUE, STOP = "hold", "continue", "stop"


def setting(default: Any, kind: type, description: str, **allowed: Any) -> Any:
    """`allowed` is `choices`, a closed range `within`, or a tuple's type of entry `of`."""
    return field(default=default, metadata={"type": kind, "help": description, **allowed})


@dataclass(frozen=True)
class Trial:
    """How a simulated robot is tried."""

    disturbance: str = setting(
        "uniform",
        str,
        "what acts on the plant",
        choices=("none", "uniform", "corners", "worst-case"),
    )
    scale: float = setting(
        1.0, float, "the disturbance's size, as a multiple of the first ε", within=(0, 1e12)
    )
    episodes: int = setting(1, int, "how many times to drive the mission", within=(1, 10**9))
    seed: int = setting(0, int, "the seed of the disturbances", within=(0, 2**63 - 1))
    online: bool = setting(True, bool, "re-plan from the measured state as the mission goes on")
    repeat: bool = setting(False, bool, "drive the mission again and again; each lap is an episode")
    on_void: str | None = setting(
        None,
        str,
        "what the robot does beyond ε; by default hold where commands are twists, else continue",
        choices=(HOLD_STILL, CONTINUE, STOP),
    )


@dataclass(frozen=True)
class Base:
    """The differential drive of `--physics`, as a script's `base` describes it."""

    radius: float | None = setting(None, float, "metres; by default the body's", within=(0.1, 2))
    motor_lag: float = setting(0.05, float, "a wheel's time constant, in s", within=(1e-3, 10))
    acceleration: float = setting(2.0, float, "a wheel's limit, in m/s²", within=(1e-2, 5))
    latency: float = setting(0.04, float, "seconds, of commands and of odometry", within=(0, 5))
    noise: float = setting(0.002, float, "the position's error at most, in m", within=(0, 10))
    yaw_noise: float = setting(0.005, float, "the yaw's error at most, in rad", within=(0, 1))
    drift: float = setting(0.02, float, "the odometry's, under a `frame`; a share", within=(0, 0.5))
    solids: tuple[str, ...] = setting((), tuple, "regions that are obstacles too", of=str)


def names(settings: Any) -> tuple[str, ...]:
    return tuple(declared.name for declared in fields(settings))


def changed(settings: S, entries: dict[str, Field]) -> S:
    """The settings with those of the entries that they declare, each read as a file would be."""
    given = (declared for declared in fields(settings) if declared.name in entries)
    return replace(settings, **{d.name: _read(entries[d.name], d.metadata) for d in given})


def _read(entry: Field, declared: Any) -> Any:
    kind = declared["type"]
    if kind is tuple:
        if isinstance(entry.value, str):  # As a launch argument gives it.
            entry = entry.child("entries", entry.value.strip("[]").replace(",", " ").split())
        items = entry.items() if entry.is_list else [entry]
        return tuple(_read(item, {"type": declared["of"]}) for item in items)
    if kind is bool:
        return entry.flag()
    if kind is int:
        return entry.integer(*declared["within"])
    if kind is str:
        return entry.choice(declared["choices"]) if "choices" in declared else entry.text()
    number = entry.number()
    low, high = declared.get("within", (number, number))
    if not low <= number <= high:
        raise entry.expected(f"a number from {low:g} to {high:g}")
    return number
