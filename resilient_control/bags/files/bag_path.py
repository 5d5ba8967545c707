"""Where a new bag may go. This needs no ROS, so `run` and the launch files can ask first."""

from __future__ import annotations

import os
from pathlib import Path

from ...errors import InputError


def check_new_bag(path: str | os.PathLike[str], storage: str) -> Path:
    """Refuse, before any node starts, a place where no bag can be written."""
    folder = Path(os.path.abspath(os.path.expanduser(path)))
    parent = next(parent for parent in (folder, *folder.parents) if os.path.lexists(parent))
    if parent == folder:
        cause = "exists already, and a bag is never overwritten"
    elif not (parent.is_dir() and os.access(parent, os.W_OK | os.X_OK)):
        cause = f"cannot be written: {parent} is not a folder that you may write to"
    elif storage == "sqlite3" and set("?#%") & set(str(folder)):
        # rosbags hands the path to SQLite as a URI, unescaped.
        cause = "an sqlite3 bag cannot have ?, # or % in its path"
    else:
        return folder
    raise InputError(cause, source=os.fspath(path))
