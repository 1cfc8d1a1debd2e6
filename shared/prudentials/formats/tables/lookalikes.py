"""Refuse what looks like one of our tables but cannot be read. Passing over it could raise a false call notice."""

import difflib
import re
from collections.abc import Sequence

from prudentials.errors import RefusedError
from prudentials.formats.files.sheets import Line, refusal
from prudentials.formats.tables.table import Table
from prudentials.formats.values.cells import key, tidy

# Words in a heading that suggest a column, where the first word of its name is not the only one.
_SUGGESTED_BY = {
    "company_id": ("company", "participant", "counterparty"),
    "point_id": ("point", "nmi"),
    "meter_id": ("meter", "nmi"),
    "guarantee_id": ("guarantee", "instrument"),
    "amount": ("amount", "value"),
    "pm": ("margin",),
    "at": (),
}
_COMMON_COLUMNS = ("from", "to", "known_at", "name", "region", "kind", "reference", "participant_id")
_TIME_OF_DAY = re.compile(r"(?:\d{4}-\d\d-\d\d )?\d\d?:\d\d\b.*|(?:period|interval|p|v)[ _]?\d{1,3}", re.IGNORECASE)
_METER_WORDS = re.compile(r"kwh|usage|consumption|reading|readvalue")
_CODE = re.compile(r'[`{}]|":')  # in a README or JSON, which may well speak of our columns
_IF_NOT = "If it is not an input, move it out, or hide its sheet"


def refuse_meter_export(source: str, line: Line) -> None:
    """Refuse a distributor's own layout, whose unit, time zone and quality are not stated."""
    keys = [key(cell[:80]) for cell in line[1]]
    times = sum(bool(_TIME_OF_DAY.fullmatch(tidy(cell))) for cell in line[1])
    is_numbered = [*map(str, range(1, 25))] == [name for name in keys if name.isdigit()][:24]
    day_to_a_row = (times >= 24 or is_numbered) and any("date" in name or name in ("day", "nmi") for name in keys)
    if day_to_a_row or ("nmi" in keys and any(map(_METER_WORDS.search, keys))):
        what = "this is meter data in a layout of its sender's own, which leaves its unit and time zone in doubt"
        raise refusal(source, line[0], f"{what}. Ask the distributor or metering data provider for NEM12")


def refuse_near_miss(source: str, line: Line, tables: Sequence[Table]) -> None:
    cells = [cell for cell in map(tidy, line[1]) if cell]
    if (
        any(map(_CODE.search, cells))
        or not 2 <= len(cells) <= 200
        or sum(cell[0].isdigit() for cell in cells) * 2 >= len(cells)
    ):
        return
    likeness, table = max(((_likeness(table, cells), table) for table in tables), key=lambda each: each[0])
    if likeness:
        missing = " or ".join(f'"{name}"' for name in table.missing(table.headings(cells)))
        what = f"this looks like {table.name}, but it has no {missing} column. Add or rename it"
        raise refusal(source, line[0], f"{what}, or map it in the console. {_IF_NOT}")


def _likeness(table: Table, cells: list[str]) -> float:
    """Score a header against a table, or give 0 if it is not like it."""
    found = table.headings(cells)
    missing, others = table.missing(found), [key(c) for c in cells if len(c.split()) <= 4 and not table.heading(c)]
    suggested = 0
    for name in missing:
        words = _SUGGESTED_BY.get(name, (name.lower().partition("_")[0],))
        close = [each for each in others if any(word in each for word in words)]
        if close := close or difflib.get_close_matches(key(name), others, cutoff=0.8):
            others.remove(close[0])
            suggested += 1
    if table.is_incidental and suggested < len(missing):
        return 0
    required = len(table.required) - len(missing) + suggested
    telling = sum(name in table.optional and name not in _COMMON_COLUMNS for name in found)
    lacks_only_one = len(missing) == 1 and len(found) >= max(2, len(cells) - 1)
    has_most = required + telling >= 2 and 2 * required + telling > len(table.required)
    is_like = lacks_only_one or (has_most if found else required == len(table.required))
    return is_like * (len(found) + suggested / 2 - len(missing) / 10)


def refuse_on_its_side(source: str, lines: Sequence[Line], tables: Sequence[Table]) -> None:
    first_column = [row[0] for _, row in lines]
    for table in tables:
        found = table.headings(first_column)
        named = [lines[each[0][1]] for each in found.values()]
        # A list of the columns with what each means has no figures beside it.
        has_figures = any(tidy(cell).lstrip("$(-")[:1].isdigit() for _, row in named for cell in row[1:])
        if has_figures and not table.missing(found):
            what = f"this looks like {table.name} on its side. Put the column names across one row"
            raise refusal(source, named[0][0], what)


def refuse_other_layout(source: str, start: str, tables: Sequence[Table]) -> None:
    """Refuse text that names a table's columns but is not delimited rows, such as HTML or a JSON list."""
    names = {key(word) for word in re.findall(r"\w+", start)} | {key(word) for word in re.findall(r"\w[\w ]*", start)}
    for table in tables:
        if names.issuperset(map(key, table.required)):
            what = f"seems to hold {table.name}, but not as a header above rows of cells. Save it as CSV or xlsx"
            raise RefusedError(f"{source} {what}. {_IF_NOT}.")
