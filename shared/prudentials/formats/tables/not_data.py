"""What people write in and round a table that is not data: notes, headings, ruled lines and rows of totals."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from math import isclose

from prudentials.events.fields import Row
from prudentials.formats.files.sheets import refusal
from prudentials.formats.tables.table import Table
from prudentials.formats.values.cells import UNCALCULATED, shown
from prudentials.formats.values.numbers import Numbers
from prudentials.formats.values.units import NUMBERS, QUANTITIES, unit_of

_NOTE_START = re.compile(
    r"[#*†]|//|\(?\d\) |\w[\w .]{0,30}:(?:\s|$)"
    r"|(?:notes?|nb|confidential|source|version|as at|(?:last )?updated|checked|prepared|approved|reviewed|signed"
    r"|printed|exported|generated)(?: (?:by|on|at)\b|\W*$)",
    re.IGNORECASE,
)
_FIGURE = re.compile(r"[-+($\s]*\d[\d\s.,/:)-]*")
_AMOUNT = re.compile(r"[-+($\s]*\d[\d\s.,)]*-?")
_RULE = re.compile(r"[-=_:+ ]{3,}")
_WITHDRAWN = r"cancel|releas|withdra|revok|supersed|replaced|void|draft|propos|pending|reject|declin"
_PAST = re.compile(rf"\b(?:{_WITHDRAWN}|expired|lapsed|old\b|prior|previous|last year|histor)", re.IGNORECASE)
_WORD = r"(?:(?:grand|sub)[- ]?)?totals?"
_LABEL = re.compile(rf"\W*(?:{_WORD}\b.*|.*\b{_WORD}|sum(?: of .*)?|all(?: \w+)?|overall|combined)\W*", re.IGNORECASE)
_BARE_LABEL = re.compile(rf"\W*(?:{_WORD}|sum)\W*", re.IGNORECASE)
_ROUNDING = 0.005


def is_figure(text: str) -> bool:
    """Say whether a cell is a number, a date or a time."""
    return bool(_FIGURE.fullmatch(text))


def is_amount(text: str) -> bool:
    return bool(_AMOUNT.fullmatch(text))


def is_ruled_line(texts: Sequence[str]) -> bool:
    return all(map(_RULE.fullmatch, texts))


def starts_a_note(text: str) -> bool:
    return bool(_NOTE_START.match(text))


def is_lone_note(text: str, stands_apart: bool) -> bool:
    """Judge the only filled cell of a row. One word straight under the data could be a row that was cut short."""
    return not is_figure(text) and (stands_apart or " " in text or unit_of(text) is not None)


def is_sentence(texts: Sequence[str]) -> bool:
    """Say whether the cells are a sentence that its commas have split.

    >>> is_sentence(["G1 is renewed in May", "see the letter"]), is_sentence(["The Trustee for Acme", "G1"])
    (True, False)
    """
    return len(texts) > 1 and len(texts[0].split()) > 3 and " " in texts[1] and texts[1][0].islower()


def heads_rows_not_in_force(text: str) -> bool:
    return len(text) < 60 and bool(_PAST.search(text))


def puts_row_in_doubt(column: str, text: str) -> bool:
    """Judge a cell of a status, currency or unit column, which no table reads."""
    if column == "status":
        return bool(re.match(_WITHDRAWN, text, re.IGNORECASE))
    unit = unit_of(text)
    return bool(unit and unit.power) or (column == "currency" and unit is None)


class TotalOrCompany(Row):
    """Such a row is a company's only if the participants name that company, and is otherwise a total."""

    label: str
    counted: bool

    def check(self, companies: set[str]) -> None:
        if (self.label.upper() in companies) == self.counted:
            return
        if self.counted:
            what = "seems to be a row of totals, but cannot be left out as one. Remove it"
            remedy = "if it is a company, load it together with its participants row"
        else:
            what = "is a participant, but its row is also the total of those above. Remove it"
            remedy = "if it is the company's own, move it to the top"
        raise refusal(self.source, self.line, f"{shown(self.label)} {what} or, {remedy}")


