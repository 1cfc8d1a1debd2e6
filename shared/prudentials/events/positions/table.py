"""Many positions, held as columns so that a tick does no work for each company.

A few figures of a position move with trading. The rest, its terms, stay the same from one interval to the next.
A message gives the figures as plain JSON columns, which any consumer can read. The services also need the whole of the
terms, with their periods and caveats, so those travel beside the columns as one compressed text.
"""

import base64
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Annotated, Any, Generic, NamedTuple, TypeVar, get_args, overload

import numpy as np
import orjson
import zstandard
from pydantic import GetPydanticSchema, PlainSerializer, WithJsonSchema
from pydantic_core import core_schema

from prudentials.arrays import Flags, Floats, Ints
from prudentials.compression import compress, decompress
from prudentials.events.matrix import unpack_wholes
from prudentials.events.positions.position import Position, Status
from prudentials.market_time import DAY
from prudentials.money import Cents, Dollars, cents_to_dollars, dollars_to_cents

T = TypeVar("T")

STATUSES: tuple[Status, ...] = get_args(Status)
NO_CENTS = -(2**55)  # stands for null
PER_MILLION = 1_000_000
_DAY_PLACES = 6  # enough to tell each second from the next
_PLAIN_TERMS = ("company_id", "a", "sda", "credit_support", "trading_limit", "complete", "opening_known")
_MOVING_DOLLARS = ("b", "period_amount", "outstandings", "accrued_liabilities", "trading_margin", "typical_accrual")


class Moving(NamedTuple, Generic[T]):
    """The figures that trading moves: numbers for one company, or columns for many. Money is in cents."""

    b: T
    period_amount: T
    outstandings: T
    accrued_liabilities: T
    trading_margin: T
    typical_accrual: T
    accrual_seconds: T
    estimated_per_million: T
    status: T  # its place in STATUSES


AT_REST = Moving(0, 0, 0, 0, 0, 0, 0, 0, 0)


def _dollars(cents: int) -> Dollars | None:
    return None if cents == NO_CENTS else cents_to_dollars(Cents(cents))


def _cents(dollars: Dollars | None) -> int:
    return NO_CENTS if dollars is None else int(dollars_to_cents(dollars))


def fields_of(figures: Moving[int]) -> dict[str, Any]:
    return {
        "b": _dollars(figures.b),
        "outstandings": _dollars(figures.outstandings),
        "accrued_liabilities": _dollars(figures.accrued_liabilities),
        "trading_margin": _dollars(figures.trading_margin),
        "typical_accrual": _dollars(figures.typical_accrual),
        "accrual_days": figures.accrual_seconds / DAY,
        "estimated_share": figures.estimated_per_million / PER_MILLION,
        "status": STATUSES[figures.status],
    }


def moved(terms: Position, figures: Moving[int]) -> Position:
    """Combine a company's terms with its moving figures. The last of its periods is the current one."""
    current = [period.model_copy(update={"amount": _dollars(figures.period_amount)}) for period in terms.periods[-1:]]
    return terms.model_copy(update=fields_of(figures) | {"periods": terms.periods[:-1] + current})


def _figures_of(position: Position) -> Moving[int]:
    money = position.outstandings, position.accrued_liabilities, position.trading_margin, position.typical_accrual
    return Moving._make(
        [
            *map(_cents, (position.b, position.periods[-1].amount if position.periods else 0, *money)),
            round(position.accrual_days * DAY),
            round(position.estimated_share * PER_MILLION),
            STATUSES.index(position.status),
        ]
    )


@lru_cache(maxsize=4096)  # a new list of terms mostly repeats the lines of the one before
def _parse_terms(line: str) -> Position:
    return Position.model_validate_json(line)


@dataclass(frozen=True)
class CompanyTerms:
    """Each company's terms: its position with the moving figures at rest, as a line of JSON."""

    lines: tuple[str, ...]

    @cached_property
    def packed(self) -> str:
        return base64.b64encode(compress("\n".join(self.lines).encode())).decode()

    @cached_property
    def terms(self) -> list[Position]:
        return [_parse_terms(line) for line in self.lines]

    @cached_property
    def as_json(self) -> dict[str, orjson.Fragment]:
        """Give a message's columns that come from the terms. They are written once, for many ticks."""
        columns = {name: [getattr(terms, name) for terms in self.terms] for name in _PLAIN_TERMS}
        return {name: orjson.Fragment(orjson.dumps(each)) for name, each in {**columns, "terms": self.packed}.items()}

    @cached_property
    def incomplete(self) -> int:
        """Count the companies whose figures leave something out."""
        return sum(bool(terms.lacks) for terms in self.terms)

    @cached_property
    def rows(self) -> dict[str, int]:
        """Map each company id to its row."""
        return {terms.company_id: row for row, terms in enumerate(self.terms)}

    @cached_property
    def trading_limits(self) -> Floats:
        """Return each company's trading limit, which is NaN where it is unassessed."""
        return np.array([terms.trading_limit for terms in self.terms], np.float64)


