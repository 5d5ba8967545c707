"""The arguments that every command with a problem shares."""

from __future__ import annotations

import argparse
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..problem.options import Options
from .output import print_note

if TYPE_CHECKING:
    from ..problem.model import Problem

# Options that only count under another option's value.
_NEEDS = {
    "degree": ("controller", "polynomial"),
    "scenarios": ("method", "scenario"),
    "risk": ("method", "scenario"),
    "beta": ("method", "scenario"),
}


def add_problem_arguments(
    parser: argparse.ArgumentParser, only: tuple[str, ...] | None = None
) -> None:
    """PROBLEM, and a flag for each `synthesis` key or `only` some. A flag not given is None.

    Values stay text, so that they are read exactly as in a file.
    """
    parser.add_argument(
        "problem", metavar="PROBLEM", help="a problem file, or a shipped example such as robot"
    )
    group = parser.add_argument_group("synthesis", "These override the problem file's keys.")
    for option in fields(Options):
        if only is not None and option.name not in only:
            continue
        declared = option.metadata
        settings: dict[str, Any] = {"help": declared["help"].replace("%", "%%")}
        if declared["type"] is bool:
            settings["action"] = argparse.BooleanOptionalAction
        elif "choices" in declared:
            settings["metavar"] = "|".join(declared["choices"])
        else:
            settings["metavar"] = "N" if declared["type"] is int else "X"
        if option.default is not None and declared["type"] is not bool:
            settings["help"] += f" (default: {option.default})"
        group.add_argument(flag(option.name), **settings)


def flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def synthesis_keys(args: argparse.Namespace) -> dict[str, Any]:
    """The `synthesis` keys that were given as flags."""
    values = {option.name: getattr(args, option.name, None) for option in fields(Options)}
    return {key: value for key, value in values.items() if value is not None}


def problem_from(args: argparse.Namespace) -> Problem:
    """The problem that the arguments name, with their options."""
    from ..problem.files.reader import load_problem, with_options

    problem, keys = load_problem(args.problem), synthesis_keys(args)
    try:
        problem = with_options(problem, **keys)
    except InputError as error:
        raise InputError(error.cause, flag(error.key) if error.key in keys else error.key) from None
    options = vars(problem.options)
    for key, (other, value) in _NEEDS.items():
        if options[key] != getattr(Options, key) and options[other] != value:
            print_note(f"note: `{key}` has no effect unless `{other}` is {value}")
    return problem
