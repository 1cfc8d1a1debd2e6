"""Rows of a table as pydantic models. A model's fields say what the columns are and how their cells are read."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from decimal import Decimal
from functools import cache, partial
from typing import Any, TypeVar

from pydantic import ValidationError

from prudentials.errors import RefusedError
from prudentials.events.fields import MAX_DOLLARS, Model
from prudentials.events.fields import Row as Row
from prudentials.events.inputs.facts import Fact
from prudentials.formats.files.sheets import refusal
from prudentials.formats.tables.columns import Columns, is_blank_reading
from prudentials.formats.tables.remarks import Notes
from prudentials.formats.values import cells
from prudentials.formats.values.numbers import Numbers
from prudentials.formats.values.times import month_first, read_end, read_time
from prudentials.formats.values.units import Kind
from prudentials.market_time import day_at, period_of

M = TypeVar("M", bound=Model)

_NOT_COLUMNS = {*Fact.model_fields, "table", "keeps_expiry"} - {"known_at"}
_EMPTY = object()
_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
# These do not tell two amounts apart.
_NOT_COMPARED = ("reference", "line", "known_at")


def columns_of(model: type[Model]) -> dict[str, bool]:
    """Give each column's name, and whether it is required."""
    fields = model.model_fields.items()
    return {field.alias or name: field.is_required() for name, field in fields if name not in _NOT_COLUMNS}


