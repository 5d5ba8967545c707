"""An MCAP file, read from front to back.

rosbags needs the index at a file's end, which a recorder that was killed never wrote.
"""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from ...errors import InputError
from .storage import MOST_RECORD_BYTES, Stored, decompress

MAGIC = b"\x89MCAP0\r\n"

_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 0x02, 0x03, 0x04, 0x05, 0x06, 0x0F
_RECORD = struct.Struct("<BQ")  # opcode, length
_MESSAGE_HEAD = struct.Struct("<HIQQ")  # channel, sequence, log time, publish time
_CHUNK_HEAD = struct.Struct("<QQQI")  # first time, last time, decompressed size, checksum
_TAIL = struct.Struct("<BQQQI8s")  # opcode, length, summary start, its offsets, checksum, magic


class McapFile:
    """It is `cut` if it lacks its end."""

    def __init__(self, path: Path) -> None:
        self._path = path
        with path.open("rb") as file:
            self._size = file.seek(0, io.SEEK_END)
            file.seek(max(self._size - _TAIL.size, 0))
            opcode, _, summary, _, _, magic = _TAIL.unpack(file.read().rjust(_TAIL.size, b"\0"))
        self.cut = (opcode, magic) != (_FOOTER, MAGIC)
        self._summary = 0 if self.cut or summary >= self._size else summary

    def topics(self) -> dict[str, str]:
        """The type of each."""
        return (self._summary and self._topics(self._summary)) or self._topics(len(MAGIC))

    def messages(self, topic: str) -> Iterator[Stored]:
        channels = set()
        for opcode, body in self._records(len(MAGIC)):
            if opcode == _MESSAGE:
                channel, _, time, _ = _MESSAGE_HEAD.unpack_from(body)
                if channel in channels:
                    yield Stored(time, topic, body[_MESSAGE_HEAD.size :])
            elif opcode == _CHANNEL and _text(body, 4) == topic:
                channels.add(int.from_bytes(body[:2], "little"))

    def _topics(self, start: int) -> dict[str, str]:
        schemas, channels = {}, {}
        for opcode, body in self._records(start):
            if opcode == _SCHEMA:
                schemas[body[:2]] = _text(body, 2)
            elif opcode == _CHANNEL:
                channels[_text(body, 4)] = body[2:4]
        return {topic: schemas.get(schema, "no type") for topic, schema in channels.items()}

    def _records(self, start: int) -> Iterator[tuple[int, bytes]]:
        with self._path.open("rb") as file:
            file.seek(start)
            for opcode, body in _split(file, self._size, self.cut):
                if opcode in (_DATA_END, _FOOTER):
                    return
                if opcode == _CHUNK:
                    content = _chunk_content(body)
                    yield from _split(io.BytesIO(content), len(content), may_be_cut=False)
                else:
                    yield opcode, body


def _split(stream: IO[bytes], end: int, may_be_cut: bool) -> Iterator[tuple[int, bytes]]:
    position = stream.tell()
    while position < end:
        opcode, length = _RECORD.unpack(stream.read(_RECORD.size).ljust(_RECORD.size, b"\0"))
        position += _RECORD.size + length
        # No opcode is 0, but a file may end in zeros after a loss of power.
        if position > end or not opcode:
            if may_be_cut:
                return
            raise InputError("is damaged: a record has an impossible type or length")
        if length > MOST_RECORD_BYTES:
            raise InputError(f"a record passes the limit of {MOST_RECORD_BYTES:,} bytes")
        yield opcode, stream.read(length)


def _chunk_content(body: bytes) -> bytes:
    _, _, size, checksum = _CHUNK_HEAD.unpack_from(body)
    method = _text(body, _CHUNK_HEAD.size)
    at = _CHUNK_HEAD.size + 4 + len(method)
    (length,) = struct.unpack_from("<Q", body, at)
    content = decompress(body[at + 8 : at + 8 + length], method)
    if len(content) != size or (checksum and zlib.crc32(content) != checksum):
        raise InputError("is damaged: a chunk does not match its size or checksum")
    return content


def _text(body: bytes, at: int) -> str:
    (length,) = struct.unpack_from("<I", body, at)
    return body[at + 4 : at + 4 + length].decode(errors="replace")
