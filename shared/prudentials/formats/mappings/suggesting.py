"""The nearest match for a sheet in somebody's own layout: its table, columns, signs and scale. A person confirms it."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from prudentials.events.inputs.mappings import ColumnRule, RowRule, RowUse
from prudentials.formats.files.sheets import Line, Sheet
from prudentials.formats.mappings.identity import OwnHeader, named, own_headers, words
from prudentials.formats.mappings.reading import MAPPABLE
from prudentials.formats.tables.not_data import is_amount, is_figure
from prudentials.formats.tables.table import Table, readings
from prudentials.formats.values.cells import is_blank
from prudentials.formats.values.numbers import Numbers
from prudentials.formats.values.times import read_time
from prudentials.formats.values.units import NUMBERS, Kind, stated_power, unit_of
from prudentials.market_time import day_at, period_of

SAMPLE_ROWS = 500
# The words of a sheet's name, titles or headings that suggest each table.
_TABLE_WORDS = {
    "credit_support": r"guarantee|\bbgs?\b|credit support|letters? of credit|expir",
    "deposits": r"deposit|\bsda\b|collateral",
    "limits": r"limit|\bmcl\b|\bosl\b",
    "statements": r"statement|invoice|settlement",
    "payments": r"payment|remittance",
    "other_amounts": r"\bfees?\b|ancillary|fcas|other amount",
    "reallocations": r"realloc",
    "points": r"\bsites?\b|\bnmis?\b|connection point|\bassets?\b|loss factor",
    "participants": r"entities|companies|participants",
    "metering": r"meter|consumption|usage",
    "scada": r"scada|telemetry",
}
# The words of a heading that suggest each column, besides those of the column's own name.
_COLUMN_WORDS = {
    "company_id": r"company|participant|entity|applicant",
    "guarantee_id": r"\bref|\bno\b|number|#|\bid\b|instrument",
    "reallocation_id": r"\bref|\bno\b|number|#|\bid\b",
    "reference": r"\bref|receipt|invoice (?:no|number|#)|trade id",
    "amount": r"amount|value|\bface\b|total|payable|owing|\bnet\b|cost|\$",
    "deposit": r"amount|movement|lodge|paid|cash|\$",
    "issuer": r"bank|issu|provider",
    "form": r"\btype\b",
    "from": r"from|start|issue|effective|commence",
    "to": r"\bto\b|expir|matur|\bend|until",
    "at": r"date|when",
    "paid_at": r"paid|payment date|value date",
    "issued_at": r"issue|invoice date|statement date|received",
    "period_start": r"week|period|w/[ec]",
    "statement": r"\btype\b|\brun\b|version",
    "description": r"descri|detail|\bitem|narrat",
    "osl": r"\bosl\b|outstanding",
    "pm": r"\bpm\b|margin",
    "mcl": r"\bmcl\b|max",
    "daily_typical_accrual": r"typical|\bdta\b",
    "point_id": r"\bnmi\b|duid|point|\bsite",
    "scada_id": r"duid|\bunit\b",
    "region": r"region|state",
    "kind": r"\btype\b",
    "category": r"\btype\b",
    "tlf": r"\b[mt]lf\b",
    "interval_end": r"interval|time|date",
    "consumed_mwh": r"consum|import|usage|load",
    "sent_out_mwh": r"sent|export|generat",
    "quantity": r"\bmw\b|volume",
    "strike": r"strike|price",
}
_TAKEN_OUT = re.compile(r"return|refund|withdr|repaid|applied", re.IGNORECASE)
_NOT_IN_FORCE = re.compile(r"cancel|releas|revok|supersed|replac|void|draft|propos|pending|reject|declin", re.I)
_OWED = re.compile(r"payable|owing|owed|paid|cost|\bdue\b|charge|\bfees?\b|invoice", re.IGNORECASE)
_MOST_WORDS = 40


def likeliest_header(sheet: Sheet) -> OwnHeader | None:
    """Find the first of the rows that have the most words and no figure."""

    def width(header: OwnHeader) -> int:
        cells = list(filter(None, header.headings))
        return 0 if any(map(is_figure, cells)) else len(cells)

    return max(own_headers(sheet), key=width, default=None)


def _reads(parse: Callable[[str], object], cell: str) -> bool:
    with suppress(ValueError):
        parse(cell)
        return True
    return False


@dataclass(frozen=True)
class SheetSample:
    """A sheet's headings and first rows, from which a mapping is suggested."""

    sheet: Sheet
    header: OwnHeader

    @cached_property
    def rows(self) -> list[Line]:
        below = (line for line in self.sheet.head(self.header.delimiter) if line[0] > self.header.lines[-1][0])
        return list(islice(below, SAMPLE_ROWS))

    @cached_property
    def cells(self) -> dict[str, list[str]]:
        """Give the cells under each heading, without the rows that are plainly totals or notes."""
        width = len(self.header.headings)
        rows = [[*map(words, row[:width]), *[""] * (width - len(row))] for _, row in self.rows]
        data = [row for row in rows if sum(map(bool, row)) > 1 and not _is_total(row)]
        return {heading: [row[at] for row in data] for at, heading in enumerate(self.header.headings) if heading}

    @cached_property
    def own_words(self) -> str:
        """Join what the sheet says of itself: its name in a workbook, and its titles."""
        identity = self.header.identity(self.sheet)
        return " ".join([identity.sheet, *identity.titles])

    @cached_property
    def context(self) -> str:
        """Add the name of a text file, which has no other."""
        return f"{named(self.sheet).file if self.sheet.is_text else ''} {self.own_words}".replace("_", " ")

    @cached_property
    def _holds(self) -> dict[str, str]:
        return {heading: _what_it_holds(cells) for heading, cells in self.cells.items()}

    def words_in(self, heading: str) -> list[str]:
        """List the different values of a column, unless there are too many to explain one by one."""
        found = list({cell.casefold(): cell for cell in self.cells.get(heading, [])}.values())
        return found if len(found) <= _MOST_WORDS else []

    def nearest_table(self) -> Table | None:
        score, table = max(((self._score(each), each) for each in MAPPABLE.values()), key=lambda pair: pair[0])
        return table if score > 1 else None

    def _score(self, table: Table) -> float:
        found, suggestive = self.headings_for(table), _TABLE_WORDS.get(table.name, table.name.replace("_", " "))
        needed = [name for name in table.required if name != "company_id"]
        share = sum(name in found for name in needed) / len(needed)
        said = (self.context, " ".join(self.cells))
        in_title, in_headings = (bool(re.search(suggestive, text, re.IGNORECASE)) for text in said)
        return share + in_title + in_headings / 2 + len(found) / 100 if share >= 0.5 and len(found) > 1 else 0

    def headings_for(self, table: Table) -> dict[str, str]:
        """Pair the table's columns with headings: first by the names that it knows, and then by suggestive words."""
        headings = list(self.cells)
        found = {name: headings[each[0][1]] for name, each in table.headings(headings).items()}
        for name in (name for name in (*table.required, *table.optional) if name not in found):
            pattern = _COLUMN_WORDS.get(name, rf"\b{name.removesuffix('_id').replace('_', '.')}")
            fitting = (each for each in headings if each not in found.values() and self._fits(each, table.kind(name)))
            if heading := next((each for each in fitting if re.search(pattern, each, re.IGNORECASE)), None):
                found[name] = heading
        return found

    def _fits(self, heading: str, kind: Kind) -> bool:
        wanted = ("times",) if kind == "time" else ("numbers",) if kind in NUMBERS else ("words", "numbers")
        return self._holds[heading] in (*wanted, "nothing") and "balance" not in heading.lower()

    def column_rule(self, table: Table, name: str, heading: str) -> ColumnRule:
        kind, cells = table.kind(name), self.cells.get(heading, [])
        if kind in NUMBERS:
            beside = (each for each in self.cells if each != heading and self._fits(each, kind))
            less = next(filter(_TAKEN_OUT.search, beside), None) if name == "deposit" else None
            is_opposite = kind == "dollars" and not less and _has_opposite_sign(table.name, heading, cells)
            return ColumnRule(heading=heading, less=less, power=self._power(heading, kind), reverse=is_opposite)
        days = [day_at(read_time(cell)) for cell in cells if name == "period_start" and _reads(read_time, cell)]
        ends_weeks = bool(days) and days[0] == period_of(days[0]) + 6
        return ColumnRule(heading=heading, week_ending=ends_weeks, skip_blank=name == "paid_at" and "" in cells)

    def _power(self, heading: str, kind: Kind) -> int:
        units = (unit_of(text) for _, text, _ in readings(heading) if text)
        if unit := next((each for each in units if each and kind in each.kinds and len(each.kinds) <= 2), None):
            return 0 if self.sheet.shows_scaled_numbers else unit.power
        if kind != "dollars" or self.sheet.shows_scaled_numbers:
            return 0
        with suppress(ValueError):
            return stated_power(heading) or stated_power(self.context)
        return 0

    def row_rule(self, heading: str, table: Table) -> RowRule:
        return RowRule(heading=heading, values={word: _use(word, table) for word in self.words_in(heading)})

    def likely_row_rule(self, table: Table, taken: Sequence[str]) -> RowRule | None:
        """Suggest the status column, or the column that tells returns from lodgements when all have one sign."""
        for heading in (each for each in self.cells if each not in taken and self.words_in(each)):
            rule = self.row_rule(heading, table)
            signs_rows = "reverse" in rule.values.values() and re.search("type|direction|action", heading, re.I)
            is_signed = any(_signs(self.cells[each]) == {-1, 1} for each in taken if self._holds[each] == "numbers")
            if "status" in heading.lower() or (signs_rows and not is_signed):
                return rule
        return None


