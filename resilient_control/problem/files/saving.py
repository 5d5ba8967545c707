"""Write a file whole or not at all."""

from __future__ import annotations

import contextlib
import os
import secrets
import shutil

from ...errors import InputError

_Path = str | os.PathLike[str]


def check_writable(path: _Path, keep: _Path | None = None) -> None:
    """Refuse, before any long work, a path that cannot be saved to or is the input `keep`."""
    target = _target(path)
    folder = os.path.dirname(target)
    if os.path.isdir(target):
        cause = "it is a folder"
    elif not os.path.isdir(folder):
        cause = "its folder does not exist"
    elif not os.access(target if os.path.exists(target) else folder, os.W_OK):
        cause = "permission denied"
    elif keep is not None and os.path.exists(target) and target == _target(keep):
        cause = "it is this command's input"
    else:
        return
    raise InputError(f"cannot be written: {cause}", source=os.fspath(path))


def write_text(path: _Path, text: str) -> None:
    """Replace the file in one step, so that neither a reader nor a crash meets half of it."""
    check_writable(path)
    expanded = os.path.expanduser(path)
    try:
        if os.path.exists(expanded) and not os.path.isfile(expanded):
            # A pipe or a device must be written to, never replaced.
            with open(expanded, "w", encoding="utf-8") as stream:
                stream.write(text)
        else:
            _replace(_target(path), text)
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}", source=os.fspath(path)) from None


def _target(path: _Path) -> str:
    return os.path.realpath(os.path.expanduser(path))


def _replace(target: str, text: str) -> None:
    draft = os.path.join(os.path.dirname(target), f".{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "x", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if os.path.exists(target):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        with contextlib.suppress(FileNotFoundError):
            os.unlink(draft)
