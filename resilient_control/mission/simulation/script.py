"""A simulated run, as the files in `sim/` describe one."""

from __future__ import annotations

import json
import os
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ...arrays import Array
from ...problem.dynamics import Dynamics
from ...problem.files.examples import find_problem, shipped
from ...problem.files.fields import Field
from ...problem.files.loading import load_file
from ...problem.files.reader import load_problem, merge_problem
from ...problem.language.names import keyword, unknown
from ...problem.limits import MOST_STEPS
from ...problem.model import Problem
from ..admission import check_same_robot
from ..safety.live_map import first_map
from ..settings import Base, Trial, changed, names


@dataclass(frozen=True, eq=False)
class Script:
    """A problem and what befalls it. Steps count from the episode's start, across new specs.

    Attributes:
        specs: the messages to publish on `spec` during a step.
        gusts: what is added to a step's disturbance, `(n,)`, in the states' own units.
        plants: the true dynamics from a step on. The model is true until the first.
        blocks: boxes that appear on the map during a step: low and high corners, as x + iy.
        heading: that of a simulated base at the start, in radians.
        base: what that is like, where it has physics.
    """

    problem: Problem
    trial: Trial = field(default_factory=Trial)
    specs: dict[int, list[str]] = field(default_factory=dict)
    gusts: dict[int, Array] = field(default_factory=dict)
    plants: dict[int, Dynamics] = field(default_factory=dict)
    blocks: dict[int, list[tuple[complex, complex]]] = field(default_factory=dict)
    heading: float = 0.0
    base: Base = field(default_factory=Base)

    def dynamics(self, step: int) -> Dynamics:
        since = [first for first in self.plants if first <= step]
        return self.plants[max(since)] if since else self.problem.plant.dynamics


def find_script(path_or_name: str | os.PathLike[str]) -> Path:
    """A file, or a shipped example from `sim/` or `config/`."""
    if not os.path.isfile(path_or_name):
        for path in shipped("sim").glob("*.yaml"):
            if keyword(path.stem) == keyword(os.fspath(path_or_name)):
                return path
    return find_problem(path_or_name)


def load_script(path_or_name: str | os.PathLike[str]) -> Script:
    """A file with a script's own keys is one. Any other is a problem, with nothing scripted."""
    path = find_script(path_or_name)
    document = load_file(path)
    keys = set(map(keyword, document.entries())) if document.is_mapping else set()
    if "problem" not in keys and ("system" in keys or not keys & {"changes", "events", "plant"}):
        return Script(load_problem(path))
    optional = ["changes", *names(Trial), "plant", "heading", "base", "events"]
    entries = document.record(["problem"], optional)
    name = entries["problem"].text()
    beside = path.expanduser().parent / name
    with entries["problem"].blamed():
        problem = load_problem(beside if beside.is_file() else name)
    if "changes" in entries:
        problem = merge_problem(problem, entries["changes"])
    heading = entries["heading"].number() if "heading" in entries else 0.0
    base = _base(entries["base"], problem) if "base" in entries else Base()
    script = Script(problem, changed(Trial(), entries), heading=heading, base=base)
    events = [(0, {"plant": entries["plant"]})] if "plant" in entries else []
    events += map(_event, entries["events"].items() if "events" in entries else [])
    _schedule(script, sorted(events, key=lambda event: event[0]))
    return script


def _base(entry: Field, problem: Problem) -> Base:
    parts = entry.record([], names(Base))
    base = changed(Base(), parts)
    for name in base.solids:
        if name not in problem.regions:
            raise parts["solids"].error(unknown("region", name, problem.regions))
    return base


def _event(entry: Field) -> tuple[int, dict[str, Field]]:
    parts = entry.record(["step"], ["spec", "gust", "plant", "block"])
    if len(parts) == 1:
        raise entry.error("expected `spec`, `gust`, `plant` or `block` beside `step`")
    return parts["step"].integer(0, MOST_STEPS), parts


def _schedule(script: Script, events: list[tuple[int, dict[str, Field]]]) -> None:
    world = script.problem
    states = world.plant.states
    for step, parts in events:
        if step >= world.horizon and not script.specs:
            raise parts["step"].error(f"the mission's last input is at step {world.horizon - 1}")
        if "plant" in parts:
            world = _with_system(world, parts["plant"])
            script.plants[step] = world.plant.dynamics
        if "gust" in parts:
            gust = script.gusts.setdefault(step, np.zeros(len(states)))
            for name, entry in parts["gust"].per_name(states, "state", every=False).items():
                gust[states.index(name)] += entry.number()
        if "block" in parts:
            script.blocks.setdefault(step, []).append(_block(parts["block"], world))
        if "spec" in parts:
            # Left for the planner to read, so that a script can try a bad one too.
            spec = parts["spec"].value
            text = spec if isinstance(spec, str) else json.dumps(spec)
            script.specs.setdefault(step, []).append(text)


def _block(entry: Field, problem: Problem) -> tuple[complex, complex]:
    if not first_map(problem):
        raise entry.error("is drawn on the problem's map, and it has none")
    sides = entry.record(["x", "y"])
    x, y = (sorted(end.number() for end in sides[axis].items(2, "low and high")) for axis in "xy")
    return complex(x[0], y[0]), complex(x[1], y[1])


def _with_system(problem: Problem, change: Field) -> Problem:
    merged = merge_problem(problem, Field({"system": change}, change.path, change.source))
    with change.blamed():
        check_same_robot(merged, problem)
    return merged
