"""NEM12 read a column at a time, with no Python object for a meter or a value.

It reads only what is written exactly as specified, and leaves anything else to the reader of any NEM12.
"""

import codecs
import re
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from prudentials.arrays import Ints
from prudentials.events.inputs.readings import Channel
from prudentials.events.meters.blocks import Ids, records
from prudentials.formats.aemo.nem12 import FLAG, MWH_IN, QUALITY_OF, SUFFIX
from prudentials.formats.meters.chunks import ChannelDays, Origin
from prudentials.market_time import DAY, EARLIEST, LATEST, MINUTE, UTC_OFFSET

_LENGTHS = [minutes for minutes in range(5, 1441, 5) if 1440 % minutes == 0]
_AFTER_THE_VALUES = ("flag", "reason", "description", "updated", "loaded")
_FIRST_VALUE = re.compile(r"300,[0-9]{8},([0-9]{1,4}\.([0-9]{1,5}),)")
_WHOLE = "[0-9]{1,4}"
_ROWS_AT_ONCE = 256  # which stay in the processor's cache


class _IrregularError(Exception):
    pass


class _ParsedValues(NamedTuple):
    """These are the values of some 300 records of one interval length, with the cells before and after them."""

    days: pl.DataFrame
    cells: pl.DataFrame
    values: NDArray[Any]
    scale: float


def _require(condition: object) -> None:
    if not condition:
        raise _IrregularError


def read_regular(text: bytes, origin: Origin) -> list[ChannelDays] | None:
    try:
        _require(b'"' not in text)
        return _read(text.removeprefix(codecs.BOM_UTF8), origin)
    except (_IrregularError, pl.exceptions.PolarsError):
        return None


def _read(text: bytes, origin: Origin) -> list[ChannelDays]:
    lines = pl.read_lines(text, name="text", row_index_name="line", row_index_offset=origin.first_line)
    lines = lines.with_columns(record=pl.col("text").str.slice(0, 4)).filter(
        pl.col("text").str.strip_chars_start() != ""
    )
    _require(lines["record"].is_in(["100,", "200,", "300,", "400,", "500,", "900", "900,"]).all())
    _require(lines.filter(pl.col("record") == "100,")["text"].str.starts_with("100,NEM12,").all())
    _require(not lines["text"].str.contains("\r", literal=True).any())  # which also ends a line
    _require(not origin.is_last or lines["record"][-1].startswith("900"))
    channels, days, events = (lines.filter(pl.col("record") == record) for record in ("200,", "300,", "400,"))
    days = days.select("line", "text").join_asof(_channels(channels), on="line", check_sortedness=False)
    _require(not days["meter"].has_nulls())
    events = _events(events, channels, days)
    by_length = days.filter(pl.col("mwh_in_unit").is_not_null()).partition_by("minutes")
    letters = np.frombuffer(text, np.uint8)
    starts = np.concatenate([[0], np.flatnonzero(letters == ord("\n")) + 1])
    read: list[_ParsedValues] = []
    for alike in by_length:
        aligned = _aligned(alike, letters, starts[alike["line"].to_numpy() - origin.first_line])
        others = alike.filter(~pl.col("line").is_in(aligned.days["line"].implode())) if aligned else alike
        read += filter(None, [aligned, _unaligned(others)])
    return [_checked(each, events) for each in read]


def _fields(lines: pl.DataFrame, **places: int) -> pl.DataFrame:
    split = lines.select("line", pl.col("text").str.split_exact(",", max(places.values()))).unnest("text")
    found = split.select("line", **{name: f"field_{place}" for name, place in places.items()})
    _require(not any(column.has_nulls() for column in found))
    return found


def _all_match(column: pl.Series, pattern: str) -> bool:
    return not column.has_nulls() and column.str.contains(f"^(?:{pattern})$").all()


def _channels(lines: pl.DataFrame) -> pl.DataFrame:
    """Read the 200 records. A channel that is not settled has no `mwh_in_unit`."""
    unit = pl.col("unit").str.to_uppercase().replace_strict(MWH_IN, default=None, return_dtype=pl.Float64)
    found = _fields(lines, meter=1, suffix=4, unit=7, minutes=8)
    _require(_all_match(found["minutes"], _WHOLE))
    found = found.select(
        "line", pl.col("meter").str.to_uppercase(), "suffix", pl.col("minutes").cast(pl.Int64), mwh_in_unit=unit
    )
    _require(_all_match(found["meter"], "[0-9A-Z][0-9A-Z_-]{0,99}") and _all_match(found["suffix"], SUFFIX.pattern))
    _require(found["minutes"].is_in(_LENGTHS).all())
    _require((found["suffix"].str.contains("^[EB]") == found["mwh_in_unit"].is_not_null()).all())
    return found


def _qualities(flags: pl.Series) -> pl.Series:
    _require(_all_match(flags, FLAG.pattern))
    return flags.str.head(1).replace_strict(
        {flag: int(code) for flag, code in QUALITY_OF.items()}, return_dtype=pl.Int8
    )


