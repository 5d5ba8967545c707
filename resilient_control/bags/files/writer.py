"""Write a standard rosbag2 bag that survives the writer's death."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Final

from rosbags.interfaces import (
    Connection,
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import StoragePlugin, Writer, WriterError

from ...errors import InputError
from .bag_path import check_new_bag
from .cdr import typestore

_METADATA_VERSION: Final = 9
"""Jazzy's."""

_DEPTH = 100


class BagWriter:
    """`add` each topic, `write`, `flush` often, and `close`. A kill spares what is flushed."""

    def __init__(self, path: str | os.PathLike[str], storage: str = "mcap") -> None:
        self._is_mcap = storage == "mcap"
        plugin = StoragePlugin.MCAP if self._is_mcap else StoragePlugin.SQLITE3
        self._name, folder = os.fspath(path), check_new_bag(path, storage)
        with self._blaming():
            self._writer = Writer(folder, version=_METADATA_VERSION, storage_plugin=plugin)
            self._writer.open()
        self._connections: dict[str, Connection] = {}
        self._unflushed = False

    def add(self, topic: str, type_name: str, latched: bool = False) -> None:
        """`ros2 bag play` offers a topic as noted here, and our nodes need some to be latched."""
        never = QosTime(0, 0)
        offered = Qos(
            QosHistory.KEEP_LAST,
            _DEPTH,
            QosReliability.RELIABLE,
            QosDurability.TRANSIENT_LOCAL if latched else QosDurability.VOLATILE,
            never,
            never,
            QosLiveliness.AUTOMATIC,
            never,
            avoid_ros_namespace_conventions=False,
        )
        self._connections[topic] = self._writer.add_connection(
            topic, type_name, typestore=typestore(), offered_qos_profiles=[offered]
        )

    def write(self, topic: str, time: int, data: bytes) -> None:
        """`data` is a message as CDR, and `time` is in nanoseconds."""
        with self._blaming():
            self._writer.write(self._connections[topic], time, data)
        self._unflushed = True

    def flush(self) -> None:
        if not self._unflushed:
            return
        # rosbags has no flush. It holds back a megabyte of MCAP, and all of SQLite, until closed.
        storage: Any = self._writer.storage
        with self._blaming():
            if not self._is_mcap:
                storage.conn.commit()
            else:
                if storage.chunk.msgs:
                    storage.close_chunk()
                storage.bio.flush()
        self._unflushed = False

    def close(self) -> None:
        with self._blaming():
            self._writer.close()

    @contextmanager
    def _blaming(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error, WriterError) as error:
            raise InputError(f"cannot be written: {error}", source=self._name) from None