class TotalRows:
    def __init__(self, source: str, table: Table, positions: Mapping[str, int], delimiter: str) -> None:
        self._source, self._table, self._style = source, table, Numbers(delimiter)
        self._column_at = {at: name for name, at in positions.items()}
        self._amounts = [at for name, at in positions.items() if table.model and _could_be_added(table, name)]
        self._keys = {positions[name]: table.kind(name) for name in table.required if table.kind(name) not in NUMBERS}
        self._unsummed: list[list[str]] = []
        self._rows_above = 0
        self._since_last, self._overall = dict.fromkeys(self._amounts, 0.0), dict.fromkeys(self._amounts, 0.0)
        self.doubts: list[TotalOrCompany] = []

    def count(self, row: list[str]) -> None:
        if self._amounts:
            self._unsummed.append(row)
            self._rows_above += 1

    def is_total(self, number: int, cells: Mapping[int, str]) -> bool:
        """Say whether a row is a total. `cells` has the row's filled cells, by place."""
        label = next(
            (at for at, cell in cells.items() if _LABEL.fullmatch(cell[:200]) and self._labels(at, cells)), None
        )
        if label is None:
            found = not cells.keys() & self._keys and self._adds_up(cells, any)
        elif "total" not in cells[label].lower() and not _BARE_LABEL.fullmatch(cells[label]):  # such as "All"
            found = self._keys.get(label) == "id" and self._is_total_in_full(number, label, cells)
        elif self._lacks_a_key(cells) or self._keys[label] not in ("id", "text"):
            found = True
        else:
            found = self._is_total_in_full(number, label, cells)
        if found:
            self._sum_rows()
            self._since_last = dict.fromkeys(self._amounts, 0.0)
        return found

    def _lacks_a_key(self, cells: Mapping[int, str]) -> bool:
        return any(at not in cells or (kind == "choice" and cells[at].isdigit()) for at, kind in self._keys.items())

    def _labels(self, at: int, cells: Mapping[int, str]) -> bool:
        """Say whether the cell could label a total. A remark or a name beside a filled id does not."""
        is_named = any(kind == "id" and each in cells for each, kind in self._keys.items())
        is_bare = bool(_BARE_LABEL.fullmatch(cells[at]))
        return at in self._keys or (self._lacks_a_key(cells) and (is_bare or not is_named))

    def _is_total_in_full(self, number: int, label: int, cells: Mapping[int, str]) -> bool:
        """Judge a row whose label could also be a name."""
        if not self._amounts:
            return False
        column, is_bare = self._column_at[label], bool(_BARE_LABEL.fullmatch(cells[label]))
        adds_up = self._adds_up(cells, any if is_bare else all) and (is_bare or self._keys[label] == "id")
        is_company = column == "company_id"
        found = adds_up and not (is_company and "time" in self._keys.values())
        could_be_either = is_bare and self._keys[label] == "id" and (not is_company or len(self._keys) == 1)
        if (is_company and adds_up) or (could_be_either and not found):
            self.doubts.append(TotalOrCompany(source=self._source, line=number, label=cells[label], counted=not found))
        return found

    def _adds_up(self, cells: Mapping[int, str], enough: Callable[[Iterable[bool]], bool]) -> bool:
        """Say whether enough amounts are sums of the rows above, to within rounding, or sums not yet worked out."""
        self._sum_rows()
        amounts = {at: self._value(cells[at]) for at in self._amounts if at in cells}
        if not self._rows_above or not amounts:
            return False
        if all(cells[at] == UNCALCULATED for at in amounts):
            return True
        filled = {at: value for at, value in amounts.items() if value}
        return bool(filled) and any(
            enough(isclose(value, sums[at], rel_tol=_ROUNDING) for at, value in filled.items())
            for sums in (self._since_last, self._overall)
        )

    def _sum_rows(self) -> None:
        rows, self._unsummed = self._unsummed, []
        for at in self._amounts:
            cells = [row[at] for row in rows]
            self._style.observe(cells)
            total = sum(map(self._value, cells))
            self._since_last[at] += total
            self._overall[at] += total

    def _value(self, cell: str) -> float:
        with suppress(ValueError):  # which the table's reader reports
            return self._style.read(cell, dollars=True)
        return 0


def _could_be_added(table: Table, column: str) -> bool:
    return table.kind(column) in (NUMBERS if column in table.required else QUANTITIES)


def might_label(cells: Iterable[str]) -> bool:
    text = "\n".join(cells).lower()
    return "total" in text or "sum" in text
