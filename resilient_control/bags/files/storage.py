"""What the two storage formats have in common."""

from __future__ import annotations

import heapq
import sys
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from lz4.frame import LZ4FrameDecompressor

from ...errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MOST_RECORD_BYTES = 1_000_000_000
"""Of one message, or one chunk of messages, also once it is decompressed."""

TOO_LARGE = f"a record passes the limit of {MOST_RECORD_BYTES:,} bytes"

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


class Stored(NamedTuple):
    """A message that is not decoded yet, and when it was recorded, in nanoseconds."""

    time: int
    topic: str
    data: bytes


class Part(NamedTuple):
    """Some of a topic's messages. `read` gives them in order, and the first is from `time`."""

    time: int
    read: Callable[[], Iterator[Stored]]


def in_time_order(parts: Iterable[Part]) -> Iterator[Stored]:
    """A part is read only when its time has come, so just those that overlap are in memory."""
    heap: list[tuple[int, int, Stored | None, Iterator[Stored]]] = [
        (part.time, place, None, _lazily(part)) for place, part in enumerate(parts)
    ]
    heapq.heapify(heap)
    while heap:
        _, place, message, rest = heap[0]
        if message:
            yield message
        if following := next(rest, None):
            heapq.heapreplace(heap, (following.time, place, following, rest))
        else:
            heapq.heappop(heap)


def _lazily(part: Part) -> Iterator[Stored]:
    yield from part.read()


def decompress(data: bytes, method: str) -> bytes:
    if not method:
        return data
    if method not in ("zstd", "lz4"):
        raise InputError(f"unknown compression {method!r}; expected zstd or lz4")
    decompressor = zstd.ZstdDecompressor() if method == "zstd" else LZ4FrameDecompressor()
    parts, size = [], 0
    try:
        # In pieces, since lz4 sets aside as much memory as it is allowed to fill.
        while not decompressor.eof and (part := decompressor.decompress(data, max_length=2**20)):
            parts.append(part)
            data, size = b"", size + len(part)
            if size > MOST_RECORD_BYTES:
                raise InputError(TOO_LARGE)
    except (zstd.ZstdError, RuntimeError) as error:
        raise InputError(f"is damaged: {error}") from None
    return b"".join(parts)
