"""Zstandard, for the many small values of a tick: setting up a compressor takes longer than using it on one."""

import threading
from functools import cache

import zstandard

QUICKLY = -10  # a level for what is not kept long


class _OwnToThread(threading.local):
    def __init__(self) -> None:
        self.compressor = cache(zstandard.ZstdCompressor)
        self.decompressor = zstandard.ZstdDecompressor()


_own = _OwnToThread()


def compress(data: bytes, level: int = 1) -> bytes:
    return _own.compressor(level).compress(data)


def decompress(data: bytes) -> bytes:
    """Decompress data that the project itself compressed. There is no limit on its size."""
    return _own.decompressor.decompress(data)


def decompress_at_most(data: bytes, size: int) -> bytes:
    """Decompress no more than `size` bytes, whatever the frame claims to hold.

    >>> decompress_at_most(compress(b"abc" * 1000), 4)
    b'abca'
    """
    return _own.decompressor.stream_reader(data).read(size)
