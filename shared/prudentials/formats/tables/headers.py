"""Find a table's header, in one row or two, and work out where its columns are and in what units."""

import difflib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import NamedTuple

from prudentials.formats.files.sheets import Line, Sheet, refusal
from prudentials.formats.tables.not_data import is_figure
from prudentials.formats.tables.table import Table
from prudentials.formats.values.cells import key, shown, tidy
from prudentials.formats.values.units import NUMBERS, stated_power, unit_of

_ABOUT_EVERY_COLUMN = re.compile(r"\W*(?:all|amounts|figures|values|in|note)\b", re.IGNORECASE)
_EXPIRY = re.compile(
    r"^\W*(?:\w+[ _])?(?:expir|matur|terminat|until|through|ceas|end\b)\w*(?:[ _]\w+)?\W*$", re.IGNORECASE
)
_RESTATE = "Put each unit in its column's header, such as OSL ($'000), or give whole dollars"


class Header(NamedTuple):
    table: Table
    lines: Sequence[Line]
    cells: list[str]  # with two rows made one


def header_at(source: str, line: Line, following: Line | None, tables: Sequence[Table]) -> Header | None:
    """Find the table that accounts for most of a row's cells, among those whose required columns it has."""
    fits = []
    if following and any(is_figure(cell) and not unit_of(cell) for cell in following[1]):
        following = None
    for table in tables:
        header = _two_rows(table, line, following) or Header(table, [line], line[1])
        if not table.missing(columns := table.headings(header.cells)):
            fits.append((header, {found[0][1] for found in columns.values()}, columns))
    if not fits:
        return None
    fits = [fit for fit in fits if not fit[0].table.is_incidental] or fits
    (best, used, _), *others = sorted(fits, key=lambda fit: -len(fit[1]))
    for other, places, columns in others:
        own = [name for name in other.table.required if columns[name][0][1] not in used]
        if len(places) == len(used) or len(own) > 1 or "dollars" in map(other.table.kind, own):
            what = f"this header fits both {best.table.name} and {other.table.name}. Use a file or sheet for each"
            raise refusal(source, line[0], what)
    return best


def _two_rows(table: Table, upper: Line, lower: Line | None) -> Header | None:
    """Join a row to the next, if that goes on with its names or gives their units. Data does neither."""
    if lower is None or lower[0] > upper[0] + 1 + "".join(upper[1]).count("\n"):
        return None
    above = [tidy(cell) for cell in upper[1]]
    gives_units = sum(bool(cell and unit_of(cell)) for cell in above) > 1  # one alone is a title's
    cells, group, adds_something = [], "", False
    for top, below in zip_longest(above, map(tidy, lower[1]), fillvalue=""):
        group = top or group
        if (joined := _joined(table, group, top, "" if below == top else below)) is None:
            return None
        heading = table.heading(joined)
        if gives_units and below and heading and table.kind(heading.column) in NUMBERS and unit_of(group):
            joined = _with_unit(joined, group)
        cells.append(joined)
        adds_something |= bool(below and heading)
    is_title = table.missing(table.headings(above)) and len(table.headings(cells)) <= len(table.headings(lower[1]))
    return Header(table, [upper, lower], cells) if adds_something and (gives_units or not is_title) else None


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit.strip('()')})"


def _joined(table: Table, group: str, above: str, below: str) -> str | None:
    """Make one heading of two cells. `group` is the upper cell, or the nearest to its left, which may be merged."""
    if not below:
        return above
    if unit_of(below):
        return _with_unit(above, below)
    for name in (f"{group} {below}", below):
        if table.heading(name):
            return name
    return None if table.heading(above) else f"{above} {below}".strip()


