"""The files that ship with the package."""

from __future__ import annotations

import os
import sys
from pathlib import Path

from ...errors import InputError
from ..language.names import keyword, unknown

_PACKAGE = "resilient_control"


def shipped(folder: str) -> Path:
    """The folder `config`, `sim` or `launch`, in a checkout or as pip or colcon installed it."""
    module = Path(__file__).resolve()
    checkout = module.parents[3]
    if (checkout / "package.xml").is_file():
        return checkout / folder
    # Both installers put the data under the prefix that holds the code.
    for prefix in (*module.parents[3:], Path(sys.prefix)):
        if (share := prefix / "share" / _PACKAGE).is_dir():
            return share / folder
    return checkout / folder


def example_names() -> tuple[str, ...]:
    """The shipped problems."""
    return tuple(sorted(file.stem for file in shipped("config").glob("*.yaml")))


def find_problem(path_or_name: str | os.PathLike[str]) -> Path:
    """The file at that path if there is one, else the shipped example of that name."""
    given = os.fspath(path_or_name)
    path = os.path.expanduser(given)
    if os.path.exists(path) and not os.path.isdir(path):
        return Path(given)
    names = example_names()
    for name in names:
        if keyword(given) == keyword(name):
            return shipped("config") / f"{name}.yaml"
    if os.path.isdir(path):
        raise InputError("is a folder, not a problem file", source=given)
    raise InputError(f"no such file, and {unknown('example', given, names)}", source=given)
