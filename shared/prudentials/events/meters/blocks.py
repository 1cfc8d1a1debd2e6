"""Blocks of single meters, as they travel on partitioned topics and lie on disk.

They are binary, since the market's meters give three billion values a day. A block's head says which meters it holds,
and can be read without its body, which has their values.
"""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import orjson
from numpy.typing import ArrayLike, NDArray

from prudentials.arrays import Ints
from prudentials.compression import compress, decompress
from prudentials.events.matrix import divided
from prudentials.market_time import Day

Records = NDArray[Any]  # a NumPy array with named columns
Ids = NDArray[np.bytes_]  # in UTF-8 and capitals

_NARROW = [np.dtype(name) for name in ("<u1", "<u2", "<i2", "<i4", "<i8")]
_EVERY = slice(None)
_MIX = np.uint64(0x9E3779B97F4A7C15)


def id_array(names: Iterable[str]) -> Ids:
    return np.array([name.encode() for name in names], dtype=np.bytes_)


def records(**columns: ArrayLike) -> Records:
    """Join columns. The first sets the length, and a single value fills its column.

    >>> records(meter=[b"A", b"B"], line=7).tolist()
    [(b'A', 7), (b'B', 7)]
    """
    arrays = {name: np.asarray(column) for name, column in columns.items()}
    layout = [(name, array.dtype, array.shape[1:]) for name, array in arrays.items()]
    joined = np.empty(len(next(iter(arrays.values()))), layout)
    for name, array in arrays.items():
        joined[name] = array
    return joined


def columns_of(rows: Records, *names: str) -> dict[str, Any]:
    """Give the named columns, or else all of them."""
    return {name: rows[name] for name in names or rows.dtype.names or ()}


def partition_of(ids: Ids, partitions: int) -> Ints:
    """Spread ids evenly. Stored blocks are filed by the result, so it must never change.

    >>> partition_of(id_array(["4100000001", "4100000002", "P1"]), 16).tolist()
    [12, 11, 5]
    """
    letters = np.ascontiguousarray(ids).view(np.uint8).reshape(len(ids), ids.dtype.itemsize)
    mixed = letters @ np.full(ids.dtype.itemsize, _MIX).cumprod()  # the zeros that pad a short id add nothing
    mixed = (mixed ^ (mixed >> 32)) * _MIX
    return np.asarray((mixed >> 32) % partitions).astype(np.int64)


def encode(**arrays: NDArray[Any]) -> bytes:
    """Compress records and matrices of whole numbers.

    A matrix is divided by its greatest common divisor, narrowed, and laid out a byte plane at a time.

    >>> {name: array.tolist() for name, array in decode(encode(a=records(n=[1]), b=np.array([[-600, 9]]))).items()}
    {'a': [(1,)], 'b': [[-600, 9]]}
    """
    index, parts = [], []
    for name, array in arrays.items():
        if array.dtype.names:
            layout: dict[str, Any] = {"columns": orjson.dumps(array.dtype.descr).decode()}
            parts.append(compress(array.tobytes()))
        else:
            unit, steps = divided(array.ravel()) if array.size else (1, array.ravel())
            low, high = steps.min(initial=0), steps.max(initial=0)
            kind = next(kind for kind in _NARROW if np.iinfo(kind).min <= low and high <= np.iinfo(kind).max)
            layout = {"unit": unit, "kind": kind.str, "shape": array.shape}
            parts.append(compress(steps.astype(kind).view(np.uint8).reshape(-1, kind.itemsize).T.tobytes()))
        index.append((name, layout, len(parts[-1])))
    return b"".join([orjson.dumps(index), b"\n", *parts])


def decode(data: bytes, rows: Ints | slice = _EVERY) -> dict[str, NDArray[Any]]:
    """Undo `encode`, for every row of the matrices or only for some."""
    arrays, start = {}, data.index(b"\n") + 1
    for name, layout, size in orjson.loads(data[:start]):
        raw = decompress(data[start : (start := start + size)])
        is_matrix = "columns" not in layout
        arrays[name] = _matrix(raw, rows, **layout) if is_matrix else np.frombuffer(raw, _dtype(layout["columns"]))
    return arrays


@lru_cache(maxsize=100)
def _dtype(columns: str) -> np.dtype[Any]:
    return np.dtype([tuple(column) for column in orjson.loads(columns)])


def _matrix(raw: bytes, rows: Ints | slice, unit: int, kind: str, shape: list[int]) -> Ints:
    planes = np.frombuffer(raw, np.uint8).reshape(np.dtype(kind).itemsize, *shape)[:, rows]
    steps = np.empty(planes.shape[1:], kind)
    for byte, plane in enumerate(planes):
        steps.view(np.uint8)[:, byte :: steps.itemsize] = plane
    return np.multiply(steps, unit, dtype=np.int64)


class Block(NamedTuple):
    """A block's key is unique in its day and partition, so a block that comes twice is kept once."""

    key: str
    day: Day
    partition: int
    head: bytes
    body: bytes = b""


class Extent(NamedTuple):
    """An extent says where a block's head or body lies in a pack."""

    start: int
    size: int
    checksum: int

    def checked(self, data: bytes) -> bytes:
        if len(data) != self.size or zlib.crc32(data) != self.checksum:
            raise ValueError("a block is damaged")
        return data


def pack(blocks: Sequence[Block]) -> bytes:
    """Join blocks into one message or file, which begins with a line that lists them.

    >>> list(unpack(pack([Block("k", 1, 2, b"head", b"body")])))
    [Block(key='k', day=1, partition=2, head=b'head', body=b'body')]
    """
    index = [(*block[:3], [(len(part), zlib.crc32(part)) for part in (block.head, block.body)]) for block in blocks]
    return b"".join([orjson.dumps(index), b"\n", *(part for block in blocks for part in (block.head, block.body))])


def listed_in(first_line: bytes, only: int | None = None) -> Iterator[tuple[str, Day, int, Extent, Extent]]:
    """Give each block's key, day and partition, and the extents of its head and body. `only` names a partition."""
    start = len(first_line)
    for key, day, partition, (head, body) in orjson.loads(first_line):
        if only in (None, partition):
            yield key, day, partition, Extent(start, *head), Extent(start + head[0], *body)
        start += head[0] + body[0]


def unpack(data: bytes) -> Iterator[Block]:
    for key, day, partition, *extents in listed_in(data[: data.index(b"\n") + 1]):
        yield Block(key, day, partition, *(each.checked(data[each.start : each.start + each.size]) for each in extents))
