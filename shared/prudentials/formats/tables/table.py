"""What a table is: its columns, the ways in which a header may name them, and its reader."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

from prudentials.events.fields import Model
from prudentials.formats.tables.columns import Columns
from prudentials.formats.tables.models import columns_of, kinds_of, read_table_of
from prudentials.formats.values.cells import key
from prudentials.formats.values.units import NUMBERS, PERCENT, Kind, unit_of

# Without these, an expiry or a loss factor would pass for a harmless extra column.
_OTHER_NAMES = {
    "from": ("valid from", "date from", "effective from", "effective", "start", "starts", "commencement"),
    "to": (
        "valid to",
        "date to",
        "effective to",
        "valid until",
        "until",
        "end",
        "ends",
        "expiry",
        "expires",
        "expiration",
        "maturity",
    ),
    "osl": ("outstandings limit",),
    "pm": ("prudential margin",),
    "mcl": ("maximum credit limit",),
    "tlf": ("mlf", "transmission loss factor", "marginal loss factor"),
    "dlf": ("distribution loss factor",),
    "reference": ("ref",),
    "email": ("email address",),
    "contact_name": ("contact", "name"),
    "REGION": ("REGIONID",),
}
_BRACKETS = re.compile(r"(.+?)[(\[](.*)[)\]]\W*")
_BREAKS = re.compile(r"[\s_]+|(?=[$%'’])")
_OWN_UNIT = re.compile(r"_(?:mwh?|percent)$")
_LONGEST_HEADING = 80


class Heading(NamedTuple):
    """A heading is one cell of a header, as a table reads it."""

    column: str
    doubt: int = 0  # of two headings for one column, the one with less is used
    power: int | None = None  # of ten, if it states a unit
    fault: str = ""


@lru_cache(maxsize=4000)
def readings(cell: str) -> tuple[tuple[str, str, bool], ...]:
    """Split a heading into a name and a unit in every way, each with whether the unit is in brackets."""
    if len(cell) > _LONGEST_HEADING:
        return ()
    text = " ".join(unicodedata.normalize("NFKC", cell).split())
    found = [(key(text[: gap.start()]), text[gap.end() :], False) for gap in _BREAKS.finditer(text)]
    found = [each for each in reversed(found) if each[0] and unit_of(each[1])]
    if match := _BRACKETS.fullmatch(text):
        found += [(name, match[2], True) for name, unit, _ in readings(match[1]) if not unit or _is_unscaled(unit)]
    return (*found, (key(text), "", False))


def _is_unscaled(text: str) -> bool:
    return (unit := unit_of(text)) is not None and not unit.power


@dataclass(frozen=True)
class Table:
    name: str
    required: Sequence[str]
    optional: Sequence[str]
    read: Callable[[Iterable[Columns]], Iterator[Model]]
    model: type[Model] | None = None  # of a table that people keep, whose rows are few enough to add up
    one_of: Sequence[str] = field(default=(), kw_only=True)  # optional columns, of which it must have some

    @classmethod
    def of(cls, name: str, model: type[Model]) -> "Table":
        columns = columns_of(model)
        required = [column for column, needed in columns.items() if needed]
        optional = [column for column in columns if column not in required]
        return cls(name, required, optional, partial(read_table_of, model), model)

    @property
    def is_aemos(self) -> bool:
        return self.required[0].isupper()

    @property
    def is_incidental(self) -> bool:
        """Its few columns often stand beside another table's, and must not take the sheet from it."""
        return self.name in ("contacts", "issuer_limits")

    def kind(self, column: str) -> Kind:
        return kinds_of(self.model)[column] if self.model else _kind_by_name(column)

    @cached_property
    def names(self) -> dict[str, tuple[str, int]]:
        """Give the column that each key names, and how much doubt there is that it does."""
        columns = (*self.required, *self.optional)
        stems = {key(_OWN_UNIT.sub("", name)): (name, 2) for name in columns}
        others = {key(other): (name, 2) for name in columns for other in _OTHER_NAMES.get(name, ())}
        return stems | others | {key(name): (name, 0) for name in columns}

    def could_be_named_by(self, keys: set[str]) -> bool:
        """Allow for one column more, whose name may be made from a cell that is merged over several."""
        return len(self.missing({self.names[name][0] for name in keys & self.names.keys()})) <= 1

    def heading(self, cell: str) -> Heading | None:
        for reading in readings(cell):
            if reading[0] in self.names and (heading := self._heading(*reading)):
                return heading
        return None

    def _heading(self, name: str, unit_text: str, bracketed: bool) -> Heading | None:
        column, doubt = self.names[name]
        if not (doubt or unit_text):
            return Heading(column)
        kind, unit = self.kind(column), unit_of(unit_text)
        if column.endswith("_percent") and unit is PERCENT:
            return Heading(column)
        if kind in ("mwh", "mw") and name != key(column) and not (unit and len(unit.kinds) <= 2):
            return Heading(column, 3, fault=f'gives no unit that is known. Rename it "{column}"')
        if not unit_text:
            return Heading(column, doubt)
        if unit and kind in unit.kinds:
            return Heading(column, doubt + 1, unit.power if len(unit.kinds) <= 2 else None)
        if kind in (*NUMBERS, "time") and self.names.get(key(unit_text), ("",))[0] != column:
            wanted = {"dollars": "Australian dollars", "time": "market time, day first", "mwh": "MWh", "mw": "MW"}
            fault = f'has a unit or remark that is not known. Give {wanted.get(kind, "the value")}, under "{column}"'
            return Heading(column, 4, fault=fault) if bracketed or kind in ("mwh", "mw") else None
        return Heading(column, doubt + 1) if bracketed else None

    def headings(self, cells: Sequence[str]) -> dict[str, list[tuple[Heading, int]]]:
        """Find the cells that name each column, with their places, the likeliest first."""
        found: dict[str, list[tuple[Heading, int]]] = {}
        for at, heading in enumerate(map(self.heading, cells)):
            if heading:
                found.setdefault(heading.column, []).append((heading, at))
        return {column: sorted(each, key=lambda pair: pair[0].doubt) for column, each in found.items()}

    def missing(self, columns: Collection[str]) -> list[str]:
        lacking = [name for name in self.required if name not in columns]
        return lacking if any(name in columns for name in self.one_of) else [*lacking, *self.one_of[:1]]


def _kind_by_name(column: str) -> Kind:
    """Tell the kind of a column that no model describes."""
    name = column.lower()
    if name.endswith(("date", "_end", "_at", "lastchanged")) or column in ("from", "to"):
        return "time"
    if name.endswith("_mwh"):
        return "mwh"
    if name in ("mw", "totaldemand", "scadavalue"):
        return "mw"
    if name in ("rrp", "minutes", "dlf"):
        return "number"
    return "id" if name.endswith(("_id", "duid")) else "choice"
