"""What people write in and round a table that is not data: notes, headings and ruled lines."""

import re
from collections.abc import Sequence

from prudentials.formats.values.units import unit_of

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
