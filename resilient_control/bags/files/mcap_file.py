"""An MCAP file, read without the index at its end, which a recorder that was killed never wrote."""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from mcap.exceptions import EndOfFile
from mcap.records import Channel, Chunk, McapRecord, Message, Schema
from mcap.stream_reader import CRCValidationError, StreamReader, breakup_chunk

from ...errors import InputError
from .storage import MOST_RECORD_BYTES, TOO_LARGE, Part, Stored, decompress

MAGIC = b"\x89MCAP0\r\n"

_BLOCK_BYTES = 2**18
_DAMAGED = "is damaged: a record has an impossible type or length"


@dataclass(slots=True)
class _Block:
    """Whole records from `start` to `end` in the file, and each channel's earliest time in them."""

    start: int
    end: int
    earliest: dict[int, int]


class McapFile:
    """It is read through once, to learn where and from when each topic has messages.

    Attributes:
        topics: each name with its type.
        cut: whether the file lacks its end.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._blocks = [_Block(len(MAGIC), len(MAGIC), {})]
        self._channels: dict[int, Channel] = {}
        self._types: dict[int, str] = {}
        with _WholeReads(path) as file:
            file.seek(max(file.size - len(MAGIC), 0))
            self.cut = file.size <= len(MAGIC) or file.read(len(MAGIC)) != MAGIC
            file.seek(0)
            try:
                for record in _reader(file).records:
                    self._index(_unpacked(record), file.tell())
            except EndOfFile:
                if not self.cut:
                    raise InputError(_DAMAGED) from None
        self.topics = {
            (channel.topic, self._types.get(channel.schema_id, "no type"))
            for channel in self._channels.values()
        }

    def parts(self, topic: str) -> Iterator[Part]:
        ids = {number for number, channel in self._channels.items() if channel.topic == topic}
        for block in self._blocks:
            if times := [block.earliest[number] for number in ids & block.earliest.keys()]:
                yield Part(min(times), partial(self._messages, block, ids, topic))

    def _index(self, records: Iterable[McapRecord], end: int) -> None:
        block = self._blocks[-1]
        for record in records:
            if isinstance(record, Message):
                number, time = record.channel_id, record.log_time
                block.earliest[number] = min(block.earliest.get(number, time), time)
                block.end = end
            elif isinstance(record, Channel):
                self._channels[record.id] = record
            elif isinstance(record, Schema):
                self._types[record.id] = record.name
        if block.end - block.start > _BLOCK_BYTES:
            self._blocks.append(_Block(end, end, {}))

    def _messages(self, block: _Block, ids: set[int], topic: str) -> Iterator[Stored]:
        found = []
        with _WholeReads(self._path) as file:
            file.seek(block.start)
            records = _reader(file, skip_magic=True).records
            while file.tell() < block.end:
                found += [
                    Stored(record.log_time, topic, record.data)
                    for record in _unpacked(next(records))
                    if isinstance(record, Message) and record.channel_id in ids
                ]
        return iter(sorted(found, key=lambda message: message.time))


class _WholeReads(io.BufferedReader):
    """The library would take a record that is cut short for a whole one."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self.size = path.stat().st_size

    def read(self, count: Any = -1) -> bytes:
        if count < 0 or (count > _BLOCK_BYTES and count > self.size - self.tell()):
            raise EndOfFile
        if count > MOST_RECORD_BYTES:
            raise InputError(TOO_LARGE)
        data = super().read(count)
        # No record's type is 0, but a file may end in zeros after a loss of power.
        if len(data) < count or data == b"\0":
            raise EndOfFile
        return data


def _reader(file: _WholeReads, skip_magic: bool = False) -> StreamReader:
    return StreamReader(file, skip_magic, emit_chunks=True, record_size_limit=None)


def _unpacked(record: McapRecord) -> list[McapRecord]:
    if not isinstance(record, Chunk):
        return [record]
    # The library would decompress a chunk to any size.
    content = decompress(record.data, record.compression)
    try:
        if len(content) == record.uncompressed_size:
            return breakup_chunk(replace(record, data=content, compression=""), validate_crc=True)
    except (EndOfFile, OverflowError):
        raise InputError(_DAMAGED) from None
    except CRCValidationError:
        pass
    raise InputError("is damaged: a chunk does not match its size or checksum")
