"""Counts and lists as they appear in messages to people."""

from collections.abc import Iterable


def count_of(count: int, noun: str) -> str:
    """
    >>> count_of(1, "point"), count_of(1200, "point"), count_of(2, "company")
    ('1 point', '1,200 points', '2 companies')
    """
    plural = f"{noun[:-1]}ies" if noun.endswith("ny") else f"{noun}s"
    return f"{count:,} {noun if count == 1 else plural}"


def some_of(names: Iterable[str], most: int = 5) -> str:
    """
    >>> some_of("cab"), some_of("cab", most=2)
    ('a, b, c', 'a, b and 1 more')
    """
    ordered = sorted(names)
    return ", ".join(ordered[:most]) + (f" and {len(ordered) - most:,} more" if len(ordered) > most else "")


def figure(value: float, places: int = 6) -> str:
    """Write a quantity with enough places to check it by hand, and no trailing zeros.

    >>> figure(1234.5), figure(2 / 3), figure(-1e-12), figure(100, 0)
    ('1,234.5', '0.666667', '0', '100')
    """
    text = f"{round(value, places) + 0.0:,.{places}f}"
    return text.rstrip("0").rstrip(".") if places else text


def show_age(seconds: int) -> str:
    """Write an age in the largest unit of which there are at least two.

    >>> show_age(119), show_age(120), show_age(7200), show_age(3 * 86400 + 5)
    ('119 seconds', '2 minutes', '2 hours', '3 days')
    """
    units = (86400, "day"), (3600, "hour"), (60, "minute")
    size, unit = next(((size, unit) for size, unit in units if seconds >= 2 * size), (1, "second"))
    return count_of(seconds // size, unit)
