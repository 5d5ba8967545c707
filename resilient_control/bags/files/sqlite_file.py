"""A rosbag2 SQLite file, of any schema version. It is never written to."""

from __future__ import annotations

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from ...errors import InputError
from .storage import Part, Stored

MAGIC = b"SQLite f"

_OF_TOPIC = (
    "FROM messages WHERE topic_id IN (SELECT id FROM topics WHERE name = ?) ORDER BY timestamp, id"
)


class SqliteFile:
    """Like `McapFile`. It is `cut` if its writer left a transaction open."""

    def __init__(self, path: Path, scratch: Path) -> None:
        """`scratch` is a free path, for a copy if the file has to be mended."""
        journals = [end for end in ("-journal", "-wal") if Path(f"{path}{end}").is_file()]
        self.cut = bool(journals)
        # SQLite settles a journal by writing, which must not happen to the user's only copy.
        for end in ("", *journals) if journals else ():
            shutil.copyfile(f"{path}{end}", f"{scratch}{end}")
        self._uri = scratch.as_uri() if journals else f"{path.resolve().as_uri()}?immutable=1"
        # A view in a table's place would run a query that the file itself brings along.
        tables = self._rows("SELECT name FROM sqlite_master WHERE sql LIKE 'CREATE TABLE%'")
        if not {("topics",), ("messages",)} <= set(tables):
            raise InputError("is an SQLite file without rosbag2's tables")
        rows = self._rows("SELECT name, type FROM topics")
        self.topics = {(str(name), str(kind)) for name, kind in rows}

    def parts(self, topic: str) -> Iterator[Part]:
        query = f"SELECT CAST(timestamp AS INTEGER) {_OF_TOPIC} LIMIT 1"
        for (time,) in list(self._rows(query, topic)):
            yield Part(time or 0, partial(self._messages, topic))

    def _messages(self, topic: str) -> Iterator[Stored]:
        query = f"SELECT CAST(timestamp AS INTEGER), CAST(data AS BLOB) {_OF_TOPIC}"
        return (Stored(time or 0, topic, data or b"") for time, data in self._rows(query, topic))

    def _rows(self, query: str, *values: str) -> Iterator[Any]:
        with closing(sqlite3.connect(self._uri, uri=True)) as database:
            database.execute("PRAGMA trusted_schema = OFF")
            yield from database.execute(query, values)
