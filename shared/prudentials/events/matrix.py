"""Matrices in messages: plain JSON rows from anyone, or a packed form that is smaller and faster.

Packed, a matrix is whole numbers divided by their greatest common divisor, differenced, zigzag-coded, laid out a
byte plane at a time and compressed with Zstandard. Decimals are first multiplied by 10⁹.
"""

import base64
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
import zstandard
from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from prudentials.arrays import Floats, Ints
from prudentials.compression import compress, decompress_at_most

MAX_CELLS = 4_000_000
_DECIMAL_SCALE = 1e9
_MAX_DECIMAL = 2e6  # times the scale, this is still exact in a float
_SAMPLE = 100
_NOT_A_MATRIX = "is not a matrix. Give a list of equally long rows of numbers"


def divided(flat: Ints) -> tuple[int, Ints]:
    """Return the numbers' greatest common divisor, and each divided by it. A sample usually gives it far sooner.

    >>> divided(np.array([6] * 999 + [4]))[0], divided(np.array([0, 0]))[0], divided(np.array([-6, 9]))[0]
    (2, 1, 3)
    """
    unit = int(np.gcd.reduce(flat[:: len(flat) // _SAMPLE + 1]))
    if unit == 1:
        return unit, flat.copy()
    if unit and len(flat) < _SAMPLE:
        return unit, flat // unit
    if unit and not np.count_nonzero((steps := flat // unit) * unit - flat):
        return unit, steps
    unit = int(np.gcd.reduce(flat)) or 1
    return unit, flat // unit


def pack_wholes(whole: Ints, *, blank: bytes = b"", level: int = 1) -> dict[str, Any]:
    flat = whole.ravel()
    unit, steps = divided(flat)
    steps[1:] -= steps[:-1].copy()
    zigzag = ((steps << 1) ^ (steps >> 63)).astype("<i8", copy=False).view("<u8")
    width = max(1, (int(zigzag.max(initial=0)).bit_length() + 7) // 8)
    planes = zigzag.view(np.uint8).reshape(-1, 8)[:, :width].T.tobytes()
    data = base64.b64encode(compress(planes + blank, level)).decode()
    return {"shape": list(whole.shape), "unit": unit, "width": width, "data": data}


def _unpack(packed: dict[str, Any]) -> tuple[Ints, bytes]:
    (rows, columns), width = packed["shape"], packed["width"]
    # Multiplying a text or a list by a number would repeat it.
    is_whole = type(rows) is type(columns) is type(width) is int
    if not (is_whole and rows >= 0 and columns >= 0 and (cells := rows * columns) <= MAX_CELLS and 1 <= width <= 8):
        raise ValueError("has an impossible shape")
    raw = decompress_at_most(base64.b64decode(packed["data"]), cells * (width + 1))
    padded = np.zeros((cells, 8), dtype=np.uint8)
    padded[:, :width] = np.frombuffer(raw, np.uint8, cells * width).reshape(width, cells).T
    zigzag = padded.view("<u8").ravel()
    steps = (zigzag >> 1).view(np.int64) ^ -(zigzag & 1).view(np.int64)
    return (steps.cumsum() * int(packed["unit"])).reshape(rows, columns), raw[cells * width :]


def unpack_wholes(packed: dict[str, Any]) -> Ints:
    return _unpack(packed)[0]


def _pack_decimals(values: Floats) -> dict[str, Any]:
    return _pack_cells(values.astype(np.float64, copy=False).tobytes(), values.shape)


@lru_cache(maxsize=6)  # the sequencer writes each block twice: for its digest, and with its stamps
def _pack_cells(cells: bytes, shape: tuple[int, ...]) -> dict[str, Any]:
    values = np.frombuffer(cells, np.float64).reshape(shape)
    scaled, bits = np.rint(values * _DECIMAL_SCALE), b""
    if np.count_nonzero(blank := np.isnan(values)):
        scaled[blank], bits = 0, np.packbits(blank).tobytes()
    return pack_wholes(scaled.astype(np.int64), blank=bits)


def _unpack_decimals(packed: dict[str, Any]) -> Floats:
    whole, blank = _unpack(packed)
    values = whole / _DECIMAL_SCALE
    if blank:
        values[np.unpackbits(np.frombuffer(blank, np.uint8), count=values.size).reshape(values.shape) == 1] = np.nan
    return values


def _to_matrix(value: Any, decimal: bool) -> Any:
    try:
        if isinstance(value, dict):
            return _unpack_decimals(value) if decimal else unpack_wholes(value)
        allowed = {int, float, type(None)} if decimal else {int}
        if not isinstance(value, np.ndarray) and not all(set(map(type, row)) <= allowed for row in value):
            raise ValueError(_NOT_A_MATRIX)
        matrix = np.asarray(value, dtype=np.float64 if decimal else np.int64)
    except (KeyError, TypeError, ValueError, OverflowError, zstandard.ZstdError):
        raise ValueError(_NOT_A_MATRIX) from None
    if matrix.ndim != 2:
        raise ValueError(_NOT_A_MATRIX)
    return matrix


def _to_decimals(value: Any) -> Floats:
    values: Floats = _to_matrix(value, decimal=True)
    if np.count_nonzero(np.abs(values) > _MAX_DECIMAL):
        raise ValueError(f"holds a value beyond ±{_MAX_DECIMAL:,.0f}")
    if not isinstance(value, dict):
        # Rounding here makes a message the same before and after a trip over the wire.
        values = np.rint(values * _DECIMAL_SCALE) / _DECIMAL_SCALE + 0.0
    values.flags.writeable = False  # services in one process share a message
    return values


def _to_plain_wholes(value: Any) -> Ints:
    has_no_rows = isinstance(value, list) and not value
    return np.zeros((0, 1), np.int64) if has_no_rows else np.asarray(_to_matrix(value, decimal=False))


def _schema(cell: Any) -> WithJsonSchema:
    rows = {"type": "array", "items": {"type": "array", "items": {"type": cell}}}
    packed = {"type": "object", "required": ["shape", "unit", "width", "data"], "description": "The packed form."}
    return WithJsonSchema({"anyOf": [rows, packed]})


Decimals = Annotated[
    Floats, PlainValidator(_to_decimals), PlainSerializer(_pack_decimals, when_used="json"), _schema(["number", "null"])
]
Wholes = Annotated[
    Ints,
    PlainValidator(lambda value: _to_matrix(value, decimal=False)),
    PlainSerializer(pack_wholes, when_used="json"),
    _schema("integer"),
]
# Written as rows of numbers, for readers outside the product. The packed form of format 1 is still read.
PlainWholes = Annotated[
    Ints,
    PlainValidator(_to_plain_wholes),
    PlainSerializer(lambda matrix: matrix.tolist(), return_type=list[list[int]], when_used="json"),
    WithJsonSchema({"type": "array", "items": {"type": "array", "items": {"type": "integer"}}}),
]