def _is_total(row: list[str]) -> bool:
    return "" in row and any(re.match(r"(?:grand |sub-?)?total\b", cell, re.IGNORECASE) for cell in row)


def _what_it_holds(cells: list[str]) -> str:
    if not (filled := [cell for cell in cells if not is_blank(cell)][:20]):
        return "nothing"
    times = sum(not cell.replace(".", "", 1).isdigit() and _reads(read_time, cell) for cell in filled)
    if times * 2 >= len(filled):
        return "times"
    return "numbers" if sum(map(is_amount, filled)) * 2 > len(filled) else "words"


def _amounts(cells: list[str]) -> list[float]:
    numbers = Numbers(",")
    numbers.observe(cells)
    return list(filter(None, (numbers.read(cell) for cell in cells if _reads(numbers.read, cell))))


def _signs(cells: list[str]) -> set[int]:
    return {1 if amount > 0 else -1 for amount in _amounts(cells)}


def _has_opposite_sign(table: str, heading: str, cells: list[str]) -> bool:
    """A treasurer writes what is payable as positive, and cash that leaves the bank for a deposit as negative."""
    total = sum(_amounts(cells))
    if table in ("statements", "payments", "other_amounts"):
        return total > 0 and bool(_OWED.search(heading))
    return total < 0 and table in ("deposits", "credit_support")


def _use(word: str, table: Table) -> RowUse:
    if _NOT_IN_FORCE.match(word) or (table.name == "credit_support" and _TAKEN_OUT.match(word)):
        return "skip"
    return "reverse" if table.name == "deposits" and _TAKEN_OUT.search(word) else "count"