def _events(lines: pl.DataFrame, channels: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """Read the 400 records, each with the line of the 300 record that it follows."""
    found = _fields(lines, first=1, last=2, flag=3)
    _require(_all_match(found["first"], _WHOLE) and _all_match(found["last"], _WHOLE))
    found = found.with_columns(pl.col("first", "last").cast(pl.Int64), quality=_qualities(found["flag"]))
    for name, before in (("day_line", days), ("channel_line", channels)):
        found = found.join_asof(before.select(pl.col("line").alias(name)), left_on="line", right_on=name)
    _require((found["day_line"] > found["channel_line"]).fill_null(False).all())
    return found


def _times(cells: pl.Series, digits: str) -> Ints:
    """Read times that are written as digits. An empty cell is 0."""
    filled = cells.replace("", None)
    _require(_all_match(filled.drop_nulls(), digits))
    times = filled.str.pad_end(14, "0").str.to_datetime("%Y%m%d%H%M%S").dt.epoch("s") - UTC_OFFSET
    _require(times.is_between(EARLIEST, LATEST - 1).all())
    return times.fill_null(0).to_numpy()


def _as_ids(column: pl.Series) -> Ids:
    width = int(column.str.len_bytes().to_numpy().max())
    return np.frombuffer(column.str.pad_end(width, "\0").str.join().cast(pl.Binary).item(), f"S{width}")


def _count(days: pl.DataFrame) -> int:
    return int(DAY // (days["minutes"][0] * MINUTE))


def _aligned(days: pl.DataFrame, letters: NDArray[np.uint8], starts: Ints) -> _ParsedValues | None:
    """Read the records whose values all have the layout of the first, such as 0.125, from where their digits must be.

    That takes a fifth of the time that parsing does. `starts` has each record's place in the text.
    """
    if not (first := _FIRST_VALUE.match(days["text"][0])):
        return None
    before, end = first.start(1), first.start(1) + _count(days) * len(first[1])
    (long,) = (days["text"].str.len_bytes().to_numpy() > end).nonzero()
    if not len(long):
        return None
    # From the comma after the date, each place has a digit, or else the same mark as in the first value.
    layout = np.frombuffer(re.sub("[0-9]", "0", "," + first[1] * _count(days)).encode(), np.uint8)
    most, places = (
        np.where(layout == ord("0"), 9, 0).astype(np.uint8),
        [m.start() for m in re.finditer("[0-9]", first[1])],
    )
    windows = sliding_window_view(letters, len(layout))
    values, fits = np.zeros((len(long), _count(days)), np.uint32), np.zeros(len(long), np.bool_)
    for top in range(0, len(long), _ROWS_AT_ONCE):
        some = slice(top, top + _ROWS_AT_ONCE)
        digits = windows[starts[long[some]] + before - 1] - layout
        fits[some] = (digits <= most).all(axis=1)
        for place in places:
            values[some] *= 10
            values[some] += digits[:, 1 + place :: len(first[1])]
    if not fits.any():
        return None
    days, text = days[long[fits]], pl.col("text").cast(pl.Binary).bin
    after = text.slice(end).cast(pl.String).str.split_exact(",", len(_AFTER_THE_VALUES) - 1)
    cells = days.select(after.struct.rename_fields(_AFTER_THE_VALUES), date=text.slice(4, 8).cast(pl.String))
    return _ParsedValues(days, cells.unnest("text"), values if fits.all() else values[fits], 10.0 ** -len(first[2]))


def _unaligned(days: pl.DataFrame) -> _ParsedValues | None:
    if days.is_empty():
        return None
    columns = [f"value_{number}" for number in range(_count(days))]
    schema = {"record": pl.String, "date": pl.String} | dict.fromkeys(columns, pl.Float64)
    cells = pl.read_csv(
        days["text"].str.join("\n").cast(pl.Binary).item(),
        has_header=False,
        schema=schema | dict.fromkeys(_AFTER_THE_VALUES, pl.String),
        quote_char=None,
        missing_columns="insert",
    )
    return _ParsedValues(days, cells, cells[:, 2 : 2 + len(columns)].to_numpy(order="c"), 1)


def _checked(read: _ParsedValues, events: pl.DataFrame) -> ChannelDays:
    days, cells, values = read.days, read.cells, read.values
    mwh_in_unit = days["mwh_in_unit"].to_numpy() * read.scale
    for extremes in (values.max(axis=1), values.min(axis=1)):
        _require((np.abs(extremes) * mwh_in_unit <= Channel.limit(days["minutes"][0])).all())  # which a blank fails too
    dates = _times(cells["date"], "[0-9]{8}")
    _require(dates.all())
    rows = records(
        meter=_as_ids(days["meter"]),
        suffix=_as_ids(days["suffix"]),
        day=(dates + UTC_OFFSET) // DAY,
        updated=_times(cells["updated"], "[0-9]{12}(?:[0-5][0-9])?"),
        line=days["line"].cast(pl.Int64).to_numpy(),
    )
    qualities = _qualities(cells["flag"]).to_numpy()[:, np.newaxis].repeat(_count(days), axis=1)
    _apply(events.filter(pl.col("day_line").is_in(days["line"].implode())), rows["line"], qualities)
    _require(qualities.all())
    return ChannelDays(rows, values, mwh_in_unit, qualities)


def _apply(events: pl.DataFrame, lines: Ints, qualities: Ints) -> None:
    """Give each 400 record's intervals its quality. Records that overlap are irregular."""
    first, last = events["first"].to_numpy() - 1, events["last"].to_numpy()
    _require(((first >= 0) & (first < last) & (last <= qualities.shape[1])).all())
    starts, counts = np.searchsorted(lines, events["day_line"].to_numpy()) * qualities.shape[1] + first, last - first
    _require((starts[1:] >= (starts + counts)[:-1]).all())
    cells = np.repeat(starts - (counts.cumsum() - counts), counts) + np.arange(counts.sum())
    qualities.put(cells, np.repeat(events["quality"].to_numpy(), counts))
