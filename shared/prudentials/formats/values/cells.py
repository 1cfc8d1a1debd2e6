"""The text in a cell: how it is tidied, shown in a message, and kept from being taken for a formula."""

import re
import unicodedata
from collections.abc import Sequence

from prudentials.regions import REGIONS

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060")) | {0xA0: " "}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]")
_FORMULA_TEXT = re.compile(r'="([^"]*)"')
_ROUNDED_ID = re.compile(r"\d\.\d+E\+\d\d")
_MISREAD_ACCENT = re.compile(r"ƒ\w|[a-z][ŽŸŠ]")
UNCALCULATED = "#UNCALCULATED!"
_ERROR = re.compile(r"#(?:N/A|[A-Z/0_]+[!?]|#+)|Err:\d{3}")
_DASHES = ("", "-", "–", "—", "−")
_AS_A_DECIMAL = re.compile(r"^([01])(?:[.,]0*)?(?:e[-+]?0+)?$")
_NOT_IN_KEY = re.compile(r"[\W_]+")
_BOOLEANS = dict.fromkeys(("true", "yes", "1", "y", "t"), True) | dict.fromkeys(("false", "no", "0", "n", "f"), False)


def printable(text: str) -> str:
    return _CONTROL.sub("?", text)


def shown(text: str) -> str:
    text = printable(text.strip())
    return f'"{text[:60]}{"…" if len(text) > 60 else ""}"' if text else "empty"


def key(text: str) -> str:
    """Reduce a header or a choice to what is left when case, spaces and punctuation are set aside.

    >>> key(" Company ID "), key("Amount ($)")
    ('companyid', 'amount')
    """
    return _NOT_IN_KEY.sub("", unicodedata.normalize("NFKC", text)).casefold()


def _needs_guard(text: str) -> bool:
    return text.startswith(("=", "+", "-", "@", "'")) or text != text.strip()


def guarded(text: str) -> str:
    """Guard text so that a spreadsheet will not run it as a formula. `tidy` restores it."""
    return f"'{text}" if _needs_guard(text) else text


def tidy(cell: str) -> str:
    if cell.startswith("'") and _needs_guard(cell[1:]):
        return cell[1:]
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
    cell = cell.strip()
    return match[1] if cell.startswith("=") and (match := _FORMULA_TEXT.fullmatch(cell)) else cell


def is_blank(cell: str) -> bool:
    """People put a dash in a cell that they mean to leave empty."""
    return tidy(cell) in _DASHES


def is_error(cell: str) -> bool:
    return bool(_ERROR.fullmatch(cell.strip()))


def identifier(cell: str) -> str:
    text = tidy(cell)
    if not text or len(text) > 100 or _CONTROL.search(text):
        raise ValueError("is not a name. Give 1 to 100 characters on one line")
    if _ROUNDED_ID.fullmatch(text):
        raise ValueError("is an id that a spreadsheet has rounded. Format the column as text and enter it again")
    if _MISREAD_ACCENT.search(text):
        raise ValueError("has an accent in an old Mac encoding. Save the file as CSV UTF-8")
    return text


def series_id(cell: str) -> str:
    """Read the id of a point, a meter, a unit or a TNI, which readings hold in capitals."""
    return identifier(cell).upper()[:100]


def boolean(cell: str) -> bool:
    if (value := _BOOLEANS.get(_AS_A_DECIMAL.sub(r"\1", tidy(cell).lower()))) is None:
        raise ValueError("is neither true nor false. Write true or false, yes or no, or 1 or 0")
    return value


def choice(cell: str, options: Sequence[str]) -> str:
    """
    >>> choice("Non-Business", ["all", "non_business"]), choice("nsw", REGIONS)
    ('non_business', 'NSW1')
    """
    wanted = key(cell)
    for option in options:
        if wanted == key(option) or (option in REGIONS and wanted == key(option[:-1])):
            return option
    raise ValueError(f"is not a choice here. Use one of {', '.join(options)}")


def region(cell: str) -> str:
    return choice(cell, REGIONS)
