"""Turning models and blocks of readings into Polars frames, and a caller's frames into files."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any, Protocol, runtime_checkable
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import polars.selectors as cs

from prudentials.errors import RefusedError
from prudentials.events.fields import Model
from prudentials.events.inputs.readings import Readings
from prudentials.market_time import Instant

_MARKET_ZONE = "Australia/Brisbane"  # UTC+10 all year. Polars takes no bare offset.
_TIME = pl.Datetime("us", _MARKET_ZONE)
_FORMATS: dict[str, pl.DataType] = {"date-time": _TIME, "date": pl.Date()}
_TYPES: dict[str, pl.DataType] = {"number": pl.Float64(), "integer": pl.Int64(), "boolean": pl.Boolean()}


@runtime_checkable
class PandasFrame(Protocol):
    """The part of a pandas data frame that is used, so that pandas need not be installed."""

    @property
    def index(self) -> Any: ...

    def to_csv(self, *arguments: Any, **named: Any) -> Any: ...


def write_csv(frame: pl.DataFrame | pl.LazyFrame | PandasFrame, path: Path) -> None:
    """Write a frame for the readers of files. A datetime keeps its time even at midnight, so it is never a date.

    A whole float has no decimal point, because pandas turns a column of whole-number ids into floats if any is empty.
    """
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        table = frame.lazy().collect()
        if nested := [name for name, kind in table.schema.items() if kind.is_nested()]:
            raise RefusedError(f'{path.name}: "{nested[0]}" holds lists or structs. Give one value in each cell.')
        if odd := table.select(cs.binary() | cs.duration() | cs.object()).columns:
            raise RefusedError(f'{path.name}: "{odd[0]}" is not text, a number or a time. Cast it, or drop it.')
        cells = table.with_columns(cs.float().fill_nan(None), cs.datetime().dt.to_string("iso:strict"))
        cells.write_csv(path, float_scientific=False)
    else:
        frame.to_csv(path, index=any(frame.index.names), date_format="%Y-%m-%dT%H:%M:%S%z", float_format=_digits)


def _digits(number: float) -> str:
    return np.format_float_positional(number, trim="-")


def market_time(time: Instant) -> datetime:
    return datetime.fromtimestamp(time, ZoneInfo(_MARKET_ZONE))


def frame_of(model: type[Model], rows: Iterable[Model], without: Collection[str] = ()) -> pl.DataFrame:
    """Make a frame with a row for each model, and a column for each field of its JSON even if there are no rows."""
    document = model.model_json_schema(mode="serialization")
    definitions = document.get("$defs", {})
    fields = _resolved(document, definitions)["properties"]
    schema = {name: _dtype(field, definitions) for name, field in fields.items() if name not in without}
    dumped = [row.model_dump(mode="json") for row in rows]
    return pl.DataFrame(
        {name: [_value(row.get(name), kind) for row in dumped] for name, kind in schema.items()}, schema
    )


def _resolved(field: Mapping[str, Any], definitions: Mapping[str, Any]) -> Mapping[str, Any]:
    """Follow a JSON Schema's reference, and take an optional field as its filled kind."""
    if "$ref" in field:
        return _resolved(definitions[field["$ref"].rpartition("/")[2]], definitions)
    if "anyOf" in field:
        return _resolved(next(option for option in field["anyOf"] if option.get("type") != "null"), definitions)
    return field


def _dtype(field: Mapping[str, Any], definitions: Mapping[str, Any]) -> pl.DataType:
    field = _resolved(field, definitions)
    if "properties" in field:
        return pl.Struct({name: _dtype(each, definitions) for name, each in field["properties"].items()})
    if "additionalProperties" in field:
        return pl.List(pl.Struct({"key": pl.String(), "value": _dtype(field["additionalProperties"], definitions)}))
    if "items" in field:
        return pl.List(_dtype(field["items"], definitions))
    return _FORMATS.get(field.get("format", "")) or _TYPES.get(field["type"], pl.String())


def _value(value: Any, kind: Any) -> Any:
    """Convert a JSON value to what Polars takes for a column of this type."""
    if value is None:
        return None
    if isinstance(kind, pl.Struct):
        return {field.name: _value(value.get(field.name), field.dtype) for field in kind.fields}
    if isinstance(kind, pl.List):
        items = [{"key": key, "value": each} for key, each in value.items()] if isinstance(value, dict) else value
        return [_value(item, kind.inner) for item in items]
    if kind == _TIME:
        return datetime.fromisoformat(value).astimezone(ZoneInfo(_MARKET_ZONE))
    if kind == pl.Date:
        return date.fromisoformat(value)
    return float(value) if kind == pl.Float64 else value


def readings_frame(kind: type[Readings], blocks: Iterable[Readings], id_column: str, *labels: str) -> pl.DataFrame:
    """Make a frame with a row for each reading of one kind. `labels` are fields that apply to a whole block."""
    values = list(kind.VALUE_FIELDS)
    schema = {
        id_column: pl.String(),
        "interval_end": pl.Int64(),
        **dict.fromkeys(values, pl.Float64()),
        **dict.fromkeys(labels, pl.String()),
        "minutes": pl.Int64(),
        "known_at": pl.Int64(),
    }
    parts = [pl.DataFrame(schema=schema)]
    for block in blocks:
        if isinstance(block, kind):
            ends = np.arange(block.first_interval, block.end + 1, block.seconds)
            columns = {id_column: np.repeat(block.ids, len(ends)), "interval_end": np.tile(ends, len(block.ids))}
            for name in list(schema)[len(columns) :]:
                given = getattr(block, name)
                columns[name] = given.ravel() if isinstance(given, np.ndarray) else given
            parts.append(pl.DataFrame(columns).cast(pl.Schema(schema)))
    times = (pl.col("interval_end", "known_at") * 1_000_000).cast(pl.Datetime("us", "UTC"))
    rows = pl.concat(parts).with_columns(pl.col(values).fill_nan(None), times.dt.convert_time_zone(_MARKET_ZONE))
    given_values = pl.col([name for name in values if name != "qualities"]).is_not_null()
    return rows.filter(pl.any_horizontal(given_values)).sort(id_column, "interval_end", maintain_order=True)
