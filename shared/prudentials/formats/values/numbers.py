"""Numbers as people and spreadsheets write them."""

import math
import re
import struct
from collections.abc import Iterable

import numpy as np
import orjson

from prudentials.arrays import Floats
from prudentials.formats.values.cells import shown, tidy

_CURRENCY = re.compile(r"AUD\s*\$?|AU?\$|\$", re.IGNORECASE)
_MINUSES = str.maketrans("−–—", "---")
_SPACED = re.compile(r"\d{1,3}(?:[\s'’]\d{3})+(?:[.,]\d*)?")
_SPACES = re.compile(r"[\s'’]")
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_OTHER = {".": ",", ",": "."}
_FORMS = {
    mark: re.compile(
        rf"(?:(?:[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )
    for mark, group in _OTHER.items()
}


def plain_decimals(joined: str, count: int) -> Floats | None:
    """Read that many decimals between commas, or return None. A JSON parser is five times as fast as `float`.

    >>> plain_decimals("1,.25,-3.5", 3).tolist()
    [1.0, 0.25, -3.5]
    >>> [plain_decimals(f"1,{odd}", 2) for odd in ("", "1,5", "true", "null", "[2]", '"2"')]
    [None, None, None, None, None, None]
    """
    text = f"[0,{joined}]".replace(",.", ",0.")
    try:
        return None if "e" in text else np.frombuffer(struct.pack(f"{count + 1}d", *orjson.loads(text)))[1:]
    except (ValueError, struct.error):
        return None


def _split(cell: str) -> tuple[int, str]:
    """Split a number into its sign, and its digits with their marks."""
    text = _CURRENCY.sub("", tidy(cell).translate(_MINUSES), count=1).strip()
    sign = -1
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1]
    elif text.startswith("-"):
        text = text[1:]
    elif text.endswith("-"):
        text = text[:-1]
    else:
        sign, text = 1, text.removeprefix("+")
    text = text.strip()
    return sign, _SPACES.sub("", text) if _SPACED.fullmatch(text) else text


class Numbers:
    """This reads one table's numbers. The table's other numbers decide whether 1,234 has a decimal comma.

    >>> numbers = Numbers(",")
    >>> numbers.read("$1,200,000.00"), numbers.read("(500)")
    (1200000.0, -500.0)
    >>> numbers = Numbers(";")
    >>> numbers.observe(["1,234", "0,5"])
    >>> numbers.read("1,234")
    1.234
    """

    def __init__(self, delimiter: str) -> None:
        self._delimiter = delimiter
        self.mark: str | None = None
        self._evidence = ""

    def observe(self, cells: Iterable[str]) -> None:
        """Learn the decimal mark from the first number that can be read only one way."""
        for cell in cells if self.mark is None else ():
            if "." in cell or "," in cell:
                digits = _split(cell)[1]
                marks = [mark for mark, form in _FORMS.items() if form.fullmatch(digits)]
                if len(marks) == 1:
                    self.mark, self._evidence = marks[0], cell
                    return

    def read(self, cell: str, *, dollars: bool = False, most: float = 0) -> float:
        """`most` is the greatest value that the column can hold, which may show that 1.012 is not 1012."""
        sign, digits = _split(cell)
        if sign < 0 and not digits:  # zero in Excel's accounting format
            return 0.0
        scale = 100 if digits.endswith("%") and not dollars else 1
        digits = digits[:-1].rstrip() if scale > 1 else digits
        mark = self.mark or self._assumed_mark(cell, digits, dollars, most)
        if _FORMS[mark].fullmatch(digits):
            value = sign * float(digits.replace(_OTHER[mark], "").replace(mark, ".")) / scale
            if math.isfinite(value):
                return value + 0.0
        elif self.mark and _FORMS[_OTHER[mark]].fullmatch(digits):
            raise ValueError(f"has a different decimal mark from {shown(self._evidence)}. Use one style in a table")
        if re.search(r"\d\W*[cd]r$", digits, re.IGNORECASE):
            raise ValueError("is a credit or a debit without saying whose. Use a minus sign when the participant owes")
        if dollars:
            raise ValueError("is not an amount. Write dollars, such as 1200000")
        raise ValueError("is not a number. Write digits, such as 1234.5")

    def _assumed_mark(self, cell: str, digits: str, dollars: bool, most: float) -> str:
        """Australia writes a decimal point. Semicolons and tabs leave room for doubt, as decimal commas need them."""
        if _EITHER.fullmatch(digits):
            if "," in digits:
                doubt = "$" not in cell and self._delimiter != "," and (self._delimiter == ";" or not dollars)
            else:
                doubt = self._delimiter == ";" and (dollars or int(digits.replace(".", "")) <= most)
            if doubt:
                whole, decimal = re.sub("[.,]", "", digits), digits.replace(",", ".")
                raise ValueError(f"could be {whole} or {decimal}. Write {whole}, or {decimal}0")
        return "."
