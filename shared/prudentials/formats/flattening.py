"""Lays out models as sheets, with one flat column for each figure and no JSON in a cell."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import is_dataclass
from datetime import date, datetime
from typing import Any, TypeAlias

import numpy as np
from pydantic import BaseModel

from prudentials.formats.writing import Cell, OutputSheet

Item: TypeAlias = BaseModel | Mapping[str, Any]
_Values: TypeAlias = dict[str, Any]

# The columns that say which row of its parent a row of a nested list belongs to.
_KEYS = ("id", "company_id", "name", "period_start", "region", "season")
# In a plain mapping nothing marks a time, so it is known by its form and its name. Other text stays text.
_TIME = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d\+10:00)?")
_TIME_NAME = re.compile(r"(.*_)?(at|from|to|until|since|due|deadline|start|end|day|dated?|week|known)")


def sheets_of(name: str, items: Iterable[Item], kind: type[BaseModel] | None = None) -> list[OutputSheet]:
    """Give a sheet of the items, and one for each list of objects or numbers in them. `kind` heads an empty sheet.

    >>> company = {"company_id": "A", "limits": {"osl": 5}, "periods": [{"unpaid": 1}, {"unpaid": 2}]}
    >>> for sheet in sheets_of("positions", [company]):
    ...     print(sheet.name, sheet.columns, sheet.rows)
    positions ['company_id', 'limits.osl', 'periods'] [['A', 5, 2]]
    periods ['company_id', 'unpaid'] [['A', 1], ['A', 2]]
    """
    return _sheets(name, [values_of(item) for item in items], _fields(kind))


def sheet_of(name: str, items: Iterable[Item], kind: type[BaseModel] | None = None) -> OutputSheet:
    """Give one sheet, as a CSV file needs. The objects of a list get numbered columns, and its dates share a cell.

    >>> sheet_of("positions", [{"periods": [{"unpaid": 1}, {"unpaid": 2}]}]).columns
    ['periods.1.unpaid', 'periods.2.unpaid']
    """
    return _sheet(name, [dict(_flat(values_of(item), number_lists=True)) for item in items], _fields(kind))


def _fields(kind: type[BaseModel] | None) -> list[str]:
    if kind is None:
        return []
    shown = [field.alias or name for name, field in kind.model_fields.items() if not field.exclude]
    return [*shown, *kind.model_computed_fields]


def values_of(item: Item) -> _Values:
    """Give an item as JSON would hold it, but with its dates and times as such."""
    if isinstance(item, BaseModel):
        written, dumped = item.model_dump(mode="json"), item.model_dump()
        return {key: _with_times(written[key], dumped[key], getattr(item, key, None)) for key in written}
    return {str(key): _plain(str(key), value) for key, value in item.items()}


def _with_times(written: Any, dumped: Any, held: Any) -> Any:
    """Give one field of a model. What it writes as text but holds as a number or a date is a time."""
    if isinstance(held, BaseModel):
        return values_of(held) if isinstance(written, dict) else written
    if isinstance(written, list) and isinstance(held, list | tuple) and isinstance(dumped, list | tuple):
        return [_with_times(*each) for each in zip(written, dumped, held, strict=True)]
    if isinstance(written, dict) and isinstance(dumped, dict):
        models = list(held.values()) if isinstance(held, Mapping) else [None] * len(written)
        entries = zip(written.items(), dumped.values(), models, strict=True)
        return values_of({key: _with_times(value, other, model) for (key, value), other, model in entries})
    return _time(written) if isinstance(written, str) and isinstance(dumped, int | date) else written


def _plain(name: str, value: Any) -> Any:
    if isinstance(value, BaseModel | Mapping):
        return values_of(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if is_dataclass(value):
        return values_of(vars(value))
    if isinstance(value, list | tuple):
        return [_plain("", part) for part in value]
    return _time(value) if isinstance(value, str) and _TIME_NAME.fullmatch(name) else value


def _time(text: str) -> date | str:
    with suppress(ValueError):
        if _TIME.fullmatch(text):
            return datetime.fromisoformat(text) if "T" in text else date.fromisoformat(text)
    return text


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(part, Mapping | list | int | float | datetime) for part in value)


def _flat(values: Mapping[Any, Any], number_lists: bool = False, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        is_dates = isinstance(value, list) and any(type(part) is date for part in value)
        if is_dates and number_lists:
            value = [day.isoformat() for day in value]
        elif is_dates or (number_lists and _is_table(value)):
            value = dict(enumerate(value, 1))
        if isinstance(value, Mapping):
            yield from _flat(value, number_lists, f"{prefix}{key}.")
        elif isinstance(value, list) and not _is_table(value):
            yield f"{prefix}{key}", "; ".join(filter(None, value)) or None
        else:
            yield f"{prefix}{key}", value


def _sheets(name: str, items: Sequence[_Values], fields: Sequence[str]) -> list[OutputSheet]:
    rows = [dict(_flat(item)) for item in items]
    nested: dict[str, list[_Values]] = defaultdict(list)
    for row in rows:
        for column in [column for column, value in row.items() if _is_table(value)]:
            nested[column] += [_under(row, number, part) for number, part in enumerate(row[column], 1)]
            row[column] = len(row[column])
    details = [sheet for column, parts in nested.items() for sheet in _sheets(column, parts, ())]
    return [_sheet(name, rows, fields), *details]


def _under(parent: _Values, number: int, part: Any) -> _Values:
    """Put the parent's keys in front of one object of its list."""
    own = dict(part) if isinstance(part, Mapping) else {"number": number, "value": part}
    keys = {key: value for key, value in parent.items() if key.removeprefix("of.") in _KEYS}
    return {(key if own.get(key, value) == value else f"of.{key}"): value for key, value in keys.items()} | own


def _sheet(name: str, rows: Sequence[Mapping[str, Cell]], fields: Sequence[str]) -> OutputSheet:
    """Keep the columns of each field together. A field that is only ever null or divided needs no column itself."""
    by_field: dict[str, dict[str, None]] = {field: {} for field in fields}
    for column in dict.fromkeys(column for row in rows for column in row):
        by_field.setdefault(column.split(".")[0], {})[column] = None
    found = [column for field, columns in by_field.items() for column in columns or [field]]
    divided = {column.rsplit(".", depth)[0] for column in found for depth in range(1, column.count(".") + 1)}
    columns = [each for each in found if each not in divided or any(row.get(each) is not None for row in rows)]
    return OutputSheet(name, columns, [[row.get(column) for column in columns] for row in rows])
