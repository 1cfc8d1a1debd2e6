"""Many positions, held so that a tick does no work for each company.

Most of a position, its terms, stays the same from one interval to the next. The terms travel as one compressed text,
which is unpacked only when it changes. The few figures that move travel as a matrix.
"""

import base64
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Annotated, Any, Generic, NamedTuple, TypeVar, get_args, overload

import numpy as np
import zstandard
from pydantic import GetPydanticSchema, PlainSerializer, WithJsonSchema
from pydantic_core import core_schema

from prudentials.arrays import Flags, Floats, Ints
from prudentials.compression import QUICKLY, compress, decompress
from prudentials.events.matrix import pack_wholes, unpack_wholes
from prudentials.events.positions.position import Position, Status
from prudentials.market_time import DAY

T = TypeVar("T")

STATUSES: tuple[Status, ...] = get_args(Status)
NO_CENTS = -(2**55)  # stands for null
PER_MILLION = 1_000_000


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


def _dollars(cents: int) -> float | None:
    return None if cents == NO_CENTS else cents / 100


def _cents(dollars: float | None) -> int:
    return NO_CENTS if dollars is None else round(dollars * 100)


def fields_of(figures: Moving[int]) -> dict[str, Any]:
    return {
        "b": figures.b / 100,
        "outstandings": figures.outstandings / 100,
        "accrued_liabilities": figures.accrued_liabilities / 100,
        "trading_margin": _dollars(figures.trading_margin),
        "typical_accrual": _dollars(figures.typical_accrual),
        "accrual_days": figures.accrual_seconds / DAY,
        "estimated_share": figures.estimated_per_million / PER_MILLION,
        "status": STATUSES[figures.status],
    }


def moved(terms: Position, figures: Moving[int]) -> Position:
    """The last of its periods is the current one."""
    current = [period.model_copy(update={"amount": figures.period_amount / 100}) for period in terms.periods[-1:]]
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


# A new list of terms mostly repeats the lines of the last few.
_recently_parsed: deque[dict[str, Position]] = deque(maxlen=4)


class CompanyTerms:
    """Each company's terms: its position with the moving figures at rest, as a line of JSON."""

    def __init__(self, lines: list[str]) -> None:
        self.lines = lines

    @cached_property
    def packed(self) -> str:
        return base64.b64encode(compress("\n".join(self.lines).encode())).decode()

    @cached_property
    def terms(self) -> list[Position]:
        known = {line: terms for recent in _recently_parsed.copy() for line, terms in recent.items()}
        parsed = {line: known.get(line) or Position.model_validate_json(line) for line in self.lines}
        _recently_parsed.append(parsed)
        return [parsed[line] for line in self.lines]

    @cached_property
    def rows(self) -> dict[str, int]:
        """By company id."""
        return {terms.company_id: row for row, terms in enumerate(self.terms)}

    @cached_property
    def trading_limits(self) -> Floats:
        """NaN where unassessed."""
        return np.array([terms.trading_limit for terms in self.terms], np.float64)


@lru_cache(maxsize=8)
def unpack_company_terms(packed: str) -> CompanyTerms:
    """The same text gives the same object, so a reader can tell at once that no terms have changed."""
    text = decompress(base64.b64decode(packed)).decode()
    company_terms = CompanyTerms(text.split("\n") if text else [])
    company_terms.packed = packed
    return company_terms


class PositionTable(Sequence[Position]):
    """A `Position` is made only when it is asked for."""

    def __init__(self, company_terms: CompanyTerms, figures: Ints) -> None:
        """`figures` has a row for each company, and a column for each field of `Moving`."""
        self.company_terms, self.figures = company_terms, figures
        self.columns: Moving[Ints] = Moving._make(figures.T)
        self._made: dict[int, Position] = {}

    @classmethod
    def of(cls, positions: Iterable[Position]) -> "PositionTable":
        every = list(positions)
        figures = np.array([_figures_of(position) for position in every], np.int64).reshape(-1, len(AT_REST))
        return cls(CompanyTerms([moved(position, AT_REST).model_dump_json() for position in every]), figures)

    @cached_property
    def packed_figures(self) -> dict[str, Any]:
        """With a row for each field, whose values are alike."""
        return pack_wholes(self.figures.T, level=QUICKLY)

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


def _to_table(value: Any) -> PositionTable:
    if isinstance(value, PositionTable):
        return value
    if not isinstance(value, dict):
        return PositionTable.of(map(Position.model_validate, value))
    try:
        return PositionTable(unpack_company_terms(value["terms"]), unpack_wholes(value["figures"]).T)
    except (KeyError, TypeError, zstandard.ZstdError):
        raise ValueError("is not a packed table of positions") from None


def _pack_table(table: PositionTable) -> dict[str, Any]:
    return {"terms": table.company_terms.packed, "figures": table.packed_figures}


_PACKED = {
    "type": "object",
    "required": ["terms", "figures"],
    "description": "Zstandard-compressed JSON lines in Base64, one for each position, and a packed matrix with a row "
    f"for each of {', '.join(Moving._fields)}, which replace the zeros in those lines.",
}
PackedPositions = Annotated[
    PositionTable,
    GetPydanticSchema(lambda *_: core_schema.no_info_plain_validator_function(_to_table)),
    PlainSerializer(_pack_table, when_used="json"),
    WithJsonSchema({"anyOf": [{"type": "array", "items": {"type": "object"}}, _PACKED]}),
]