@cache
def _schemas(model: type[Model]) -> dict[str, dict[str, Any]]:
    """Give the JSON Schema of each column's filled cells."""
    document, schemas = model.model_json_schema(), {}
    for name in columns_of(model):
        schema = document["properties"][name]
        schema = next(option for option in schema.get("anyOf", [schema]) if option.get("type") != "null")
        schemas[name] = document["$defs"][schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
    return schemas


def _is_number(schema: dict[str, Any]) -> bool:
    return schema.get("type") in ("number", "integer")


def _kind(name: str, schema: dict[str, Any]) -> Kind:
    if schema.get("format") == "date-time":
        return "time"
    if schema.get("maximum") == MAX_DOLLARS:
        return "dollars"
    if _is_number(schema):
        return "mwh" if name.endswith("_mwh") else "mw" if name.endswith("_mw") else "number"
    return "choice" if "enum" in schema or schema.get("type") == "boolean" else "id" if "pattern" in schema else "text"


@cache
def kinds_of(model: type[Model]) -> dict[str, Kind]:
    return {name: _kind(name, schema) for name, schema in _schemas(model).items()}


def choices_of(model: type[Model], name: str) -> list[str]:
    """List the words that a column may hold, or none if it is free."""
    return [each for each in _schemas(model)[name].get("enum", ()) if isinstance(each, str)]


def _parameter_value(style: Numbers, cell: str) -> float:
    return float(cells.boolean(cell)) if cells.tidy(cell).isalpha() and _is_boolean(cell) else style.read(cell)


def _is_boolean(cell: str) -> bool:
    return cells.key(cell) in ("true", "false", "yes", "no")


def _parser(name: str, schema: dict[str, Any], style: Numbers) -> Callable[[str], Any]:
    if schema.get("format") == "date-time":
        return read_end if name in ("to", "END_DATE") else read_time
    if _is_number(schema):
        if name == "value" and "maximum" not in schema:  # a rule parameter, which may be a switch
            return partial(_parameter_value, style)
        read = partial(style.read, dollars=schema.get("maximum") == MAX_DOLLARS, most=schema.get("maximum", 0))
        return (lambda cell: read(cell.rstrip("% "))) if name.endswith("_percent") else read
    if schema.get("type") == "boolean":
        return cells.boolean
    if "enum" in schema:
        return partial(cells.choice, options=schema["enum"])
    return cells.identifier if "pattern" in schema else cells.tidy


def cell_parser(model: type[Model], name: str) -> Callable[[str], Any]:
    """Give a parser for one value that is outside any table."""
    return _parser(name, _schemas(model)[name], Numbers(","))


def _is_empty(cell: str) -> bool:
    return not cells.tidy(cell)


def _read_column(columns: Columns, name: str, schema: dict[str, Any]) -> list[Any]:
    """A dash is 0 among dollars, is kept among text, and is otherwise an empty cell."""
    kind = _kind(name, schema)
    blank = _is_empty if kind in ("dollars", "text") else is_blank_reading if _is_number(schema) else cells.is_blank
    values = columns.read(name, _parser(name, schema, columns.style.numbers), _EMPTY, blank)
    if power := columns.style.powers.get(name):
        return [value if value is _EMPTY else float(Decimal(str(value)).scaleb(power)) for value in values]
    return values


def read_table_of(model: type[Model], chunks: Iterable[Columns]) -> Iterator[Model]:
    equal_rows = EqualRows()
    for columns in chunks:
        rows = read_models(model, columns)
        yield from equal_rows.checked(columns.source, rows) if "reference" in model.model_fields else rows
    yield from equal_rows.notes.problems()


def read_models(model: type[M], columns: Columns) -> Iterator[M]:
    schemas = {name: schema for name, schema in _schemas(model).items() if name in columns.cells}
    columns.learn_decimal_mark(name for name, schema in schemas.items() if _is_number(schema))
    parsed = [_read_column(columns, name, schema) for name, schema in schemas.items()]
    provenance = {"source": columns.source} if issubclass(model, Row) else {}
    for row, (line, *values) in enumerate(zip(columns.lines.tolist(), *parsed, strict=True)):
        fields = {name: value for name, value in zip(schemas, values, strict=True) if value is not _EMPTY}
        try:
            yield model.model_validate({**fields, **provenance, "line": line})
        except ValidationError as error:
            raise explained(error, columns, row) from None


def why_not(error: ValidationError) -> str:
    first = error.errors()[0]
    why = first["msg"].removeprefix("Value error, ")
    if bound := next((name for name in _BOUNDS if name in first.get("ctx", {})), None):
        why = f"is out of range. It must be {_BOUNDS[bound]} {first['ctx'][bound]:,.15g}"
    elif first["type"] != "value_error":
        why = f"is not accepted. {why.replace('Input should', 'It must')}"
    return why


def explained(error: ValidationError, columns: Columns, row: int) -> RefusedError:
    first, why = error.errors()[0], why_not(error)
    name = str(first["loc"][0]) if first["loc"] else ""
    if name == "period_start" and (swapped := month_first(columns[name][row])):
        is_sunday = period_of(day_at(swapped)) == day_at(swapped)
        why = "is a Sunday only with the month first. Write it as 2022-06-12" if is_sunday else why
    if name in columns.cells:
        return columns.fault(name, row, why)
    return refusal(columns.source, int(columns.lines[row]), f"its {name} {why}" if name else why)


class EqualRows:
    """Two equal amounts at one time count once, so in one table they need a reference each."""

    def __init__(self) -> None:
        self._seen: dict[Hashable, dict[str | None, int]] = {}  # the line of each reference
        self.notes = Notes()

    def checked(self, source: str, rows: Iterable[Any]) -> Iterator[Model]:
        for row in rows:
            said = tuple(_folded(value) for name, value in row.__dict__.items() if name not in _NOT_COMPARED)
            lines, reference = self._seen.setdefault(said, {}), _folded(row.reference)
            if lines and (reference is None or None in lines):
                what = f"it is the same as line {min(lines.values())}, so the two could be one amount or two"
                raise refusal(source, row.line, f'{what}. Give each its own "reference", or remove one')
            if lines.setdefault(reference, row.line) != row.line:
                self.notes.add(source, [row.line], "an earlier row is the same, reference and all, so they count once")
            yield row


def _folded(value: Any) -> Any:
    return value.upper() if isinstance(value, str) else value