@dataclass(frozen=True)
class Layout:
    """A layout says where a table's columns are, and by what power of ten each is scaled."""

    header: Header
    positions: dict[str, int]
    powers: dict[str, int]
    unused: dict[int, str]
    title_power: int

    @classmethod
    def of(cls, sheet: Sheet, header: Header, titles: Sequence[Line]) -> "Layout":
        table, number = header.table, header.lines[-1][0]
        positions, stated = {}, {}
        for column, ((heading, at), *others) in table.headings(header.cells).items():
            if heading.fault:
                raise refusal(sheet.name, number, f"the heading {shown(header.cells[at])} {heading.fault}")
            if others and others[0][0].doubt == heading.doubt:
                raise refusal(sheet.name, number, f'there are two "{column}" columns. Remove one')
            positions[column] = at
            if heading.power is not None:
                stated[column] = heading.power
        unused = {at: cell for at, cell in enumerate(header.cells) if tidy(cell) and at not in positions.values()}
        _refuse_misspellings(sheet.name, number, table, unused, positions)
        beside = [cell for cell in unused.values() if unit_of(cell) or _ABOUT_EVERY_COLUMN.match(cell)]
        tab = [] if sheet.is_text else [sheet.name.rpartition("/")[2]]
        remarks = [*titles, *((number, [text]) for text in (*beside, *tab)), *_groups(header)]
        title_power = _title_power(sheet.name, remarks, table, positions, stated)
        powers = {name: title_power for name in positions if table.kind(name) == "dollars"} | stated
        if sheet.shows_scaled_numbers and any(power > 0 for power in powers.values()):
            what = "the amounts are said to be in thousands or millions, and a number format scales them as well"
            raise refusal(sheet.name, number, f"{what}. Remove the scale from the title or header")
        return cls(header, positions, {name: power for name, power in powers.items() if power}, unused, title_power)

    def check_note(self, source: str, line: int, text: str) -> None:
        """Refuse a note beside or below the rows that would change how they were read."""
        if (power := _power(source, line, text)) and power != self.title_power and power not in self.powers.values():
            what = f"{shown(text)} says that amounts are in thousands or millions, but is not above the table"
            raise refusal(source, line, f"{what}. {_RESTATE}")


def _groups(header: Header) -> Iterator[Line]:
    """Give what the upper of two rows says that is no part of any one column's name."""
    for number, upper in header.lines[:-1]:
        pairs = zip(upper, header.cells, strict=False)
        yield number, ["" if tidy(cell).strip("()") in joined else cell for cell, joined in pairs]


def _heads_only_some(cells: list[str], places: list[int]) -> bool:
    """Say whether a scale is in the name of a group of columns, such as Limits ($m), that leaves out one of these."""
    filled = [at for at, cell in enumerate(cells) if tidy(cell)]
    for start, end in pairwise([*filled, max(places, default=0) + 1]):
        cell = cells[start]
        if start > 0 and stated_power(cell) and not (unit_of(cell) or _ABOUT_EVERY_COLUMN.match(cell)):
            return any(not start <= at < end for at in places)
    return False


def _power(source: str, line: int, text: str) -> int:
    try:
        return stated_power(text)
    except ValueError as error:
        raise refusal(source, line, f"{shown(text)} {error}. {_RESTATE}") from None


def _title_power(
    source: str, titles: Sequence[Line], table: Table, positions: dict[str, int], stated: dict[str, int]
) -> int:
    """Find the scale that the titles give to the dollar columns that state none of their own."""
    kinds, found = {table.kind(name) for name in positions}, 0
    for number, cells in titles if kinds.intersection(NUMBERS) else ():
        text = " ".join(filter(None, map(tidy, cells)))
        if not (power := _power(source, number, text)):
            continue
        names_money = "dollars" in kinds and (re.search(r"\$|aud|dollar", text.lower()) or "mwh" not in kinds)
        contradicted = any(own != power for name, own in stated.items() if table.kind(name) == "dollars")
        scaled = [at for name, at in positions.items() if table.kind(name) == "dollars" and name not in stated]
        if not names_money or contradicted or found not in (0, power) or _heads_only_some(cells, scaled):
            what = f"{shown(text)} leaves it unclear which columns are in thousands or millions"
            raise refusal(source, number, f"{what}. {_RESTATE}")
        found = power
    return found


def _refuse_misspellings(source: str, line: int, table: Table, unused: dict[int, str], used: dict[str, int]) -> None:
    absent = {key(name): name for name in table.optional if name not in used}
    for cell in unused.values() if not table.is_aemos else ():
        is_expiry = "to" in absent and _EXPIRY.search(cell)
        if close := ["to"] if is_expiry else difflib.get_close_matches(key(cell), absent, cutoff=0.82):
            what = f'{table.name} has no column {shown(cell)}. Rename it "{absent[close[0]]}", or remove it'
            raise refusal(source, line, what)
