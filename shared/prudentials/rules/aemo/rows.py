"""The statements and other amounts that are worked out from AEMO's reports. They are never stored."""

import re
from typing import Any, Literal

from pydantic import Field

from prudentials.events.fields import Time
from prudentials.events.inputs.entries import OpeningBalance
from prudentials.events.inputs.facts import Fact, OtherAmount, Statement
from prudentials.market_time import DAY, NEVER, SLOT, Day, Instant, date_of, day_at, day_ended, period_of

Category = Literal["fees", "ancillary", "reallocations", "revision", "rert", "apc", "opening"]

# How a user's own other amounts are known to be of a kind that AEMO's reports also carry.
_DESCRIPTIONS: dict[Category, re.Pattern[str]] = {
    "revision": re.compile(r"revis|prior.*adjustment", re.IGNORECASE),
    "fees": re.compile(r"\b(market|participant|pool|aemo|nem)\b.*\bfees?\b|^\W*fees?\b", re.IGNORECASE),
    "ancillary": re.compile(r"ancillary|\b(fcas|nscas|sras|nmas|fpp)\b", re.IGNORECASE),
    "rert": re.compile(r"\brert\b|reserve trader", re.IGNORECASE),
    "apc": re.compile(r"\bapc\b|administered price", re.IGNORECASE),
}


def from_report(row: Fact, time: Instant) -> dict[str, Any]:
    """Give the provenance of a row that is worked out from another. `time` is when AEMO's figure dates from."""
    return {"load": row.load, "source": row.source, "line": row.line, "revised_at": time}


class AemoAmount(OtherAmount):
    category: Category
    is_estimate: bool = False
    billed_in: Time | None = Field(None, description="The start of its billing period, if that does not hold `at`.")

    @property
    def marker(self) -> str | None:
        if self.category == "opening":
            return "This week's share, by its days, of what that position holds beyond our own figures"
        return "Estimated from the latest days that AEMO has settled" if self.is_estimate else None

    def is_on(self, statement: Statement) -> bool:
        """Say whether a statement of its period holds the amount. Only a final statement bills a revision."""
        if not isinstance(statement, AemoStatement):
            return self.category != "revision" or (statement.statement == "final" and not statement.estimated_from)
        if self.category == "opening":
            return (self.revised_at or 0) < statement.issued_at
        return self.category in statement.categories


class AemoStatement(Statement):
    """No table of AEMO's holds a statement's total, so this holds its energy, and only the categories named."""

    categories: frozenset[Category] = Field(frozenset(), exclude=True)

    def includes(self, other: OtherAmount) -> bool:
        return category_of(other) in self.categories


def opening_amount(row: OpeningBalance) -> AemoAmount:
    return AemoAmount.model_construct(
        company_id=row.company_id,
        description=f"Brought forward from AEMO's position of {date_of(day_at(row.prudential_date))}",
        amount=row.amount,
        at=row.prudential_date,
        category="opening",
        billed_in=row.period_start,
        **from_report(row, row.revised_at or row.prudential_date),
    )


def booked_ahead_at(row: OtherAmount) -> Instant:
    """A day's estimated charge counts in full from its first interval, so that the margin is never too large.

    Anything else, such as an estimated credit, waits for its own time.
    """
    return row.at - DAY + SLOT if isinstance(row, AemoAmount) and row.is_estimate and row.amount < 0 else NEVER


def category_of(row: OtherAmount) -> Category | None:
    """
    >>> rows = (OtherAmount(company_id="A", description=text, amount=-1, at="2026-12-21") for text in (
    ...     "Market fees", "FCAS recovery", "20-week revision", "Registration fee"))
    >>> [category_of(row) for row in rows]
    ['fees', 'ancillary', 'revision', None]
    """
    if isinstance(row, AemoAmount):
        return row.category
    described = (name for name, pattern in _DESCRIPTIONS.items() if pattern.search(row.description))
    return None if row.kind else next(described, None)


def period_of_amount(row: OtherAmount) -> Day:
    """An other amount at Sunday 00:00 belongs to the period just ended."""
    if isinstance(row, AemoAmount) and row.billed_in:
        return day_at(row.billed_in)
    return period_of(day_ended(row.at))
