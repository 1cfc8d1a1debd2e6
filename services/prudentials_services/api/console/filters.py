"""The filters with which templates write money, times and links."""

from collections.abc import Callable
from datetime import date, datetime
from typing import Any
from urllib.parse import quote

from prudentials.market_time import DAY, HOUR, MARKET_ZONE, MINUTE, Instant, instant, iso, show_expiry, show_time
from prudentials.money import Dollars, payable, show, spare
from prudentials.rules.forecast.report import show_chance, show_confidence
from prudentials.rules.notices.calls import show_sydney
from prudentials.wording import count_of

TONES = {"breach": "critical", "warning": "warning", "ok": "ok", "unassessed": ""}


def short(dollars: Dollars | None) -> str:
    """Write dollars to three significant figures.

    >>> short(1_234_567), short(-25_000), short(999_999), short(12.4), short(2.5e9)
    ('$1.23m', '-$25k', '$1m', '$12', '$2.5b')
    """
    if dollars is None:
        return "–"
    rounded = float(f"{abs(dollars):.3g}")
    for size, unit in ((1e9, "b"), (1e6, "m"), (1e3, "k")):
        if rounded >= size:
            return f"{'-' if dollars < 0 else ''}${rounded / size:g}{unit}"
    return show(dollars, cents=False)


def span(seconds: int) -> str:
    """Write a length of time in its two largest units.

    >>> span(59), span(3_900), span(-200_000)
    ('0 min', '1 h 5 min', '2 d 7 h')
    """
    days, rest = divmod(abs(seconds), DAY)
    hours, minutes = rest // HOUR, rest % HOUR // MINUTE
    return f"{days} d {hours} h" if days else f"{hours} h {minutes} min" if hours else f"{minutes} min"


def day(when: date | Instant | None) -> str:
    """Write a date, or the market day of an instant.

    >>> day(date(2022, 6, 5))
    '5 Jun 2022'
    """
    if when is None:
        return "–"
    on = when if isinstance(when, date) else datetime.fromtimestamp(when, MARKET_ZONE)
    return f"{on.day} {on:%b %Y}"


def segment(name: object) -> str:
    """Escape an id for use as one part of a path."""
    return quote(str(name), safe="")


def company_path(company_id: str) -> str:
    return f"/companies/{segment(company_id)}"


FILTERS: dict[str, Callable[..., Any]] = {
    "money": show,
    "dollars": lambda dollars: show(dollars, cents=False),
    "payable": payable,
    "spare": spare,
    "signed": lambda dollars: ("+" if dollars and dollars > 0 else "") + show(dollars),
    "short": short,
    "time": lambda time: "–" if time is None else show_time(time),
    "input_time": lambda time: "" if time is None else iso(time)[:16],
    "last_day": lambda time: "–" if time is None else show_expiry(time).removeprefix("the end of "),
    "input_last_day": lambda time: "" if time is None else iso(time - 1)[:10],
    "sydney": show_sydney,
    "iso": iso,
    "instant": instant,
    "day": day,
    "span": span,
    "percent": lambda share, places=0: "–" if share is None else f"{share:.{places}%}",
    "chance": show_chance,
    "confidence": show_confidence,
    "number": lambda value, places=0: "–" if value is None else f"{value:,.{places}f}",
    "count_of": count_of,
    "words": lambda name: str(name).replace("_", " "),
    "segment": segment,
    "company_path": company_path,
}
