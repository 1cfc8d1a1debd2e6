"""Tell whether a sheet is one that a mapping was made for. Only its dates and its rows may have changed."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice, zip_longest
from typing import NamedTuple

from prudentials.events.inputs.mappings import MOST_HEADINGS, MOST_TITLES, SheetIdentity
from prudentials.formats.files.sheets import Line, Sheet
from prudentials.formats.tables.not_data import is_figure
from prudentials.formats.values.cells import printable, shown, tidy
from prudentials.formats.values.units import unit_of

_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?|oct(?:ober)?"
    r"|nov(?:ember)?|dec(?:ember)?)"
)
_DATES = (
    r"20\d\d(?:[-/. ]\d\d?){0,2}",
    r"\d\d?[-/. ]\d\d?[-/. ](?:20)?\d\d",
    r"20\d\d[01]\d[0-3]\d(?:t?\d{4,6})?",
    rf"(?:\d\d?(?:st|nd|rd|th)?[- ]?)?{_MONTH}(?:[-, ]*(?:20)?\d\d)?",
    r"\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?",
    r"(?:mon|tues|wednes|thurs|fri|satur|sun)day",
    r"fy ?\d+|q[1-4]|w(?:ee)?k ?\d\d?",
)
_DATE = re.compile(rf"(?<![a-z0-9])(?:{'|'.join(_DATES)})(?![a-z0-9])")
_VERSION = re.compile(r"\.[a-z]{3,7}$|\(\d+\)|(?<![a-z0-9])(?:v\d+|copy(?: of)?)(?![a-z0-9])")
_SIGNATURE = re.compile(r"(?:last )?(?:prepared|updated|checked|reviewed|approved|printed|exported) by\b", re.I)
_LONGEST = 200


@lru_cache(maxsize=20_000)
def undated(text: str) -> str:
    """
    >>> undated("Guarantees as at 30 Sep 2026 ($'000)") == undated("GUARANTEES as at 1/10/26 ($'000)")
    True
    >>> undated("Solar Farm 2, FY27")
    'solar farm 2'
    """
    plain = unicodedata.normalize("NFKC", text).casefold().replace("_", " ")
    return " ".join(re.findall(r"[\w$%]+", _DATE.sub(" ", plain)))


def _file_name(name: str) -> str:
    """
    >>> _file_name("Copy of Treasury_2026-09 v2 (1).xlsx")
    'treasury'
    """
    return undated(_VERSION.sub(" ", name.casefold().replace("_", " ")))


def words(cell: str) -> str:
    """Give a cell's text on one line, as a mapping holds it."""
    return printable(" ".join(tidy(cell).split()))[:_LONGEST]


class OwnHeader(NamedTuple):
    """This is one row of a sheet, taken as its headings."""

    delimiter: str
    lines: list[Line]  # the row, and any row of units below it
    headings: list[str]  # by place, each different, and empty where a column has none
    above: Sequence[Line]

    def identity(self, sheet: Sheet) -> SheetIdentity:
        titles = (" ".join(filter(_names_the_sheet, map(words, row)))[:_LONGEST] for _, row in self.above)
        return named(sheet).model_copy(
            update={"titles": list(filter(None, titles)), "headings": list(filter(None, self.headings))}
        )

    def place_of(self, heading: str) -> int | None:
        """Find a heading. One with a date in it may have a new date, if that leaves no doubt."""
        if heading in self.headings:
            return self.headings.index(heading)
        alike = [at for at, each in enumerate(self.headings) if each and undated(each) == undated(heading)]
        return alike[0] if len(alike) == 1 else None


def _names_the_sheet(cell: str) -> bool:
    """Figures and signatures above a table change from one week to the next. A unit such as $000 is no figure."""
    return bool(cell) and not (is_figure(cell) and not unit_of(cell)) and not _SIGNATURE.match(cell)


def named(sheet: Sheet) -> SheetIdentity:
    """Identify a sheet by its own name and its file's alone."""
    *_, file, tab = [*sheet.name.split("/"), ""] if sheet.is_text else ["", *sheet.name.split("/")]
    return SheetIdentity(file=file[-_LONGEST:], sheet=tab[:_LONGEST])


def own_headers(sheet: Sheet) -> Iterator[OwnHeader]:
    """Give each of a sheet's first rows that could be its headings."""
    for delimiter in sheet.delimiters:
        head = list(islice(sheet.head(delimiter), MOST_TITLES))
        for at, (line, following) in enumerate(zip_longest(head, head[1:])):
            if 2 <= sum(map(bool, line[1])) <= MOST_HEADINGS:
                yield _header(delimiter, line, following, head[:at])


def _header(delimiter: str, line: Line, following: Line | None, above: list[Line]) -> OwnHeader:
    cells, lines = list(map(words, line[1])), [line]
    below = map(words, following[1]) if following else ()
    pairs = [(top, "" if unit == top else unit) for top, unit in zip_longest(cells, below, fillvalue="")]
    if following and any(unit for _, unit in pairs) and all(unit_of(unit) for _, unit in pairs):
        cells, lines = [f"{top} ({unit.strip('()')})" if unit else top for top, unit in pairs], [line, following]
    seen: Counter[str] = Counter()
    for at, cell in enumerate(cells):
        seen[cell] += 1
        if cell and seen[cell] > 1:
            cells[at] = f"{cell} #{seen[cell]}"
    return OwnHeader(delimiter, lines, cells, above)


def difference(made_for: SheetIdentity, found: SheetIdentity) -> str | None:
    """Say in what way a sheet is not the one that a mapping was made for, or return None if it is."""
    if not made_for.headings:  # a sheet that is left out may hold anything, so its name must be exact
        if made_for.sheet.casefold() != found.sheet.casefold():
            return "it is another sheet"
    elif change := _change("heading", made_for.headings, found.headings):
        return change
    elif undated(made_for.sheet) != undated(found.sheet) or bool(made_for.sheet) != bool(found.sheet):
        return f"it was made for {f'a sheet named {shown(made_for.sheet)}' if made_for.sheet else 'a text file'}"
    elif change := _change("title", made_for.titles, found.titles):
        return change
    if made_for.file is not None and (found.file is None or _file_name(made_for.file) != _file_name(found.file)):
        return f"it was made for files named like {shown(made_for.file)}"
    return None


def _change(what: str, before: list[str], after: list[str]) -> str | None:
    old, new = ({undated(text): text for text in texts if undated(text)} for texts in (before, after))
    gone, added = [old[each] for each in old if each not in new], [new[each] for each in new if each not in old]
    if gone and added:
        return f"the {what} {shown(gone[0])} is now {shown(added[0])}"
    if gone:
        return f"the {what} {shown(gone[0])} has gone"
    return f"the {what} {shown(added[0])} is new" if added else None


def likeness(made_for: SheetIdentity, found: SheetIdentity) -> tuple[float, bool]:
    """Give the share of a mapping's headings that a sheet has, and whether the sheet has the same name."""
    own = set(map(undated, made_for.headings)) - {""}
    shared = len(own.intersection(map(undated, found.headings)))
    return shared / max(len(own), 1), undated(made_for.sheet) == undated(found.sheet)
