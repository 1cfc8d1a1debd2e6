"""The units and scales that headers, titles and notes state."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

# What a column holds. The last four are numbers.
Kind = Literal["id", "text", "choice", "time", "number", "dollars", "mwh", "mw"]
QUANTITIES: tuple[Kind, ...] = ("dollars", "mwh", "mw")
NUMBERS: tuple[Kind, ...] = ("number", *QUANTITIES)


class Unit(NamedTuple):
    kinds: tuple[Kind, ...]  # of the columns that can be in it
    power: int = 0  # of ten, from this unit to the column's own


_POWERS = {
    "000": 3,
    "k": 3,
    "thousand": 3,
    "000000": 6,
    "m": 6,
    "mn": 6,
    "mm": 6,
    "mil": 6,
    "mill": 6,
    "million": 6,
    "bn": 9,
    "billion": 9,
}
_SCALE = "|".join(sorted(_POWERS, key=len, reverse=True))
_DOLLARS = r"(?:aud\$?|au?\$|\$(?:aud?|a)?|(?:australian|whole)?dollars)"
_MONEY = re.compile(rf"{_DOLLARS}?(?:x?1?({_SCALE})s?)?(?:of)?{_DOLLARS}?")
_ELECTRIC = re.compile(r"([kmg]?)w(h?)")
_PREFIXES = {"": -6, "k": -3, "m": 0, "g": 3}
_ASIDES = re.compile(r"^in\b|\b(?:inc|incl|including)\b\.? ?gst|\bgst inclusive|(?:/|\bper |\ba )day\b|[\s'’‘`,()\[\]]")
_HINT = re.compile(r"[-–—]?|optional|required|text|number|y(?:es)?/no?")
_TIME_HINT = re.compile(r"(?:date|time|inclusive|aest|market|nem|utc\+10|d+[-/.]m+[-/.]y+|y+-m+-d+|hh:mm(?::ss)?)+")
PERCENT = Unit(("number",), -2)
_OTHERS = dict.fromkeys(("%", "percent", "%pa", "%p.a."), PERCENT) | dict.fromkeys(
    ("$/mwh", "aud/mwh", "min", "mins", "minutes"), Unit(("number",))
)
_ANY = Unit(("id", "text", "choice", "time", *NUMBERS))


@lru_cache(maxsize=4000)
def unit_of(text: str) -> Unit | None:
    """Read text that is nothing but a unit, or a hint that changes no value.

    >>> unit_of("A$'000").power, unit_of("in $ millions").power, unit_of("(kWh)"), unit_of("USD")
    (3, 6, Unit(kinds=('mwh',), power=-3), None)
    """
    text = _ASIDES.sub("", unicodedata.normalize("NFKC", text).strip(" ([").lower())
    if _HINT.fullmatch(text):
        return _ANY
    if match := _MONEY.fullmatch(text):
        return Unit(("dollars",), _POWERS[match[1]]) if match[1] else Unit(("dollars", "number"))
    if match := _ELECTRIC.fullmatch(text):
        kind: Kind = "mwh" if match[2] else "mw"
        return Unit((kind, "number") if match[1] == "m" else (kind,), _PREFIXES[match[1]])
    return Unit(("time",)) if _TIME_HINT.fullmatch(text) else _OTHERS.get(text)


# A scale that follows a figure, as in "over $5 million", is part of that figure.
_STATED_SCALE = re.compile(
    rf"(?:\$|\baud|\bdollars)[\s('’‘,]*(000,000|{_SCALE})['’]?s?\b(?![.,]?\d)"
    r"|\b([km])(?:\$|aud\b)|(?:\b(?:in|units of) \$?|\bx ?|× ?)1[, ]?(000(?:,?000)?)(?:['’]?s)?\b(?![.,]\d)"
    r"|(?<![\d,.])(?<!\d\s)\b(000(?:,000)?|thousand|million|billion)['’]?s?\b"
)
_STATED_DOUBT = re.compile(r"\bin (?:[kg]wh?|usd|nzd|eur|gbp|cents)\b|^\W*(?:usd|nzd|eur|gbp)\b|\b(?:us|nz)\$(?!\s?\d)")


def stated_power(text: str) -> int:
    """Find the scale that a title or a note gives to a table's amounts. Raise `ValueError` if it is in doubt.

    >>> [stated_power(text) for text in ("All figures in $'000", "Limits (A$m)", "Guarantees over $5 million")]
    [3, 6, 0]
    """
    text = unicodedata.normalize("NFKC", text[:1000]).lower().replace("_", " ")
    powers = {_POWERS[match[match.lastindex or 0].replace(",", "")] for match in _STATED_SCALE.finditer(text)}
    if _STATED_DOUBT.search(text):
        raise ValueError("names a unit that is not the table's")
    if len(powers) > 1 or (powers and re.search(r"nearest|round|except|unless|\(\$\)", text)):
        raise ValueError("leaves it unclear which amounts are in thousands or millions")
    return max(powers, default=0)