@lru_cache(maxsize=8)
def unpack_company_terms(packed: str) -> CompanyTerms:
    text = decompress(base64.b64decode(packed)).decode()
    return CompanyTerms(tuple(text.split("\n")) if text else ())


class PositionTable(Sequence[Position]):
    """Holds many positions as columns. A `Position` is made only when it is asked for."""

    def __init__(self, company_terms: CompanyTerms, figures: Ints) -> None:
        """`figures` has a row for each company, and a column for each field of `Moving`."""
        self.company_terms, self.figures = company_terms, figures
        self.columns: Moving[Ints] = Moving._make(figures.T)
        self._made: dict[int, Position] = {}

    @classmethod
    def of(cls, positions: Iterable[Position]) -> "PositionTable":
        every = list(positions)
        figures = np.array([_figures_of(position) for position in every], np.int64).reshape(-1, len(AT_REST))
        return cls(CompanyTerms(tuple(moved(each, AT_REST).model_dump_json() for each in every)), figures)

    def __len__(self) -> int:
        return len(self.figures)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)

    def __iter__(self) -> Iterator[Position]:
        return map(self.__getitem__, range(len(self)))

    @overload
    def __getitem__(self, row: int) -> Position: ...
    @overload
    def __getitem__(self, row: slice) -> "PositionTable": ...
    def __getitem__(self, row: int | slice) -> "Position | PositionTable":
        if isinstance(row, slice):
            return PositionTable(CompanyTerms(self.company_terms.lines[row]), self.figures[row])
        if row not in self._made:
            self._made[row] = moved(self.company_terms.terms[row], Moving._make(self.figures[row].tolist()))
        return self._made[row]

    def get(self, company_id: str) -> Position | None:
        return None if (row := self.company_terms.rows.get(company_id)) is None else self[row]

    def has_status(self, status: Status) -> Flags:
        return np.asarray(self.columns.status == STATUSES.index(status))

    def rows_with(self, status: Status) -> list[int]:
        return list(np.flatnonzero(self.has_status(status)).tolist())


def columns_json(table: PositionTable) -> bytes:
    """Write the columns of a message. NaN becomes null."""
    moving = table.columns
    cents = np.array([getattr(moving, name) for name in _MOVING_DOLLARS])
    columns = {
        **table.company_terms.as_json,
        **dict(zip(_MOVING_DOLLARS, np.where(cents == NO_CENTS, np.nan, cents / 100), strict=True)),
        "accrual_days": (moving.accrual_seconds / DAY).round(_DAY_PLACES),
        "estimated_share": moving.estimated_per_million / PER_MILLION,
        "status": np.array(STATUSES, object)[moving.status].tolist(),
    }
    return orjson.dumps(columns, option=orjson.OPT_SERIALIZE_NUMPY)


def _figures_in(columns: dict[str, Any]) -> Ints:
    """Read the moving figures from a message's columns, or from the packed matrix that format 1 sent instead."""
    if "figures" in columns:
        return unpack_wholes(columns["figures"]).T
    figures = [
        *([_cents(dollars) for dollars in columns[name]] for name in _MOVING_DOLLARS),
        [round(days * DAY) for days in columns["accrual_days"]],
        [round(share * PER_MILLION) for share in columns["estimated_share"]],
        [STATUSES.index(status) for status in columns["status"]],
    ]
    return np.array(figures, np.int64).T


def _to_table(value: Any) -> PositionTable:
    if isinstance(value, PositionTable):
        return value
    if not isinstance(value, dict):
        return PositionTable.of(map(Position.model_validate, value))
    try:
        return PositionTable(unpack_company_terms(value["terms"]), _figures_in(value))
    except (KeyError, TypeError, zstandard.ZstdError):
        raise ValueError("is not a table of positions") from None


_COLUMNS_SCHEMA = {
    "type": "object",
    "description": "Each array is a column with an entry for each company. Money is in dollars.",
    "properties": {
        **{name: {"type": "array"} for name in (*_PLAIN_TERMS, *_MOVING_DOLLARS)},
        **{name: {"type": "array"} for name in ("accrual_days", "estimated_share", "status")},
        "terms": {"type": "string", "description": "For the services: the rest of each position, compressed."},
    },
}
PositionColumns = Annotated[
    PositionTable,
    GetPydanticSchema(lambda *_: core_schema.no_info_plain_validator_function(_to_table)),
    PlainSerializer(lambda table: orjson.loads(columns_json(table)), when_used="json"),
    WithJsonSchema({"anyOf": [{"type": "array", "items": {"type": "object"}}, _COLUMNS_SCHEMA]}),
]
