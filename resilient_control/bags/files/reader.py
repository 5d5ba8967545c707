"""Any rosbag2 bag, as a stream: a folder or a bare file, split, compressed or cut short."""

from __future__ import annotations

import os
import re
import shutil
import sqlite3
import struct
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

from mcap.exceptions import McapError

from ...errors import InputError
from ...problem.files.loading import load_file
from ...problem.language.names import quoted
from . import cdr, mcap_file, sqlite_file
from .storage import ZSTD_MAGIC, Part, Stored, decompress, in_time_order, zstd

_STORAGE_FILE = re.compile(r".*\.(mcap|db3)(\.zstd?)?", re.IGNORECASE)
_PACKED = re.compile(r"\.zstd?$", re.IGNORECASE)
_LITTER = (".", "~$")
"""How the names begin of what file managers and editors leave beside a file."""

_DAMAGE = McapError, struct.error, sqlite3.Error, zstd.ZstdError, EOFError, UnicodeError


class Bag:
    """From `open_bag`. The files say what they hold: `metadata.yaml` is often absent or wrong.

    Attributes:
        name: the path, for messages.
        topics: the type of each.
        cut: whether a file lacks its end.
    """

    def __init__(self, path: str | os.PathLike[str], scratch: Path) -> None:
        self.name = os.fspath(path)
        self.topics: dict[str, str] = {}
        self._files: dict[Path, mcap_file.McapFile | sqlite_file.SqliteFile] = {}
        with _blaming(Path(path)):
            paths = _storage_files(Path(path).expanduser())
        for number, file in enumerate(paths):
            with _blaming(file):
                self._files[file] = _open(file, scratch / str(number))
        for topic, kind in sorted({each for file in self._files.values() for each in file.topics}):
            self.topics[topic] = (
                f"{self.topics[topic]} and {kind}" if topic in self.topics else kind
            )
        self.cut = any(file.cut for file in self._files.values())

    def error(self, cause: str) -> InputError:
        return InputError(cause, source=self.name)

    def lacks(self, what: str) -> InputError:
        """The error for a topic that is not there, with those that are."""
        present = [f"{quoted(topic)} ({quoted(kind)[1:-1]})" for topic, kind in self.topics.items()]
        return self.error(f"has no {what}; its topics: {', '.join(sorted(present)) or 'none'}")

    def find(self, name: str | None, types: Collection[str]) -> str:
        """The topic of that name, or without one, the only topic of these types."""
        wanted = " or ".join(kind.rpartition("/")[2] for kind in types)
        if name is None:
            fitting = sorted(topic for topic, kind in self.topics.items() if kind in types)
            if len(fitting) > 1:
                raise self.error(f"name one of its {wanted} topics: {str(fitting)[1:-1]}")
            if not fitting:
                raise self.lacks(f"topic of {wanted}")
            return fitting[0]
        topic = next((t for t in self.topics if t.lstrip("/") == name.lstrip("/")), None)
        if topic is None:
            raise self.lacks(f"topic {quoted(name)}")
        if self.topics[topic] not in types:
            raise self.error(f"{topic} holds {quoted(self.topics[topic])}, not {wanted}")
        return topic

    def stored(self, topic: str) -> Iterator[Stored]:
        """A topic's messages, by their times of recording; none if there is no such topic."""
        parts = []
        for path, file in self._files.items():
            with _blaming(path):
                parts += [Part(p.time, partial(_read, p, path)) for p in file.parts(topic)]
        time, seen = None, set[bytes]()
        for message in in_time_order(parts):
            if message.time != time or len(seen) > len(self._files):
                time, seen = message.time, set()
            # A folder may hold a copy of one of its files.
            if len(self._files) == 1 or message.data not in seen:
                seen.add(message.data)
                yield message

    def messages(self, topic: str) -> Iterator[tuple[int, Any]]:
        """Those of a topic from `find`, decoded, each with its time of recording in nanoseconds."""
        for message in self.stored(topic):
            try:
                yield message.time, cdr.decode(message.data, self.topics[topic])
            except InputError as error:
                raise InputError(error.cause, topic, self.name) from None


@contextmanager
def open_bag(path: str | os.PathLike[str]) -> Iterator[Bag]:
    """Compressed files are unpacked to a temporary folder for the length of the block."""
    with tempfile.TemporaryDirectory(prefix="resilient-control-") as scratch:
        yield Bag(path, Path(scratch))


def _read(part: Part, path: Path) -> Iterator[Stored]:
    with _blaming(path):
        for message in part.read():
            if message.data.startswith(ZSTD_MAGIC):  # CDR begins with a zero.
                message = message._replace(data=decompress(message.data, "zstd"))
            yield message


def _storage_files(path: Path) -> list[Path]:
    if not path.exists():
        raise InputError("no such bag")
    if path.name == "metadata.yaml":
        path = path.parent
    if not path.is_dir():
        return [path]
    listed = _listed_files(path / "metadata.yaml")
    names = {
        file.name
        for file in path.iterdir()
        if _STORAGE_FILE.fullmatch(file.name) and not file.is_dir()
        if file.name in listed or not file.name.startswith(_LITTER)
    }
    # A recorder that was killed while compressing leaves the whole file beside half a copy.
    names -= {name for name in names if _PACKED.search(name) and _PACKED.sub("", name) in names}
    unpacked = {_PACKED.sub("", name) for name in names}
    for name in listed:
        if _PACKED.sub("", name) not in unpacked:
            raise InputError(f"lacks the file {quoted(name)}, which its metadata.yaml lists")
    if not names:
        raise InputError("is a folder with no .mcap or .db3 file")
    return [path / name for name in sorted(names, key=_in_numbered_order)]


def _listed_files(metadata: Path) -> list[str]:
    with suppress(InputError, KeyError):
        information = load_file(metadata).entries()["rosbag2_bagfile_information"].entries()
        return [Path(entry.text()).name for entry in information["relative_file_paths"].items()]
    return []


def _in_numbered_order(name: str) -> str:
    return re.sub(r"\d+", lambda number: number[0].zfill(20), name)


def _open(path: Path, scratch: Path) -> mcap_file.McapFile | sqlite_file.SqliteFile:
    if not path.is_file():
        raise InputError("is not a regular file")
    if _magic(path).startswith(ZSTD_MAGIC):
        with zstd.open(path) as packed, scratch.open("wb") as unpacked:
            shutil.copyfileobj(packed, unpacked)
        path = scratch
    magic = _magic(path)
    if magic == sqlite_file.MAGIC:
        return sqlite_file.SqliteFile(path, scratch.with_suffix(".db3"))
    # The newest file of a killed recorder may hold nothing yet.
    if mcap_file.MAGIC.startswith(magic):
        return mcap_file.McapFile(path)
    if magic == b"#ROSBAG ":
        raise InputError("is a ROS 1 bag; `rosbags-convert` turns it into a ROS 2 one")
    raise InputError("is neither an MCAP nor an SQLite file")


def _magic(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(8)


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, source=str(path)) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", source=str(path)) from None
    except _DAMAGE as error:
        raise InputError(f"is damaged: {error}", source=str(path)) from None
