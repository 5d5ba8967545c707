"""Read, build and change problems. All that is wrong with one raises `InputError`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..formula import And, Atom, Constant, Formula, Not, Or, steps_needed
from ..language.durations import whole_steps
from ..limits import MOST_NAME_CHARACTERS, MOST_STEPS
from ..model import Problem
from ..options import Options
from .examples import find_problem
from .fields import Field
from .loading import load_file, load_text
from .merge import merge_documents
from .sections.constants import Constants
from .sections.formula import Scope, read_formula
from .sections.options import read_options, stated_options
from .sections.regions import read_regions
from .sections.system import SYSTEM_KEYS, read_system

_REQUIRED = ("system", "initial_state", "spec")
_OPTIONAL = ("name", "regions", "horizon", "synthesis")


def load_problem(path_or_name: str | os.PathLike[str]) -> Problem:
    """The problem in a YAML or JSON file, or the shipped example of that name."""
    path = find_problem(path_or_name)
    return _read(load_file(path), path.stem[:MOST_NAME_CHARACTERS], folder=path.parent)


def build_problem(**file_keys: Any) -> Problem:
    """A problem from the file's top-level keys, as Python data. Arrays may stand for lists.

    A map's file is looked for in the working directory.
    """
    return _read(Field(file_keys), folder=Path())


def read_problem(document: Mapping[str, Any] | Field) -> Problem:
    """A problem from a whole file's data, such as `Problem.document`. It opens no file."""
    return _read(_as_field(document))


def merge_problem(problem: Problem, update: str | bytes | Mapping[str, Any] | Field) -> Problem:
    """The problem with any part of a problem file, as text or data, merged into it.

    A stated horizon stays, unless a new formula comes without one and does not fit in it.
    """
    field = _as_field(update)
    if field.is_null or field.value == {}:
        raise field.error("is empty; expected a part of a problem file")
    changes = field.keyed(_REQUIRED + _OPTIONAL)
    synthesis = changes.pop("synthesis", None)
    document = merge_documents(problem.document, changes)
    if synthesis is not None:
        document["synthesis"] = synthesis
    return _read(
        Field(document, field.path, field.source),
        base=Options() if synthesis is not None and synthesis.is_null else problem.options,
        horizon_may_grow="horizon" not in changes and "spec" in changes,
    )


def with_options(problem: Problem, **synthesis_keys: Any) -> Problem:
    """The problem with other `synthesis` keys; itself if they change nothing."""
    if not synthesis_keys:
        return problem
    options = read_options(Field(synthesis_keys), problem.options, problem.plant.n)
    if options == problem.options:
        return problem
    document = {**problem.document, "synthesis": stated_options(options)}
    changed = replace(problem, options=options, document=document)
    if options.clear_segments == problem.options.clear_segments:
        # No other option enters the unrolled formula, so the cached one stays true.
        vars(changed)["obligations"] = problem.obligations
    else:
        _unroll(changed, Field(None, ("spec",)))
    return changed


def _as_field(document: str | bytes | Mapping[str, Any] | Field) -> Field:
    if isinstance(document, (str, bytes)):
        return load_text(document, "spec message")
    return document if isinstance(document, Field) else Field(document)


def _read(
    field: Field,
    default_name: str = "problem",
    base: Options | None = None,
    horizon_may_grow: bool = False,
    folder: Path | None = None,
) -> Problem:
    if field.is_null:
        raise field.error(f"is empty; a problem needs {', '.join(_REQUIRED)}")
    sections = field.record(_REQUIRED, _OPTIONAL)
    for key in ("regions", "synthesis"):
        sections.setdefault(key, field.child(key, {}))
    name = _title(sections["name"]) if "name" in sections else _printable(default_name)
    plant, constants, definitions, stated_system = read_system(sections["system"])
    entries = sections["initial_state"].per_name(plant.states, "state").values()
    start = [constants.number(entry) for entry in entries]
    regions, solids, stated_regions = read_regions(sections["regions"], plant, constants, folder)
    scope = Scope(plant, regions, constants.values, definitions, solids)
    spec, stated_spec = read_formula(sections["spec"], scope)
    options = read_options(sections["synthesis"], base or Options(), plant.n)
    horizon, stated_horizon = _horizon(sections, spec, constants, horizon_may_grow)
    if plant.delay >= horizon:
        raise (
            sections["system"]
            .keyed(SYSTEM_KEYS)["delay"]
            .error(
                f"a delay of {plant.delay} steps lets no input act within the horizon of {horizon}"
            )
        )
    document = {
        "name": name,
        "system": stated_system,
        "initial_state": [stated for _, stated in start],
        "regions": stated_regions,
        "spec": stated_spec,
        **stated_horizon,
        "synthesis": stated_options(options),
    }
    initial_state = np.array([value for value, _ in start])
    problem = Problem(name, plant, initial_state, regions, spec, horizon, options, document)
    _unroll(problem, sections["spec"])
    return problem


def _title(field: Field) -> str:
    # YAML makes a number of `name: 2024`.
    numeric = isinstance(field.value, (int, float)) and abs(field.value) < 1e20
    title = _printable(str(field.value) if numeric else field.text())
    if len(title) > MOST_NAME_CHARACTERS:
        raise field.error(f"the name passes the limit of {MOST_NAME_CHARACTERS} characters")
    return title


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else "?" for c in " ".join(text.split()))


def _horizon(
    sections: Mapping[str, Field], spec: Formula, constants: Constants, may_grow: bool
) -> tuple[int, dict[str, Any]]:
    """The horizon, and the document's entry for it where it is stated."""
    if "horizon" in sections:
        field = sections["horizon"]
        horizon, stated = _stated_horizon(field, constants)
        reach = _top_level_reach(spec)
        if reach <= horizon:
            return horizon, {"horizon": stated}
        if not may_grow:
            raise field.error(f"the horizon is {horizon}, but a window of `spec` reaches {reach}")
    needed = steps_needed(spec)
    if needed < 1:
        raise sections["spec"].error("no window says how long the mission is; add a `horizon`")
    if needed > MOST_STEPS:
        raise sections["spec"].error(f"needs {needed:,} steps, past the limit of {MOST_STEPS:,}")
    return needed, {}


def _stated_horizon(field: Field, constants: Constants) -> tuple[int, int | str]:
    if (time := constants.seconds(field)) is None:
        horizon = field.integer(1, MOST_STEPS, constants.values)
        stated = constants.number(field)[1]
        return horizon, stated if isinstance(stated, str) else horizon
    with field.blamed():
        horizon = whole_steps(time[0], constants.values["dt"])
    if horizon < 1:
        raise field.expected("at least one step")
    return horizon, time[1]


def _top_level_reach(formula: Formula) -> int:
    """The last step that a window outside all other windows names."""
    if isinstance(formula, (Constant, Atom)):
        return 0
    if isinstance(formula, Not):
        return _top_level_reach(formula.operand)
    if isinstance(formula, (And, Or)):
        return max(map(_top_level_reach, formula.operands))
    return formula.window.first if formula.window.last is None else formula.window.last


def _unroll(problem: Problem, spec: Field) -> None:
    """Meet the limit on the unrolled formula now, while its place is known."""
    with spec.blamed():
        _ = problem.obligations
